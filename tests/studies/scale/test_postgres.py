"""Studies in a real PostgreSQL, and studies that optuna-dashboard has changed."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path
from urllib.parse import quote

import optuna
import psutil
import pytest
from optuna.samplers import RandomSampler
from optuna.storages.journal import JournalFileBackend, JournalStorage

import studies
from objectives import InputError

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


class Postgres:
    def __init__(self, programs, folder, port):
        self.programs, self.folder, self.port = programs, folder, port
        self.password = secrets.token_hex(8)
        self.url = f"postgresql://hemiopt:{self.password}@127.0.0.1:{self.port}/postgres"
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        (folder / "password").write_text(self.password)
        if self.user:
            for path in (folder, folder / "password"):
                shutil.chown(path, self.user)
        self.run(
            "initdb",
            "-U",
            "hemiopt",
            "-A",
            "scram-sha-256",
            "--pwfile",
            "password",
            "-E",
            "UTF8",
            "--no-sync",
        )

    def run(self, program, *words):
        command = [self.programs / program, "-D", "data", *words]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories={self.folder}"
        self.run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "-w", "-m", "immediate")

    @contextlib.contextmanager
    def suspended(self):
        server = psutil.Process(int((self.folder / "data/postmaster.pid").read_text().split()[0]))
        server.suspend()
        processes = [server, *server.children()]
        try:
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in reversed(processes):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.resume()

    @contextlib.contextmanager
    def storage(self):
        storage = optuna.storages.RDBStorage(self.url.replace("postgresql", "postgresql+psycopg"))
        try:
            yield storage
        finally:
            storage.engine.dispose()

    def trials(self, name):
        with self.storage() as storage:
            return storage.get_all_trials(storage.get_study_id_from_name(name))


@pytest.fixture(scope="module")
def postgres(free_port):
    pytest.importorskip(
        "psycopg", reason="the PostgreSQL driver is not installed: it is the extra `postgres`"
    )
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        pytest.skip("no PostgreSQL server is installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(found).parent, Path(folder), free_port())
        server.start()
        yield server
        with contextlib.suppress(subprocess.CalledProcessError):
            server.stop()


def test_a_database_restarted_mid_run_ends_with_the_local_trials(hemiopt, postgres, write_study):
    write_study(0.02)
    process = hemiopt.start("run", "s.toml", "--trials", 100, "--jobs", 1, "--storage", postgres.url)
    hemiopt.wait_for("results/s", 10)
    with pytest.raises(InputError, match="another run is writing to the study 's'"):
        studies.run("s.toml", "rival", storage=postgres.url)
    postgres.stop()
    time.sleep(1.5)
    postgres.start()
    printed = "".join(process.communicate(timeout=120))
    assert process.returncode == 0, printed
    assert "trying again" in printed
    write_study(0)
    local = studies.run("s.toml", "local", trials=100).optuna.trials
    for stored, expected in zip(postgres.trials("s"), local, strict=True):
        assert (stored.params, stored.values, stored.user_attrs) == (
            expected.params,
            expected.values,
            expected.user_attrs,
        )
    written = b"".join(path.read_bytes() for path in hemiopt.folder.rglob("*") if path.is_file())
    assert postgres.password not in printed + written.decode()


def test_the_folder_and_the_database_catch_up_with_each_other(hemiopt, postgres):
    studies.run("pyramid", "pyramid", trials=3)
    studies.resume("pyramid", trials=5, storage=postgres.url)
    assert len(postgres.trials("pyramid")) == 5
    shutil.move("pyramid", "old")
    hemiopt("resume", "pyramid", "--trials", 7, "--storage", postgres.url)
    assert studies.load("pyramid").trials.equals(studies.resume("old", trials=7).trials)
    with pytest.raises(InputError, match="already holds a study named"):
        studies.run("pyramid", storage=postgres.url)
    studies.run("pyramid", "other", trials=2)
    with pytest.raises(InputError, match="is not the one in other"):
        studies.resume("other", storage=postgres.url)


def test_no_message_holds_a_password(hemiopt, postgres, free_port):
    wrong = postgres.url.replace(postgres.password, "s3cret")
    assert "s3cret" not in hemiopt.refuses("run", "angle", "--storage", wrong)
    for url in (
        postgres.url.replace(postgres.password, "s3cret@s3cret"),
        f"postgresql://hemiopt:s3cret@127.0.0.1:{free_port()}/postgres",
        "postgresql:/hemiopt:s3cret",
    ):
        with pytest.raises(InputError) as refusal:
            studies.run("angle", storage=url)
        assert "s3cret" not in "".join(traceback.format_exception(refusal.value))
    assert not list(hemiopt.folder.iterdir())


def test_a_password_that_is_a_word_of_the_message_does_not_show_as_a_gap(postgres, tmp_path):
    messages = set()
    for password in ("postgres", "a", "hemiopt", "s3cret"):
        with pytest.raises(InputError, match="authentication failed") as refusal:
            studies.run("angle", tmp_path, storage=postgres.url.replace(postgres.password, password))
        messages.add(str(refusal.value))
    assert len(messages) == 1


def test_every_form_of_url_reaches_the_server(postgres, tmp_path, monkeypatch):
    user, port, folder = f"hemiopt:{postgres.password}", postgres.port, str(postgres.folder)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        dead, alive = f"127.0.0.1:{unanswered.getsockname()[1]}", f"127.0.0.1:{port}"
        urls = [
            f"postgresql+psycopg2://{user}@{alive}/postgres",
            f"postgres://{user}@{quote(folder, safe='')}:{port}/postgres",
            f"postgresql:///postgres?host={folder}&port={port}&user=hemiopt&password={postgres.password}",
            f"postgresql://{user}@{dead},{alive}/postgres?target_session_attrs=read-write",
            f"postgresql+psycopg://{user}@/postgres?host={dead}&host={alive}",
        ]
        studies.run({"name": "forms", "array": {"family": "angle", "length": 4}}, tmp_path, trials=1)
        for count, url in enumerate(urls, 2):
            studies.resume(tmp_path, trials=count, storage=url)
    assert len(postgres.trials("forms")) == 6


@pytest.mark.parametrize(
    ("url", "keywords"),
    [
        ("postgresql://", {}),
        (
            "postgresql://u:p%40/?#@[::1]:5/d",
            {"user": "u", "password": "p@/?#", "host": "::1", "port": "5", "dbname": "d"},
        ),
        ("postgresql://a,b:6/?user=u@x", {"host": "a,b", "port": ",6", "user": "u@x"}),
        ("postgresql://u:s3cret/d", None),
        ("postgresql://u:s3@cret@h/d", None),
        ("postgresql://u:s3@cr?et@h/d", None),
        ("postgresql://u:s3@cr?e=t@h/d", None),
        ("mysql://u:s3cret@h/d", None),
    ],
)
def test_a_url_is_read_as_libpq_reads_it_or_refused_unquoted(url, keywords):
    pytest.importorskip("sqlalchemy")
    from studies.storage.postgres import connection_keywords

    if keywords is not None:
        assert connection_keywords(url) == keywords
        return
    with pytest.raises(InputError, match="must be a URL") as refusal:
        connection_keywords(url)
    assert "s3" not in str(refusal.value)


@posix
def test_a_suspended_database_stops_the_run_and_it_resumes_later(
    impatient, postgres, write_study, assert_stops
):
    write_study(0.02, name="suspended")
    process = impatient.start("run", "s.toml", "--out", "results/s", "--jobs", 1, "--storage", postgres.url)
    impatient.wait_for("results/s", 5)
    with postgres.suspended():
        assert_stops(process, "did not come back")
    resumed = studies.resume("results/s", trials=impatient.stored("results/s") + 2, storage=postgres.url)
    assert [t.params for t in postgres.trials("suspended")] == [t.params for t in resumed.optuna.trials]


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

    studies.run("pyramid", "s", trials=3)
    for old, new, count in (("pyramid", "second", 5), ("second", "pyramid", 7)):
        rename(storage(), old, new)
        view = studies.load("s").optuna
        assert (view.study_name, len(view.trials)) == (new, count - 2)
        assert view.metric_names == studies.run("pyramid", new, trials=count).optuna.metric_names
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
        renamed.add_trial(
            optuna.trial.create_trial(values=[0] * len(renamed.directions), user_attrs={"a": 1})
        )
    resumed = studies.resume("s", trials=6, storage=postgres.url)
    assert resumed.trials.error[3] == "added by another program"
    assert len(postgres.trials("after")) == 6
    with postgres.storage() as storage:
        assert "before" not in optuna.get_all_study_names(storage)
    assert studies.resume("after", trials=6, storage=postgres.url).trials.equals(studies.load("s").trials)
