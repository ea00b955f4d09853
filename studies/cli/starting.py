"""The commands that help to write a study file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from objectives.messages import InputError
from studies.cli.streams import PATH, emit
from studies.terminal.wording import paragraph, text_table

if TYPE_CHECKING:
    from optimizer.space import Parameter


@click.command()
@click.argument("start", metavar="[PRESET|FAMILY]", default="ogive")
@click.argument("file", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="The new file. [default: standard output]")
def new(start: str, file: Path | None, output: Path | None) -> None:
    """Start a study file from a preset or a family.

    For example: hemiopt new polyline -o mine.toml
    """
    from studies.config.templates import template

    if start.endswith(".toml") and not (file or output):
        start, file = "ogive", Path(start)
    if file and output and file != output:
        raise InputError(f"the new file is given as both {file} and {output}. Keep one.")
    target = output or file or Path("-")
    if str(target) != "-" and target.is_file():
        raise InputError(f"{target} already exists. Choose another name.")
    emit(target, template(start, start if str(target) == "-" else target.stem).encode())


@click.command("list")
@click.argument("family", required=False)
def list_all(family: str | None) -> None:
    """List the presets, families and metrics, or one family's parameters."""
    print("\n\n".join(_catalogue() if family is None else _family_description(family)))


def _catalogue() -> Iterator[str]:
    from objectives.metrics.registry import ON_DEMAND, STANDARD
    from optimizer.families.registry import FAMILIES
    from studies.config.study_files import presets

    tables = {
        "PRESET": [[name, text.partition("\n")[0].lstrip("# ")] for name, text in presets().items()],
        "FAMILY": [[name, f"{each.dims}D. {each.summary}"] for name, each in FAMILIES.items()],
        "METRIC": [[name, metric.meaning] for name, metric in (STANDARD | ON_DEMAND).items()],
    }
    for kind, rows in tables.items():
        yield text_table([kind, ""], rows, text_columns=2)
    yield "`hemiopt list FAMILY` shows a family's parameters.\n`hemiopt new NAME` starts a study file."


def _family_description(name: str) -> Iterator[str]:
    from optimizer.families.registry import find_family
    from optimizer.placement.rolls import ROLL_PARAMETERS

    family = find_family(name)
    yield paragraph(f"{family.name} ({family.dims}D): {family.summary}")
    for options, parameters in family.forms():
        stated = ", ".join(f"{key} = {str(value).lower()}" for key, value in options.items())
        yield (f"With {stated}:\n" if stated else "") + _parameter_table(parameters)
    if family.dims == 3:
        yield f"Only where named:\n{_parameter_table(ROLL_PARAMETERS)}"


def _parameter_table(parameters: Iterable["Parameter"]) -> str:
    rows = [[each.name, each.range_in_words(), each.meaning] for each in parameters]
    return text_table(["parameter", "range", "meaning"], rows, text_columns=3)


COMMANDS = [new, list_all]
