"""Boards for tests, and their copper as scikit-rf computes it, with none of our model's code."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf
from helpers import ROOT

from milacnet.boards.interconnect import Layout
from milacnet.boards.network import BoardNetwork
from milacnet.io.board_read import read_board


def example(name):
    """The circuit of examples/small.toml or examples/large.toml."""
    return read_board(ROOT / "examples" / f"{name}.toml").circuit


def at_random(circuit, seed=0):
    """The board with each control drawn evenly from those that it can take."""
    rng = np.random.default_rng(seed)
    controls = [
        rng.uniform(*part.limits) if part.levels is None else rng.choice(part.levels)
        for _, part in circuit.controlled
    ]
    return BoardNetwork(circuit, np.array(controls))


def layout_of(circuit, frequencies):
    """A board's traces and pads as an `skrf.Network`, and the same board with that as its layout.

    The network's ports are the connectors, and then each branch's pads. All lengths must be
    above zero. The layout's file is named layout.sNp, but is not written.
    """
    band, traces = skrf.Frequency.from_f(frequencies, unit="Hz"), circuit.interconnect
    s, slowness = 1j * band.w, np.sqrt(traces.effective_permittivity) / 299_792_458
    series = traces.impedance * (s * slowness + traces.loss_db_per_m * np.log(10) / 10)
    shunt = s * slowness / traces.impedance
    medium = skrf.media.DefinedGammaZ0(band, gamma=np.sqrt(series * shunt), z0=circuit.z0)
    # A line's chain matrix needs no definition of waves on its complex impedance.
    impedance = np.sqrt(series / shunt)
    count = circuit.port_count
    y = np.zeros((len(s), *[count + sum(2 - b.grounded for b in circuit.branches)] * 2), complex)
    branches = []
    for branch in circuit.branches:
        ports = [port for port in branch.ports if port]
        angle = medium.gamma * branch.length / len(ports)
        chain = [
            [np.cosh(angle), impedance * np.sinh(angle)],
            [np.sinh(angle) / impedance, np.cosh(angle)],
        ]
        line = skrf.Network(frequency=band, a=np.moveaxis(chain, -1, 0), z0=circuit.z0)
        for port, pad in zip(ports, branch.pad or (traces.pad, traces.pad), strict=False):
            ends = np.array([port - 1, count])
            y[:, ends[:, None], ends] += (line ** medium.shunt_capacitor(pad)).y
            count += 1
        pads = tuple(range(count - len(ports) + 1, count + 1))
        branches.append(replace(branch, length=0.0, pad=None, pads=pads))
    network = skrf.Network(frequency=band, s=skrf.network.y2s(y, circuit.z0), z0=circuit.z0)
    layout = Layout(band.f, (network.s + network.s.mT) / 2, Path(f"layout.s{count}p"))
    return network, replace(circuit, branches=tuple(branches), interconnect=layout)
