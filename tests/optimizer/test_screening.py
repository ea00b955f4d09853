"""The screened search: its estimates against full scores, what it finds, and whole studies."""

import logging

import numpy as np
import pytest

import objectives
import studies
from objectives.metrics.projected_area import ESTIMATED, ProjectedArea
from objectives.settings import Settings
from optimizer import Parameter
from optimizer.problem import Constraint, Goals, Trial
from optimizer.search.samplers import GenerationSampler
from optimizer.search.screening.estimates import AreaEstimator, Estimates
from optimizer.space import Space
from studies.config.resolving import resolve
from studies.config.validation import validate


def test_a_flat_board_has_the_directivity_of_its_aperture():
    x, y = np.meshgrid(np.arange(20) / 2, np.arange(20) / 2)
    board = objectives.Array(np.c_[x.ravel(), y.ravel(), np.zeros(400)], np.tile([0, 0, 1], (400, 1)))
    found, _ = ProjectedArea(Settings(3, (0, 60), required_db=20), ESTIMATED).estimate(board)
    broadside = 10 * np.log10(4 * np.pi * 10**2)
    assert (found["max_db"], found["min_db"]) == pytest.approx((broadside, broadside - 3.01), abs=0.06)
    assert found["margin_db"] == pytest.approx(found["min_db"] - 20)
    assert (found["scan_deg"], found["min_spacing"]) == pytest.approx((60, 0.5))


@pytest.mark.parametrize(
    ("array", "coverage", "metric"),
    [
        ({"family": "dome", "elements": 100}, {}, "min_db"),
        ({"family": "dome", "elements": 100}, {"required_db": 9, "orbit_altitude": 550}, "margin_db"),
        ({"family": "pyramid", "tile": [3, 3], "active_panels": 1}, {"sector_deg": [0, 60]}, "min_db"),
        ({"family": "arc", "element": "cos^2", "frequency": [9e9, 10e9]}, {}, "range_db"),
        ({"family": "arc", "feed": "lit"}, {"sector_deg": [-20, 70]}, "min_db"),
    ],
)
def test_estimates_follow_the_full_scores(array, coverage, metric):
    goal = {"maximize": [metric]}
    definition = resolve(validate({"array": array, "coverage": coverage, "objectives": goal}))
    problem, space = definition.problem(definition.band()), definition.space
    designs = space.named(space.values(np.random.default_rng(1).uniform(0.2, 1, (8, len(space.free)))))
    estimates = AreaEstimator(problem, definition.goals, [metric])(designs).outcomes[:, 0]
    full = definition.goals.losses([trial.metrics for trial in problem.trials(designs)])[:, 0]
    assert np.corrcoef(estimates, full)[0, 1] > 0.9


SPACE = Space([*(Parameter(name, 0, 1) for name in "abc"), Parameter("n", 1, 4, integer=True)])
GOALS = Goals({"cost": 1}, [Constraint("a", "at_least", 0.5)])


def bowl(values, centre):
    offsets = np.array([values["a"], values["b"], values["c"], values["n"] / 4]) - centre
    return {"cost": (offsets**2).sum(), "a": values["a"]}


def score(values):
    """The best is 0.04, at a = 0.5. The estimate does not know of the hole."""
    return (
        Trial(values, error="a hole")
        if values["c"] > 0.8
        else Trial(values, bowl(values, [0.3, 0.6, 0.5, 0.5]))
    )


def search(total, history=(), name="screened", score=score):
    screened = []

    def biased(designs):
        screened.extend(designs)
        rows = [bowl(each, [0.3, 0.4, 0.7, 0.5]) if each["b"] > 0.1 else {} for each in designs]
        return Estimates(np.c_[GOALS.losses(rows), GOALS.excesses(rows) + 0.1], np.zeros((len(rows), 1)))

    sampler = GenerationSampler(SPACE, GOALS, name=name, population=32, seed=0, estimator=biased)
    history = list(history)
    while len(history) < total:
        history += map(score, sampler.upcoming(history)[: total - len(history)])
    return history, len(screened)


def test_a_biased_estimate_is_corrected_and_a_resume_screens_nothing_twice():
    def best(trials):
        return min(t.metrics["cost"] for t in trials if t.metrics and t.metrics["a"] >= 0.5)

    whole, screened = search(192)
    assert best(whole) < 0.042 < best(search(192, name="auto")[0])
    assert len({tuple(trial.values.values()) for trial in whole}) == 192
    assert sum(not trial.metrics for trial in whole[-64:]) < 8
    resumed, screened_again = search(192, whole[:181])
    assert resumed == whole
    assert screened_again < screened / 4


def test_it_goes_on_when_every_trial_fails():
    assert len(search(80, score=lambda values: Trial(values, error="never"))[0]) == 80


def test_a_study_stores_full_scores_and_resumes_exactly_with_any_jobs(hemiopt):
    study = {
        "array": {"family": "trapezoid", "length": 5},
        "constraints": {"min_db": {"at_least": 9}},
        "search": {"sampler": "screened", "population": 8},
    }
    whole = studies.run(study, "whole", trials=70)
    studies.run(study, "parts", trials=61)
    assert studies.resume("parts", trials=70, jobs=2).trials.equals(whole.trials)
    for row in whole.trials[::9].itertuples():
        assert row.range_db == objectives.evaluate([whole.layout(row.trial)])[0]["range_db"]
    assert 0 <= whole.optuna.ask().suggest_float("top_share", *whole.settings["parameters"]["top_share"]) <= 1


def test_a_metric_with_no_estimate_is_named(hemiopt, caplog):
    objectives.register_metric("panels", lambda array, metrics: metrics["height"])
    study = {
        "array": {"family": "arc", "length": [2, 4]},
        "objectives": {"minimize": ["elements", "panels"], "maximize": ["min_db_p5"]},
        "errors": {"position": 0.01, "samples": 2},
        "search": {"population": 8},
    }
    assert not studies.run(study, "s", trials=12, sampler="screened").trials.error.any()
    assert "screening has no estimate of panels, and" in caplog.text


@pytest.mark.parametrize(
    ("elements", "sampler", "suggested"), [(1024, "auto", True), (256, "auto", False), (1024, "qmc", False)]
)
def test_a_long_search_of_large_arrays_suggests_it(
    hemiopt, monkeypatch, caplog, elements, sampler, suggested
):
    monkeypatch.setattr("studies.running.start", lambda *arguments, **options: None)
    with caplog.at_level(logging.INFO, "hemiopt"):
        studies.run({"array": {"family": "dome", "elements": elements}}, "s", sampler=sampler)
    assert ('sampler="screened" with trials=350' in caplog.text) == suggested
