"""The MiLAC: ports, and the branches between them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from milacnet import checks, limits
from milacnet.arrays import ComplexArray, IndexArray, RealArray, energy
from milacnet.circuit.antenna import AntennaArray
from milacnet.circuit.assembly import BranchView, Circuit, assemble, checked_ports, port_number
from milacnet.circuit.elements import Branch, End, Port, default_ports
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.circuit.nodal import NodalSolver
from milacnet.circuit.retuning import retuned_branch
from milacnet.circuit.topology import Topology
from milacnet.display import Table, Tabulated, counted
from milacnet.errors import InputError, warn
from milacnet.scattering.cayley import inverse_cayley, symmetric_susceptance
from milacnet.units import (
    Typed,
    format_frequency,
    parse_frequency,
    parse_positive,
    parse_sweep,
)

if TYPE_CHECKING:
    import skrf

# A branch this much smaller than the largest is rounding error, and is left open.
ROUNDING = 1e-14


class Blocks(NamedTuple):
    """The four blocks of a scattering matrix, RF ports first. `s21` is the precoder F."""

    s11: ComplexArray
    s12: ComplexArray
    s21: ComplexArray
    s22: ComplexArray


class MiLAC(Tabulated):
    """A reciprocal multiport of capacitors and inductors. It never changes once made.

    Methods that take `frequencies` give one matrix for one frequency (the design frequency if
    none is given), and shape (frequencies, rows, columns) for a list. Text such as "2.4GHz" or
    "2GHz:3GHz:201" will do too.

    Parameters
    ----------
    ports
        The RF ports, then the antenna ports. They are numbered from 1 in this order.
    branches
        Pairs of ports that are not named are open.
    frequency
        The design frequency in hertz, at which the branches have their susceptances.
    z0
        Reference impedance of every port, in ohms.
    hardware
        What the branches are made of; ideal parts by default.

    Attributes
    ----------
    column_phases
        Radians by which `synthesize` turned the precoder's columns: F·diag(exp(j·phases)) is
        what it built.
    """

    ports: tuple[Port, ...]
    frequency: float
    z0: float
    hardware: Hardware | None
    column_phases: RealArray
    _circuit: Circuit

    def __init__(
        self,
        ports: Iterable[Port],
        branches: Iterable[Branch],
        frequency: Typed,
        z0: float = 50.0,
        hardware: Hardware = IDEAL,
    ) -> None:
        ports, frequency = checked_ports(ports), parse_positive(frequency, "Hz", "The frequency")
        circuit = assemble(ports, branches, frequency, hardware)
        self._fill(ports, circuit, frequency, z0, hardware, None)

    def _fill(
        self,
        ports: tuple[Port, ...],
        circuit: Circuit,
        frequency: float,
        z0: float,
        hardware: Hardware | None,
        column_phases: RealArray | None,
    ) -> None:
        rf_ports = sum(port.kind == "rf" for port in ports)
        limits.check_size(rf_ports, len(ports) - rf_ports)
        self.__dict__.update(
            ports=ports,
            _circuit=circuit,
            frequency=frequency,
            z0=checks.positive(z0, "z0"),
            hardware=hardware,
            column_phases=np.zeros(rf_ports) if column_phases is None else column_phases,
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A MiLAC does not change; retuned() and on() return a new one.")

    @classmethod
    def _of(
        cls,
        ports: tuple[Port, ...],
        circuit: Circuit,
        frequency: float,
        z0: float,
        hardware: Hardware | None,
        column_phases: RealArray | None = None,
    ) -> Self:
        """A network from arrays that the package itself made or checked."""
        network = cls.__new__(cls)
        network._fill(ports, circuit, frequency, z0, hardware, column_phases)
        return network

    def _with(self, circuit: Circuit, hardware: Hardware | None) -> Self:
        return self._of(self.ports, circuit, self.frequency, self.z0, hardware, self.column_phases)

    @classmethod
    def from_susceptance(
        cls, susceptance: ArrayLike, rf_ports: int, frequency: Typed, z0: float = 50.0
    ) -> Self:
        """The network of ideal parts whose admittance matrix is j·B at `frequency`."""
        matrix = symmetric_susceptance(checks.real_array(susceptance, "The susceptance matrix", 2))
        rf_ports = checks.integer(rf_ports, "rf_ports", 1, len(matrix) - 1)
        frequency = parse_positive(frequency, "Hz", "The frequency")
        topology = Topology.full(len(matrix))
        values = topology.branches(matrix)
        present = np.abs(values) > ROUNDING * np.abs(values).max()
        circuit = Circuit.on(IDEAL, topology.select(present), values[present], frequency)
        ports = default_ports(rf_ports, len(matrix) - rf_ports)
        return cls._of(ports, circuit, frequency, z0, IDEAL)

    @classmethod
    def from_scattering(
        cls, scattering: ArrayLike, rf_ports: int, frequency: Typed, z0: float = 50.0
    ) -> Self:
        """The network of ideal parts that has the symmetric unitary Θ at `frequency`."""
        return cls.from_susceptance(inverse_cayley(scattering, z0), rf_ports, frequency, z0)

    @property
    def rf_ports(self) -> int:
        """The number of RF ports."""
        return len(self.column_phases)

    @property
    def antennas(self) -> int:
        """The number of antenna ports."""
        return len(self.ports) - self.rf_ports

    @property
    def branches(self) -> Sequence[Branch]:
        """The branches, each made when it is asked for."""
        return BranchView(self._circuit, self.frequency)

    def branch(self, port_a: End, port_b: End) -> Branch:
        """The branch between two ports, given by number, name or `Port`. 0 is ground."""
        ends = port_number(self.ports, port_a), port_number(self.ports, port_b)
        index = self._circuit.topology.find(*ends)
        if index is None:
            raise InputError(f"The network has no branch between {port_a} and {port_b}.")
        return self.branches[index]

    @property
    def part_count(self) -> int:
        """The number of capacitors and inductors."""
        return len(self._circuit.parts.listing().branch)

    @property
    def branch_susceptances(self) -> RealArray:
        """The susceptance of each branch, in siemens at the design frequency, without loss."""
        return self._circuit.parts.susceptance(self.frequency)

    @property
    def susceptance(self) -> RealArray:
        """The matrix B, in siemens at the design frequency, without loss."""
        return self._circuit.topology.matrix(self.branch_susceptances)

    def retuned(self, port_a: End, port_b: End, susceptance: Typed) -> Self:
        """A copy with one branch set, or added. On discrete hardware it takes the nearest state.

        Parts that you gave yourself keep their series resistance. Where a branch has both a
        capacitor and an inductor, only one of them changes.

        Parameters
        ----------
        susceptance
            In siemens, or a part's value such as "1.2pF" or "4.7nH".
        """
        ends = port_number(self.ports, port_a), port_number(self.ports, port_b)
        index = self._circuit.topology.find(*ends)
        old = Branch(*ends, 0.0) if index is None else self.branches[index]
        branch = retuned_branch(old, susceptance, self.frequency, self.hardware)
        single = assemble(self.ports, [branch], self.frequency, self.hardware or IDEAL)
        return self._with(self._circuit.replacing(single), self.hardware)

    def on(self, hardware: Hardware) -> Self:
        """The same branch values on other hardware, clipped and rounded to it but not tuned."""
        checks.instance(hardware, "The hardware", Hardware)
        values = self.branch_susceptances
        return self._with(
            Circuit.on(hardware, self._circuit.topology, values, self.frequency), hardware
        )

    @cached_property
    def _solver(self) -> NodalSolver:
        return NodalSolver(self._circuit.topology)

    def _solver_for(self, antenna: AntennaArray | None) -> NodalSolver:
        if antenna is None:
            return self._solver
        checks.instance(antenna, "The antenna", AntennaArray).require(self.antennas, self.z0)
        return NodalSolver(self._circuit.topology, coupled=True)

    def _drives(self, driven: int) -> RealArray:
        """Currents that send a unit wave into each of the first ports. Voltages are then a + b."""
        return 2 * np.eye(len(self.ports) + 1, driven, k=-1)

    def _voltages(
        self, frequencies: RealArray, currents: ComplexArray, antenna: AntennaArray | None = None
    ) -> ComplexArray:
        """Node voltages for currents into the nodes, with every port terminated."""
        solver = self._solver_for(antenna)
        voltages = np.empty((len(frequencies), *currents.shape), dtype=complex)
        for block in solver.blocks(len(frequencies), currents.shape[1]):
            admittance = self.z0 * self._circuit.parts.admittance(frequencies[block])
            load = None if antenna is None else antenna.load(frequencies[block])[0]
            voltages[block] = solver.solve(admittance, currents, load)
        return voltages

    def _sweep(self, frequencies: Any) -> tuple[RealArray, int | slice]:
        """The frequencies as a vector, and the index that gives a result the caller's shape."""
        given = self.frequency if frequencies is None else getattr(frequencies, "f", frequencies)
        if isinstance(given, str):
            given = parse_sweep(given) if ":" in given else parse_frequency(given)
        points = checks.frequency_array(given)
        if points.max() < 1e-7 * self.frequency:
            warn(f"Frequencies are in hertz. Is {format_frequency(points.max())} meant?")
        return points, slice(None) if np.ndim(given) else 0

    def admittance(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        """Y in siemens, from the parts with their loss."""
        points, shape = self._sweep(frequencies)
        return self._circuit.topology.matrix(self._circuit.parts.admittance(points))[shape]

    def scattering(self, frequencies: ArrayLike | None = None) -> ComplexArray:
        """S = (I − z0·Y)(I + z0·Y)⁻¹, indexed S[out, in]."""
        points, shape = self._sweep(frequencies)
        scattering = self._voltages(points, self._drives(len(self.ports)))[:, 1:]
        diagonal: IndexArray = np.arange(len(self.ports))
        scattering[:, diagonal, diagonal] -= 1
        return scattering[shape]

    def blocks(self, frequencies: ArrayLike | None = None) -> Blocks:
        """S split between the RF ports (1) and the antenna ports (2)."""
        s, k = self.scattering(frequencies), self.rf_ports
        return Blocks(s[..., :k, :k], s[..., :k, k:], s[..., k:, :k], s[..., k:, k:])

    def transmission(
        self, frequencies: ArrayLike | None = None, antenna: AntennaArray | None = None
    ) -> ComplexArray:
        """F = S21, shape (antennas, RF ports); with an array, (I − S22·Sa)⁻¹·S21."""
        points, shape = self._sweep(frequencies)
        waves = self._voltages(points, self._drives(self.rf_ports), antenna)[:, 1 + self.rf_ports :]
        return (waves if antenna is None else antenna.load(points)[1] @ waves)[shape]

    def reflection(
        self, frequencies: ArrayLike | None = None, antenna: AntennaArray | None = None
    ) -> ComplexArray:
        """S11, which the amplifiers see; with an array, that of the network loaded by it."""
        (points, shape), k = self._sweep(frequencies), self.rf_ports
        waves = self._voltages(points, self._drives(k), antenna)[:, 1 : 1 + k] - np.eye(k)
        return waves[shape]

    @property
    def transmission_coefficient(self) -> float:
        """η = ‖F‖²/K at the design frequency: the share of the power that reaches the antennas."""
        return float(energy(self.transmission())) / self.rf_ports

    def to_skrf(self, frequencies: "ArrayLike | skrf.Frequency | None" = None) -> "skrf.Network":
        """An `skrf.Network` with named ports, at rising frequencies in hertz."""
        import skrf

        points = checks.rising_frequencies(self._sweep(frequencies)[0])
        network = skrf.Network(
            frequency=skrf.Frequency.from_f(points, unit="Hz"),
            s=self.scattering(points),
            z0=np.full((len(points), len(self.ports)), self.z0),
            name="milac",
        )
        network.port_names = [port.name for port in self.ports]
        return network

    def __repr__(self) -> str:
        return (
            f"<MiLAC: {counted(self.rf_ports, 'RF port')}, {counted(self.antennas, 'antenna')}, "
            f"{counted(len(self.branches), 'branch', 'branches')}, "
            f"{format_frequency(self.frequency)}>"
        )

    def _tables(self) -> list[Table]:
        facts = [
            ("Ports", f"{self.rf_ports} RF, {self.antennas} antenna, {self.z0:g} Ω"),
            ("Design frequency", format_frequency(self.frequency)),
            ("Transmission coefficient", f"{self.transmission_coefficient:.4f}"),
            *self._circuit.part_facts(),
        ]
        if self.hardware is not None:
            facts.insert(2, ("Hardware", self.hardware.describe()))
        return [Table("MiLAC", facts), *BranchView(self._circuit, self.frequency)._tables()]
