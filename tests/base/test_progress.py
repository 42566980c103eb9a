import sys
from types import SimpleNamespace

import pytest
from helpers import downlink

import milacnet as mn
from milacnet.base import progress


@pytest.fixture(autouse=True)
def _at_once(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)


def test_a_solve_shows_its_progress_unless_told_not_to(capsys):
    mn.solve(downlink(2, 3), progress=False)
    assert capsys.readouterr().err == ""
    mn.solve(downlink(2, 3))
    assert "Solving" in capsys.readouterr().err


def test_in_a_notebook_the_bar_ends_empty_and_leaves_standard_error_alone(monkeypatch, capsys):
    shown = []

    def display(content, **_):
        shown.append(content["text/html"])
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    with progress.progress_bar(2, "<Tuning>", shown=True) as bar:
        bar.update(2)
    assert "&lt;Tuning&gt;" in shown[0]
    assert shown[-1] == ""
    assert capsys.readouterr().err == ""
