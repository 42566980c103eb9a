import dataclasses

import numpy as np
import pytest
from helpers import F0, close, coupled_array, downlink, gaussian, refused

import milacnet as mn


def with_part_scaled(network, name, factor):
    def scaled(branch):
        parts = [
            dataclasses.replace(part, value=factor * part.value)
            if f"{part.element}{branch.port_a}_{branch.port_b}" == name
            else part
            for part in branch.parts
        ]
        return mn.Branch(branch.port_a, branch.port_b, parts=parts)

    return mn.MiLAC(network.ports, [scaled(b) for b in network.branches if b.parts], F0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"antenna": coupled_array(3)},
        {"architecture": "two-layer"},
        {"architecture": "hybrid", "varactor": "0.3pF:9pF", "inductor": "1.5nH"},
    ],
    ids=["plain", "array", "two-layer", "hybrid"],
)
def test_the_power_budget_sums_to_one(options):
    design = mn.design(downlink(2, 3), q=40, **options)
    for stage in range(len(design.networks)):
        shares = dataclasses.astuple(design.power_budget(stage + 1))
        close(sum(shares), 1, 1e-12)
        assert min(shares) > 0


def test_the_budget_and_the_return_loss_follow_from_s(lossy):
    s11, _, s21, _ = lossy.network.blocks()
    budget = lossy.power_budget()
    close([budget.radiated, budget.reflected], [np.linalg.norm(s) ** 2 / 2 for s in (s21, s11)])
    close(lossy.return_loss_db(), -20 * np.log10(np.linalg.norm(s11, axis=1)))


def test_the_stress_on_a_series_capacitor():
    ports = [mn.Port("a", "rf"), mn.Port("b", "antenna")]
    system = mn.System(mn.Downlink([[1]], 10), mn.MiLAC(ports, [mn.Branch(1, 2, 0.01)], F0))
    stress = system.part_stress("30dBm")
    # A source that has 1 W to give into 50 Ω peaks at 20 V.
    close(stress.peak_current, 20 / abs(100 - 100j))
    close(stress.peak_voltage, 100 * stress.peak_current)


def test_the_usable_band_ends_where_the_rate_falls_to_its_share(design):
    band = design.usable_band(0.9)
    close(design.rates([band.low, band.high]).sum(axis=1) / design.sum_rate, 0.9, 1e-3)
    assert band.low < F0 < band.high


def test_sensitivity_is_what_changing_each_part_costs(lossy):
    found = lossy.sensitivity(tolerance=0.05, count=4)
    losses = {
        name: lossy.sum_rate
        - min(
            lossy.link.sum_rate(with_part_scaled(lossy.network, name, factor).transmission())
            for factor in (0.95, 1.05)
        )
        for name in lossy.part_stress().names
    }
    assert found.names == sorted(losses, key=losses.get, reverse=True)[:4]
    close(found.rate_loss, [losses[name] for name in found.names])


def test_the_sensitivity_of_a_receiver():
    design = mn.design(mn.MimoLink(gaussian(3, 3), 2, 20))
    found = design.sensitivity(count=1, stage=2)
    others = (with_part_scaled(design.receiver, found.names[0], factor) for factor in (0.98, 1.02))
    least = min(mn.System(design.link, design.transmitter, other).sum_rate for other in others)
    close(found.rate_loss, design.sum_rate - least)


def test_yield_falls_with_the_tolerance_and_repeats(design):
    exact, tight, loose = (design.monte_carlo_yield(t, boards=200) for t in (0, 0.02, 0.15))
    close(exact.sum_rates, design.sum_rate)
    assert tight.fraction == 1 > loose.interval[1] > loose.fraction > loose.interval[0]
    close(loose.sum_rates, design.monte_carlo_yield(0.15, boards=200).sum_rates, 0)
    with refused("0.02 for 2 %"):
        design.monte_carlo_yield(5)


def test_parts_that_nobody_sells_are_named():
    assert "capacitors below 50 fF" in mn.design(downlink(2, 3), "100GHz").warnings[0]


def test_a_network_must_fit_its_link(design):
    with refused("4 streams to 8 antennas"):
        mn.System(downlink(2, 3), design.network)


def test_a_series_is_not_advised_when_it_was_given():
    (warning,) = mn.design(downlink(2, 3), "60GHz", series="E24").warnings
    assert "--series" not in warning
