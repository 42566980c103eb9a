import tracemalloc

import numpy as np
import pytest
from helpers import close, downlink, gaussian, parts_scattering, refused

import milacnet as mn
from milacnet.circuit.topology import Topology, branch_count
from milacnet.scattering.completion import Contraction
from milacnet.synthesis import ideal
from milacnet.synthesis.bipartite import nearest_values
from milacnet.synthesis.specification import Specification


@pytest.fixture(autouse=True)
def _few_starts(monkeypatch):
    monkeypatch.setattr(ideal, "_BIPARTITE_STARTS", 2)


def is_bipartite(network):
    ends = [(branch.port_a, branch.port_b) for branch in network.branches]
    pairs = [(int(str(first)), int(str(second))) for first, second in ends]
    return all(second == 0 or first <= network.rf_ports < second for first, second in pairs)


def test_the_branches():
    topology = Topology.bipartite(2, 3)
    wanted = {(k, n) for k in (1, 2) for n in (3, 4, 5)} | {(n, 0) for n in range(1, 6)}
    assert set(zip(topology.port_a, topology.port_b, strict=True)) == wanted
    assert len(topology) == branch_count("bipartite", 2, 3) == 11


def test_a_start_misses_the_precoder_by_what_it_says():
    wanted = np.linalg.qr(gaussian(5, 2)).Q
    values, miss = nearest_values(wanted[None])
    built = mn.cayley(Topology.bipartite(2, 5).matrix(values[0]) / 50)[2:, :2]
    assert miss[0] == pytest.approx(np.linalg.norm(built - wanted) ** 2)
    assert miss[0] < 2


def test_a_saved_design_has_the_rate_of_its_parts(tmp_path):
    link = downlink(2, 4)
    design = mn.design(link, topology="bipartite")
    design.save(tmp_path / "out")
    s = parts_scattering(tmp_path / "out/parts.csv", 6, design.frequency)
    assert design.sum_rate == pytest.approx(link.sum_rate(s[2:, :2]))
    assert design.sum_rate > 0.98 * design.ideal_sum_rate
    assert is_bipartite(design.network)
    assert mn.load_design(tmp_path / "out/design.json").topology == "bipartite"


@pytest.mark.parametrize("architecture", ["power-allocation", "hybrid", "two-layer"])
def test_every_architecture(architecture):
    design = mn.design(downlink(2, 3), topology="bipartite", architecture=architecture)
    assert all(map(is_bipartite, design.networks))
    assert 0.8 < design.sum_rate / design.ideal_sum_rate < 1.001


def test_a_point_to_point_link():
    design = mn.design(mn.MimoLink(gaussian(3, 4), streams=2, snr_db=20), topology="bipartite")
    assert all(map(is_bipartite, design.networks))
    assert 0.85 < design.sum_rate / design.ideal_sum_rate < 1.001


def test_a_matrix_that_it_can_give_is_fitted():
    column = np.exp(1j * np.array([[0.3], [-0.8], [2.5]])) / np.sqrt(3)
    network = mn.synthesize(column, 2.4e9, "bipartite")
    close(network.transmission(), column * np.exp(1j * network.column_phases), 1e-4)


def test_a_matrix_that_it_cannot_give_gets_a_warning():
    with pytest.warns(mn.MilacWarning, match="bipartite network misses"):
        mn.synthesize(0.9 * np.linalg.qr(gaussian(6, 2)).Q, 2.4e9, "bipartite")


def test_many_antennas_need_no_square_matrix():
    antennas = 4000
    precoder = Contraction.of(np.linalg.qr(gaussian(antennas, 2)).Q)
    tracemalloc.start()
    synthesis = ideal.IdealSynthesis(precoder, Specification(2.4e9, topology="bipartite"), True)
    sent = synthesis.starts()[0].transmission()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < antennas**2 * 8 / 2
    assert np.linalg.norm(sent) ** 2 > 1.5


def test_an_unknown_topology_names_the_choices():
    with refused("full, stem, bipartite"):
        mn.design(downlink(1, 2), topology="bipartit")
