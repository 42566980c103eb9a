import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import skrf
from helpers import close, gaussian, mutations, refused, skrf_network, trusted_touchstone, written
from hypothesis import given, settings
from hypothesis import strategies as st

import milacnet as mn

OPTIONS = "# GHz S RI R 50\n"
ROWS = "1.0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n", "2.0 0.2 0.1 0.4 0.3 0.6 0.5 0.8 0.7\n"
DATA = "".join(ROWS)
CLEAN = OPTIONS + DATA
S = np.array(
    [
        [[0.1 + 0.2j, 0.5 + 0.6j], [0.3 + 0.4j, 0.7 + 0.8j]],
        [[0.2 + 0.1j, 0.6 + 0.5j], [0.4 + 0.3j, 0.8 + 0.7j]],
    ]
)


def second(data=DATA, options=OPTIONS, extra="", points=2, order="21_12", end="[End]\n"):
    return (
        f"[Version] 2.0\n{options}[Number of Ports] 2\n[Two-Port Data Order] {order}\n"
        f"[Number of Frequencies] {points}\n{extra}[Network Data]\n{data}{end}"
    )


def read(content, name="a.s2p"):
    return mn.read_touchstone(written(name, content))


SAME = {
    "clean": CLEAN,
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "cp1252": ("! 25 °C – ok\n" + CLEAN).encode("cp1252"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "lower case and tabs": CLEAN.lower().replace(" ", "\t"),
    "inline comments": CLEAN.replace("\n", " ! 1 2 3\n"),
    "decimal commas": CLEAN.replace(".", ","),
    "Fortran exponents": CLEAN.replace("1.0", "1.0D0").replace("2.0", "0.2d+1"),
    "Ctrl-Z": CLEAN + "\x1a",
    "options reordered": "# RI R 50 S GHz\n" + DATA,
    "options left out": "# RI\n" + DATA,
    "R 50 Ohm": "# GHz S RI R 50 Ohm\n" + DATA,
    "prose on impedance": "! Port impedance 50 ohm\n" + CLEAN + "! Port impedance 50 ohm\n",
    "prose on gamma": "! Gamma was small\n" + CLEAN,
    "noise data": CLEAN + "1.0 0.7 0.6 69 0.38\n2.0 2.7 0.4 -33 0.40\n",
    "version 2": second(),
    "information block": second(extra="[Begin Information]\n[Maker] 3 4\n[End Information]\n"),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_the_same_file(form):
    network = read(SAME[form], "a.S2P")
    close(network.s, S, 0)
    close(network.f, [1e9, 2e9], 0)
    close(network.z0, 50, 0)


@pytest.mark.parametrize(("form", "pair"), [("MA", "0.1 90"), ("DB", "-20 90")])
def test_polar_forms(form, pair):
    close(read(f"# MHz S {form} R 50\n5 {pair}\n", "a.s1p").s, 0.1j, 1e-15)


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        (CLEAN.replace(" S ", " Y "), lambda network: network.y * 50),
        (CLEAN.replace(" S ", " Z "), lambda network: network.z / 50),
        (CLEAN.replace(" S ", " H "), lambda network: network.h * [[1 / 50, 1], [1, 50]]),
        (second().replace(" S ", " Y "), lambda network: network.y),
        (second().replace(" S ", " Z "), lambda network: network.z),
    ],
)
def test_version_1_is_normalised_and_version_2_is_not(text, parameters):
    close(parameters(read(text)), S)


@pytest.mark.parametrize("triangle", ["Lower", "Upper"])
@pytest.mark.parametrize("order", ["21_12", "12_21"])
def test_a_triangle_is_mirrored(triangle, order):
    text = second("1 1 0 2 0 3 0\n", extra=f"[Matrix Format] {triangle}\n", points=1, order=order)
    close(read(text).s[0], [[1, 2], [2, 3]], 0)


def test_the_other_two_port_order():
    close(read(second(order="12_21")).s, S.mT, 0)


def test_reference_impedances_are_kept():
    close(read(CLEAN.replace("R 50", "R75")).z0, 75, 0)
    close(read(second(extra="[Reference] 25\n100\n")).z0, [[25, 100]] * 2, 0)
    hfss = f"{OPTIONS}{ROWS[0]}! Port Impedance30 1 40 2\n{ROWS[1]}! Port Impedance31 0 41 0\n"
    close(read(hfss).z0, [[30 + 1j, 40 + 2j], [31, 41]], 0)


def test_no_option_line_warns_of_what_is_assumed():
    with pytest.warns(mn.MilacWarning, match="GHz, S-parameters, MA and 50 Ω"):
        close(read("1 0.5 90\n", "a.s1p").s, 0.5j)


def test_falling_frequencies_are_sorted_and_are_not_noise():
    with pytest.warns(mn.MilacWarning, match="sorted"):
        close(read(OPTIONS + ROWS[1] + ROWS[0]).s, S, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (OPTIONS, "no data points"),
        (CLEAN[:-9], "line 3.*cut off"),
        (second(ROWS[0]), "states 2 frequencies, but holds 1"),
        (second(end=""), r"no \[End\]"),
        (second() + ROWS[0], r"more after \[End\]"),
        (CLEAN.replace("0.8\n", "nan\n"), "line 2.*NaN"),
        (CLEAN.replace("R 50", "R 0"), "line 1.*above 0"),
        (CLEAN.replace("1.0", "-1.0"), "line 2.*negative"),
        (CLEAN.replace("RI", "XY"), "option line"),
        (CLEAN + CLEAN.replace("GHz", "MHz"), "two files joined"),
        ("<html>Not found</html>", "Is this a Touchstone file"),
    ],
)
def test_refusals(content, cause):
    with refused(cause):
        read(content)


@pytest.mark.parametrize("named", [1, 2, 3, 8])
def test_a_wrong_port_count_names_the_one_that_fits(named):
    text = skrf_network(gaussian(4, 4), np.arange(1, 20) * 1e9).write_touchstone(
        "a", return_string=True
    )
    with refused("fit 4 ports"):
        read(text, f"a.s{named}p")


class Touches:
    def __reduce__(self):
        return Path("ran").touch, ()


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_is_never_opened(protocol):
    with refused("a.s2p"):
        read(pickle.dumps(Touches(), protocol))
    assert not Path("ran").exists()


def test_an_oversized_file_is_refused_unread():
    with Path("big.s2p").open("wb") as stream:
        stream.truncate(2**30 + 1)
    with refused("limit of 1 GiB"):
        mn.read_touchstone("big.s2p")


@settings(max_examples=400)
@given(
    st.sampled_from([CLEAN, SAME["noise data"], second(extra="[Reference] 25 100\n")]).flatmap(
        lambda text: mutations(text.encode())
    )
)
def test_a_mutated_file_gives_finite_data_or_a_refusal(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mn.MilacWarning)
        try:
            network = read(content)
        except mn.MilacError:
            return
    assert network.f.size
    assert all(np.isfinite(values).all() for values in (network.s, network.f, network.z0))


def test_public_files_read_as_scikit_rf_reads_them(data):
    files = [*data.glob("touchstone/*"), *data.glob("antennas/*")]
    files.remove(data / "touchstone/comments.s3p")
    assert len(files) > 20
    for file in files:
        ours, theirs = mn.read_touchstone(file), trusted_touchstone(file)
        assert isinstance(ours, skrf.Network)
        for name in ("s", "f", "z0"):
            close(getattr(ours, name), getattr(theirs, name), 0)
    with refused("no data points"):
        mn.read_touchstone(data / "touchstone/comments.s3p")
