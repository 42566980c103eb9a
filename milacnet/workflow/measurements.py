"""From what a VNA wrote to one network: assembled, de-embedded, and with its ports in order."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np

from milacnet.base.keywords import Help
from milacnet.circuit.measured import own_z0, renormalized
from milacnet.io.paths import PathLike
from milacnet.io.port_data import fixture_matrices, port_order
from milacnet.io.touchstone_read import read_touchstone
from milacnet.measurement.fixtures import deembed

if TYPE_CHECKING:
    import skrf

MeasurementSource: TypeAlias = "PathLike | Iterable[PathLike] | skrf.Network"


@dataclass(frozen=True)
class MeasurementOptions:
    """How a network was connected when it was measured. The fields are flags of the commands.

    Loads and fixtures go by the port numbers of the files, before the port map. Each is one file or
    `skrf.Network` for all ports, a mapping from port numbers, or texts like "3=load.s1p". A load may
    also be a number. Entry k of `port_map` is the measured port that holds the network's port k.
    """

    loads: Annotated[
        Any,
        Help(
            "[PORT=]LOAD",
            "What ended a port while it was not on the VNA: 3=load.s1p, a reflection like "
            "3=0.1-0.05j, or 3=52ohm. Repeat it, or leave out the port for all ports.",
            list[str],
            "--load",
        ),
    ] = None
    fixtures: Annotated[
        Any,
        Help(
            "[PORT=]FILE",
            "A two-port to take off a port, like 3=launch.s2p. Its port 1 faces the VNA. "
            "Repeat it, or leave out the port for all ports.",
            list[str],
            "--fixture",
        ),
    ] = None
    port_map: Annotated[
        str | Sequence[int] | None,
        Help(
            "LIST",
            "The measured port that holds each of the network's ports in turn, like 1,2,4,3.",
        ),
    ] = None


_AS_MEASURED = MeasurementOptions()


def read_measurement(
    source: MeasurementSource, options: MeasurementOptions = _AS_MEASURED, waves: str | None = None
) -> skrf.Network:
    """One network from a Touchstone file, or from a folder, table or list of partial ones."""
    import skrf

    network = source if isinstance(source, skrf.Network) else read_touchstone(source, waves=waves)
    return _corrected(network, options, waves)


def _corrected(
    network: skrf.Network, options: MeasurementOptions, waves: str | None
) -> skrf.Network:
    if options.fixtures is None and options.port_map is None:
        return network
    result, z0 = network.copy(), own_z0(network)
    result.comments, result.port_names = network.comments, network.port_names
    if fixtures := fixture_matrices(options.fixtures, network.nports, network.f, z0, waves):
        s = renormalized(network, network.name or "the network", z0)
        result.s, result.z0 = deembed(s, fixtures, network.f), np.full(s.shape[:2], z0)
    if options.port_map is not None:
        order = port_order(options.port_map, network.nports)
        result.s, result.z0 = result.s[:, order[:, None], order], result.z0[:, order]
        if len(names := network.port_names or ()) == network.nports:
            # Names tell what a port was meant to be, so they move only if that sorts them.
            moved = [names[port] for port in order]
            result.port_names = moved if moved == sorted(names, key=_rank) else list(names)
    return result


def _rank(name: str) -> tuple[bool, list[int]]:
    text = str(name).strip().lower()
    return not text.startswith("rf"), [int(digits) for digits in re.findall(r"\d{1,9}", text)]
