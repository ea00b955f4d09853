"""The commands that run a study and read its results."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from studies.cli.streams import PATH, emit, emit_csv, output_option, say, stacked
from studies.terminal.wording import command_line

if TYPE_CHECKING:
    from studies.study import Study

_folder = click.argument("folder", metavar="DIR", type=PATH)
_running = stacked(
    click.option("--trials", type=int, metavar="N", help="Trials that the study should hold in all."),
    click.option(
        "--jobs", type=int, metavar="J", help="Worker processes; -1 is one a core. [default: when faster]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Evaluate on the Dask cluster with this scheduler."),
    click.option("--storage", metavar="URL", help="Keep the study in this PostgreSQL database as well."),
)


@contextmanager
def _importing() -> Iterator[None]:
    """Keep the garbage collector away from the libraries, which stay loaded. That is a tenth of `export`."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@click.command()
@click.argument("study")
@click.option("--out", type=PATH, metavar="DIR", help="The folder to store it in. [default: results/NAME]")
@_running
@click.option("--seed", type=int, metavar="S", help="Seed of the search.")
@click.option("--sampler", metavar="NAME", help="auto, screened, nsga2, tpe, qmc or grid.")
@click.option("--from", "start_from", type=PATH, metavar="DIR", help="Try this stored study's front first.")
def run(study: str, **options: Any) -> None:
    """Run a study file or a preset.

    It never overwrites a study. `hemiopt list` shows the presets.
    """
    with _importing():
        from studies import running

    _suggest_next(running.run(study, verbose=True, **options))


def _suggest_next(finished: "Study") -> None:
    if len(finished.pareto):
        say(f"Next: {command_line('report', finished.folder)}, or {command_line('layout', finished.folder)}")


@click.command()
@_folder
@_running
@click.option("--sampler", metavar="NAME", help="Go on with: auto, screened, nsga2, tpe, qmc or grid.")
def resume(folder: Path, **options: Any) -> None:
    """Go on with a stored study.

    Without --trials it goes on to the number last asked for.
    """
    with _importing():
        from studies import running

    running.resume(folder, verbose=True, **options)


@click.command()
@_folder
@click.option("--trial", type=int, metavar="K", help="The design to start from. [default: the best ones]")
@click.option("--out", type=PATH, metavar="DIR", help="The folder for the new study. [default: DIR-refined]")
@click.option("--spacing", metavar="LO,HI", help="Free the gaps between elements too, within this range.")
def refine(folder: Path, trial: int | None, out: Path | None, spacing: str | None) -> None:
    """Free the best shapes, and improve them by gradients.

    A curve gets a tilt for each gap between its elements, and a round surface one for each gap between its
    rings. The objectives and constraints are the study's own, and the result is an ordinary study.
    """
    with _importing():
        from studies import refining

    ends = None if spacing is None else spacing.strip("[]").split(",")
    _suggest_next(refining.refine(folder, out, trial=trial, spacing=ends, verbose=True))


@click.command()
@_folder
@click.option("--all", "all_trials", is_flag=True, help="Every trial, not only the front.")
@output_option("The CSV file.")
def export(folder: Path, all_trials: bool, output: Path) -> None:
    """Write a study's Pareto front as CSV."""
    with _importing():
        from studies.analysis.results import read_results

    results = read_results(folder)
    table = results.table if all_trials else results.front_table
    emit_csv(output, table)
    if table.empty:
        say(f"Warning: {results.shortfall()}")


@click.command()
@_folder
@click.option("--trial", type=int, metavar="K", help="The design. [default: the front's knee]")
@output_option("A .csv, .dxf, .mat or .stl file.")
@click.option("--unit", help="The unit of length, such as mm. [default: wavelengths]")
@click.option("--frequency", metavar="F", help='For a study that has none, such as "28 GHz".')
@click.option("--axes", is_flag=True, help="Add each element's x and y axes. [default: if it is polarised]")
def layout(folder: Path, trial: int | None, output: Path, **options: Any) -> None:
    """Write one design's element table, or its support as STL."""
    with _importing():
        from studies.analysis.results import read_results
        from studies.reports.design_files import design_bytes

    emit(output, design_bytes(read_results(folder), output, trial, **options))


@click.command()
@_folder
def show(folder: Path) -> None:
    """Summarise a study, even while it runs."""
    with _importing():
        from studies.analysis.results import read_results
        from studies.analysis.summary import summary, warn_about

    results = read_results(folder)
    print(summary(results), flush=True)
    warn_about(results)


COMMANDS = [run, resume, refine, export, layout, show]
