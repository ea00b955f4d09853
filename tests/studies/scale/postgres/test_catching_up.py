"""A study's folder and its database catch up with each other, even after optuna-dashboard renames it."""

import shutil
from pathlib import Path

import optuna
import pytest
from optuna.samplers import RandomSampler
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import create_trial

import studies
from objectives import InputError

PYRAMID = {"name": "pyramid", "array": {"family": "pyramid", "elements": 24}}


def test_the_folder_and_the_database_catch_up_with_each_other(hemiopt, postgres):
    studies.run(PYRAMID, "pyramid", trials=3)
    studies.resume("pyramid", trials=5, storage=postgres.url)
    assert len(postgres.trials("pyramid")) == 5
    shutil.move("pyramid", "old")
    hemiopt("resume", "pyramid", "--trials", 7, "--storage", postgres.url)
    assert studies.load("pyramid").trials.equals(studies.resume("old", trials=7).trials)
    with pytest.raises(InputError, match="already holds a study named"):
        studies.run(PYRAMID, storage=postgres.url)
    studies.run(PYRAMID, "other", trials=2)
    with pytest.raises(InputError, match="is not the one in other"):
        studies.resume("other", storage=postgres.url)


def rename(storage, old, new):
    """What optuna-dashboard does to rename a study."""
    source = optuna.load_study(storage=storage, study_name=old, sampler=RandomSampler())
    copy = optuna.create_study(storage=storage, study_name=new, directions=source.directions)
    copy.add_trials(source.get_trials(deepcopy=False))
    for key, value in source.user_attrs.items():
        copy.set_user_attr(key, value)
    optuna.delete_study(storage=storage, study_name=old)
    return copy


def test_a_study_renamed_in_its_journal_goes_on(hemiopt):
    def storage():
        return JournalStorage(JournalFileBackend(str(Path("s/journal.log").resolve())))

    studies.run(PYRAMID, "s", trials=3)
    for old, new, count in (("pyramid", "second", 5), ("second", "pyramid", 7)):
        rename(storage(), old, new)
        view = studies.load("s").optuna
        assert (view.study_name, len(view.trials)) == (new, count - 2)
        assert view.metric_names == studies.run(PYRAMID, new, trials=count).optuna.metric_names
        studies.resume("s", trials=count)
        assert studies.load("s").trials.equals(studies.load(new).trials)
        assert len(storage().get_all_trials(storage().get_study_id_from_name(new))) == count
    optuna.delete_study(storage=storage(), study_name="pyramid")
    assert len(studies.resume("s", trials=8).optuna.trials) == len(hemiopt.rows("export", "s", "--all")) == 8


def test_a_sampler_of_ones_own_goes_on_from_the_database(hemiopt, postgres):
    study = {"name": "own", "array": {"family": "angle", "length": 4}}
    studies.run(study, "s", trials=11, sampler=RandomSampler(seed=1), storage=postgres.url)
    with pytest.raises(InputError, match="Pass it again"):
        studies.resume("own", trials=20, storage=postgres.url)
    restored = studies.resume("own", trials=20, sampler=RandomSampler(seed=1), storage=postgres.url)
    assert restored.trials.equals(studies.resume("s", trials=20, sampler=RandomSampler(seed=1)).trials)


def test_a_study_renamed_or_added_to_in_the_database_goes_on(hemiopt, postgres):
    study = {"name": "before", "array": {"family": "pyramid", "elements": 24}}
    studies.run(study, "s", trials=3, storage=postgres.url)
    with postgres.storage() as storage:
        renamed = rename(storage, "before", "after")
        renamed.add_trial(create_trial(values=[0] * len(renamed.directions), user_attrs={"a": 1}))
    resumed = studies.resume("s", trials=6, storage=postgres.url)
    assert resumed.trials.error[3] == "added by another program"
    assert len(postgres.trials("after")) == 6
    with postgres.storage() as storage:
        assert "before" not in optuna.get_all_study_names(storage)
    assert studies.resume("after", trials=6, storage=postgres.url).trials.equals(studies.load("s").trials)


def test_every_file_and_table_of_a_study_comes_back_from_the_database(hemiopt, postgres, varied_studies):
    given = varied_studies()
    for name, study in given.items():
        studies.run(study | {"name": name}, f"first/{name}", trials=2, storage=postgres.url)
    for table in Path().glob("*.csv"):
        table.unlink()
    for name in given:
        restored = studies.resume(name, trials=3, storage=postgres.url)
        original = studies.resume(f"first/{name}", trials=3)
        assert Path(name, "study.toml").read_text() == (original.folder / "study.toml").read_text()
        assert restored.trials.equals(original.trials)
        assert not any(restored.trials.error)
