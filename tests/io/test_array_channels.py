import io
import pickle

import h5py
import numpy as np
import pytest
from helpers import close, gaussian, mutations, refused, written
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import milacnet as mn

H, STACK = gaussian(2, 3), gaussian(5, 2, 3)


def content_of(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def matlab_73(array):
    """HDF5 behind MATLAB's header, with the axes reversed and complex numbers as records."""

    def save(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            file["H"] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            file["H"].attrs["MATLAB_class"] = np.bytes_("double")
            file["note"] = np.array([[104], [105]], dtype="u2")
            file["note"].attrs["MATLAB_class"] = np.bytes_("char")

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + content_of(save)[128:]


EXTRAS = {"H": H, "fc": 2.4e9, "note": "room 2"}
FILES = {
    "h.npy": content_of(lambda stream: np.save(stream, H)),
    "h.npz": content_of(lambda stream: np.savez(stream, **EXTRAS)),
    "v4.mat": content_of(lambda stream: savemat(stream, EXTRAS, format="4")),
    "v5.mat": content_of(lambda stream: savemat(stream, EXTRAS)),
    "v7.mat": content_of(lambda stream: savemat(stream, {"s": EXTRAS}, do_compression=True)),
    "v73.mat": matlab_73(H),
}


@pytest.mark.parametrize("name", FILES)
def test_scalars_and_text_are_no_candidates(name):
    close(mn.read_channel(written(name, FILES[name])), H, 0)


def test_layouts():
    np.save("h.npy", H.T)
    close(mn.read_channel("h.npy", layout="columns"), H, 0)
    close(mn.read_channel("h.npy", layout="hermitian"), H.conj(), 0)
    with refused("--layout"):
        mn.read_channel("h.npy")


def test_python_stacks_first_and_matlab_last():
    np.save("h.npy", STACK)
    savemat("h.mat", {"H": STACK.transpose(1, 2, 0)})
    for name in ("h.npy", "h.mat", written("v73.mat", matlab_73(STACK.transpose(1, 2, 0)))):
        close(mn.read_channel(name, index=3), STACK[3], 0)
        close(mn.read_channels(name), STACK, 0)
        with refused("5 channels of 2 × 3.*--index"):
            mn.read_channel(name)
        with refused("from 0 to 4"):
            mn.read_channel(name, index=5)
    savemat("h.mat", {"H": STACK})
    close(mn.read_channel("h.mat", index=1, axis=0), STACK[1], 0)


def test_several_arrays_need_a_variable():
    np.savez("h.npz", up=H.conj(), down=H)
    close(mn.read_channel("h.npz", variable="down"), H, 0)
    with refused(r"up \(2, 3\), down \(2, 3\).*--variable"):
        mn.read_channel("h.npz")
    with refused("no array of numbers named 'H'"):
        mn.read_channel("h.npz", variable="H")


def test_cell_arrays():
    cells = np.empty(2, dtype=object)
    cells[:] = [np.ones((1, 4)), H]
    savemat("h.mat", {"cells": cells})
    close(mn.read_channel("h.mat", index=1), H, 0)
    with refused("cell array of 2 cells.*--index"):
        mn.read_channel("h.mat")


def test_pickles_are_never_opened():
    np.save("objects.npy", np.array([{}, H], dtype=object))
    for name in ("objects.npy", written("pickle.npy", pickle.dumps(H))):
        with refused("never opened"):
            mn.read_channel(name)


def test_measured_cells_of_unequal_shape_are_refused_clearly(data):
    with refused("--variable|--index"):
        mn.read_channel(data / "channels/wifi_ragged_cells.mat")


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(data=st.data())
def test_a_mutated_file_gives_finite_data_or_a_refusal(name, data):
    try:
        channel = mn.read_channel(written(name, data.draw(mutations(FILES[name]))))
    except mn.MilacError:
        return
    assert channel.ndim == 2
    assert np.isfinite(channel).all()
