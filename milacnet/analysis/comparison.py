"""A measurement against its design: the error, the feed lines, and the branches at fault."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from milacnet.analysis.extraction import branch_admittances
from milacnet.analysis.measurement import Measurement
from milacnet.analysis.points import Points
from milacnet.arrays import ComplexArray, RealArray
from milacnet.circuit.elements import Branch
from milacnet.circuit.network import MiLAC
from milacnet.circuit.topology import Topology
from milacnet.display import Table, Tabulated
from milacnet.errors import InputError, warn
from milacnet.units import format_frequency, format_quantity, format_span

_SUSPECTS = 10
_NOISE = 1e-3
_MOST_REFINED_PORTS = 48


@dataclass(frozen=True)
class Suspect:
    """A branch, by the design's port numbers, that differs from the design.

    Parameters
    ----------
    deviation
        Z0·|ΔY|.
    designed, measured
        The branch's admittance in siemens.
    parts
        The names of its parts. A stray coupling has none.
    """

    port_a: int
    port_b: int
    deviation: float
    designed: complex
    measured: complex
    parts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparison(Tabulated):
    """How far a network is from its design.

    Parameters
    ----------
    error
        The largest |ΔS|, with the feed lines taken off.
    suspects
        The branches that deviate most at `frequency`, worst first.
    delays
        Of each port's feed line, in seconds. From one frequency, a fit cannot tell whole periods.
    """

    frequency: float
    error: float
    suspects: tuple[Suspect, ...]
    delays: RealArray
    delays_fitted: bool

    def _tables(self) -> list[Table]:
        rows = [
            (
                Branch(suspect.port_a, suspect.port_b, 0)._row()[0],
                ", ".join(suspect.parts) or "none",
                f"{suspect.deviation:.2g}",
                *(format_quantity(y.imag, "S") for y in (suspect.designed, suspect.measured)),
            )
            for suspect in self.suspects[:5]
            if suspect.deviation > 1e-9
        ]
        title = f"Branches furthest from the design at {format_frequency(self.frequency)}"
        tables = [Table(title, rows, ("Between", "Parts", "Z0·|ΔY|", "Designed b", "Measured b"))]
        if self.delays.any():
            how = "Fitted" if self.delays_fitted else "As given"
            tables.append(Table("Feed lines", [(how, format_span(self.delays, "s"))]))
        return tables[not rows :]


def compare(
    design: MiLAC,
    data: Measurement,
    points: Points,
    delays: RealArray | None,
    tolerance: float,
) -> Comparison:
    """Compare at the points that are judged, and extract the branches at the centre.

    With no delays given, they are fitted, and used only if they explain most of the deviation.
    """
    frequencies, s = points.frequencies[points.judged], points.s[points.judged]
    centre = points.centre - points.judged.start
    topology, omega = Topology.full(len(design.ports)), 2 * np.pi * frequencies
    frequency, wanted = float(frequencies[centre]), design.scattering(frequencies)
    designed = topology.branches(design.z0 * design.admittance(frequency))
    phases = np.outer(omega, np.zeros(topology.ports) if delays is None else delays)
    fitted = False
    if delays is None and np.abs(s - wanted).max() > tolerance:
        lines = _refined(topology, s[centre], designed, _line_phases(s[centre], wanted[centre]))
        before, after = (
            _misfits(topology, without_lines(s[centre], p), designed) for p in (0 * lines, lines)
        )
        # What one wrong branch explains as well is a fault, and no line.
        fitted = bool(after.sum() < 0.5 * (before.sum() - before.max()))
        if fitted:
            phases = np.array([_line_phases(*pair) for pair in zip(s, wanted, strict=True)])
            phases[centre] = _with_whole_periods(lines, design, data, frequency)
    s = without_lines(s, phases)
    try:
        measured = branch_admittances(topology, s[centre])
        suspects = _suspects(design, topology, designed, measured)
    except InputError as error:
        warn(f"The branches cannot be extracted. {error}")
        suspects = ()
    found = phases[centre] / omega[centre]
    return Comparison(frequency, float(np.abs(s - wanted).max()), suspects, found, fitted)


def without_lines(s: ComplexArray, phases: RealArray) -> ComplexArray:
    """S with a line of these phases taken off each port."""
    turn = np.exp(1j * phases)
    bare: ComplexArray = s * turn[..., :, None] * turn[..., None, :]
    return bare


def _misfits(topology: Topology, s: ComplexArray, designed: ComplexArray) -> RealArray:
    """How clearly each branch is off, on a scale that grows only slowly past the noise."""
    try:
        deviations = np.abs(branch_admittances(topology, s) - designed)
    except InputError:
        deviations = np.full(len(designed), 1e9)
    misfits: RealArray = np.log1p((deviations / (10 * _NOISE)) ** 2)
    return misfits


def _line_phases(s: ComplexArray, wanted: ComplexArray) -> RealArray:
    """The phases θ for which S[m, n] is nearest to wanted[m, n]·exp(−j(θm + θn))."""
    overlap = (s + s.T) * wanted.conj()
    scale = 1 / np.sqrt(np.abs(overlap).sum(axis=1) + 1e-300)
    even = scale[:, None] * overlap * scale
    values, vectors = np.linalg.eigh(np.block([[even.real, even.imag], [even.imag, -even.real]]))
    # Each group of ports that is joined to no other has a leading eigenvector of its own.
    top = vectors @ (np.exp(40 * (values - values[-1])) * np.linspace(1, 2, len(values)))
    turn = np.exp(1j * np.angle(top[: len(s)] + 1j * top[len(s) :]))
    for _ in range(100):
        turn = np.exp(1j * np.angle(scale**2 * (overlap @ turn.conj()) + turn))
    phases: RealArray = -np.angle(turn)
    return phases


def _refined(
    topology: Topology, s: ComplexArray, designed: ComplexArray, phases: RealArray
) -> RealArray:
    """The phases that leave the fewest branches off, so that a fault does not pass for a line."""

    def deviations(trial: RealArray) -> RealArray:
        change = branch_admittances(topology, without_lines(s, trial)) - designed
        return np.concatenate([change.real, change.imag])

    if topology.ports <= _MOST_REFINED_PORTS:
        with suppress(InputError):
            # The first loss finds the valley, and the second stops the fault from pulling at all.
            for loss in ("soft_l1", "cauchy"):
                phases = scipy.optimize.least_squares(
                    deviations, phases, loss=loss, f_scale=_NOISE, max_nfev=60
                ).x
    # Half a period more on every port gives the same S.
    both = (np.array([phases, phases + np.pi]) + 0.1) % (2 * np.pi) - 0.1
    shortest: RealArray = both[both.sum(axis=1).argmin()]
    return shortest


def _with_whole_periods(
    phases: RealArray, design: MiLAC, data: Measurement, frequency: float
) -> RealArray:
    """The lines' phases with the turns that their slope shows, if the data have a second point."""
    distance = np.abs(data.frequencies / frequency - 1)
    others = np.flatnonzero((distance > 1e-9) & (distance < 0.5))
    if not others.size:
        return phases
    pair = [distance.argmin(), others[np.abs(distance[others] - 0.005).argmin()]]
    at = data.frequencies[pair]
    here, there = map(_line_phases, data.s[pair], design.scattering(at))
    rough = np.angle(np.exp(2j * (there - here))) / 2 * frequency / (at[1] - at[0])
    both = np.array([phases, phases + np.pi])
    both += 2 * np.pi * np.round((rough - both) / (2 * np.pi))
    nearest: RealArray = both[np.abs(both - rough).sum(axis=1).argmin()]
    return nearest


def _suspects(
    design: MiLAC, topology: Topology, designed: ComplexArray, measured: ComplexArray
) -> tuple[Suspect, ...]:
    deviation, circuit, found = np.abs(measured - designed), design._circuit, []
    owners = circuit.parts.listing().branch
    for index in np.argsort(-deviation, kind="stable")[:_SUSPECTS]:
        ends = int(topology.port_a[index]), int(topology.port_b[index])
        names = circuit.part_names(np.flatnonzero(owners == circuit.topology.find(*ends)))
        pair = (complex(y[index]) / design.z0 for y in (designed, measured))
        found.append(Suspect(*ends, float(deviation[index]), next(pair), next(pair), tuple(names)))
    return tuple(found)
