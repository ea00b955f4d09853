"""A real PostgreSQL server on loopback, which the tests in this folder share."""

import contextlib
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import optuna
import psutil
import pytest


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
        self.run("initdb", "-U", "hemiopt", "-A", "scram-sha-256", "--pwfile=password", "-EUTF8", "--no-sync")

    def run(self, program, *words):
        command = [self.programs / program, "-D", "data", *words]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories={self.folder}"
        options += " -c fsync=off"  # the server is stopped, but never its machine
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
    def storage(self, driver="psycopg"):
        storage = optuna.storages.RDBStorage(self.url.replace("postgresql", f"postgresql+{driver}"))
        try:
            yield storage
        finally:
            storage.engine.dispose()

    def trials(self, name):
        with self.storage() as storage:
            return storage.get_all_trials(storage.get_study_id_from_name(name))


@pytest.fixture(scope="session")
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
