"""The options that choose the hardware: the parts, the topology and the antenna array."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias, TypedDict

from milacnet.base import checks
from milacnet.base.errors import InputError
from milacnet.base.keywords import Help, refuse_unknown
from milacnet.base.units import (
    Typed,
)
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.circuit.topology import TOPOLOGIES
from milacnet.io.disk.paths import PathLike
from milacnet.io.text.hardware import typed_hardware
from milacnet.io.text.lists import read_pairs
from milacnet.io.touchstone.read import antenna_array, read_antenna
from milacnet.synthesis.specification import TopologyChoice

if TYPE_CHECKING:
    import skrf

AntennaChoice: TypeAlias = "AntennaArray | skrf.Network | PathLike"


class HardwareOptions(TypedDict, total=False):
    """The keywords of `mn.design`, and the flags of the commands, that choose the parts.

    An option that `hardware_model` does not name is a setting of `FixedParts` and `Varactor`.
    """

    q: Annotated[
        float | None, Help("Q", "Quality factor of all parts. By default they are lossless.", float)
    ]
    q_capacitor: Annotated[float | None, Help("Q", "Quality factor of the capacitors.", float)]
    q_inductor: Annotated[float | None, Help("Q", "Quality factor of the inductors.", float)]
    max_susceptance: Annotated[
        Typed | None, Help("B", "The largest susceptance of any branch, like 20mS.")
    ]
    bits: Annotated[
        int | None,
        Help(
            "N",
            "Give each branch 2^N evenly spaced states, over --max-susceptance or the "
            "varactor's range.",
            int,
        ),
    ]
    series: Annotated[str | None, Help("E24", "Use the preferred values of a series, E3 to E192.")]
    states: Annotated[
        PathLike | Sequence[Typed] | None,
        Help("LIST", "Your own states, like 4.7nH,open,1pF, or a file with one on each line."),
    ]
    varactor: Annotated[
        str | Sequence[Typed] | None,
        Help("MIN:MAX", "A varactor's range, like 0.3pF:1.5pF. Needs --inductor."),
    ]
    inductor: Annotated[
        Typed | None, Help("L", "The fixed inductor beside each varactor, like 4.9nH.")
    ]


def hardware_model(options: HardwareOptions, given: Hardware | None = None) -> Hardware:
    """`FixedParts` or a `Varactor`, unless a model is given in place of the options."""
    refuse_unknown(options, HardwareOptions)
    if given is not None:
        if hardware_model(options) != IDEAL:
            raise InputError("Give either a hardware model or the options for one, not both.")
        return checks.instance(given, "The hardware", Hardware)
    return typed_hardware(options)


def topology_choice(
    topology: TopologyChoice | PathLike, rf_ports: int | None = None
) -> TopologyChoice:
    """A name or a list of branches as it is; a file as the list that it holds.

    A file can name its ports, like RF1 and ANT2, if `rf_ports` says where the antennas start.
    """
    if not isinstance(topology, str | os.PathLike):
        return topology
    if str(topology).strip().lower() in TOPOLOGIES:
        return str(topology)
    if not Path(topology).suffix and not os.path.exists(topology):  # noqa: PTH110
        raise InputError(
            f"The topology must be full, stem, bipartite, or a file of branches; got {topology!r}."
        )
    return read_pairs(topology, rf_ports)


def antenna_choice(
    antenna: AntennaChoice | None, z0: float, waves: str | None = None
) -> AntennaArray | None:
    if antenna is None or isinstance(antenna, AntennaArray):
        return antenna
    if isinstance(antenna, str | os.PathLike):
        return read_antenna(antenna, z0, waves=waves)
    import skrf

    if not isinstance(antenna, skrf.Network):
        raise InputError(
            "The antenna is a file, an AntennaArray or an skrf.Network, "
            f"not {type(antenna).__name__}."
        )
    return antenna_array(antenna, z0)
