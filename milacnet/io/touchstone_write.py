"""Touchstone files, formatted by scikit-rf and written whole."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from milacnet import checks, limits
from milacnet.arrays import RealArray
from milacnet.circuit.network import MiLAC
from milacnet.errors import InputError
from milacnet.io.files import PathLike, as_path, ascii_line, write_file
from milacnet.units import parse_sweep

if TYPE_CHECKING:
    import skrf

FORMS = ("ri", "ma", "db")
_BYTES_AN_ENTRY = 44
_USUAL_BYTES = 12e6
_USUAL_POINTS = 201
_HEADER = re.compile(r"milacnet design frequency ([0-9.e+]+) Hz, RF ports (\d{1,3})\b")
_NOT_ALONE = " Its rate depends on the rest of the transmitter; see design.json"


def touchstone_bytes(ports: int, points: int) -> int:
    """About how large the file will be."""
    return _BYTES_AN_ENTRY * ports**2 * points


def check_touchstone_size(ports: int, points: int) -> None:
    what = f"A Touchstone file of {ports:,} ports and {points:,} points"
    limits.check_bytes(touchstone_bytes(ports, points), what, "Choose a --sweep of fewer points.")


def default_sweep(network: MiLAC, span: float = 0.0) -> RealArray:
    """±10 % around the design frequency, or `span` if wider; fewer points for more ports."""
    points = min(_USUAL_BYTES / touchstone_bytes(len(network.ports), 1), _USUAL_POINTS)
    side = max(int(points - 1) // 2, 0)
    reach = min(max(0.1 * network.frequency, span / 2), 0.99 * network.frequency)
    return network.frequency + np.arange(-side, side + 1) * (reach / max(side, 1))


def sweep_of(network: MiLAC, frequencies: str | ArrayLike | None) -> RealArray:
    checks.instance(network, "The network", MiLAC)
    return default_sweep(network) if frequencies is None else parse_sweep(frequencies)


def own_header(network: "skrf.Network") -> tuple[float, int, bool] | None:
    """In a file that milacnet wrote: the design frequency, the RF ports, and `stands_alone`."""
    found = _HEADER.search(network.comments or "")
    try:
        return (float(found[1]), int(found[2]), _NOT_ALONE not in found.string) if found else None
    except ValueError:
        return None


def touchstone_text(
    network: MiLAC,
    frequencies: RealArray,
    version: int,
    form: str,
    title: str,
    stands_alone: bool = True,
) -> str:
    """A network `stands_alone` if its F is the whole precoder."""
    version = checks.integer(version, "The Touchstone version", 1, 2)
    form = checks.choice(form, "The Touchstone format", FORMS)
    check_touchstone_size(len(network.ports), len(frequencies))
    data = network.to_skrf(frequencies)
    data.port_names = [ascii_line(port.name) for port in network.ports]
    comments = [f" milacnet design frequency {network.frequency!r} Hz, RF ports {network.rf_ports}"]
    comments += [_NOT_ALONE] * (not stands_alone) + [f" Title: {ascii_line(title)}"] * bool(title)
    data.comments = "\n".join(comments)
    if form == "db":
        data.s = np.where(np.abs(data.s) < 1e-30, 1e-30, data.s)
    text = data.write_touchstone(
        "milac", return_string=True, skrf_comment=False, form=form, version=f"{version}.0"
    )
    # The list of column names is as long as a point, and says nothing that the format does not.
    return re.sub(r"^!freq.*\n(?:!.*\n)*", "", str(text), count=1, flags=re.MULTILINE)


def write_touchstone(
    network: MiLAC,
    path: PathLike,
    frequencies: str | ArrayLike | None = None,
    *,
    version: int = 1,
    form: str = "ri",
    title: str = "",
) -> Path:
    """Write the network's S-parameters, from its parts, and return the file's path.

    Parameters
    ----------
    path
        `.sNp` is added where there is no such extension, and a wrong N is refused.
    frequencies
        In hertz, or like "2GHz:3GHz:201". By default ±10 % around the design frequency.
    version, form
        1 or 2; "ri", "ma" or "db".
    """
    sweep, file = sweep_of(network, frequencies), as_path(path)
    suffix, given = f".s{len(network.ports)}p", file.suffix.lower()
    if not re.fullmatch(r"\.[ghsyz]\d+p|\.ts", given):
        file = file.parent / (file.name + suffix)
    elif given != suffix and (given, version) != (".ts", 2):
        raise InputError(
            f"{file.name} has the wrong extension: {len(network.ports)} ports need {suffix}, "
            "or .ts with version 2."
        )
    return write_file(file, lambda: touchstone_text(network, sweep, version, form, title))
