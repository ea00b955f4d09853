"""A user's own Optuna sampler in a run, and hemiopt's sampler on a stored study."""

import logging
from pathlib import Path

import numpy as np
import pytest
from optuna.samplers import BruteForceSampler, CmaEsSampler, GridSampler, NSGAIIISampler, RandomSampler
from optuna.trial import TrialState

import studies
from objectives import InputError, RunError, register_metric
from optimizer import Parameter
from optimizer.problem import Constraint, Goals, Trial
from optimizer.search.custom import CustomSampler
from optimizer.space import Space

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

SPACE = Space(
    [
        Parameter("a", 0, 1, rising="group"),
        Parameter("b", 0, 1, rising="group"),
        Parameter("n", 1, 9, integer=True),
        Parameter("pin", 2, 2),
    ]
)
STUDY = {
    "array": {"family": "trapezoid", "length": 4},
    "objectives": {"minimize": ["range_db"], "maximize": ["min_db"]},
    "constraints": {"height": {"at_most": 1.5}},
}


def nsga3(seed=0):
    return NSGAIIISampler(population_size=16, seed=seed)


def cmaes(seed=0):
    pytest.importorskip("cmaes")
    return CmaEsSampler(seed=seed)


def score(values):
    if 0.9 < values["b"] < 0.95:
        return Trial(values, error="a hole in the space")
    distance = abs(values["a"] - 0.2) + abs(values["b"] - 0.7) + abs(values["n"] - 3) / 10
    return Trial(values, {"closeness": -distance, "a": values["a"]})


def search(sampler, total, history=(), constraints=(), space=SPACE, **options):
    custom = CustomSampler(space, Goals({"closeness": -1}, constraints), sampler, population=8, **options)
    history = list(history)
    while designs := custom.upcoming(history)[: total - len(history)]:
        history += map(score, designs[:3])
    return history


def typical_distance(trials):
    """Of the better coordinate, since NSGA-III makes a new design by drawing some of them afresh."""
    return np.median([min(abs(t.values["a"] - 0.2), abs(t.values["b"] - 0.7)) for t in trials])


@pytest.mark.parametrize("make", [nsga3, cmaes])
def test_a_sampler_learns_and_resumes_exactly_or_at_least_onward(make):
    used = make()
    whole = search(used, 240)
    assert typical_distance(whole[-50:]) < typical_distance(whole[:16]) / 3
    assert search(make(), 240, whole[:201]) == whole
    for other in (used, make(seed=1)):
        resumed = search(other, 240, whole[:201])
        assert len({tuple(trial.values.values()) for trial in resumed}) == 240
        assert typical_distance(resumed[201:]) < typical_distance(whole[:16]) / 3
    for trial in whole:
        assert trial.values["a"] <= trial.values["b"]
        assert (type(trial.values["n"]), trial.values["pin"]) == (int, 2)


def test_constraints_steer_a_sampler_or_it_says_once_that_they_do_not(caplog):
    constraints = [Constraint("a", "at_least", 0.5)]
    assert np.median([t.values["a"] for t in search(nsga3(), 300, constraints=constraints)[-50:]]) >= 0.5
    search(cmaes(), 40, constraints=constraints)
    assert caplog.text.count("CmaEsSampler will not use them") == 1


@pytest.mark.parametrize("make", [nsga3, cmaes])
def test_given_designs_come_first_and_guide_the_sampler(make):
    first = [{"a": 0.2 + k / 1000, "b": 0.7, "n": 3} for k in range(24)]
    trials = search(make(), 56, first=first)
    assert [trial.values for trial in trials[:24]] == [pytest.approx(design | {"pin": 2}) for design in first]
    assert typical_distance(trials[24:]) < typical_distance(search(make(), 32))
    assert search(make(), 56, trials[:10], first=first) == trials


def test_a_sampler_with_few_designs_tries_each_once_across_a_resume():
    space = Space([Parameter("a", 0, 0), Parameter("b", 0, 0), Parameter("n", 1, 20, integer=True)])
    for make in (BruteForceSampler, RandomSampler):
        trials = search(make(seed=1), 99, search(make(seed=0), 7, space=space), space=space)
        assert sorted(trial.values["n"] for trial in trials) == list(range(1, 21))


def test_trials_that_arrive_from_elsewhere_are_not_proposed_again():
    custom = CustomSampler(SPACE, Goals({"closeness": -1}), RandomSampler(seed=0), population=8)
    proposed = custom.upcoming([])
    following = custom.upcoming([score(proposed[5])])
    assert following[:7] == proposed[:5] + proposed[6:]


def test_a_fault_of_our_own_is_not_blamed_on_the_sampler():
    custom = CustomSampler(SPACE, Goals({"absent": -1}), RandomSampler(seed=0), population=8)
    with pytest.raises(KeyError, match="absent"):
        custom.upcoming([score(design) for design in custom.upcoming([])])


def test_a_run_tells_the_sampler_everything_and_stores_nothing_of_it(hemiopt):
    told = []

    class Watching(NSGAIIISampler):
        def after_trial(self, study, trial, state, values):
            told.append((state, values, trial.constraints))

    register_metric("fussy", lambda array, metrics: 1 / (metrics["height"] > 0.3))
    study = STUDY | {"objectives": STUDY["objectives"] | {"record": ["fussy"]}}
    table = studies.run(study, "s", trials=33, sampler=Watching(seed=0)).trials
    assert len(told) == 32
    assert {state for state, _, _ in told} == {TrialState.COMPLETE, TrialState.FAIL}
    for (state, values, constraints), row in zip(told, table.itertuples(), strict=False):
        if state == TrialState.COMPLETE:
            assert values == [row.range_db, row.min_db]
            assert constraints == {"height.at_most": pytest.approx(row.height - 1.5)}
    assert 'sampler = "custom"\nsampler_class = "Watching"' in Path("s/study.toml").read_text()
    assert b"NSGAIII" not in Path("s/journal.log").read_bytes()


def test_resuming_needs_a_sampler_and_any_number_of_jobs_gives_the_same_trials(hemiopt):
    old = studies.run(STUDY, "old", trials=10)
    whole = studies.run(STUDY, "whole", trials=60, sampler=nsga3(), start_from=old, jobs=2)
    assert whole.trials.side_deg[0] == old.pareto.side_deg[0]
    studies.run(STUDY, "s", trials=21, sampler=nsga3(), start_from=old)
    with pytest.raises(InputError, match=r'NSGAIIISampler.*Pass it again as `sampler`, or .* sampler="auto"'):
        studies.resume("s", trials=60)
    assert studies.resume("s", trials=60, sampler=nsga3()).trials.equals(whole.trials)
    assert "--sampler auto" in hemiopt.refuses("resume", "s", "--trials", 70)
    hemiopt("resume", "s", "--trials", 70, "--sampler", "auto")
    assert "sampler_class" not in studies.resume("s", trials=72).settings["search"]
    assert whole.optuna.ask().suggest_float("top_share", *whole.settings["parameters"]["top_share"]) >= 0


def test_a_sampler_that_does_not_fit_is_refused_before_anything_is_written(hemiopt):
    for options, cause in (
        ({"sampler": cmaes()}, "CmaEsSampler cannot search this study.*multi-objective"),
        ({"sampler": NSGAIIISampler}, "an instance of an Optuna sampler"),
        ({"sampler": nsga3(), "seed": 3}, r"NSGAIIISampler\(seed=3\)"),
        ({"sampler": "custom"}, "Pass it again"),
    ):
        with pytest.raises(InputError, match=cause):
            studies.run(STUDY, "s", **options)
    assert not Path("s").exists()
    before = studies.run(STUDY, "s", trials=2).settings
    with pytest.raises(InputError, match="cannot search"):
        studies.resume("s", trials=5, sampler=cmaes())
    assert studies.load("s").settings == before


def test_a_run_ends_when_its_sampler_has_no_more_designs(hemiopt, caplog):
    grid = GridSampler({"side_deg": [30, 40, 50, 60, 70], "top_share": [0.1, 0.2]})
    with caplog.at_level(logging.WARNING):
        table = studies.run(STUDY, "s", trials=50, sampler=grid).trials
    assert len(table) == len(table.drop_duplicates(["side_deg", "top_share"])) == 10
    assert "ends at 10 of 50 trials" in caplog.text


def test_the_note_on_a_stopped_run_is_a_python_call(hemiopt, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("studies.storage.journal.JournalWriter.append", full_disk)
    with pytest.raises(RunError) as stopped:
        studies.run(STUDY, "my study", sampler=nsga3())
    assert stopped.value.__notes__[0].endswith("hemiopt.resume('my study', sampler=NSGAIIISampler(...))")


def test_optimizing_a_stored_study_in_optuna_goes_on_as_a_resume_would(hemiopt):
    whole = studies.run(STUDY, "whole", trials=270).optuna.trials
    study = studies.run(STUDY, "s", trials=203).optuna

    def objective(trial):
        expected = whole[trial.number]
        for name, limits in expected.distributions.items():
            assert trial.suggest_float(name, limits.low, limits.high) == expected.params[name]
        for name, excess in expected.constraints.items():
            trial.set_constraint(name, excess)
        trial.set_user_attr("note", "unrelated")
        return expected.values

    study.optimize(objective, 67)
    assert [trial.values for trial in study.trials] == [trial.values for trial in whole]
    assert len(studies.load("s").trials) == 203
