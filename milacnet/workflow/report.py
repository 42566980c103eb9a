"""One self-contained page on a design or on a verification."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from milacnet.base.display import Table, tables_of
from milacnet.base.errors import InputError
from milacnet.base.units import format_quantity
from milacnet.circuit.network import MiLAC, circuit_of
from milacnet.io.files import PathLike, as_path, os_errors, write_file
from milacnet.io.ownership import begins_with
from milacnet.measurement.verification import Verification
from milacnet.workflow.record import DesignRecord
from milacnet.workflow.summary import Summary

DESIGN_REPORT_MARK = (
    rb'<!DOCTYPE html>.*\.caution \{ background: .*<p class="verdict \w+">The circuit gives '
)
_PAGE_OR_EMPTY = rb"(?i)(?:\xef\xbb\xbf)?(?:\s|<!--.*?-->|<\?xml.*?>)*+(?:<!doctype html|<html|\Z)"
_MOST_PARTS = 1000
_MOST_DRAWN_PORTS = 1100
_YIELD_BOARDS = 300
_YIELD_WORK = 3e6


class _Picture(NamedTuple):
    caption: str
    draw: Callable[..., object]

    def source(self) -> str:
        from milacnet.plots.canvas import render

        return "data:image/png;base64," + base64.b64encode(render(self.draw)).decode()


def write_report(result: DesignRecord | Verification, path: PathLike) -> Path:
    """Write a design or a verification as one HTML page, and return the file's path.

    It replaces an earlier page, but no other kind of file.
    """
    if not isinstance(result, DesignRecord | Verification):
        raise InputError(
            f"A report is of a design or a verification, not of {type(result).__name__}."
        )
    check_report_path(path)
    return write_file(path, lambda: report_text(result))


def check_report_path(path: PathLike) -> None:
    """Refuse to put a report in the place of a file that is not an HTML page."""
    file = as_path(path)
    with os_errors(f"write to {file}"):
        if file.is_file() and not begins_with(file, _PAGE_OR_EMPTY):
            raise InputError(
                f"{file} is not an HTML page, so a report will not replace it, even with --force. "
                "Give the report another name."
            )


def report_text(result: DesignRecord | Verification) -> str:
    from jinja2 import Environment, PackageLoader

    pages = Environment(loader=PackageLoader("milacnet.workflow", "."), autoescape=True)
    content = _of_verification(result) if isinstance(result, Verification) else _of_design(result)
    return pages.get_template("report.html.jinja").render(content)


def _of_design(design: DesignRecord) -> dict[str, Any]:
    summary = Summary(design)
    (achieved, ideal), details = summary.headline, []
    if summary.is_quick and design.network.part_count:
        details = tables_of(design.sensitivity(count=5))
    return {
        "title": design.title or "MiLAC design",
        "verdict": f"The circuit gives {summary.rate_line(achieved, ideal)}.",
        "tone": "caution" if summary.shortfalls() or achieved < 0.9 * ideal else "pass",
        "warnings": summary.warnings,
        "tables": tables_of(summary) + details,
        "pictures": list(_design_pictures(summary)),
        "parts": [
            _parts(network, summary.label(i, "Parts")) for i, network in enumerate(design.networks)
        ],
    }


def _design_pictures(summary: Summary) -> Iterator[_Picture]:
    from milacnet import plots

    design = summary.design
    if summary.is_quick:
        yield _Picture("Rate against frequency, from the parts.", partial(plots.rate, design))
        yield _Picture(
            "What each RF port sends on, and gets back.", partial(plots.s_parameters, design)
        )
        yield _Picture("Each RF port's own reflection.", partial(plots.smith, design))
    yield _Picture("Where the power goes.", partial(plots.power_budget, design))
    for index, network in enumerate(design.networks):
        if len(network.ports) <= _MOST_DRAWN_PORTS:
            yield _Picture(
                summary.label(index, "The scattering matrix."),
                partial(plots.scattering_matrix, network),
            )
            yield _Picture(summary.label(index, "The branches."), partial(plots.topology, network))
    yield _Picture(
        "Beams, if the antennas stand in a line half a wavelength apart.",
        partial(plots.beams, design),
    )
    if all(
        circuit_of(network).solver().operations(network.rf_ports) < _YIELD_WORK
        for network in design.networks
    ):
        found = design.monte_carlo_yield(boards=_YIELD_BOARDS)
        yield _Picture(
            "Boards with every part off by up to 2 %.", partial(plots.yield_histogram, found)
        )


def _of_verification(result: Verification) -> dict[str, Any]:
    from milacnet import plots

    pictures = [
        _Picture(
            "The scattering matrix, RF ports first.", partial(plots.scattering_matrix, result)
        ),
        _Picture("Where the power goes.", partial(plots.power_budget, result)),
        _Picture("What each RF port sends on, and gets back.", partial(plots.s_parameters, result)),
        _Picture("Each RF port's own reflection.", partial(plots.smith, result)),
    ]
    if result.served is not None:
        pictures.append(_Picture("Rate against frequency.", partial(plots.rate, result)))
    if result.suspects:
        pictures.insert(
            0, _Picture("The branches furthest from the design.", partial(plots.suspects, result))
        )
    return {
        "title": f"Verification of {result.measurement.name}",
        "verdict": result.verdict,
        "tone": "pass" if result.passed else "fail",
        "tables": tables_of(result)[1:],
        "pictures": pictures,
    }


def _parts(network: MiLAC, title: str) -> Table:
    circuit, names = circuit_of(network), ["ground", *(port.name for port in network.ports)]
    listing = circuit.parts.listing()
    shown = np.arange(min(len(listing.branch), _MOST_PARTS))
    rows = [
        (
            name,
            f"{names[circuit.topology.port_a[branch]]} – {names[circuit.topology.port_b[branch]]}",
            format_quantity(value, "F" if is_capacitor else "H", digits=4),
            format_quantity(resistance, "Ω") if resistance else "none",
            str(circuit.codes[branch]) if circuit.codes[branch] >= 0 else "none",
        )
        for name, branch, is_capacitor, value, resistance in zip(
            circuit.part_names(shown), *listing, strict=False
        )
    ]
    return Table(
        title, rows, ("Part", "Between", "Value", "Series resistance", "Code"), len(listing.branch)
    )
