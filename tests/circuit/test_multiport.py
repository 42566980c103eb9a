"""A MiLAC, a design, measured data and a model of one's own all serve as a multiport."""

import inspect
import pydoc

import numpy as np
import pytest
import skrf
from helpers import F0, close, coupled_array, gaussian, refused, skrf_network, sum_rate

import milacnet as mn
from milacnet.circuit.nodal import BranchBlocks, NodalSolver, port_drives
from milacnet.circuit.topology import Topology

BAND = np.linspace(2.2e9, 2.6e9, 9)


class Wrapped(mn.Multiport):
    def __init__(self, network):
        super().__init__(network.ports, network.frequency)
        self.network = network

    def scattering(self, frequencies=None):
        return self.network.scattering(frequencies)


def shuffled(design):
    """Measured with the RF ports last, at 75 Ω."""
    order = [2, 3, 4, 0, 1]
    data = skrf_network(design.network.scattering(BAND)[:, order][:, :, order], BAND)
    data.renormalize(75)
    data.renormalize(50)
    data.port_names = ["a", "b", "c", "RF in 1", "rf2"]
    return mn.as_multiport(data, frequency="2.4GHz")


@pytest.fixture(
    params=[lambda d: d, lambda d: d.network.to_skrf(BAND), shuffled, Wrapped],
    ids=["design", "skrf", "shuffled", "own"],
)
def multiport(request, lossy):
    return request.param(lossy)


def test_analyses_agree_with_those_from_the_parts(multiport, lossy):
    system = mn.System(lossy.link, multiport)
    close(system.sum_rate, sum_rate(lossy.link.channel, lossy.network.transmission(), 100))
    close(system.rates(BAND), lossy.rates(BAND))
    close(system.return_loss_db(), lossy.return_loss_db(), 1e-6)
    close(*(list(vars(each.power_budget()).values()) for each in (system, lossy)))
    assert system.usable_band().low < F0 < system.usable_band().high
    array = coupled_array(3)
    close(system.transmission(BAND, array), lossy.network.transmission(BAND, array))


def test_writers_plots_and_verify_take_it(multiport, lossy):
    close(mn.read_touchstone(mn.write_touchstone(multiport, "a", BAND)).s, lossy.scattering(BAND))
    assert mn.verify(multiport, against=lossy).comparison.error < 1e-9
    assert mn.verify(lossy.network, against=multiport).passed
    for plot in (mn.plots.s_parameters, mn.plots.scattering_matrix, mn.plots.beams):
        assert plot(multiport).has_data()
    trace = mn.plots.smith(multiport, BAND).lines[-1].get_xydata() @ [1, 1j]
    close(trace, lossy.scattering(BAND)[:, 1, 1])


def test_a_design_is_written_as_its_network(lossy):
    for write in (mn.write_spice, mn.write_parts):
        assert write(lossy, "a").read_text() == write(lossy.network, "b").read_text()


def test_what_data_do_not_say_is_refused_or_said(lossy):
    data = skrf_network(lossy.scattering(BAND), BAND)
    with refused("RF ports are not known"):
        mn.plots.smith(data)
    data.port_names = ["RF1", "RF2", "ANT1", "ANT2", "ANT3"]
    with pytest.warns(mn.MilacWarning, match="middle point, 2.4 GHz"):
        system = mn.System(lossy.link, data)
    for work in (system.sensitivity, system.part_stress, lambda: mn.write_spice(data, "a")):
        with refused("lumped parts"):
            work()
    with refused("must be a multiport"):
        mn.System(lossy.link, np.eye(5))


@pytest.mark.parametrize("topology", [Topology.full(4), Topology.stem(14, np.array([1, 5]))])
def test_the_solver_takes_a_two_port_for_each_branch(topology):
    series, at_a, at_b = gaussian(3, 1, len(topology))
    y = np.zeros((topology.ports + 1,) * 2, dtype=complex)
    for index, ends in enumerate(zip(topology.port_a, topology.port_b, strict=True)):
        through = series[0, index] * np.array([[1, -1], [-1, 1]])
        y[np.ix_(ends, ends)] += through + np.diag([at_a[0, index], at_b[0, index]])
    drives = port_drives(topology.ports, topology.ports)
    found = NodalSolver(topology).solve(BranchBlocks(series, at_a, at_b), drives)
    close(found[0, 1:] - np.eye(topology.ports), skrf.network.y2s(y[None, 1:, 1:], 1)[0])


def test_names_show_in_completion_and_help():
    assert set(mn.__all__) <= set(dir(mn))
    assert {"ports", "frequency", "z0", "hardware", "column_phases"} <= set(dir(mn.MiLAC))
    assert "q_capacitor" in inspect.signature(mn.design).parameters
    for thing in (mn.design, mn.cayley, mn.MiLAC, mn.plots.smith):
        text = pydoc.render_doc(thing)
        assert "ArrayLike" in text or "Frequencies" in text
        assert "_SupportsArray" not in text
    with pytest.raises(TypeError, match="colour"):
        mn.design(mn.Downlink([[1]], 0), colour=1)
