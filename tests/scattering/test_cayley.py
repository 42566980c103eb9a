import numpy as np
import skrf
from helpers import close, gaussian, refused

import milacnet as mn


def susceptances(*shape):
    draws = gaussian(*shape).real / 50
    return draws + draws.mT


def test_cayley_agrees_with_scikit_rf():
    b = susceptances(3, 5, 5)
    close(mn.cayley(b, z0=75), skrf.network.y2s(1j * b, 75), 1e-12)


def test_the_inverse_gives_the_susceptances_back():
    b = susceptances(6, 6)
    close(mn.inverse_cayley(mn.cayley(b)), b, 1e-13)


def test_a_capacitor_lags():
    close(mn.cayley([[1 / 50]]), [[-1j]], 1e-13)


def test_an_ideal_thru_has_no_susceptances():
    with refused("No finite susceptances.*phases"):
        mn.inverse_cayley([[0, 1], [1, 0]])


def test_lossy_and_one_way_networks_are_refused():
    with refused("not unitary"):
        mn.inverse_cayley(0.9 * np.eye(2))
    with refused("not symmetric"):
        mn.inverse_cayley(np.roll(np.eye(3), 1, axis=0))
    with refused("not symmetric"):
        mn.cayley([[0, 1], [2, 0]])
