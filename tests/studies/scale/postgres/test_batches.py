"""The batch writer leaves the rows that Optuna's would, and each trial once, in a few statements."""

import sys
import time

import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial

import studies
from objectives import RunError, register_metric

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def rows_of(storage, study):
    """What every table holds of a study's trials, in the order of its ids, and with no id in it."""
    from sqlalchemy import MetaData, select

    tables = MetaData()
    tables.reflect(storage.engine)
    trials, found = tables.tables["trials"], {}
    with storage.engine.connect() as connection:
        for table in (table for table in tables.sorted_tables if "trial_id" in table.c):
            cells = [column for column in table.c if not column.name.endswith("_id")]
            query = select(trials.c.number.label("of"), *cells).where(
                trials.c.study_id == study, table.c.trial_id == trials.c.trial_id
            )
            found[table.name] = list(map(repr, connection.execute(query.order_by(*table.primary_key))))
    return found


@pytest.fixture
def far_from_greenwich():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "EAST-5:45")
        time.tzset()
        yield
    time.tzset()


@posix
@pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])
def test_a_batch_leaves_the_rows_that_optunas_own_writer_does(postgres, driver, far_from_greenwich):
    pytest.importorskip(driver)
    from studies.storage.trial_rows import TABLES_VERSION, insert_trials

    text = "'); DROP TABLE trials; -- %s %(trials)s \\ \" $1 é 天 📡"
    ranges = {text: FloatDistribution(-1, 1), "count": IntDistribution(1, 9), "b": FloatDistribution(0, 1)}

    def trial(value, **outcome):
        return create_trial(params={text: value, "count": 3, "b": 1 / 3}, distributions=ranges, **outcome)

    trials = [
        trial(
            -1e-300, values=[0.1 + 0.2, 1e308], user_attrs={"z": 41, text: 5e-324}, constraints={text: -1e-17}
        ),
        trial(5e-324, state=TrialState.FAIL, user_attrs={"error": text + "\0\n\udc80"}),
        create_trial(state=TrialState.FAIL),
        trial(1.0, values=[float("inf"), -float("inf")], user_attrs={"a": float("inf")}),
    ]
    with postgres.storage(driver) as storage:
        assert storage.get_current_version() == TABLES_VERSION
        ours, stock = (storage.create_new_study([StudyDirection.MINIMIZE] * 2) for _ in range(2))
        for first, batch in ((0, trials), (4, trials[2:3])):
            with storage.engine.begin() as connection:
                insert_trials(connection, ours, first, batch)
            for each in batch:
                storage.create_new_trial(stock, each)
        assert rows_of(storage, ours) == rows_of(storage, stock)
        assert len(rows_of(storage, ours)["trial_params"]) == 9


def as_compared(trials):
    return [
        (t.number, t.state, t.values, t.params, t.distributions, t.user_attrs, t.constraints) for t in trials
    ]


def test_a_batch_takes_three_statements_however_many_trials_it_has(hemiopt, postgres, monkeypatch):
    from sqlalchemy import Engine, event

    from studies.storage.database import Database

    statements, batches, catch_up = [], [], Database.catch_up

    def record(connection, cursor=None, statement="COMMIT", *rest):
        statements.append(statement.split()[0])

    def counting(database, trials):
        statements.clear()
        catch_up(database, trials)
        batches.append(list(statements))

    study = {"name": "counted", "array": {"family": "angle", "length": 4}}
    studies.run(study | {"constraints": {"height": {"at_most": 1.5}}}, "s", trials=260)
    monkeypatch.setattr(Database, "catch_up", counting)
    for name in ("before_cursor_execute", "commit"):
        event.listen(Engine, name, record)
    try:
        local = studies.resume("s", trials=280, storage=postgres.url).optuna.trials
    finally:
        for name in ("before_cursor_execute", "commit"):
            event.remove(Engine, name, record)
    transaction = ["SELECT", "SELECT", "WITH", "COMMIT"]
    assert batches == [2 * transaction] + [transaction] * (len(batches) - 1)
    with postgres.storage() as storage:
        stored = optuna.load_study(study_name="counted", storage=storage, sampler=RandomSampler())
        assert as_compared(stored.trials) == as_compared(local)


def test_tables_of_another_version_are_left_to_optunas_writer(hemiopt, postgres, monkeypatch):
    monkeypatch.setattr("studies.storage.database.TABLES_VERSION", "older")
    monkeypatch.delattr("studies.storage.database.insert_trials")
    study = {"name": "later", "array": {"family": "angle", "length": 4}}
    local = studies.run(study, "s", trials=4, storage=postgres.url).optuna.trials
    assert as_compared(postgres.trials("later")) == as_compared(local)


@pytest.mark.parametrize("committed", [False, True])
def test_a_batch_that_is_cut_off_is_stored_once(hemiopt, postgres, monkeypatch, caplog, committed):
    from studies.storage import database

    insert_trials = database.insert_trials

    def cut_off(connection, *batch):
        monkeypatch.setattr(database, "insert_trials", insert_trials)
        insert_trials(connection, *batch)
        if committed:
            connection.exec_driver_sql("COMMIT")
        connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")

    name = f"cut {committed}"
    studies.run({"name": name, "array": {"family": "angle", "length": 4}}, "s", trials=3)
    monkeypatch.setattr(database, "insert_trials", cut_off)
    local = studies.resume("s", trials=5, storage=postgres.url).optuna.trials
    assert "trying again" in caplog.text
    assert as_compared(postgres.trials(name)) == as_compared(local)


@pytest.mark.parametrize(
    ("meddle", "cause", "hint"),
    [
        (lambda storage, study: storage.create_new_trial(study), "from trial 0 on", "('s')"),
        (lambda storage, study: storage.delete_study(study), "renamed or deleted", "('s', storage=URL)"),
    ],
    ids=["adds a trial", "deletes the study"],
)
def test_another_program_that_writes_during_a_run_stops_it(hemiopt, postgres, meddle, cause, hint):
    study = {"name": cause, "array": {"family": "angle", "length": 4}, "objectives": {"record": ["meddle"]}}
    with postgres.storage() as storage:
        register_metric("meddle", lambda *_: meddle(storage, storage.get_study_id_from_name(cause)) or 0)
        with pytest.raises(RunError, match=cause) as stopped:
            studies.run(study, "s", jobs=1, storage=postgres.url)
    assert stopped.value.__notes__[0].endswith(f"hemiopt.resume{hint}")
    assert len(studies.load("s").trials) == 1
