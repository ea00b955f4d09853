"""The command that scores random builds of an array."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from studies.cli.options import Numbers, metric_option, with_subject
from studies.cli.streams import PATH, emit_csv, json_option
from studies.terminal.wording import text_table

if TYPE_CHECKING:
    from studies.analysis.subject import Subject


def _table(rows: list[dict[str, Any]], text_columns: int = 1) -> str:
    return text_table(list(rows[0]), [list(row.values()) for row in rows], text_columns)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


@click.command()
@with_subject()
@click.option("--position", metavar="LENGTH", help='Standard deviation along each axis, such as "0.1 mm".')
@click.option(
    "--orientation", "orientation_deg", type=float, metavar="DEG", help="Standard deviation about each axis."
)
@click.option(
    "--failed", type=float, metavar="SHARE", help="The chance that an element is dead, such as 0.05."
)
@click.option("--phase-bits", type=int, metavar="B", help="Bits of the phase shifters.")
@click.option(
    "--phase-error", "phase_deg", type=float, metavar="DEG", help="Standard deviation of the phases."
)
@click.option(
    "--amplitude-error",
    "amplitude_db",
    type=float,
    metavar="DB",
    help="Standard deviation of the amplitudes.",
)
@click.option("--panel-position", metavar="LENGTH", help="Standard deviation of a whole panel's shift.")
@click.option(
    "--panel-orientation",
    "panel_orientation_deg",
    type=float,
    metavar="DEG",
    help="Standard deviation of a whole panel's turn about its centre.",
)
@click.option("--samples", type=int, metavar="N", help="Random builds. [default: the study's, or 200]")
@click.option("--seed", type=int, metavar="S", help="It fixes the builds. [default: the study's, or 0]")
@click.option("--percentiles", type=Numbers(), default="5,50,95", show_default=True, metavar="P,Q")
@metric_option
@click.option("--front", is_flag=True, help="With a study's folder, every design on its front.")
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write CSV, in place of a table to read.")
@json_option
def tolerance(
    subject: "Subject",
    samples: int | None,
    seed: int | None,
    percentiles: list[float],
    metrics: tuple[str, ...],
    front: bool,
    output: Path | None,
    as_json: bool,
    **errors: Any,
) -> None:
    """Give percentiles of the metrics under errors of building and feeding.

    TABLE is an element table or a study's folder. Errors that are not named are those of the study's
    [errors] table, or else zero.
    """
    from studies.analysis.robustness import builds_of, fragility, front_spreads, spread

    builds = builds_of(subject, _given(errors), _given({"samples": samples, "seed": seed}))
    result: Any
    if front:
        result = front_spreads(subject, builds, metrics, percentiles)
        rows = [{"trial": k, "metric": name, **each} for k in result for name, each in result[k].items()]
    else:
        result = spread(subject, builds, metrics, percentiles)
        rows = [{"metric": name, **each} for name, each in result.items()]
    if output:
        emit_csv(output, rows)
    if as_json:
        print(json.dumps(result))
    elif not output:
        print(_table(fragility(result, metrics, percentiles), text_columns=0) if front else _table(rows))


COMMANDS = [tolerance]
