from pathlib import Path

import pytest
from helpers import refused, snapshot, written

from milacnet.io.files import write_files


@pytest.fixture
def earlier():
    write_files("out", {"a": lambda: "old a", "b": lambda: "old b"}, force=False)
    return snapshot(".")


def test_nothing_is_overwritten_without_force(earlier):
    with refused("--force"):
        write_files("out", {"c": lambda: "new", "b": lambda: "new"}, force=False)
    assert snapshot(".") == earlier


def test_an_interruption_while_writing_changes_nothing(earlier):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_files("out", {"a": lambda: "new", "b": interrupt}, force=True)
    assert snapshot(".") == earlier


def test_a_failure_while_swapping_brings_the_earlier_files_back(earlier, monkeypatch):
    replace = Path.replace

    def locked(source, target):
        if source.name.startswith("new") and target.name == "b":
            raise PermissionError(13, "Open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with refused("Open in another program"):
        write_files("out", dict.fromkeys(["a", "sub/c", "b"], lambda: "new"), force=True)
    assert snapshot(".") == earlier


def test_a_file_in_the_folders_place():
    with refused("is a file"):
        write_files(written("out", "text"), {"a": lambda: "new"}, force=True)
