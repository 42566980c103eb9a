import numpy as np
import pytest
from helpers import SPECIAL_PRECODERS, close, contraction, contractions, refused
from hypothesis import given

import milacnet as mn


def assert_completes(precoder, phases=None):
    theta, users = mn.complete(precoder, phases), precoder.shape[1]
    close(theta, theta.T)
    close(theta.conj().T @ theta, np.eye(len(theta)))
    close(theta[users:, :users], precoder)


@given(contractions())
def test_every_contraction_completes(precoder):
    assert_completes(precoder)


@pytest.mark.parametrize("name", SPECIAL_PRECODERS)
def test_special_precoders_complete(name):
    assert_completes(SPECIAL_PRECODERS[name])


def test_any_phases_complete():
    assert_completes(contraction(5, [0.9, 0.4]), [0.3, -2.0])


def test_a_matched_precoder_reflects_nothing():
    close(mn.complete(contraction(7, [1, 1, 1]))[:3, :3], 0, 1e-13)


@pytest.mark.parametrize(
    ("precoder", "cause"),
    [
        (contraction(4, [1 + 1e-8, 0.5]), "no contraction.*Divide"),
        (np.zeros((2, 3)), "transposed"),
        (np.zeros(3), "2 axes"),
        ([[0.1], [np.nan]], "NaN in row 2"),
        ([["a"]], "numbers"),
    ],
)
def test_refusals_are_value_errors_with_a_cause(precoder, cause):
    with refused(cause) as caught:
        mn.complete(precoder)
    assert isinstance(caught.value, ValueError)
