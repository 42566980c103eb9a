import numpy as np
import pytest
import skrf
from helpers import F0, close, contraction, coupled_array, refused
from skrf.circuit import Circuit
from skrf.media import DefinedGammaZ0

import milacnet as mn

PORTS = [mn.Port("in", "rf"), mn.Port("left", "antenna"), mn.Port("right", "antenna")]
OMEGA = 2 * np.pi * F0


@pytest.fixture
def by_hand():
    branches = [
        mn.Branch("in", "left", 0.02),
        mn.Branch(PORTS[2], 1, -0.01),
        mn.Branch(0, 2, parts=[mn.Part("C", 1e-12, 2.0), mn.Part("L", 3e-9, 1.0)]),
    ]
    return mn.MiLAC(PORTS, branches, F0)


def test_a_branch_is_the_part_that_has_its_susceptance(by_hand):
    assert by_hand.branch("left", "in").parts == (mn.Part("C", 0.02 / OMEGA),)
    assert by_hand.branch(1, 3).parts == (mn.Part("L", 1 / (OMEGA * 0.01)),)
    assert [(b.port_a, b.port_b) for b in by_hand.branches] == [(1, 2), (1, 3), (2, 0)]


def test_an_entry_of_b_is_not_a_branch():
    network = mn.MiLAC.from_susceptance([[0.03, -0.01], [-0.01, -0.02]], 1, F0)
    close(
        [network.branch(*ends).susceptance for ends in [(1, 2), (1, 0), (2, 0)]],
        [0.01, 0.02, -0.03],
    )
    close(network.susceptance, [[0.03, -0.01], [-0.01, -0.02]], 1e-15)
    close(network.admittance(), 1j * network.susceptance, 1e-15)


def test_a_series_capacitor_matches_its_closed_form():
    network = mn.MiLAC(PORTS[:2], [mn.Branch(1, 2, parts=[mn.Part("C", 1e-12)])], F0)
    z = 1 / (2j * np.pi * np.array([1e9, 5e9]) * 1e-12)
    close(network.transmission([1e9, 5e9])[:, 0, 0], 100 / (100 + z), 1e-13)


def test_scikit_rf_circuit_agrees(lossy):
    network, frequency = lossy.network, skrf.Frequency(2, 3, 5, "GHz")
    media = DefinedGammaZ0(frequency, z0=50)
    nodes = [[(Circuit.Port(frequency, f"port{n}", 50), 0)] for n in range(5)]
    grounded = []
    for number, branch in enumerate(network.branches):
        for part in branch.parts:
            pure = (media.capacitor if part.element == "C" else media.inductor)(part.value)
            element = pure ** media.resistor(part.resistance)
            element.name = f"part{number}"
            nodes[branch.port_a - 1].append((element, 0))
            if branch.port_b:
                nodes[branch.port_b - 1].append((element, 1))
            else:
                grounded.append([(element, 1), (Circuit.Ground(frequency, f"gnd{number}"), 0)])
    close(Circuit(nodes + grounded).network.s, network.to_skrf(frequency).s)


def test_theta_comes_back_with_its_blocks():
    precoder = contraction(3, [0.9, 0.5])
    theta = mn.complete(precoder)
    network = mn.MiLAC.from_scattering(theta, rf_ports=2, frequency=F0, z0=75)
    close(network.scattering(F0), theta)
    close(np.block([[*network.blocks()[:2]], [*network.blocks()[2:]]]), theta)
    close(network.transmission(), precoder)
    close(network.transmission_coefficient, (0.81 + 0.25) / 2)


def test_a_stem_solves_as_a_dense_network_does():
    network = mn.synthesize(contraction(30, [1, 0.6]), F0, "stem").on(mn.FixedParts(q=20))
    close(network.scattering([2e9, 3e9]), skrf.network.y2s(network.admittance([2e9, 3e9]), 50))


def test_an_array_loads_the_network_as_the_waves_say(design):
    array, (s11, s12, s21, s22) = coupled_array(8), design.network.blocks()
    into = np.linalg.solve(np.eye(8) - s22 @ array.s[0], s21)
    close(design.network.transmission(antenna=array), into)
    close(design.network.reflection(antenna=array), s11 + s12 @ array.s[0] @ into)


def test_retuning_makes_a_new_network(by_hand):
    before = by_hand.susceptance
    change = by_hand.retuned("in", "left", -0.005).retuned(3, 0, 0.004).susceptance - before
    close(change, [[-0.025, 0.025, 0], [0.025, -0.025, 0], [0, 0, 0.004]], 1e-15)
    close(by_hand.susceptance, before, 0)
    assert by_hand.retuned(1, 2, 0).branch(1, 2).parts == ()


def test_quantities_may_be_typed():
    branches = [mn.Branch(1, 2, "20mS"), mn.Branch(2, 0, parts=mn.Part("L", "3nH"))]
    network = mn.MiLAC(PORTS[:2], branches, "2.4GHz").retuned(1, 0, "-5mS")
    close(network.branch_susceptances, [0.02, -1 / (OMEGA * 3e-9), -0.005], 1e-15)
    close(network.scattering("2GHz:3GHz:2")[1], network.scattering("3GHz"), 1e-13)
    with pytest.warns(mn.MilacWarning, match="Is 2.4 Hz meant"):
        network.scattering(2.4)


def test_port_names_reach_scikit_rf(by_hand):
    assert by_hand.to_skrf([1e9, 2e9, 3e9]).port_names == ["in", "left", "right"]


@pytest.mark.parametrize(
    ("ports", "branches", "cause"),
    [
        (PORTS[::-1], [], "RF ports first"),
        ([*PORTS, PORTS[2]], [], "named 'right'"),
        (PORTS, [mn.Branch(1, 1, 0.1)], "two different ports"),
        (PORTS, [mn.Branch(1, 4, 0.1)], "from 0 to 3"),
        (PORTS, [mn.Branch("up", 1, 0.1)], "no port 'up'"),
        (PORTS, [mn.Branch(1, 2, 0.1), mn.Branch(2, 1, 0.2)], "more than once"),
        (PORTS, [mn.Branch(1, 2, 0.1, [mn.Part("C", 1e-12)])], "differs from that of its parts"),
    ],
)
def test_bad_networks(ports, branches, cause):
    with refused(cause):
        mn.MiLAC(ports, branches, F0)


def test_bad_frequencies_and_arrays(by_hand):
    with refused("above 0 Hz"):
        by_hand.scattering([1e9, -1e9])
    with refused("4 ports, but 2"):
        by_hand.transmission(antenna=coupled_array(4))
    with refused("returns all the power"):
        mn.AntennaArray([F0], 2 * np.ones((1, 2, 2))).radiation(F0)


def test_retuning_keeps_the_loss_of_parts_given_by_hand(by_hand):
    same = by_hand.retuned(2, 0, by_hand.branch(2, 0).susceptance)
    close(same.scattering([2e9, 3e9]), by_hand.scattering([2e9, 3e9]))
    capacitor, inductor = by_hand.retuned(2, 0, "1.2pF").branch(2, 0).parts
    close([1e12 * capacitor.value, capacitor.resistance], [1.2, 2])
    assert inductor == mn.Part("L", 3e-9, 1.0)
    close(by_hand.retuned(2, 0, -0.05).branch(2, 0).susceptance, -0.05)
    lossy = mn.MiLAC(PORTS[:2], [mn.Branch(1, 2, parts=[mn.Part("C", 1e-12, 2.0)])], F0)
    assert lossy.retuned(1, 2, "4.7nH").branch(1, 2).parts == (mn.Part("L", 4.7e-9, 2.0),)


def test_a_part_value_goes_through_the_hardware(by_hand):
    network = by_hand.on(mn.Varactor("0.3pF", "1.5pF", "4.9nH", q=50, bits=2))
    for ends in ((1, 2), (2, 3)):
        assert network.retuned(*ends, "1.05pF").branch(*ends).code == 2
    (part,) = by_hand.on(mn.FixedParts(q=50)).retuned(1, 2, "4.7nH").branch(1, 2).parts
    close([1e9 * part.value, part.resistance], [4.7, OMEGA * 4.7e-9 / 50])
