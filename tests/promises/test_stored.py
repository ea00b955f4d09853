"""Studies that releases stored. Every later release must open, score, resume and lay them out the same.

store_example.py adds an example. Those of a format that has been released never change.
"""

import json
import runpy
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from optuna.samplers import RandomSampler

import studies
from studies.analysis.results import read_results
from studies.config.schema import FORMAT, TABLES, Limits, StudyFile

SCRIPT = runpy.run_path(str(Path(__file__).with_name("store_example.py")))
EXAMPLES = sorted(path.parent for path in SCRIPT["STORED"].glob("*/*/study.toml"))


@pytest.fixture(params=EXAMPLES, ids=lambda path: f"{path.parent.name}-{path.name}")
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "study"))


def stored_settings(folder):
    return tomllib.loads((folder / "study.toml").read_text("utf-8"))


def test_it_opens_and_exports_whole(folder, tmp_path):
    study = studies.load(folder)
    for name, table in (("trials", study.trials), ("pareto", study.pareto)):
        study.export(tmp_path / "exported.csv", all_trials=name == "trials")
        stored = pd.read_csv(folder / f"{name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "exported.csv")[list(stored)], stored)
        stored = stored.drop(columns="error", errors="ignore")
        pd.testing.assert_frame_equal(table[list(stored)], stored, check_dtype=False)
    assert len(study.optuna.trials) == len(study.trials)


def test_it_lays_out_the_same(folder):
    study, layouts = studies.load(folder), json.loads((folder / "layouts.json").read_text())
    assert len(layouts) == len(study.trials)
    for trial, expected in enumerate(layouts):
        assert SCRIPT["layout_rows"](study.layout(trial)) == pytest.approx(np.array(expected), abs=1e-5)


def test_it_scores_the_same(folder, assert_scores):
    """So every key keeps its meaning, and the trials of a resumed study can be set beside the old ones."""
    results = read_results(folder)
    results.load_plugins()
    problem = results.definition.problem(results.band)
    for stored in results.trials[:3]:
        (again,) = problem.trials([stored.values])
        expected = dict(stored.metrics)
        if stored_settings(folder)["name"] == "panels":
            del expected["max_db"]  # it has the least over the band, where every release takes the greatest
        assert_scores(again.metrics, expected, results.definition.dims)


def test_it_resumes_with_its_trials_and_its_settings(folder):
    before, stored = studies.load(folder).trials, stored_settings(folder)
    sampler = RandomSampler(seed=0) if stored["search"]["sampler"] == "custom" else None
    after = studies.resume(folder, trials=len(before) + 3, sampler=sampler).trials
    pd.testing.assert_frame_equal(after[: len(before)], before)
    assert after.error.tolist() == [""] * (len(before) + 3)

    resumed = stored_settings(folder)
    for table in stored.keys() & TABLES.keys() - {"search"}:
        assert {key: resumed[table][key] for key in stored[table]} == stored[table]
    # A study of the first format has the rule that it was run with, and not the later default.
    unstated = "arc" if stored["format"] == 1 else None
    assert resumed["array"].get("placement") == stored["array"].get("placement", unstated)


def keys_in_use(settings):
    """Those that do not have their defaults, since a run writes the defaults out too."""
    chosen = StudyFile.model_validate(settings).model_dump(exclude_defaults=True)
    keys = {*chosen, *(f"{table}.{key}" for table in TABLES for key in chosen.get(table, ()))}
    return keys | {
        f"constraints.{side}" for sides in chosen.get("constraints", {}).values() for side in sides
    }


def test_every_key_is_used_by_an_example_of_todays_format():
    tables = TABLES | {"constraints": Limits}
    keys = {f"{name}.{key}" for name, table in tables.items() for key in table.model_fields}
    keys |= StudyFile.model_fields.keys() - {"format"}
    examples = [stored_settings(path) for path in EXAMPLES if path.parent.name == str(FORMAT)]
    assert sorted(keys.difference(*map(keys_in_use, examples))) == [], "add one with store_example.py"
