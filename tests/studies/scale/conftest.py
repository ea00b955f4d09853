"""What the tests with real servers share. Each server is started here, on loopback."""

import socket
from pathlib import Path

import pytest

import studies

STUDY = """
plugins = ["slow.py"]
array = { family = "trapezoid", length = 4 }
objectives = { record = ["wait"] }
search = { population = 8 }
"""
PLUGIN = "import time, objectives\nobjectives.register_metric('wait', lambda *_: time.sleep({}) or 0)\n"


@pytest.fixture
def varied_studies():
    """Gives small studies by name, and writes the files that they name."""

    def write():
        Path("mask.csv").write_text("theta,required_db\n0,5\n90,3\n")
        Path("radome.csv").write_text("r [mm],z [mm]\n0,20\n15,16\n25,0\n")
        radome = {"family": "given_surface", "profile": "radome.csv", "frequency": "10 GHz"}
        return {
            "radome": {
                "array": radome,
                "parameters": {"share": [0.95, 1]},
                "coverage": {"required_db": "mask.csv"},
            },
            "tiled": {"array": {"family": "pyramid", "tile": [2, 2], "element_polarization": "rhcp"}},
            "screened": {"array": {"family": "revolved", "elements": 40}, "search": {"sampler": "screened"}},
            "robust": {
                "array": {"family": "trapezoid", "length": 3},
                "errors": {"panel_orientation_deg": 1.0, "failed": 0.05, "samples": 20},
                "objectives": {"maximize": ["min_db_p5"]},
            },
        }

    return write


@pytest.fixture
def assert_stops():
    def check(process, cause, flags):
        _, messages = process.communicate(timeout=90)
        assert process.returncode == 1, messages
        assert cause in messages
        assert f"hemiopt resume results/s {flags}\n" in messages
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
