import numpy as np
import pytest
from helpers import F0, close, refused

import milacnet as mn
from milacnet.circuit.series import preferred_values

OMEGA = 2 * np.pi * F0
PORTS = [mn.Port("a", "rf"), mn.Port("b", "antenna")]


def branch_on(hardware, susceptance):
    return mn.MiLAC(PORTS, [mn.Branch(1, 2, susceptance)], F0, hardware=hardware).branches[0]


def test_loss_is_the_reactance_over_q_of_each_kind():
    hardware = mn.FixedParts(q_capacitor=200, q_inductor=40)
    close(branch_on(hardware, 0.02).parts[0].resistance, 50 / 200)
    close(branch_on(hardware, -0.02).parts[0].resistance, 50 / 40)


def test_bits_divide_the_bound_evenly():
    hardware = mn.FixedParts(max_susceptance="30mS", bits=2)
    close(hardware.states(F0), [-0.03, -0.01, 0.01, 0.03], 1e-15)
    assert branch_on(hardware, 0.012).code == 2


def test_a_varactor_keeps_both_parts_and_their_loss_at_zero():
    capacitor, inductor = branch_on(mn.Varactor("0.3pF", "1.5pF", "4.9nH", q=50), 0).parts
    assert (inductor.element, inductor.value) == ("L", 4.9e-9)
    close(OMEGA**2 * capacitor.value * inductor.value, 1)
    close([capacitor.resistance, inductor.resistance], OMEGA * 4.9e-9 / 50)


def test_bits_divide_the_varactors_range():
    hardware = mn.Varactor(0.3e-12, 1.5e-12, 4.9e-9, bits=2)
    close(1e12 * hardware.parts(hardware.states(F0), F0).capacitance, [0.3, 0.7, 1.1, 1.5])


def test_a_table_keeps_the_order_of_its_codes():
    hardware = mn.FixedParts(table=["1pF", "open", "4.7nH", 0.005])
    close(hardware.states(F0), [OMEGA * 1e-12, 0, -1 / (OMEGA * 4.7e-9), 0.005], 1e-15)
    assert branch_on(hardware, -0.02).code == 2


def test_e_series():
    assert preferred_values("E6", 1, 10).tolist() == [1, 1.5, 2.2, 3.3, 4.7, 6.8, 10]
    assert preferred_values("E96", 100, 110).tolist() == [100, 102, 105, 107, 110]
    close(branch_on(mn.FixedParts(series="e12"), OMEGA * 2.3e-12).parts[0].value, 2.2e-12, 1e-24)


@pytest.mark.parametrize(
    "hardware",
    [mn.FixedParts(q_capacitor=80, q_inductor=20), mn.Varactor(3e-13, 2e-12, 5e-9, q=30)],
)
def test_analytic_slopes_match_finite_differences(hardware):
    case = np.array([-0.007, 0.004]), F0, np.array([2e9, 2.4e9, 3e9])
    close(hardware.slope(*case), mn.Hardware.slope(hardware, *case), 1e-8)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"q": 0}, "above 0"),
        ({"bits": 4}, "needs a range"),
        ({"series": "E5"}, "one of E3"),
        ({"table": ["1pF"]}, "number of states"),
        ({"table": [0, 1], "series": "E6"}, "lists the states itself"),
    ],
)
def test_bad_settings(settings, cause):
    with refused(cause):
        mn.FixedParts(**settings)


def test_a_value_out_of_range_is_refused():
    with refused("outside the hardware"):
        branch_on(mn.FixedParts(max_susceptance=0.01), 0.02)
