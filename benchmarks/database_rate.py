"""What keeping a study in PostgreSQL costs. It starts its own server on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from measuring import Row, faster, fastest, run

from studies.config.study_files import read_study

#: Each preset, its trials, and the least share of its local rate that it should keep.
_CASES = [("hemisphere", 1000, 0.5), ("ogive", 2000, None)]


@contextmanager
def server(programs: Path) -> Iterator[str]:
    """The URL of a new server. Its settings are the defaults, so each commit waits for the disk."""
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:

        def call(program: str, *words: str) -> None:
            command = [programs / program, "-D", "data", *words]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        password, password_file = secrets.token_hex(8), Path(folder, "password")
        password_file.write_text(password)
        for path in (folder, password_file) if user else ():
            shutil.chown(path, user)
        call("initdb", "-U", "hemiopt", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8")
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories={folder}"
        call("pg_ctl", "start", "-w", "-l", "log", "-o", options)
        try:
            yield f"postgresql://hemiopt:{password}@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "-w", "-m", "immediate")


def database() -> Iterator[Row]:
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None or find_spec("psycopg") is None:
        yield Row("A study in PostgreSQL: skipped, since it needs the server and psycopg")
        return
    numbers = count()

    def run_renamed(preset: str, **options: object) -> None:
        run(read_study(preset)[0] | {"name": f"{preset} {next(numbers)}"}, **options)

    with server(Path(initdb).parent) as url:
        for preset, trials, target in _CASES:
            local = partial(run_renamed, preset, trials=trials)
            stored, alone = fastest(partial(local, storage=url), local, rounds=2)
            yield faster(
                f"{trials:,} trials of `{preset}` with PostgreSQL on loopback, against the folder alone",
                trials / stored,
                trials / alone,
                target,
            )
