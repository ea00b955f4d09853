"""Print the public interface of the installed hemiopt. Each release keeps it here, for good:

python tests/promises/interface.py > tests/promises/VERSION.json
"""

import csv
import inspect
import json
import logging
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import get_args

import click
import numpy as np

import objectives
import optimizer
import studies
from objectives.metrics.registry import ON_DEMAND, STANDARD
from objectives.settings import FEED_NAMES
from optimizer.families.registry import BUILTIN_FAMILIES
from studies.cli import hemiopt as group
from studies.config.schema import TABLES, Sampler, StudyFile
from studies.config.study_files import presets

#: The studies that the commands below are given, by folder.
STUDIES = {
    "flat": {"array": {"family": "angle", "length": 3}},
    "solid": {
        "array": {"family": "pyramid", "elements": 12, "frequency": "10 GHz"},
        "parameters": {"faces": 4},
    },
    "dual": {
        "array": {"family": "angle", "length": 1, "element_polarization": "dual", "roll_deg": 10},
        "coverage": {"sector_deg": [-30, 30], "required_db": 1},
        "errors": {"failed": 0.1, "samples": 1},
        "objectives": {"record": ["min_db_p5"]},
    },
}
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
    "export dual -o out.csv": "out.csv",
    "evaluate dual --json": None,
    "layout flat --axes -o out.csv": "out.csv",
    "layout dual -o out.csv": "out.csv",
    "beam flat --theta 10 --json": None,
    "beam flat --theta 10 --sidelobe -10 --phase-bits 5 --json": None,
    "beam flat --theta 10 --format hfss -o out.csv": "out.csv",
    "beam dual --theta 10 -o out.csv": "out.csv",
    "beam dual --theta 10 -o other.csv --pattern out.csv": "out.csv",
    "beam dual --theta 10 --json": None,
    "beam ports.csv --embedded --network ports.s2p --theta 80 -o out.csv": "out.csv",
    "beam ports.csv --embedded --network ports.s2p --theta 80 --json": None,
    "codebook flat --sector 0,10 -o out.csv": "out.csv",
    "codebook flat --sector 0,10 --json": None,
    "codebook dual --sector 0,10 -o out.csv": "out.csv",
    "codebook solid --sector 0,5 --active-panels 1 -o out.csv": "out.csv",
    "panels dual --step 30 -o out.csv": "out.csv",
    "tolerance dual --json": None,
    "compare dual -o out.csv": "out.csv",
}
#: Attributes that only hemiopt's own modules need. No help text or page names them, so none is promised.
INTERNAL = {
    "Beam": {"gain_db", "model", "reference"},
    "Codebook": {"crossover_db", "model", "settings"},
    "Parameter": {"range_in_words", "widest"},
    "Pattern": {
        *("check_has_fields", "coarser", "field_slope", "has_fields", "keep_fields", "own_model"),
        *("same_at_every_site", "single_precision", "subset", "vector_bandwidth", "vector_field"),
    },
    "SingularSystem": {"co_polar_functions", "functions_at", "model", "unit_modes"},
    "Support": {"mean_tilts"},
    "Surface": {"points"},
}


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: [p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters}


def members(value):
    """An object's public attributes, with the signature of each that is a method."""
    internal = INTERNAL.get(type(value).__name__, ())
    names = [name for name in dir(value) if not name.startswith("_") and name not in internal]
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
        objectives.codebook(array, (0, 10)),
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


def names():
    """What a study file may name."""
    keys = [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields]
    return {
        "keys": [*StudyFile.model_fields, *keys],
        "presets": list(presets()),
        "samplers": list(get_args(Sampler)),
        "feeds": list(FEED_NAMES),
    }


def metrics():
    """Each one's unit and its better end."""
    return {name: [each.unit_in(3), each.better] for name, each in (STANDARD | ON_DEMAND).items()}


def families():
    """The widest range of each parameter."""
    return {
        name: {each.name: list(each.widest) for _, parameters in family.forms() for each in parameters}
        for name, family in BUILTIN_FAMILIES.items()
    }


def write_solver_results():
    """Two short dipoles along z: the table of their ports, their far fields and their network."""
    theta = np.radians(np.mgrid[0:181:15, 0:361:15][0].ravel())
    header = "0 180 13\n0 360 25\nFrequencies 1\nFrequency 299792458"
    for port, z in enumerate((-0.25, 0.25)):
        volts = 6.7 * np.sin(theta) * np.exp(2j * np.pi * z * np.cos(theta))
        fields = np.c_[volts.real, volts.imag, np.zeros((len(theta), 2))]
        np.savetxt(f"{port}.ffd", fields, header=header, comments="")
    Path("ports.csv").write_text("x,y,z,pattern\n0,0,-0.25,0.ffd\n0,0,0.25,1.ffd\n")
    Path("ports.s2p").write_text("# Hz S RI R 50\n299792458 0.2 0 0.1 0 0.1 0 0.2 0\n")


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
        for name, study in STUDIES.items():
            studies.run(study, name, trials=2, jobs=1)
        write_solver_results()
        return {
            "python": python_interface(studies.load("flat")),
            "commands": flags(),
            "columns": columns(),
            "names": names(),
            "metrics": metrics(),
            "families": families(),
        }


if __name__ == "__main__":
    logging.getLogger("hemiopt").setLevel(logging.ERROR)
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for name, entries in interface().items()
    )
    sys.stdout.write("{\n" + ",\n".join(sections) + "\n}\n")
