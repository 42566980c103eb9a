import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    F0,
    ROOT,
    close,
    coupled_array,
    downlink,
    gaussian,
    mutations,
    refused,
    snapshot,
    trusted_touchstone,
    written,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import milacnet as mn
from milacnet.workflow.saved import design_text

WIDEBAND = mn.WidebandDownlink(gaussian(2, 2, 3), [2.39e9, 2.41e9], 10)
DESIGNS = {
    "watts and weights": (
        mn.Downlink(gaussian(2, 3), power=2, noise=[0.1, 0.2], weights=[1, 2]),
        {"matching": "pim", "title": "Ω\n"},
    ),
    "varactor": (downlink(2, 3), {"varactor": "0.3pF:1.5pF", "inductor": "4.9nH", "bits": 3}),
    "table": (downlink(1, 2), {"states": ["4.7nH", "open", 0.01], "q": 50}),
    "array and band": (downlink(1, 2), {"antenna": coupled_array(2), "bandwidth": "100MHz"}),
    "own topology": (downlink(1, 2), {"topology": [(1, 2), (1, 3), (1, 0)]}),
    "power allocation": (downlink(2, 3), {"architecture": "power-allocation"}),
    "wideband hybrid": (WIDEBAND, {"architecture": "hybrid", "rf_chains": 3}),
    "two layers": (downlink(2, 3), {"architecture": "two-layer", "topology": "stem"}),
    "point to point": (mn.MimoLink(gaussian(4, 3), 2, power=1, noise=0.1), {}),
}
# Written by each release, and never changed.
RELEASED = sorted((ROOT / "tests/workflow/released").glob("*.json"))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_saved_design_comes_back_exactly(name):
    link, options = DESIGNS[name]
    design = mn.design(link, sweep="2.3GHz:2.5GHz:3", **options)
    files = design.save("out")
    loaded = mn.load_design("out/design.json")
    assert design_text(loaded) == Path("out/design.json").read_text()
    assert (loaded.to_dict(), str(loaded)) == (design.to_dict(), str(design))
    assert loaded.network.hardware == design.network.hardware
    touchstones = [file for file in files if file.suffix.endswith("p")]
    folders = ["out"] if len(design.networks) == 1 else ["stage1", "stage2"]
    assert [file.parent.name for file in touchstones] == folders
    for file, network in zip(touchstones, loaded.networks, strict=True):
        close(trusted_touchstone(file).s[1], network.scattering(F0), 1e-14)


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.stem)
def test_files_of_earlier_releases_open_whole(file):
    stored, again = json.loads(file.read_text()), json.loads(design_text(mn.load_design(file)))
    close(again.pop("sum_rate"), stored.pop("sum_rate"))
    assert again == stored


def test_force_replaces_a_design_and_leaves_other_files(design, lossy):
    lossy.save("out")
    written("out/notes.txt", "mine")
    before = snapshot("out")
    with refused("--force"):
        design.save("out")
    assert snapshot("out") == before
    design.save("out", force=True)
    assert {path.name for path in before.keys() ^ snapshot("out")} == {"design.s5p", "design.s12p"}


def test_a_touchstone_file_past_the_limit_is_left_out(lossy, monkeypatch):
    monkeypatch.setattr("milacnet.workflow.exports.touchstone_bytes", lambda *_: 2**31)
    with pytest.warns(mn.MilacWarning, match="left out"):
        assert {file.suffix for file in lossy.save("out")} == {".cir", ".csv", ".json", ".html"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer"),
        (lambda text: text[:-40], "not JSON"),
        (lambda text: "[]", "format_version"),
        (lambda text: text.replace('"networks"', '"nets"'), "lacks 'networks'"),
        (lambda text: text.replace('"snr_db": 20.0', '"snr_db": 21.0'), "do not give the sum rate"),
    ],
)
def test_damaged_and_newer_files(lossy, change, cause):
    with refused(cause):
        mn.load_design(written("design.json", change(design_text(lossy))))


def assert_sound_or_refused(content):
    try:
        design = mn.load_design(written("design.json", content))
    except mn.MilacError:
        return
    assert np.isfinite(design.network.scattering()).all()
    assert "Sum rate" in str(design)


@settings(max_examples=150)
@given(data=st.data())
def test_mutated_text_gives_a_design_or_a_refusal(lossy, data):
    assert_sound_or_refused(data.draw(mutations(design_text(lossy).encode())))


@settings(max_examples=300)
@given(data=st.data())
def test_a_replaced_value_gives_a_design_or_a_refusal(data):
    content = node = json.loads(data.draw(st.sampled_from(RELEASED)).read_text())
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from([None, True, -1, 0, 1e300, 10**400, "x", [], [[1]], {}]))
    assert_sound_or_refused(json.dumps(content))
