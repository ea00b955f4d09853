"""The packages keep their order, and `hemiopt` gives every public name with help that runs."""

import ast
import doctest
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import hemiopt
import objectives
import optimizer
import studies

ROOT = Path(__file__).parents[1]
#: Each part may import only from those before it. docs/architecture.md gives the same order.
PACKAGES = ["objectives", "optimizer", "studies", "hemiopt"]
PHYSICS = ["elements", "geometry", "radiation", "directivity", "beams", "metrics"]
BARRED_LIBRARIES = {
    "objectives": {"optuna", "pandas", "click"},
    "optimizer": {"pandas", "click", "matplotlib"},
    "studies/analysis": {"matplotlib", "click", "studies.plots", "objectives.plots", "studies.cli"},
}


def imports(folder):
    """Each file below the folder, with every module that it imports, inside functions too."""
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def forbidden():
    for index, package in enumerate(PACKAGES[:-1]):
        yield package, set(PACKAGES[index + 1 :])
    for index, part in enumerate(PHYSICS[:-1]):
        yield f"objectives/{part}", {f"objectives.{later}" for later in PHYSICS[index + 1 :]}
    yield from BARRED_LIBRARIES.items()


@pytest.mark.parametrize(
    ("folder", "barred"), list(forbidden()), ids=lambda x: x if isinstance(x, str) else ""
)
def test_imports_run_one_way(folder, barred):
    found = [
        (path, name) for path, name in imports(folder) for each in barred if f"{name}.".startswith(f"{each}.")
    ]
    assert found == []


@pytest.mark.parametrize("package", PACKAGES)
def test_only_the_command_line_spells_a_flag_in_a_sentence(package):
    """Anywhere else, a message could reach a Python user. `keyword` names an option for either."""
    found = []
    for path in (ROOT / package).rglob("*.py"):
        nodes = [] if "cli" in path.parent.name else list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        found += [(path, text) for text in texts if re.search(r"[ `(]--[a-z]|--[a-z-]+ ", str(text))]
    assert found == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_two_modules_share_a_name(package):
    names = Counter(path.stem for path in (ROOT / package).rglob("*.py") if not path.stem.startswith("__"))
    assert [name for name, count in names.items() if count > 1 or name in ("utils", "helpers", "core")] == []


def test_hemiopt_gives_every_name_of_the_three_packages():
    exported = {
        name: getattr(each, name) for each in (objectives, optimizer, studies) for name in each.__all__
    }
    assert {name: getattr(hemiopt, name) for name in hemiopt.__all__} == exported
    assert all(map(callable, exported.values()))


@pytest.mark.parametrize("name", hemiopt.__all__)
def test_help_names_each_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    value = getattr(hemiopt, name)
    text = inspect.getdoc(value)
    if name not in ("InputError", "RunError", "Study"):
        documented = ", ".join(re.findall(r"(?m)^(\w[\w, ]*?) :", text)).split(", ")
        assert [each for each in inspect.signature(value).parameters if each not in documented] == []

    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(value, name, globs={}):
        runner.run(example)
    assert ">>> import hemiopt" in text
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("mine", ["optimizer.py", "objectives.py", "studies/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, mine):
    (tmp_path / mine).parent.mkdir(exist_ok=True)
    (tmp_path / mine).write_text("raise SystemExit('it was run')")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    command, script = (
        subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        for words in (["-m", "hemiopt", "list"], ["-c", "import hemiopt"])
    )
    named = f"{(tmp_path / Path(mine).parts[0]).resolve()} hides"
    assert command.returncode == 2
    assert command.stderr.startswith(f"Error: {named}")
    assert f"ImportError: {named}" in script.stderr
