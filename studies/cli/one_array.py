"""The commands that work on one array. TABLE is an element table, or a study's folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from objectives.settings import SECTOR_KEYWORDS
from studies.cli.options import Numbers, metric_option, with_subject
from studies.cli.streams import PATH, emit_csv, output_option, say
from studies.terminal.wording import text_table

if TYPE_CHECKING:
    from studies.analysis.subject import Subject

_json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _figures(figures: Mapping[str, object]) -> str:
    first, *rest = ([name, "none" if value is None else value] for name, value in figures.items())
    return text_table(first, rest)


def _table(rows: list[dict[str, Any]], text_columns: int = 1) -> str:
    return text_table(list(rows[0]), [list(row.values()) for row in rows], text_columns)


@click.command()
@with_subject()
@metric_option
@_json_option
def evaluate(subject: "Subject", metrics: tuple[str, ...], as_json: bool) -> None:
    """Score an element table, or a design in a study's folder."""
    scores = subject.scores(metrics)
    print(json.dumps(scores) if as_json else _figures(scores))


@click.command()
@with_subject(without=SECTOR_KEYWORDS)
@click.option("--theta", type=float, required=True, metavar="DEG", help="The direction, from +z.")
@click.option("--phi", type=float, metavar="DEG", help="In 3D, the direction from +x toward +y. [default: 0]")
@click.option(
    "--method", default="max", metavar="M", help="max: the most directivity. phase: equal amplitudes."
)
@output_option("The excitations, as CSV.")
@click.option("--pattern", type=PATH, metavar="FILE", help="Write the pattern as CSV.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the pattern as .png, .svg or .pdf.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the figures as JSON, in place of the excitations."
)
def beam(
    subject: "Subject",
    theta: float,
    phi: float | None,
    method: str,
    output: Path,
    pattern: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Give the excitations that steer a beam.

    TABLE is an element table or a study's folder.
    """
    from objectives.beams import steering
    from studies.formats.excitations import excitation_columns, pattern_columns

    settings = subject.settings.keywords(without=SECTOR_KEYWORDS)
    steered = steering.beam(subject.single(), theta, phi, method=method, **settings)
    figures = {**steered.figures, **({"panels": steered.panels} if steered.panels else {})}
    if plot:
        from studies.plots.saving import format_of, save_figure

        format_of(plot)
        save_figure(steered.plot(), plot)
        say(f"Wrote {plot}")
    if pattern:
        emit_csv(pattern, pattern_columns(steered))
    if str(output) != "-" or not (as_json or str(pattern) == "-"):
        emit_csv(output, excitation_columns(steered))
    if as_json:
        print(json.dumps(figures))
    else:
        say(_figures(figures))


@click.command()
@with_subject()
@click.option("--use", type=Numbers(int), metavar="P,Q", help="Feed these panels in every direction.")
@click.option("--threshold", type=float, metavar="DB", help="The directivity to reach. [default: the NDF]")
@click.option("--step", type=float, metavar="DEG", help="Between directions. [default: 1 in 2D, 5 in 3D]")
@output_option("The schedule, as CSV.")
def panels(
    subject: "Subject", use: list[int] | None, threshold: float | None, step: float | None, output: Path
) -> None:
    """Choose the panels to feed in each direction.

    By default they are the fewest adjacent panels that reach the threshold. With --active-panels they
    are the best that many. TABLE is an element table or a study's folder.
    """
    from objectives.beams.switching import panel_schedule
    from studies.formats.excitations import schedule_rows, unmet_directions

    settings = subject.settings.keywords(without=["active_panels"] if use else [])
    schedule = panel_schedule(subject.single(), panels=use, threshold_db=threshold, step_deg=step, **settings)
    emit_csv(output, schedule_rows(schedule))
    if unmet := unmet_directions(schedule):
        level = "the NDF" if threshold is None else f"{threshold:g} dB"
        say(f"Warning: {'these panels miss' if use else 'no choice reaches'} {level} at {unmet}.")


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
@click.option("--samples", type=int, default=200, show_default=True, metavar="N", help="Random builds.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S")
@click.option("--percentiles", type=Numbers(), default="5,50,95", show_default=True, metavar="P,Q")
@metric_option
@click.option("--front", is_flag=True, help="With a study's folder, every design on its front.")
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write CSV, in place of a table to read.")
@_json_option
def tolerance(
    subject: "Subject",
    samples: int,
    seed: int,
    percentiles: list[float],
    metrics: tuple[str, ...],
    front: bool,
    output: Path | None,
    as_json: bool,
    **errors: Any,
) -> None:
    """Give percentiles of the metrics under errors of building and feeding.

    TABLE is an element table or a study's folder. Errors that are not named are zero.
    """
    from objectives.metrics.tolerances import Errors
    from studies.analysis.subject import fragility
    from studies.formats.units import to_wavelengths

    errors = {key: value for key, value in errors.items() if value is not None}
    if not errors:
        errors = {"position": 0.02, "orientation_deg": 1.0, "phase_bits": 5, "amplitude_db": 0.5}
        say("None named, so using --position 0.02 --orientation 1 --phase-bits 5 --amplitude-error 0.5")
    errors["position"] = to_wavelengths(errors.get("position", 0), max(subject.frequencies, default=None))
    sampling = {"samples": samples, "seed": seed, "percentiles": percentiles}
    result: Any
    if front:
        result = subject.front_spreads(Errors(**errors), metrics, **sampling)
        rows = [{"trial": k, "metric": name, **spread} for k in result for name, spread in result[k].items()]
    else:
        result = subject.spread(Errors(**errors), metrics, **sampling)
        rows = [{"metric": name, **spread} for name, spread in result.items()]
    if output:
        emit_csv(output, rows)
    if as_json:
        print(json.dumps(result))
    elif not output:
        print(_table(fragility(result, percentiles), text_columns=0) if front else _table(rows))


COMMANDS = [evaluate, beam, panels, tolerance]
