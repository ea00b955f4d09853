"""The commands that draw."""

from pathlib import Path

import click

from studies.cli.streams import PATH, emit, emit_csv
from studies.terminal.wording import text_table

_FORMATS = "png|svg|pdf"


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="The page. [default: DIR/report.html]")
@click.option("--figures", metavar=_FORMATS, help="Write figures for publication beside the page as well.")
@click.option(
    "--run-plugins", is_flag=True, help="Run the study's Python files, to draw a family of your own."
)
def report(folder: Path, output: Path | None, figures: str | None, run_plugins: bool) -> None:
    """Write a study's report: one page that works offline."""
    from studies.analysis.results import read_results
    from studies.reports import writing as reporting

    if output and str(output) == "-":
        emit(output, reporting.render(read_results(folder, run_plugins), figures))
    else:
        reporting.report(folder, output, figures=figures, run_plugins=run_plugins)


@click.command()
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="The figure as .png, .svg or .pdf, or the table as .csv. [default: results/compare.png]",
)
def compare(folders: tuple[Path, ...], output: Path | None) -> None:
    """Overlay studies' fronts, and list their best designs."""
    from studies.analysis.comparison import best_designs, read_studies

    if output and str(output) == "-":
        emit_csv(output, best_designs(read_studies(folders)))
        return
    from studies.reports import comparing

    table = comparing.compare(folders, output)
    if not (output and output.suffix.lower() == ".csv"):
        cells = table.astype(object).where(table.notna(), None)
        print(text_table(list(table), cells.to_numpy().tolist(), text_columns=3))


@click.command()
@click.option("--out", type=PATH, default="results/paper", show_default=True, metavar="DIR")
@click.option("--format", "kind", default="png", show_default=True, metavar=_FORMATS, help="Of the figures.")
def paper(out: Path, kind: str) -> None:
    """Reproduce the paper's Table 1 and figures."""
    from studies.reproduction import table as reproduction

    print(reproduction.table_text(reproduction.paper(out, format=kind)))


COMMANDS = [report, compare, paper]
