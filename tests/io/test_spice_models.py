import random
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

from milacnet.base.errors import InputError, MilacWarning
from milacnet.boards.parts import VaractorDiode
from milacnet.io.spice_models import read_varactor_model

MODEL = """* A varactor
.param Lead=0.3NH
.SUBCKT Var1 1 2 PARAMS: CP = 70fF
LA 1 3 {Lead} ; bond wire
LK 6 2 400p $ lead
RS 3 4 1500m
CP 3 6 {cp}
D1 4 6 DV AREA=2
.MODEL DV D(CJ0 = 1.1p
* between the lines
+ PB=0.77, MJ=0.5 // grading
+ RS=1 BV=30)
.ENDS
"""
VALUES = {"cjo": 2.2e-12, "vj": 0.77, "m": 0.5, "cp": 7e-14, "rs": 2, "ls": 7e-10, "breakdown": 30}


def read(text, subcircuit=None):
    Path("part.lib").write_text(text)
    return read_varactor_model("part.lib", subcircuit)


def test_a_subcircuit_gives_its_values():
    assert read(MODEL) == pytest.approx(VALUES, rel=1e-12, abs=0)


def test_a_vendors_file(data):
    expected = {"cjo": 2.25e-12, "vj": 3.5, "m": 1.4, "cp": 7e-14, "rs": 4.8, "ls": 7e-10}
    assert read_varactor_model(data / "parts" / "SMV2019079LF.lib") == expected | {"breakdown": 22}


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_part_has_the_admittance_that_ngspice_finds_in_the_model():
    part = VaractorDiode("D", **read(MODEL), volts=(0, 30), block=1.0, bias_resistor=1e12)
    Path("bench.cir").write_text(
        f"bench\n{MODEL}X1 0 k Var1\nV1 k 0 DC 4 AC 1\n.control\nset numdgt=12\n"
        "ac lin 1 2.4g 2.4g\nwrdata out.txt i(v1)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "bench.cir"], check=True, capture_output=True)
    ours = part.admittances(np.array([2.4e9]), np.array(4.0))[0, 0]
    assert ours == pytest.approx(-complex(*np.loadtxt("out.txt")[1:]), rel=1e-6)


def test_one_of_several_bare_models_is_chosen_by_name():
    text = ".model A D(CJO=1p VJ=1 M=.4)\n.model B D CJO=2P VJ=2 M=.6 RS=1E-6MEG\n"
    assert read(text, "b") == {"cjo": 2e-12, "vj": 2, "m": 0.6, "cp": 0, "rs": 1, "ls": 0}
    with pytest.raises(InputError, match="several models"):
        read(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CP 3 6", "CP 1 2", "CP is moved inside the inductance"),
        ("CP 3 6", "CP 4 6", "RS is moved inside the parallel capacitance"),
        ("CP 3 6", "R9 4 6 100MEG\nCP 3 6", "leakage resistor R9"),
    ],
)
def test_an_approximation_is_announced(old, new, message):
    with pytest.warns(MilacWarning, match=message):
        assert read(MODEL.replace(old, new)) == pytest.approx(VALUES, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CP 3 6", "CP 3 0", "no place for .*CP"),
        ("CP 3 6", "R9 4 6 100\nCP 3 6", "no place for .*R9"),
        ("CP 3 6", "E1 1 2 3 4 1\nCP 3 6", "E1 on line 7"),
        ("CP 3 6", ".include other.lib\nCP 3 6", "INCLUDE on line 7"),
        ("Var1 1 2", "Var1 1 2 9", "2 pins and 1 diode"),
        ("{Lead}", "{2*Lead}", "line 4.*not evaluated"),
        ("D1 4 6 DV", "D1 4 6 DX", "has no .model"),
        ("CJ0", "TT", "no varactor"),
        (".ENDS", "", "no .ends"),
    ],
)
def test_what_the_circuit_cannot_represent_is_refused(old, new, message):
    with pytest.raises(InputError, match=rf"^part\.lib: .*{message}"):
        read(MODEL.replace(old, new))


def test_a_damaged_model_is_refused_or_gives_sound_values():
    rng, tokens = random.Random(0), list(re.finditer(r"[\w.]+|\W", MODEL))
    for token in rng.choices(tokens, k=400):
        new = rng.choice(["", "0", "-1", "1e999", "=", "\n", "{", "\n+", rng.choice(tokens)[0]])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MilacWarning)
            try:
                values = read(MODEL[: token.start()] + new + MODEL[token.end() :])
            except InputError:
                continue
        assert all(0 <= value < np.inf for value in values.values())
