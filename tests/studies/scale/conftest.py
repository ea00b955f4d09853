"""What the tests with real servers share. Each server is started here, on loopback."""

import socket
import sys
from pathlib import Path

import pytest

import studies

STUDY = 'plugins = ["slow.py"]\n[array]\nfamily = "trapezoid"\nlength = 4\n[objectives]\nrecord = ["wait"]\n'
PLUGIN = "import time, objectives\nobjectives.register_metric('wait', lambda *_: time.sleep({}) or 0)\n"

#: The command, with its waits for a server cut from a minute to seconds.
IMPATIENT = """
from optimizer.search.pools import cluster
from studies.storage import postgres
cluster._OUTAGE_SECONDS, cluster._CHECK_SECONDS, cluster._CLOSE_SECONDS = 3, 0.2, 0.5
postgres._OUTAGE_SECONDS, postgres._SILENCE_SECONDS, postgres._CONNECT_SECONDS = 1, 3, 2
from hemiopt.__main__ import main
main()
"""


@pytest.fixture
def impatient(hemiopt, monkeypatch):
    monkeypatch.setattr(
        hemiopt, "_command", lambda words: [sys.executable, "-c", IMPATIENT, *map(str, words)]
    )
    return hemiopt


@pytest.fixture
def assert_stops():
    def check(process, cause):
        _, messages = process.communicate(timeout=90)
        assert process.returncode == 1, messages
        assert cause in messages
        assert "hemiopt resume results/s" in messages
        assert "Traceback" not in messages
        rows = len(Path("results/s/trials.csv").read_text().splitlines()) - 1
        assert rows == len(studies.load("results/s").trials)

    return check


@pytest.fixture
def write_study():
    """Writes s.toml, whose trials each wait this many seconds."""

    def write(seconds, name="s"):
        Path("s.toml").write_text(f'name = "{name}"\n{STUDY}')
        Path("slow.py").write_text(PLUGIN.format(seconds))

    return write


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find
