"""design.json: all that it takes to rebuild a design exactly. See docs/formats.md."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from milacnet.base import checks
from milacnet.base.arrays import ComplexArray
from milacnet.base.errors import InputError
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.assembly import Circuit
from milacnet.circuit.elements import Port, checked_ports
from milacnet.circuit.hardware import FixedParts, Varactor
from milacnet.circuit.network import MiLAC, circuit_of, network_of
from milacnet.circuit.parts import Parts
from milacnet.circuit.topology import TOPOLOGIES, Topology
from milacnet.circuit.transmitter import Transmitter
from milacnet.io.files import PathLike, as_path
from milacnet.io.text import read_text
from milacnet.precoding.links import Downlink, Link, MimoLink, WidebandDownlink
from milacnet.precoding.precoder import Precoder
from milacnet.precoding.solver import MATCHINGS
from milacnet.synthesis.architectures import ARCHITECTURES, POINT_TO_POINT
from milacnet.workflow.consistency import design_contradiction, hardware_contradiction
from milacnet.workflow.record import DesignRecord
from milacnet.workflow.summary import Summary

FORMAT_VERSION = 1
DESIGN_MARK = rb'\{\s*"format_version": ?\d+,\s*"title": ?".*"ideal_band_sum_rate"'
_HARDWARE = {"fixed": FixedParts, "varactor": Varactor}
_PARTS = ("capacitance", "inductance", "capacitor_resistance", "inductor_resistance")
S = TypeVar("S", bound=DesignRecord)


def design_text(design: DesignRecord) -> str:
    transmitter, precoder = design.transmitter, design.precoder
    content = {
        "format_version": FORMAT_VERSION,
        "title": design.title,
        "sum_rate": design.sum_rate,
        "ideal_sum_rate": design.ideal_sum_rate,
        "ideal_band_sum_rate": design.ideal_band_sum_rate,
        "architecture": design.architecture,
        "matching": design.matching,
        "topology": design.topology,
        "return_loss_target_db": design.return_loss_target_db,
        "band": design.band,
        "sweep": design.sweep,
        "link": _link_entry(design.link),
        "precoder": precoder
        and {
            "link": _link_entry(precoder.link),
            "matrix": _pair(precoder.matrix),
            "status": precoder.status.value,
            "history": precoder.history,
            "stream_powers": precoder.stream_powers,
        },
        "baseband": _pair(transmitter.baseband),
        "subcarriers": transmitter.subcarriers,
        "gains": transmitter.gains,
        "antenna": transmitter.antenna
        and vars(transmitter.antenna) | {"s": _pair(transmitter.antenna.s)},
        "networks": [_network_entry(network) for network in design.networks],
    }
    lines = (
        f' "{key}": {json.dumps(value, default=np.ndarray.tolist, allow_nan=False)}'
        for key, value in content.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_design(path: PathLike, kind: type[S]) -> S:
    file = as_path(path)
    file = file / "design.json" if os.path.isdir(file) else file  # noqa: PTH112
    text = read_text(file)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged, or is no design: it is not JSON ({error}).") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{file} is damaged, or is no design: it has no valid format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version}, which is newer than this milacnet reads "
            f"({FORMAT_VERSION}). Upgrade milacnet."
        )
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            design = _design(content, kind)
            if not math.isclose(design.sum_rate, content["sum_rate"], rel_tol=1e-6, abs_tol=1e-12):
                raise InputError("its parts and channel do not give the sum rate that it records.")
            if contradiction := design_contradiction(design):
                raise InputError(contradiction)
            Summary(design).to_dict()
    except KeyError as error:
        raise InputError(f"{file} is damaged: it lacks {error}.") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{file} is damaged: {str(error).rstrip('.')}.") from None
    return design


def _pair(array: ComplexArray) -> dict[str, Any]:
    return {"real": array.real, "imag": array.imag}


def _complex(entry: dict[str, Any], name: str, ndim: int | None) -> ComplexArray:
    real, imag = (checks.real_array(entry[part], name, ndim) for part in ("real", "imag"))
    if real.shape != imag.shape:
        raise InputError(f"the real and imaginary parts of {name} differ in shape")
    # real + 1j·imag would lose the sign of a zero.
    array = real.astype(complex)
    array.imag = imag
    return array


def _link_entry(link: Link) -> dict[str, Any]:
    entry: dict[str, Any] = {"channel": _pair(link.channel)}
    if isinstance(link, MimoLink):
        entry |= {"kind": "mimo", "streams": link.streams}
    elif isinstance(link, WidebandDownlink):
        entry |= {"kind": "wideband", "frequencies": link.frequencies, "weights": link.weights}
    else:
        entry |= {"kind": "downlink", "weights": link.weights}
    noise = link.noise[0] if isinstance(link, MimoLink) else link.noise
    return entry | (
        {"power": link.power, "noise": noise} if link.snr_db is None else {"snr_db": link.snr_db}
    )


def _link(entry: dict[str, Any]) -> Link:
    kind = {"downlink": Downlink, "wideband": WidebandDownlink, "mimo": MimoLink}[entry["kind"]]
    rest = {key: value for key, value in entry.items() if key not in ("kind", "channel")}
    link: Link = kind(_complex(entry["channel"], "the channel", None), **rest)
    return link


def _network_entry(network: MiLAC) -> dict[str, Any]:
    circuit, model, hardware = circuit_of(network), network.hardware, None
    # A model that does not describe parts that were built by hand is left out, like a user's own.
    for name, kind in _HARDWARE.items():
        if (
            type(model) is kind
            and isinstance(model, FixedParts | Varactor)
            and not hardware_contradiction(circuit, model, network.frequency)
        ):
            hardware = {"kind": name, **asdict(model)}
    return {
        "frequency": network.frequency,
        "z0": network.z0,
        "ports": [asdict(port) for port in network.ports],
        "hardware": hardware,
        "column_phases": network.column_phases,
        "port_a": circuit.topology.port_a,
        "port_b": circuit.topology.port_b,
        "codes": circuit.codes,
    } | dict(zip(_PARTS, circuit.parts.table(), strict=True))


def _network(entry: dict[str, Any]) -> MiLAC:
    ports = checked_ports(Port(**port) for port in entry["ports"])
    topology = Topology.from_pairs(len(ports), np.transpose([entry["port_a"], entry["port_b"]]))
    table = checks.real_array([entry[name] for name in _PARTS], "the parts", ndim=2)
    codes = checks.real_array(entry["codes"], "the codes", ndim=1)
    phases = checks.real_array(entry["column_phases"], "the phases", ndim=1)
    if not table.shape[1] == len(codes) == len(topology) or (table < 0).any():
        raise InputError("a network's parts are negative, or do not fit its branches")
    if (codes != np.round(codes)).any() or (codes < -1).any():
        raise InputError("a network's codes are not whole numbers from -1 up")
    if len(phases) != sum(port.kind == "rf" for port in ports):
        raise InputError("a network's phases do not fit its ports")
    settings = dict(entry["hardware"] or {})
    hardware = _HARDWARE[settings.pop("kind")](**settings) if settings else None
    frequency = checks.positive(entry["frequency"], "the frequency")
    circuit = Circuit(topology, Parts(*table), codes.astype(int))
    if hardware and (contradiction := hardware_contradiction(circuit, hardware, frequency)):
        raise InputError(contradiction)
    return network_of(MiLAC, ports, circuit, frequency, entry["z0"], hardware, phases)


def _design(content: dict[str, Any], kind: type[S]) -> S:
    link, networks = _link(content["link"]), [_network(entry) for entry in content["networks"]]
    receiver = networks.pop() if isinstance(link, MimoLink) else None
    antenna, precoder, subcarriers = content["antenna"], content["precoder"], content["subcarriers"]
    if antenna is not None:
        antenna = AntennaArray(
            antenna["frequencies"], _complex(antenna["s"], "the array", 3), antenna["z0"]
        )
    if precoder is not None:
        parsed = {
            "link": _link(precoder["link"]),
            "matrix": _complex(precoder["matrix"], "the precoder", 2),
        }
        precoder = Precoder(**(precoder | parsed))
    transmitter = Transmitter(
        _complex(content["baseband"], "the baseband", 3),
        tuple(networks),
        tuple(checks.real_array(gains, "the gains", ndim=1) for gains in content["gains"]),
        None if subcarriers is None else checks.rising_frequencies(subcarriers),
        antenna,
    )
    target = content["return_loss_target_db"]
    return kind(
        link,
        transmitter,
        receiver,
        precoder,
        checks.number(content["ideal_sum_rate"], "ideal_sum_rate"),
        checks.number(content["ideal_band_sum_rate"], "ideal_band_sum_rate"),
        checks.choice(
            content["architecture"], "the architecture", (*ARCHITECTURES, POINT_TO_POINT)
        ),
        checks.choice(content["matching"], "the matching", MATCHINGS),
        checks.choice(content["topology"], "the topology", (*TOPOLOGIES, "custom")),
        checks.rising_frequencies(content["band"]),
        checks.rising_frequencies(content["sweep"]),
        None if target is None else checks.positive(target, "the return loss"),
        checks.instance(content["title"], "the title", str),
    )
