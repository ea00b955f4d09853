"""The command that covers a sector with fixed beams."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from studies.cli.options import given_options, rounding_options, with_subject
from studies.cli.streams import PATH, emit, figures_text, say

if TYPE_CHECKING:
    from studies.analysis.subject import Subject


@click.command()
@with_subject(without=("required_db", "orbit_altitude"), uses_network=True)
@click.option(
    "--crossover",
    "crossover_db",
    type=float,
    default=3.0,
    show_default=True,
    metavar="DB",
    help="The most that the best beam may lose, against a beam steered right at the direction.",
)
@click.option("--method", metavar="M", help="max, matched, lit or phase. [default: the feed]")
@rounding_options
@click.option(
    "-o", "--output", type=PATH, metavar="FILE", help="The beams, as CSV or .mat. [default: standard output]"
)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the coverage as .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the count and the worst figures as JSON.")
def codebook(
    subject: "Subject",
    crossover_db: float,
    method: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **rounding: Any,
) -> None:
    """Cover the sector with as few fixed beams as can be found.

    TABLE is an element table or a study's folder.
    """
    from objectives.beams.codebooks.codebook import codebook_of, with_method
    from objectives.beams.rounding import Rounding
    from studies.formats.beam_tables import codebook_writer

    writer = codebook_writer(output or Path("-"))
    if plot:
        from studies.plots.saving import format_of, save_figure

        format_of(plot)
    settings = with_method(subject.settings, method, given_options())
    book = codebook_of(settings.model_of(subject.single()), settings, crossover_db, Rounding(**rounding))
    if plot:
        save_figure(book.plot(), plot)
        say(f"Wrote {plot}")
    if output or not as_json:
        emit(output or Path("-"), writer(book))
    if as_json:
        print(json.dumps(book.summary()))
    else:
        say(figures_text(book.summary()))


COMMANDS = [codebook]
