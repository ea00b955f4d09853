"""A program written against a release keeps working: no name, argument, flag or column of one is lost."""

import json
import re
import runpy
import tomllib
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(str(HERE / "interface.py"))["interface"]()


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def breaks(old, new):
    """The ways in which a call that fits the old signature may not fit the new one."""
    found = [f"{name} is lost or changed" for name in old if new.get(name) != old[name]]
    before, after = ([n for n, (kind, _) in each.items() if kind != "KEYWORD_ONLY"] for each in (old, new))
    if after[: len(before)] != before:
        found.append("the positional arguments have moved")
    return found + [f"{name} is now required" for name in new if name not in old and new[name][1] is None]


def test_a_broken_signature_is_noticed():
    a, b = ["POSITIONAL_OR_KEYWORD", None], ["POSITIONAL_OR_KEYWORD", "0"]
    assert not breaks({"a": a}, {"a": a, "b": b})
    for new in ({"a": a}, {"b": b, "a": a}, {"a": a, "b": a}, {"a": a, "b": b, "c": a}):
        assert breaks({"a": a, "b": b}, new)


def test_python_names_and_signatures(released, today):
    assert released["python"].keys() - today["python"].keys() == set()
    found = {name: breaks(old, today["python"][name]) for name, old in released["python"].items()}
    assert {name: each for name, each in found.items() if each} == {}


def test_commands_and_flags(released, today):
    for name, old in released["commands"].items():
        new, count = today["commands"][name], len(old["arguments"])
        assert old["options"].items() - new["options"].items() == set(), name
        assert new["arguments"][:count] == old["arguments"], name
        assert not any(new["arguments"][count:]), name


def test_columns_keep_their_places(released, today):
    for command, old in released["columns"].items():
        assert today["columns"][command][: len(old)] == old, command


def test_keys_presets_metrics_and_families(released, today):
    """The record of release 1.0.0 has none of these."""
    for kind, old in released.get("names", {}).items():
        assert set(old) - set(today["names"][kind]) == set(), kind
    for name, old in released.get("metrics", {}).items():
        assert today["metrics"].get(name) == old, name
    for family, ranges in released.get("families", {}).items():
        for name, (low, high) in ranges.items():
            least, greatest = today["families"][family][name]
            assert least <= low <= high <= greatest, (family, name)


def test_a_release_has_its_record():
    version = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    is_release = re.fullmatch(r"[\d.]+", version)
    assert not is_release or (HERE / f"{version}.json").is_file(), "record it with interface.py"
