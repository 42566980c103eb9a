import numpy as np
import pytest
import skrf
from helpers import close, gaussian, refused

from milacnet.scattering.sampled import interpolate, renormalize


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
def test_renormalising_agrees_with_scikit_rf(definition):
    s, references = 0.3 * gaussian(2, 3, 3), 60 + 20 * gaussian(2, 3, seed=1)
    wanted = skrf.network.renormalize_s(s, references, 50, definition, definition)
    close(renormalize(s, references, 50, definition), wanted, 1e-12)


def test_an_ideal_thru_stays_one():
    thru = np.array([[[0, 1], [1, 0]]], dtype=complex)
    close(renormalize(thru, np.full((1, 2), 75), 50), thru, 1e-13)


def test_interpolation_is_linear_and_stays_inside():
    known, values = np.array([1e9, 2e9]), gaussian(2, 2, 2)
    close(interpolate(known, values, np.array([1.25e9]), "it")[0], values.T.dot([0.75, 0.25]).T)
    with refused("outside it"):
        interpolate(known, values, np.array([2.1e9]), "it")
