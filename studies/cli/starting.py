"""The commands that help to write a study file."""

from pathlib import Path

import click

from studies.cli.streams import PATH, emit
from studies.terminal.wording import text_table


@click.command()
@click.argument("start", metavar="[PRESET|FAMILY]", default="ogive")
@click.argument("file", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="The new file. [default: standard output]")
def new(start: str, file: Path | None, output: Path | None) -> None:
    """Start a study file from a preset or a family.

    For example: hemiopt new polyline -o mine.toml
    """
    from objectives.messages import InputError
    from studies.config.templates import template

    if start.endswith(".toml") and not (file or output):
        start, file = "ogive", Path(start)
    target = output or file or Path("-")
    if str(target) != "-" and target.is_file():
        raise InputError(f"{target} already exists. Choose another name.")
    emit(target, template(start, start if str(target) == "-" else target.stem).encode())


@click.command("list")
@click.argument("family", required=False)
def list_all(family: str | None) -> None:
    """List the presets, families and metrics, or one family's parameters."""
    from objectives.metrics.registry import ON_DEMAND, STANDARD
    from optimizer.families.registry import FAMILIES, find_family
    from studies.config.study_files import presets

    if family is not None:
        found = find_family(family)
        print(f"{found.name} ({found.dims}D): {found.summary}")
        for options, parameters in found.forms():
            rows = [[p.name, f"{p.low:g} to {p.high:g}", p.meaning] for p in parameters]
            stated = ", ".join(f"{key} = {str(value).lower()}" for key, value in options.items())
            print(
                f"\nWith {stated}:" if stated else "",
                text_table(["parameter", "range", "meaning"], rows, 3),
                sep="\n",
            )
        return
    tables = {
        "preset": [[name, text.partition("\n")[0].lstrip("# ")] for name, text in presets().items()],
        "family": [[name, f"{each.dims}D. {each.summary}"] for name, each in FAMILIES.items()],
        "metric": [[name, metric.meaning] for name, metric in (STANDARD | ON_DEMAND).items()],
    }
    print(*(text_table([kind.upper(), ""], rows, 2) for kind, rows in tables.items()), sep="\n\n")
    print("\n`hemiopt list FAMILY` shows a family's parameters, and `hemiopt new NAME` starts a study file.")


COMMANDS = [new, list_all]
