"""Studies that earlier releases stored. Every later release must open, resume and lay them out the same."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import studies

STORED = sorted(
    path.parent for path in (Path(__file__).parents[1] / "studies" / "stored").glob("*/*/study.toml")
)


@pytest.fixture(params=STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "study"))


def test_it_opens_whole(folder):
    study = studies.load(folder)
    for table, name in ((study.trials.drop(columns="error"), "trials"), (study.pareto, "pareto")):
        stored = pd.read_csv(folder / f"{name}.csv").drop(columns="error", errors="ignore")
        pd.testing.assert_frame_equal(table[list(stored)], stored, check_dtype=False)
    assert len(study.optuna.trials) == len(study.trials)


def test_it_lays_out_the_same(folder):
    study, layouts = studies.load(folder), json.loads((folder / "layouts.json").read_text())
    assert len(layouts) == len(study.trials)
    for trial, expected in enumerate(layouts):
        array = study.layout(trial)
        panels = np.zeros(len(array)) if array.panels is None else array.panels
        assert np.c_[array.positions, array.normals, panels] == pytest.approx(np.array(expected), abs=1e-5)


def test_it_keeps_its_placement(folder):
    """A study of the first format has the rule that it was run with, and not the later default."""
    stored = tomllib.loads((folder / "study.toml").read_text())["array"]
    resumed = studies.resume(folder).settings["array"]
    assert resumed.get("placement") == stored.get("placement", None if "free" in stored["family"] else "arc")


def test_it_resumes(folder):
    before = studies.load(folder).trials
    after = studies.resume(folder, trials=len(before) + 3).trials
    pd.testing.assert_frame_equal(after[: len(before)], before)
    assert after.error.tolist() == [""] * (len(before) + 3)
