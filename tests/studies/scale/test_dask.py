"""Runs on a real Dask cluster."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import studies
from objectives import InputError, RunError, register_metric


class Cluster:
    """A scheduler and its workers, which run in a folder of their own."""

    def __init__(self, folder, port):
        self.folder, self.processes = folder, []
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start(
            ["scheduler", "--port", str(port)], DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1"
        )

    def _start(self, words, **environment):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=os.environ | environment, **quiet)
        )
        return self.processes[-1]

    def add_workers(self, count, **environment):
        from distributed import Client

        words = ["worker", self.address, "--nthreads", "1", "--no-nanny"]
        workers = [self._start(words, **environment) for _ in range(count)]
        with Client(self.address, timeout=90) as client:
            client.wait_for_workers(count, timeout=90)
        return workers


@pytest.fixture
def cluster(tmp_path_factory, free_port):
    pytest.importorskip("distributed", reason="Dask is not installed: it is the extra `dask`")
    started = Cluster(tmp_path_factory.mktemp("cluster"), free_port())
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_local_trials_whatever_happens_to_it(
    impatient, cluster, write_study, assert_stops
):
    workers, on_cluster = cluster.add_workers(2), ["--scheduler", cluster.address]
    write_study(0.02)
    process = impatient.start("run", "s.toml", "--trials", 400, *on_cluster)
    impatient.wait_for("results/s", 20)
    workers[0].kill()
    impatient.wait_for("results/s", impatient.stored("results/s") + 70)
    workers[1].kill()
    assert_stops(process, "has had no worker")

    cluster.add_workers(1)
    for cause in ("has not answered", "was lost"):
        process = impatient.start("resume", "results/s", "--trials", 2000, *on_cluster)
        impatient.wait_for("results/s", impatient.stored("results/s") + 5)
        scheduler = psutil.Process(cluster.scheduler.pid)
        scheduler.kill() if cause == "was lost" else scheduler.suspend()
        assert_stops(process, cause)
        scheduler.resume()

    write_study(0)
    stored = studies.load("results/s").trials
    assert stored.equals(studies.run("s.toml", "local", trials=len(stored)).trials)


def test_a_cluster_waits_for_a_long_trial_and_reports_what_goes_wrong_in_one(cluster, tmp_path, monkeypatch):
    from optimizer.search.pools import cluster as waits

    def run(name, metric):
        register_metric(name, metric)
        study = {"array": {"family": "angle", "length": 4}, "objectives": {"record": [name]}}
        return studies.run(study, tmp_path / name, trials=1, scheduler=cluster.address)

    def out_of_memory(array, metrics):
        error = MemoryError()
        error.add_note("a note")
        raise error

    cluster.add_workers(2)
    with monkeypatch.context() as patch:
        patch.setattr(waits, "_CHECK_SECONDS", 0.1)
        patch.setattr(waits, "_OUTAGE_SECONDS", 2)
        assert run("long", lambda *_: time.sleep(3) or 7).trials.long.tolist() == [7]

    with pytest.raises(MemoryError) as raised:
        run("huge", out_of_memory)
    assert raised.value.__notes__[0] == "a note"
    assert "hemiopt.resume(" in raised.value.__notes__[1]
    assert (tmp_path / "huge/trials.csv").exists()

    (tmp_path / "only_here.py").write_text("def metric(array, metrics):\n    return 0\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RunError, match=r"a worker cannot load .*only_here"):
        run("missing", importlib.import_module("only_here").metric)
    with pytest.raises(RunError, match="keep dying: 2 died on the same designs"):
        run("fatal", lambda *_: os._exit(1))

    psutil.Process(cluster.scheduler.pid).suspend()
    monkeypatch.setattr(waits, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(InputError, match="no Dask scheduler with a worker answers"):
        run("unanswered", lambda *_: 0)


def test_a_worker_needs_the_same_hemiopt(impatient, cluster, write_study, assert_stops):
    absent, other = cluster.folder / "absent", cluster.folder / "other"
    absent.mkdir()
    (absent / "optimizer.py").write_text("raise ModuleNotFoundError(\"No module named 'optimizer'\")")
    for package in ("objectives", "optimizer"):
        shutil.copytree(Path(studies.__file__).parents[1] / package, other / package)
    with (other / "optimizer/space.py").open("a") as file:
        file.write("# changed\n")
    write_study(0)
    for folder, words, cause in (
        (absent, ["run", "s.toml"], "has no hemiopt"),
        (other, ["resume", "results/s"], "has another version"),
    ):
        (worker,) = cluster.add_workers(1, PYTHONPATH=str(folder))
        assert_stops(impatient.start(*words, "--scheduler", cluster.address), cause)
        worker.kill()
        worker.wait()


def test_idle_workers_are_pointed_out(caplog):
    from optimizer.search.workers import Workers

    with Workers(None, population=8, jobs=11, scheduler=None):
        assert "3 of 11 workers idle" in caplog.text
