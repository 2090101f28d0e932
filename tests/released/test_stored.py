"""What a release wrote still opens. The files beside this one are its real output: never edit them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fishcore.batch.gallery import gallery
from fishcore.batch.parameter_files import read_parameter_file
from fishcore.batch.sweeps import is_finished
from fishcore.papers.inputs import inputs_of
from fishcore.results import read_results

FROZEN, SECOND, THIRD = (Path(__file__).parent / name for name in ("e5e97ba", "2836733", "6685655"))


def test_results_open_whole():
    stored = json.loads((FROZEN / "run/hilborn1975/results.json").read_bytes())
    opened = read_results(FROZEN / "run/hilborn1975")
    for old, new in zip(stored.pop("claims"), opened["claims"], strict=True):
        assert old.items() <= new.items()
    assert all(opened[key] == value for key, value in stored.items() if key != "format")
    assert "Hilborn (1975)" in gallery(FROZEN / "run")
    assert inputs_of("hilborn1975").check(opened["parameters"])["replacement"] == (1.0, 0.4)


def test_results_with_variations_and_fragile_verdicts_open_whole():
    stored = json.loads((SECOND / "run/conrad1990/results.json").read_bytes())
    assert stored["variations"] and read_results(SECOND / "run/conrad1990") == stored
    assert "Conrad (1990)" in gallery(SECOND / "run")
    assert inputs_of("conrad1990").check(stored["parameters"])["price"] == 120


def test_the_results_of_a_brief_run_open_whole():
    stored = json.loads((THIRD / "run/sethi2004/results.json").read_bytes())
    assert stored["brief"] and read_results(THIRD / "run/sethi2004") == stored
    assert "A brief run" in gallery(THIRD / "run")
    assert inputs_of("sethi2004").check(stored["parameters"])["depletion"] == 0.5


def test_parameter_file_opens_whole():
    given = read_parameter_file(FROZEN / "parameters.yaml")
    values = inputs_of("hilborn1975").check(given)
    assert {name: values[name] for name in given} == {
        "productivity": (1.5, 2.0),
        "replacement": (2e5, 1.5e6),
        "noise_sd": 0.5,
        "noise_form": "lognormal",
        "levels": 12,
        "rates": 12,
        "paths": 8,
    }


@pytest.mark.parametrize("release", [FROZEN, SECOND, THIRD], ids=lambda path: path.name)
def test_receipts_still_vouch_for_their_runs(release):
    outputs = release / "sweep/Ann/toy2000"
    assert is_finished(outputs, json.loads((outputs / "receipt.json").read_bytes())["fingerprint"])


@pytest.mark.parametrize(("release", "flags"), [(FROZEN, []), (SECOND, ["--brief"]), (THIRD, [])])
def test_sweep_resumes_in_the_same_folders(sandbox, release, flags):
    out = shutil.copytree(release / "sweep", sandbox.work / "out")
    before = pd.read_csv(out / "summary.csv")
    (out / "Ann/toy2000/marks.txt").write_text("mine")
    (sandbox.work / "class.csv").write_text("student,price\nAnn,1\n,3\nBo,5\n")
    done = sandbox.run("sweep", "toy2000", "--table", "class.csv", "--out", "out", *flags)
    assert done.returncode == 0, done.stderr
    after = pd.read_csv(out / "summary.csv")
    pd.testing.assert_frame_equal(after.loc[:1, list(before)], before)
    assert after.revenue[2] == 30
    assert (out / "Ann/toy2000/marks.txt").read_text() == "mine"
    assert not list(out.rglob("*.svg")), "the release's own outputs are known as such"
    assert not list(out.rglob("*.edited*"))
