"""The command that steers one beam."""

import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from objectives.messages import InputError
from objectives.settings import SECTOR_KEYWORDS
from studies.cli.options import Numbers, given_options, rounding_options, with_subject
from studies.cli.streams import PATH, emit, emit_csv, figures_text, output_option, say, stacked

if TYPE_CHECKING:
    from objectives.beams.limits import Limits
    from objectives.beams.rounding import Rounding
    from objectives.beams.steering import Beam
    from studies.analysis.subject import Subject

_shaping_options = stacked(
    click.option(
        "--method",
        metavar="M",
        help="max, matched, lit, phase, or shaped: the most directive beam within the limits below. "
        "[default: shaped if a limit is given, or else the feed]",
    ),
    click.option(
        "--sidelobe",
        "sidelobe_db",
        type=float,
        metavar="DB",
        help="The limit outside the main lobe, such as -25.",
    ),
    click.option(
        "--mainlobe",
        "mainlobe_deg",
        type=float,
        metavar="DEG",
        help="The main lobe's reach from the aim. [default: to suit the limit]",
    ),
    click.option(
        "--null",
        "nulls_deg",
        type=Numbers(),
        multiple=True,
        metavar="THETA[,PHI]",
        help="A direction with no field. It may be repeated.",
    ),
    click.option(
        "--cross-polar",
        "cross_polar_db",
        type=float,
        metavar="DB",
        help="The limit on the cross-polar field within the main lobe.",
    ),
)


def _feed_choices(subject: "Subject", options: dict[str, Any]) -> tuple[str, "Limits", "Rounding"]:
    """The method, the limits and the rounding, from the values of their options."""
    from objectives.beams.limits import Limits
    from objectives.beams.methods import chosen_method
    from objectives.beams.rounding import Rounding

    limits = Limits(**{each.name: options[each.name] for each in fields(Limits)})
    rounding = Rounding(**{each.name: options[each.name] for each in fields(Rounding)})
    return chosen_method(options["method"], subject.settings, limits, given_options()), limits, rounding


@click.command()
@with_subject(without=SECTOR_KEYWORDS, uses_network=True)
@click.option("--theta", type=float, required=True, metavar="DEG", help="The direction, from +z.")
@click.option("--phi", type=float, metavar="DEG", help="In 3D, the direction from +x toward +y. [default: 0]")
@_shaping_options
@rounding_options
@output_option("The excitations.")
@click.option(
    "--format",
    metavar="KIND",
    help="Of the excitations: csv, hfss, cst or mat. [default: by the file's name]",
)
@click.option("--pattern", type=PATH, metavar="FILE", help="Write the pattern as CSV.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the pattern as .png, .svg or .pdf.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the figures as JSON, in place of the excitations."
)
def beam(
    subject: "Subject",
    theta: float,
    phi: float | None,
    output: Path,
    format: str | None,
    pattern: Path | None,
    plot: Path | None,
    as_json: bool,
    **feed_options: Any,
) -> None:
    """Give the excitations that steer a beam.

    TABLE is an element table or a study's folder.
    """
    from objectives.beams.steering import steered_beam
    from studies.formats.excitation_files import WRITERS, excitation_format
    from studies.formats.excitations import pattern_columns

    gives_excitations = str(output) != "-" or not (as_json or str(pattern) == "-")
    if format and not gives_excitations:
        raise InputError("--format is for the excitations, but standard output is taken. Add -o FILE.")
    writer = WRITERS[excitation_format(output, format)]
    if plot:
        from studies.plots.saving import format_of, save_figure

        format_of(plot)
    choices = _feed_choices(subject, feed_options)
    steered = steered_beam(
        subject.settings.model_of(subject.single()), subject.settings, theta, phi, *choices
    )
    if plot:
        save_figure(steered.plot(), plot)
        say(f"Wrote {plot}")
    if pattern:
        emit_csv(pattern, pattern_columns(steered))
    if gives_excitations:
        emit(output, writer(steered))
    if as_json:
        print(json.dumps(_figures(steered)))
    else:
        say(figures_text(_figures(steered)))


def _figures(steered: "Beam") -> dict[str, Any]:
    """The beam's figures, with the panels that are fed after the count of elements."""
    figures: list[tuple[str, Any]] = list(steered.figures.items())
    if steered.panels:
        figures.insert(list(steered.figures).index("elements_fed") + 1, ("panels", steered.panels))
    return dict(figures)


COMMANDS = [beam]
