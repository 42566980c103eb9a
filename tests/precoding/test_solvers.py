"""Every solver on every problem."""

import numpy as np
import pytest
from helpers import close, downlink, gaussian, refused, sum_rate

import milacnet as mn

MATCHINGS = ("gim", "pim", "digital")
OURS = [mn.SubspaceBFGS(matching) for matching in MATCHINGS]
PAPERS = [
    *(mn.SVDSearch(matching) for matching in MATCHINGS),
    mn.ProjectedWMMSE("gim"),
    mn.ProjectedWMMSE("pim"),
    mn.DigitalWMMSE(),
]
# Separation in degrees and SNR in dB: the best rates known for GIM, PIM and digital.
LINE_OF_SIGHT = {
    (20, -5): (0.3158, 0.3158, 0.3964),
    (20, 15): (4.5239, 4.5239, 5.1430),
    (30, 15): (5.5920, 5.1536, 6.5820),
    (40, -5): (0.3962, 0.3962, 0.4113),
    (40, 15): (6.7242, 6.2122, 7.4968),
}
AWKWARD = {
    "identical users": gaussian(1, 4).repeat(3, axis=0),
    "dead user": gaussian(3, 4) * [[1], [0], [1]],
    "gains 60 dB apart": gaussian(3, 4) * [[1], [1e-3], [0.1]],
    "real and square": gaussian(3, 3).real,
    "all zero": np.zeros((2, 3)),
}


def matching_of(solver):
    return getattr(solver, "matching", "digital")


def each(solvers):
    return pytest.mark.parametrize(
        "solver", solvers, ids=lambda solver: f"{type(solver).__name__}-{matching_of(solver)}"
    )


def assert_feasible(precoder, matching):
    singular = np.linalg.svd(precoder.matrix, compute_uv=False)
    if matching == "digital":
        assert (singular**2).mean() <= 1 + 1e-9
    else:
        assert singular.max() <= 1 + 1e-9
        assert matching == "gim" or singular.min() >= 1 - 1e-9


def two_users(separation, snr_db):
    return mn.Downlink(mn.channels.line_of_sight([-separation / 2, separation / 2], 2), snr_db)


@each(OURS + PAPERS)
@pytest.mark.parametrize("case", LINE_OF_SIGHT, ids=str)
def test_line_of_sight_references(solver, case):
    precoder, matching = solver.solve(two_users(*case)), matching_of(solver)
    share = precoder.sum_rate / LINE_OF_SIGHT[case][MATCHINGS.index(matching)]
    assert (0.9995 if solver in OURS else 0.98) <= share <= 1.0005
    assert_feasible(precoder, matching)


@each([*OURS, *PAPERS, mn.ZeroForcing()])
def test_orthogonal_users_meet_the_closed_form_and_never_beat_it(solver):
    bound = 2 * np.log2(1 + 10**1.5 / 2)
    assert 0.99 * bound <= solver.solve(two_users(60, 15)).sum_rate <= bound + 1e-9


@each([*OURS, *PAPERS, mn.ZeroForcing()])
def test_one_user_gets_the_matched_filter(solver):
    link = downlink(1, 5, snr_db=10)
    close(solver.solve(link).sum_rate, np.log2(1 + 10 * np.linalg.norm(link.channel) ** 2), 1e-6)


@each([*OURS, *PAPERS, mn.ZeroForcing()])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_channels(solver, name):
    precoder = solver.solve(mn.Downlink(AWKWARD[name], 10))
    assert_feasible(precoder, matching_of(solver))
    close(precoder.sum_rate, sum_rate(AWKWARD[name], precoder.matrix, 10))


@each([*OURS, *PAPERS])
def test_runs_repeat_and_their_history_rises_to_the_result(solver):
    link = downlink(3, 4, snr_db=10)
    precoder = solver.solve(link)
    close(precoder.matrix, solver.solve(link).matrix, 0)
    assert precoder.status is mn.Status.CONVERGED
    assert (np.diff(precoder.history) > -1e-9).all()
    close(precoder.history[-1], precoder.sum_rate, 1e-4)


@each([*OURS, *PAPERS[3:]])
def test_the_channels_scale_does_not_matter(solver):
    link = downlink(3, 4, snr_db=10)
    faint = mn.Downlink(1e-6 * link.channel, power=1, noise=1e-13)
    close(solver.solve(faint).sum_rate, solver.solve(link).sum_rate, 1e-4)


@each([*OURS, *PAPERS[3:]])
def test_a_batch_gives_what_single_solves_give(solver):
    links = [downlink(2, 3, 0), downlink(3, 3, 10), downlink(2, 3, 10, seed=2)]
    for link, precoder in zip(links, solver.solve_many(links), strict=True):
        assert precoder.link is link
        close(precoder.sum_rate, solver.solve(link).sum_rate, 1e-6)


@each([OURS[0], PAPERS[0], PAPERS[3]])
def test_a_user_with_no_weight_is_not_served(solver):
    link = mn.Downlink(gaussian(2, 3), 10, weights=[1, 0])
    alone = np.log2(1 + 5 * np.linalg.norm(link.channel[0]) ** 2)
    assert solver.solve(link).sum_rate == pytest.approx(alone, rel=1e-3)


def test_the_iteration_limit_shows_in_the_status():
    precoder = mn.ProjectedWMMSE(max_iterations=2).solve(downlink(4, 4, 30))
    assert precoder.status is mn.Status.ITERATION_LIMIT
    assert "max_iterations" in precoder.status.message


def test_zero_forcing_leaves_no_interference_and_cannot_be_built_as_it_is():
    link = downlink(3, 4)
    precoder = mn.ZeroForcing().solve(link)
    close(link.received_powers(precoder.matrix)[1], 0)
    with refused("no contraction.*hybrid"):
        mn.synthesize(precoder, 2.4e9)


def test_a_grid_past_the_limit_is_refused_with_its_count():
    with refused(f"{608**4 * 11:,} candidates, past the limit"):
        mn.SVDSearch(method="exhaustive").solve(downlink(2, 3))


def test_a_solver_of_ones_own():
    class FirstAntennas(mn.Solver):
        def solve(self, link):
            return mn.Precoder(np.eye(link.antennas, link.users), link)

    link = downlink(2, 3)
    wanted = sum_rate(link.channel, np.eye(3, 2), 100)
    close(FirstAntennas().solve_many([link])[0].sum_rate, wanted)
    close(mn.design(link, solver=FirstAntennas()).sum_rate, wanted)


def test_bad_settings():
    with refused("one of gim, pim"):
        mn.ProjectedWMMSE("perfect")
    with refused("starts must be at least 1"):
        mn.SubspaceBFGS(starts=0)
    with refused("must be a Downlink"):
        mn.solve(np.eye(2))
