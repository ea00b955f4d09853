"""A real Dask cluster and a real PostgreSQL, both started here on loopback."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import optuna
import pytest

import studies
from objectives import InputError

STUDY = 'plugins = ["slow.py"]\n[array]\nfamily = "trapezoid"\nlength = 4\n[objectives]\nrecord = ["wait"]\n'
PLUGIN = "import time, objectives\nobjectives.register_metric('wait', lambda *_: time.sleep({}) or 0)\n"


def write_study(seconds):
    Path("s.toml").write_text(STUDY)
    Path("slow.py").write_text(PLUGIN.format(seconds))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler's address and its two workers, which run in a folder of their own."""
    distributed = pytest.importorskip("distributed", reason="Dask is not installed: it is the extra `dask`")
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )

    address = f"tcp://127.0.0.1:{free_port()}"
    try:
        start("scheduler", "--port", address.rpartition(":")[2])
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_trials_though_a_worker_is_killed(hemiopt, cluster):
    address, workers = cluster
    write_study(0.02)
    process = hemiopt.start("run", "s.toml", "--trials", 260, "--scheduler", address)
    hemiopt.wait_for("results/s", 50)
    workers[0].kill()
    assert hemiopt.stored("results/s") < 260
    _, messages = process.communicate(timeout=120)
    assert process.returncode == 0, messages
    hemiopt("resume", "results/s", "--trials", 280, "--scheduler", address)
    write_study(0)
    assert studies.load("results/s").trials.equals(studies.run("s.toml", "local", trials=280).trials)


def test_idle_workers_are_pointed_out(caplog):
    from optimizer.search.workers import Workers

    with Workers(None, population=8, jobs=11, scheduler=None):
        assert "3 of 11 workers idle" in caplog.text


class Postgres:
    def __init__(self, programs, folder):
        self.programs, self.folder, self.port, self.password = (
            programs,
            folder,
            free_port(),
            secrets.token_hex(8),
        )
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
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories="
        self.run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "-w", "-m", "immediate")

    def trials(self, name):
        storage = optuna.storages.RDBStorage(self.url.replace("postgresql", "postgresql+psycopg"))
        try:
            return optuna.load_study(
                study_name=name, storage=storage, sampler=optuna.samplers.RandomSampler()
            ).trials
        finally:
            storage.engine.dispose()


@pytest.fixture(scope="module")
def postgres():
    pytest.importorskip(
        "psycopg", reason="the PostgreSQL driver is not installed: it is the extra `postgres`"
    )
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        pytest.skip("no PostgreSQL server is installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(found).parent, Path(folder))
        server.start()
        yield server
        with contextlib.suppress(subprocess.CalledProcessError):
            server.stop()


def test_a_database_restarted_mid_run_ends_with_the_local_trials(hemiopt, postgres):
    write_study(0.02)
    process = hemiopt.start("run", "s.toml", "--trials", 200, "--jobs", 1, "--storage", postgres.url)
    hemiopt.wait_for("results/s", 30)
    with pytest.raises(InputError, match="another run is writing to the study 's'"):
        studies.run("s.toml", "rival", storage=postgres.url)
    postgres.stop()
    time.sleep(1.5)
    postgres.start()
    printed = "".join(process.communicate(timeout=120))
    assert process.returncode == 0, printed
    assert "trying again" in printed
    write_study(0)
    local = studies.run("s.toml", "local", trials=200).optuna.trials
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
    assert "already holds a study named" in hemiopt.refuses("run", "pyramid", "--storage", postgres.url)
    studies.run("pyramid", "other", trials=2)
    with pytest.raises(InputError, match="is not the one in other"):
        studies.resume("other", storage=postgres.url)


def test_no_message_holds_a_password(hemiopt, postgres):
    for url in (
        postgres.url.replace(postgres.password, "s3cret"),
        postgres.url.replace(postgres.password, "s3cret@s3cret"),
        f"postgresql://hemiopt:s3cret@127.0.0.1:{free_port()}/postgres",
        "postgresql:/hemiopt:s3cret",
    ):
        assert "s3cret" not in hemiopt.refuses("run", "angle", "--storage", url)
    assert not list(hemiopt.folder.iterdir())
