import pytest
from helpers import refused, written

from milacnet.io.lists import read_pairs, read_states


@pytest.mark.parametrize(
    "text",
    [
        "1 12\n2 0",
        "# branches\n1-12 # long\n\n2-0",
        'sep=;\nBoard 2;\n"port a";"port b"\n"1";"12"\n"2";"0";',
        "1.000e+00 1.200e+01\n2.000e+00 0.000e+00",
    ],
)
def test_forms_of_the_same_branches(text):
    assert read_pairs(written("a.txt", text)) == [(1, 12), (2, 0)]


@pytest.mark.parametrize("line", ["1,2,3", "1.5,2", "#REF!,2", "1,inf"])
def test_a_bad_branch_is_named_by_its_line(line):
    with refused("line 2"):
        read_pairs(written("a.txt", f"a,b\n{line}\n1,2"))


def test_states():
    text = 'Bank 1\nstate\nopen,\n"4,7nH"\n-0.002\n'
    assert read_states(written("a.txt", text)) == ["open", "4,7nH", "-0.002"]
