import json
from pathlib import Path

import numpy as np
import pytest
from helpers import F0, ROOT, close, gaussian, ngspice, refused, trusted_touchstone
from numpy.linalg import inv

import milacnet as mn
from milacnet.computing import inverse, lmmse, regularized_zf

H = gaussian(2, 3)
ZF = H.conj().T @ inv(H @ H.conj().T + 0.3 * np.eye(2))


def covariance(size, seed):
    root = gaussian(size, size, seed=seed)
    return root @ root.conj().T + np.eye(size)


def real_form(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def simulated(computer):
    computer.save("out", sweep=[0.9 * F0, F0, 1.1 * F0], report=False)
    s = ngspice("out")[1]
    close(s, trusted_touchstone(next(Path("out").glob("design.s*p"))).s)
    return s[1]


def test_ngspice_confirms_the_passive_form():
    s = simulated(regularized_zf(H, 0.3))
    close(s[4:, :4], -2j * np.sqrt(0.3) * real_form(ZF))
    close(s @ s.conj().T, np.eye(10))


def test_ngspice_confirms_the_active_forms():
    close(simulated(regularized_zf(H, 0.3, form="active"))[2:, :2] / 2, ZF)
    assert "not shown it to be stable" in Path("out/design.cir").read_text().replace("\n* ", " ")


@pytest.mark.parametrize("q", [None, 30])
def test_ngspice_confirms_the_inverse(q):
    computer = inverse(matrix := gaussian(4, 4), q=q)
    close((simulated(computer) + np.eye(4)) / 2, computer.matrix if q else inv(matrix))


@pytest.mark.parametrize("scale", [1e-7, 1, 1e7])
@pytest.mark.parametrize("form", ["passive", "active"])
def test_ideal_parts_equal_the_digital_result(form, scale):
    noise, signal, model = covariance(5, 1), covariance(3, 2), gaussian(5, 3)
    wanted = signal @ model.conj().T @ inv(model @ signal @ model.conj().T + noise)
    computer = lmmse(scale * model, scale**2 * noise, signal, form=form)
    close(scale * computer.matrix, wanted)
    close(scale * computer.apply(y := gaussian(5, 7)), wanted @ y)
    close(scale * regularized_zf(scale * H, scale**2 * 0.3, form=form).matrix, ZF)
    close(scale * inverse(scale * noise).matrix, inv(noise))


def test_zero_forcing_needs_no_regularisation_in_the_active_form():
    close(H @ regularized_zf(H, 0, form="active").matrix, np.eye(2))


def test_the_part_values_are_the_entries():
    network = regularized_zf(H, 0.25, q=50).network
    close(50 * network.susceptance[:4, 4:], real_form(H) / 0.5)


def test_the_share_of_the_power_follows_the_singular_values():
    x = np.linalg.svd(H, compute_uv=False) / np.sqrt(0.3)
    close(regularized_zf(H, 0.3).transmission_coefficient, np.mean((2 * x / (1 + x**2)) ** 2))


def test_the_matrix_of_real_parts_is_what_the_circuit_gives():
    computer, x = regularized_zf(H, 0.3, q=50), gaussian(2)
    y = simulated(computer)[4:, :4] @ np.concatenate([x, -1j * x]) / (-2j * np.sqrt(0.3))
    close((y[:3] + 1j * y[3:]) / 2, computer.apply(x))
    close(
        computer.error_db, 20 * np.log10(np.linalg.norm(computer.matrix - ZF) / np.linalg.norm(ZF))
    )


@pytest.mark.parametrize("form", ["passive", "active"])
def test_the_error_grows_in_proportion_to_the_tolerance(form):
    computer = regularized_zf(H, 0.3, form=form)
    close(computer.tolerance_error_db("1%") - computer.tolerance_error_db(0.001), 20, 0.3)


def test_clipped_values_are_reported():
    with pytest.warns(mn.MilacWarning) as caught:
        regularized_zf(H, 0.01, max_susceptance="10mS")
    assert "clipped" in str(caught[0].message)


@pytest.mark.parametrize("file", sorted((ROOT / "tests/computing/released").glob("v2_computer*")))
def test_saved_computers_open_whole(file):
    computer = mn.load_design(file)
    close(computer.matrix, computer.exact, 0.1)
    computer.save("again")
    before, after = (json.loads(Path(f).read_text()) for f in (file, "again/design.json"))
    close(before.pop("relative_error"), after.pop("relative_error"))
    assert before == after
    before["matrix"]["real"][0][0] += 0.01
    Path("damaged.json").write_text(json.dumps(before | {"relative_error": 0.5}))
    with refused("damaged"):
        mn.load_design("damaged.json")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: inverse([[1, 2], [2, 4]]), "singular: its rank is 1 of 2"),
        (lambda: inverse(H), "square"),
        (lambda: inverse([[np.nan]]), "NaN"),
        (lambda: inverse(np.eye(2), form="passive"), "only the active form"),
        (lambda: inverse(np.eye(2), series="E24"), "no hardware model"),
        (lambda: lmmse(H, [[1, 2], [2, 1]], 1), "noise covariance is not positive definite"),
        (lambda: lmmse(H, 1, np.diag([1, 1, 0])), "signal covariance is not positive definite"),
        (lambda: lmmse(H, [[1, 0.5], [0, 1]], 1), "not Hermitian"),
        (lambda: lmmse(H, np.eye(3), np.eye(2)), "there are 2 observations"),
        (lambda: regularized_zf(H, 0), "Only the active form"),
        (lambda: regularized_zf(H, -1, form="active"), "regularisation"),
        (lambda: regularized_zf(np.ones((2, 3)), 0, form="active"), "linearly dependent"),
        (lambda: regularized_zf(H, 1).apply(np.ones(3)), "vector of 2"),
        (lambda: mn.verify(inverse(np.eye(2)), against=inverse(np.eye(2))), "active"),
    ],
)
def test_refusals(make, cause):
    with refused(cause):
        make()
