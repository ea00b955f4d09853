"""Print the public interface of the installed hemiopt. Save it here as VERSION.json at each release."""

import csv
import inspect
import json
import logging
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import click

import objectives
import optimizer
import studies
from studies.cli import hemiopt as group

#: Each command whose output has columns or keys, with the file that holds them, or None for JSON.
OUTPUTS = {
    "export flat -o out.csv": "out.csv",
    "export flat --all -o out.csv": "out.csv",
    "layout flat -o out.csv": "out.csv",
    "layout solid --unit mm -o out.csv": "out.csv",
    "evaluate flat --json": None,
    "beam flat --theta 10 -o out.csv": "out.csv",
    "beam flat --theta 10 -o other.csv --pattern out.csv": "out.csv",
    "beam solid --theta 10 -o other.csv --pattern out.csv": "out.csv",
    "beam solid --theta 10 --active-panels 1 --json": None,
    "panels flat --step 45 -o out.csv": "out.csv",
    "panels solid --step 90 -o out.csv": "out.csv",
    "tolerance flat --samples 1 -o out.csv": "out.csv",
    "tolerance flat --samples 1 --front -o out.csv": "out.csv",
    "tolerance flat --samples 1 --json": None,
    "compare flat solid -o out.csv": "out.csv",
}


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: [p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters}


def members(value):
    """An object's public attributes, with the signature of each that is a method."""
    names = [name for name in dir(value) if not name.startswith("_")]
    found = {name: inspect.getattr_static(value, name) for name in names}
    is_method = inspect.isfunction
    return {
        n: signature(getattr(value, n)) if is_method(getattr(v, "__func__", v)) else {}
        for n, v in found.items()
    }


def python_interface(study):
    found = {}
    for package in (objectives, optimizer, studies):
        for name in package.__all__:
            value = getattr(package, name)
            has_signature = not (inspect.isclass(value) and issubclass(value, Exception)) and name != "Study"
            found[f"{package.__name__}.{name}"] = signature(value) if has_signature else {}
    array, support = study.layout(), optimizer.Support([1], [30])
    for value in (
        study,
        array,
        support,
        optimizer.Surface(support),
        optimizer.Parameter("a", 0, 1),
        objectives.Errors(),
        objectives.Pattern([0, 180], [0], [[1], [1]]),
        objectives.beam(array, 0),
        objectives.singular_system(array),
    ):
        found |= {f"{type(value).__name__}.{name}": each for name, each in members(value).items()}
    return found


def flags():
    """Each command's arguments in order, and its options with whether each takes a value."""
    return {
        name: {
            "arguments": [p.required for p in command.params if isinstance(p, click.Argument)],
            "options": {
                flag: not p.is_flag for p in command.params if isinstance(p, click.Option) for flag in p.opts
            },
        }
        for name, command in group.commands.items()
    }


def columns():
    found = {}
    for command, file in OUTPUTS.items():
        with Path("printed").open("w", encoding="utf-8") as printed, redirect_stdout(printed):
            group.main(command.split(), standalone_mode=False)
        text = Path(file or "printed").read_text("utf-8")
        found[command] = next(csv.reader(text.splitlines())) if file else list(json.loads(text))
    return found


def interface():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        flat = studies.run({"array": {"family": "angle", "length": 3}}, "flat", trials=2, jobs=1)
        solid = {"family": "pyramid", "elements": 12, "frequency": "10 GHz"}
        studies.run({"array": solid, "parameters": {"faces": 4}}, "solid", trials=2, jobs=1)
        return {"python": python_interface(flat), "commands": flags(), "columns": columns()}


if __name__ == "__main__":
    logging.getLogger("hemiopt").setLevel(logging.ERROR)
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for name, entries in interface().items()
    )
    sys.stdout.write("{\n" + ",\n".join(sections) + "\n}\n")
