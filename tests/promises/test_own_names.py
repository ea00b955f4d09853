"""A user's metric or family keeps its name when a later release adds a built-in one of that name.

own-names/ was stored by release 1.0.0. Its plugin defines the family `cone` and the metric `sidelobe_db`.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import hemiopt
from objectives.metrics.registry import ON_DEMAND, Metric, user_metrics
from optimizer.families.registry import BUILTIN_FAMILIES

STUDY = {"array": {"family": "angle", "length": 3}, "objectives": {"record": ["sidelobe_db"]}}


@pytest.fixture(autouse=True)
def _a_later_release(monkeypatch):
    built_in = Metric("sidelobe_db", "dB", "lower", "Built in", lambda model, settings, metrics: 99.0)
    monkeypatch.setitem(ON_DEMAND, "sidelobe_db", built_in)
    monkeypatch.setitem(BUILTIN_FAMILIES, "cone", replace(BUILTIN_FAMILIES["pyramid"], name="cone"))


def test_a_study_stored_before_resumes_with_its_own(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "own-names", tmp_path / "study")
    assert "99" not in str(hemiopt.load(folder)).replace(str(folder), "").split()
    for trials in (5, 7):
        study = hemiopt.resume(folder, trials=trials)
    assert study.trials.sidelobe_db.tolist() == (-study.trials.width).tolist()
    assert study.layout(6).dims == 2


def test_a_new_study_takes_the_users_and_never_falls_back(tmp_path):
    hemiopt.register_metric("sidelobe_db", lambda array, metrics: 1.0)
    assert hemiopt.run(STUDY, tmp_path, trials=2).trials.sidelobe_db.tolist() == [1, 1]
    user_metrics.clear()
    with pytest.raises(hemiopt.InputError, match="registered from Python"):
        hemiopt.resume(tmp_path, trials=3)


def test_a_study_that_began_with_the_built_in_one_keeps_it(tmp_path):
    hemiopt.run(STUDY, tmp_path, trials=2)
    hemiopt.register_metric("sidelobe_db", lambda array, metrics: 1.0)
    assert hemiopt.resume(tmp_path, trials=3).trials.sidelobe_db.tolist() == [99] * 3
