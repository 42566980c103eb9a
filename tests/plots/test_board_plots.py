from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from board_helpers import at_random, example, layout_of
from helpers import downlink, refused

import milacnet as mn
from milacnet import plots
from milacnet.boards.parts import Capacitor, SwitchedPart
from milacnet.plots.canvas import render
from milacnet.plots.port_positions import port_positions


def words(ax):
    labels = [*ax.texts, *ax.get_legend().get_texts()]
    return " | ".join([ax.get_title(), *(label.get_text() for label in labels)])


def with_first(circuit, **changes):
    first = replace(circuit.branches[0], **changes)
    return replace(circuit, branches=(first, *circuit.branches[1:]))


@pytest.mark.parametrize("name", ["small", "large"])
def test_recovered_positions_give_the_lengths(name):
    circuit = example(name)
    points, to_scale, origin = port_positions(circuit)
    assert to_scale
    assert "recovered" in origin
    for branch in (each for each in circuit.branches if not each.grounded):
        first, second = points[np.subtract(branch.ports, 1)]
        assert abs(first - second) == pytest.approx(1e3 * branch.length, abs=0.1)


def test_what_has_no_scale_says_so():
    small = example("small")
    for circuit in (with_first(small, length=0.05), layout_of(small, [2e9, 3e9])[1]):
        ax = plots.board(circuit)
        assert "wiring only" in ax.get_title()
        assert not ax.axison


def test_the_drawing_has_the_positions_names_values_and_faults():
    positions = tuple((0.004 * (n % 3), 0.005 * (n // 3)) for n in range(6))
    ax = plots.board(with_first(replace(example("small"), positions=positions), fault="dead"))
    (rf,) = (line for line in ax.lines if line.get_label() == "RF port")
    assert rf.get_xydata() == pytest.approx(np.array([[0, 0], [4, 0]]))
    for text in ("to scale", "RF1 (1)\n1.6 nH", "ANT4 (6)", "SMV1231", "B1_2 dead"):
        assert text in words(ax)


def test_a_name_is_not_read_as_a_formula():
    small = example("small")
    varactor, inductor = small.branches[0].parts
    circuit = with_first(small, parts=(replace(varactor, name=r"$\nosuch$"), inductor))
    assert render(lambda ax: plots.board(circuit, ax))[1:4] == b"PNG"


def test_controls_as_bars_and_as_colours():
    network = at_random(example("small"))
    assert [bar.get_width() for bar in plots.controls(network).patches] == list(network.controls)
    table = np.random.default_rng(0).uniform(0, 15, (10_000, 21))
    ax = plots.controls(SimpleNamespace(circuit=network.circuit, controls=table))
    assert np.array_equal(ax.images[0].get_array(), table[::17].T)
    assert "one in 17" in ax.get_xlabel()


def test_codes_and_volts_share_a_scale():
    switched = SwitchedPart("bank", tuple(Capacitor("c", n * 1e-12) for n in (1, 2, 3)))
    circuit = with_first(example("small"), parts=(switched,))
    ax = plots.controls(SimpleNamespace(circuit=circuit, controls=[1] + [3] * 20))
    assert [bar.get_width() for bar in ax.patches[:2]] == [50, 20]


@pytest.mark.parametrize("count", [1, 20, 10_000])
def test_rates_beside_the_ideal(count):
    ideal = np.linspace(10, 20, count)
    ax = plots.settings_rates(
        SimpleNamespace(expected_sum_rates=0.8 * ideal, ideal_sum_rates=ideal)
    )
    assert "80.0%" in ax.get_title()
    assert any(np.array_equal(line.get_ydata(), 0.8 * ideal) for line in ax.lines)


def test_the_other_plots_take_a_board_or_refuse_it():
    system = mn.System(downlink(2, 4), at_random(example("small")))
    for name in ["smith", "s_parameters", "scattering_matrix", "rate", "power_budget", "beams"]:
        assert getattr(plots, name)(system).has_data()
    assert "SMV1231" in words(plots.topology(system))
    with refused("plots.board"):
        plots.schematic(system)
    with refused("needs a board"):
        plots.board(system.link)
    with refused("tune_many"):
        plots.settings_rates(system)
