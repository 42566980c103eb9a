import io

import numpy as np
import pandas as pd
import pytest
from helpers import close, mutations, refused, written
from hypothesis import given, settings

import milacnet as mn

H = np.array([[1.5 + 2j, -0.25 - 1j, 3e-6 + 0j], [0.5j, 2 - 0.125j, -1 + 1j]])
MATLAB = "1.5+2i,-0.25-1i,3e-06+0i\n0+0.5i,2-0.125i,-1+1i\n"
SPACED = "1.5 + 2i,-0.25 - 1i,3e-06 + 0i\n0 + 0.5i,2 - 0.125i,-1 + 1i\n"
GERMAN = MATLAB.replace(",", ";").replace(".", ",")


def savetxt(**options):
    stream = io.StringIO()
    np.savetxt(stream, H, **options)
    return stream.getvalue()


FORMS = {
    "MATLAB": MATLAB,
    "spaces inside": SPACED,
    "MATLAB's screen": "H =\n\n   " + SPACED.replace(",", "   "),
    "MATLAB's literal": "[" + MATLAB.replace(",", " ").replace("\n", ";\n").rstrip(";\n") + "]",
    "NumPy": savetxt(),
    "NumPy with commas and a header": savetxt(delimiter=",", header="a,b,c"),
    "NumPy's print": str(H),
    "pandas": pd.DataFrame(H).to_csv(),
    "pandas without an index": pd.DataFrame(H).to_csv(index=False),
    "pandas without a header": pd.DataFrame(H).to_csv(header=False),
    "pandas with names": pd.DataFrame(H, ["ue1", "ue2"], ["a1", "a2", "a3"]).to_csv(),
    "tabs": SPACED.replace(",", "\t"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "UTF-16": MATLAB.replace("\n", "\r\n").encode("utf-16"),
    "UTF-8 mark": MATLAB.encode("utf-8-sig"),
    "title": "Channel of 3 May, room 2\n" + MATLAB,
    "title and header": "Kanal für 2,4 GHz;;\nA1;A2;A3\n".encode("cp1252") + GERMAN.encode(),
    "index from 1": "user,a,b,c\n1," + MATLAB.replace("\n0", "\n2,0"),
    "empty rows": "\n,,\n" + MATLAB.replace("\n", "\n\n,,\n"),
    "trailing commas": MATLAB.replace("\n", ",\n"),
    "I and Q": "I0,Q0,I1,Q1,I2,Q2\n1.5,2,-.25,-1,3e-6,0\n0,.5,2,-.125,-1,1",
    "separate parts": "re1,im1,re2,im2,re3,im3\n1.5,2,-.25,-1,3e-6,0\n0,.5,2,-.125,-1,1",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_the_same_channel(form):
    close(mn.read_channel(written("h.csv", FORMS[form])), H, 0)


def test_whole_numbers_are_not_taken_for_labels():
    close(mn.read_channel(written("h.csv", "1,2,3\n2,5,6\n")), [[1, 2, 3], [2, 5, 6]], 0)
    close(mn.read_channel(written("h.csv", "0,1\n1,0\n")), [[0, 1], [1, 0]], 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MATLAB.replace("-0.25-1i", ""), "line 1, column 2: the cell is missing"),
        (MATLAB.replace(",-1+1i", ""), "line 2, column 3: the cell is missing"),
        (MATLAB.replace("2-0.125i", "NaN"), "line 2, column 2.*NaN"),
        (MATLAB.replace("1.5+2i", "oops"), "line 1, column 1.*not a number"),
        ("1,2\n3,4\n5,6\n", "3 users on 2 antennas.*--layout columns"),
        (MATLAB.replace("1.5+2i", "#DIV/0!"), "line 1, column 1.*not a number"),
        ("a,b,c\n1.5,2,\n", "line 2, column 3: the cell is missing"),
        ("1.5,(0.25)\n", "column 2.*not a number"),
        ("mag0,phase0,mag1,phase1\n1.5,90,2,0\n", "no matrix that can be read"),
        ("user,antenna,re,im\n0,0,1.5,2\n0,1,0.5,1\n", "no matrix that can be read"),
        ("a,b\nc,d\n", "no numbers"),
        ("1.5," * 10_000, "past the limit"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(text, cause):
    with refused(cause):
        mn.read_channel(written("h.csv", text))


@settings(max_examples=300)
@given(mutations(FORMS["pandas"].encode()) | mutations(GERMAN.encode("utf-16")))
def test_a_mutated_file_gives_finite_data_or_a_refusal(content):
    try:
        channel = mn.read_channel(written("h.csv", content))
    except mn.MilacError:
        return
    assert channel.ndim == 2
    assert channel.size
    assert np.isfinite(channel).all()
