"""Regenerate results/published/, docs/images/ and the generated part of docs/families.md."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import click
from matplotlib.figure import Figure

import studies
from objectives.elements.analytic import builtin_element
from objectives.plots.shapes import draw_shape, to_one_scale
from objectives.plots.style import AMBER, BLUE, GREEN, INK, RED, legend_below, new_figure
from optimizer.families.family import Family
from optimizer.families.registry import FAMILIES
from optimizer.placement.curves import on_curve
from optimizer.placement.surfaces import on_surface
from optimizer.space import Parameter
from optimizer.supports import Support
from studies.analysis.designs import designs_of
from studies.analysis.results import Results, read_results
from studies.config.study_files import presets
from studies.formats.output import csv_bytes
from studies.plots.curves import draw_curves
from studies.plots.overlay import overlay
from studies.plots.saving import save_figure
from studies.plots.study_figures import d_max_figure
from studies.reproduction.figures import spectrum_figure
from studies.reproduction.table import table_1
from studies.storage.folder import save

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("paper", "families", "shapes", "fronts")
BEGIN, END = "<!-- begin: written by docs/publish.py -->", "<!-- end: written by docs/publish.py -->"
DPI = 110


def families_page() -> str:
    """docs/families.md, with the part between its markers written afresh."""
    page = (ROOT / "docs" / "families.md").read_text(encoding="utf-8")
    generated = "\n\n".join([BEGIN, *map(family_section, FAMILIES.values()), END])
    return page[: page.index(BEGIN)] + generated + page[page.index(END) + len(END) :]


def family_section(family: Family) -> str:
    blocks = [f"## {family.name}", f"{family.dims}D. {family.summary}"]
    blocks.append(f"![Three shapes of the {family.name} family](images/{family.name}.png)")
    for options, parameters in family.forms():
        if options:
            stated = " and ".join(f"`{key} = {str(value).lower()}`" for key, value in options.items())
            blocks.append(f"With {stated}:")
        rows = [
            f"| `{p.name}` | {p.low:g} to {p.high:g}{', whole' if p.integer else ''} | {p.meaning} |"
            for p in parameters
        ]
        blocks.append("\n".join(["| parameter | range | meaning |", "|---|---|---|", *rows]))
    return "\n\n".join(blocks)


def example_values(parameters: Sequence[Parameter], share: float) -> dict[str, float]:
    """Each parameter `share` of the way through its range. Those that rise divide the range between them."""
    values = {}
    for parameter in (p for p in parameters if not p.optional):
        group = [p for p in parameters if p is parameter or (p.rising and p.rising == parameter.rising)]
        place = (group.index(parameter) + share) / len(group)
        value = parameter.low + place * (parameter.high - parameter.low)
        values[parameter.name] = round(value, 0 if parameter.integer or parameter.high > 20 else 2)
    return values


def family_figure(family: Family) -> Figure:
    figure, element = new_figure(9, 2.3 if family.dims == 2 else 2.7), builtin_element("cos")
    for axes, share in zip(figure.subplots(1, 3), (0.25, 0.5, 0.85), strict=True):
        values = example_values(family.forms()[0][1], share)
        shape = family.shape(values)
        if isinstance(shape, Support):
            draw_shape(axes, on_curve(shape, 20, 41, "arc", element))
        else:
            draw_shape(axes, on_surface(shape, 256, 0.5, "square", element))
        stated = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        axes.set_title(re.sub(r"(,[^,]*), ", r"\1,\n", stated), color=INK, fontsize=8.5)
    to_one_scale(figure.axes)
    return figure


def shapes_figure(ogive: Results) -> Figure:
    """The README's picture: the paper's shapes and the optimised one, over their D_max curves."""
    knee, *known = designs_of(ogive, {ogive.knee: "knee"})
    designs, colours = [*known, replace(knee, label="optimised ogive")], [GREEN, AMBER, RED, BLUE]
    figure = new_figure(10, 6.4)
    grid = figure.add_gridspec(2, 1, height_ratios=[1, 1.7])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for axes, design, colour in zip(top.subplots(1, 4), designs, colours, strict=True):
        figures = f"range {design.metrics['range_db']:.2f} dB, worst {design.metrics['min_db']:.2f} dB"
        draw_shape(axes, design.array, colour, f"{design.label}\n{figures}")
        axes.title.set_fontsize(9)
        axes.label_outer()
    to_one_scale(top.axes)
    curves = bottom.add_subplot()
    draw_curves(curves, designs, colours)
    curves.lines[len(known)].set_label(designs[-1].label)
    curves.set_xlim(-120, 120)
    legend_below(figure, 6)
    return figure


def publish_fronts(run: Callable[[str], Results], published: Path) -> None:
    for name in presets():
        save(published / "fronts" / f"{name}.csv", csv_bytes(run(name).front_table.round(6)))
    flat = {name: run(name) for name in ("ogive", "smooth", "trapezoid", "angle")}
    save_figure(overlay(flat), published / "fronts.png", DPI)
    solid = run("hemisphere")
    designs = designs_of(solid, dict(list(solid.best.items())[:1]))
    save_figure(d_max_figure(designs, "The hemisphere preset"), published / "hemisphere.png", DPI)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--trials", type=int, help="Run each preset for this many trials, in place of its own number.")
@click.option("--jobs", type=int, help="Worker processes.")
@click.option("--out", type=click.Path(path_type=Path), default=ROOT, help="Write under another folder.")
def publish(parts: Sequence[str], trials: int | None, jobs: int | None, out: Path) -> None:
    """Regenerate the parts named, or all of them. Only fronts, which runs every preset, takes minutes."""
    parts, published = parts or PARTS, out / "results" / "published"
    if "paper" in parts:
        save(published / "table1.csv", csv_bytes(table_1()))
        save_figure(spectrum_figure(), published / "spectrum.png", DPI)
    if "families" in parts:
        save(out / "docs" / "families.md", families_page().encode())
        for name, family in FAMILIES.items():
            save_figure(family_figure(family), out / "docs" / "images" / f"{name}.png", DPI)
    with tempfile.TemporaryDirectory() as scratch:

        @cache
        def run(name: str) -> Results:
            study = studies.run(name, Path(scratch, name), trials=trials, jobs=jobs, verbose=True)
            results = read_results(study.folder)
            if not len(results.front):
                raise click.ClickException(f"{name} has no front to publish: {results.shortfall()}")
            return results

        if "shapes" in parts:
            save_figure(shapes_figure(run("ogive")), published / "shapes.png", 140)
        if "fronts" in parts:
            publish_fronts(run, published)


if __name__ == "__main__":
    publish()
