"""Regenerate results/published/, docs/images/ and the generated part of docs/families.md."""

import itertools
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import click
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hemiopt
from objectives.elements.analytic import builtin_element
from objectives.plots.shapes import draw_shape, to_one_scale
from objectives.plots.style import AMBER, BLUE, GREEN, GREY, INK, RED, legend_below, new_figure
from optimizer.families.baselines import baselines
from optimizer.families.family import Family
from optimizer.families.registry import FAMILIES
from optimizer.families.shape_family import FAMILY_KINDS
from optimizer.placement.rings import RING_GROUP
from optimizer.space import Parameter
from studies.analysis.designs import Design, designs_of
from studies.analysis.results import Results, read_results
from studies.config.study_files import presets
from studies.formats.output import csv_bytes
from studies.plots.curves import draw_curves
from studies.plots.saving import save_figure
from studies.reproduction.figures import spectrum_figure
from studies.reproduction.table import table_1
from studies.storage.folder import save

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("paper", "families", "designs", "fronts")
BEGIN, END = "<!-- begin: written by docs/publish.py -->", "<!-- end: written by docs/publish.py -->"
DPI = 110
SIMPLE_TRIALS = 400
#: The errors of building under which the published designs are scored again, and how many builds are drawn.
BUILD_ERRORS, BUILDS = hemiopt.Errors(position=0.02, orientation_deg=1), 100
#: The three shapes to draw, for the families in which even steps through the ranges show too little variety.
CHOSEN_EXAMPLES: dict[str, list[dict[str, float]]] = {
    "revolved": [
        {"tilt_1_deg": 55, "tilt_2_deg": 55, "tilt_3_deg": 55, "split_1": 0.3, "split_2": 0.6},
        {"tilt_1_deg": 0, "tilt_2_deg": 45, "tilt_3_deg": 90, "split_1": 0.2, "split_2": 0.4},
        {"tilt_1_deg": 30, "tilt_2_deg": 30, "tilt_3_deg": 75, "split_1": 0.2, "split_2": 0.5, "faces": 4},
    ],
    "geodesic": [{"divisions": divisions, "rim_deg": 90} for divisions in (1, 2, 3)],
}


def families_page() -> str:
    """docs/families.md, with the part between its markers written afresh."""
    page = (ROOT / "docs" / "families.md").read_text(encoding="utf-8")
    generated = "\n\n".join([BEGIN, *map(family_section, FAMILIES.values()), END])
    return page[: page.index(BEGIN)] + generated + page[page.index(END) + len(END) :]


def family_section(family: Family) -> str:
    blocks = [f"## {family.name}", f"{family.dims}D. {family.summary}"]
    blocks.append(f"![Three shapes of the {family.name} family](images/{family.name}.png)")
    first_alike = next(each for each in FAMILIES.values() if each.forms() == family.forms())
    if first_alike.name != family.name:
        same = f"Its parameters are those of [{first_alike.name}](#{first_alike.name})."
        return "\n\n".join([*blocks, same])
    for options, parameters in family.forms():
        if options:
            stated = " and ".join(f"`{key} = {str(value).lower()}`" for key, value in options.items())
            blocks.append(f"With {stated}:")
        rows = [f"| `{p.name}` | {p.range_in_words()} | {p.meaning} |" for p in parameters]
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
    parameters, options = family.forms()[0][1], family.example_options
    evenly_spread = [example_values(parameters, share) for share in (0.25, 0.5, 0.85)]
    examples = CHOSEN_EXAMPLES.get(family.name, evenly_spread)
    whole_curve = options.get("profile") if family.dims == 2 else None
    figure = new_figure(9, 2.7 if family.dims == 3 or whole_curve else 2.3)
    for axes, values in zip(figure.subplots(1, 3), examples, strict=True):
        if whole_curve:
            axes.plot(*np.transpose(whole_curve), color=GREY, linewidth=0.6, linestyle="--")
        draw_shape(axes, family.layout(values, options, builtin_element("cos")))
        stated = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        axes.set_title(re.sub(r"(,[^,]*), ", r"\1,\n", stated), color=INK, fontsize=8.5)
    if family.name not in CHOSEN_EXAMPLES:  # those may differ much in size, and each shows its own scale
        to_one_scale(figure.axes)
    return figure


def shapes_figure(refined: Results) -> Figure:
    """The README's picture: the paper's shapes and the refined one, over their D_max curves."""
    knee, *known = designs_of(refined, {refined.knee: "strongest, refined"})
    designs = [*(replace(each, label=each.label.partition(" (")[0]) for each in known), knee]
    colours = [GREEN, AMBER, RED, BLUE]
    figure = new_figure(10, 6.8)
    grid = figure.add_gridspec(2, 1, height_ratios=[1.2, 1.7])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for axes, design, colour in zip(top.subplots(1, 4), designs, colours, strict=True):
        figures = f"worst {design.metrics['min_db']:.2f} dB, range {design.metrics['range_db']:.2f} dB"
        draw_shape(axes, design.array, colour, f"{design.label}\n{figures}")
        axes.title.set_fontsize(9)
        axes.label_outer()
    to_one_scale(top.axes)

    curves = bottom.add_subplot()
    draw_curves(curves, designs, colours)
    curves.lines[len(known)].set_label(knee.label)
    theta = np.linspace(-90, 90, 61)
    full_wave = hemiopt.d_max_db(knee.array, theta, model="full-wave")
    curves.plot(theta, full_wave, "o", color=BLUE, markersize=3, label="the same in full wave")
    curves.set_xlim(-120, 120)
    legend_below(figure, 4)
    return figure


def design_row(name: str, array: hemiopt.Array) -> dict[str, object]:
    """A design's figures as drawn, as built with errors, and in 2D in full wave."""
    nominal = hemiopt.evaluate(array)
    row = {"design": name} | {key: nominal[key] for key in ("elements", "min_db", "mean_db", "range_db")}
    spread = hemiopt.tolerance(array, BUILD_ERRORS, samples=BUILDS)
    row |= {"built_min_db": spread["min_db"]["p5"], "built_range_db": spread["range_db"]["p95"]}
    if array.dims == 2:
        checked = hemiopt.evaluate(array, model="full-wave")
        row |= {"full_wave_min_db": checked["min_db"], "full_wave_range_db": checked["range_db"]}
    return row


def plain_array(dims: int, count: int) -> hemiopt.Array:
    """The paper's angle, or a hemisphere, with elements half a wavelength apart."""
    shape = baselines(dims)["angle" if dims == 2 else "hemisphere"]
    options = FAMILY_KINDS[dims].placement_options | {"elements": count, "length": (count - 1) / 2}
    return FAMILY_KINDS[dims]("", "", shape, list).place(shape, options, builtin_element("cos"))


def smallest_plain(array: hemiopt.Array) -> hemiopt.Array:
    """The plain shape with the fewest elements whose worst direction is as good as this array's."""
    wanted, step = hemiopt.evaluate(array)["min_db"], 1 if array.dims == 2 else RING_GROUP
    candidates = (plain_array(array.dims, count) for count in itertools.count(len(array), step))
    return next(each for each in candidates if hemiopt.evaluate(each)["min_db"] >= wanted)


def best_simple(dims: int) -> hemiopt.Array:
    """The two-sided angle, or the spheroidal dome, with the best worst direction: what a sweep would find."""
    content = {"array": {"family": "angle" if dims == 2 else "dome"}, "objectives": {"maximize": ["min_db"]}}
    with tempfile.TemporaryDirectory() as folder:
        study = hemiopt.run(content, folder, trials=SIMPLE_TRIALS, verbose=True)
        return study.layout()


def publish_designs(run: Callable[[str], Results], published: Path) -> None:
    rows = []
    for preset, plain in (("strongest", "paper's angle"), ("strongest-dome", "hemisphere")):
        found = run(preset)
        refined = read_results(hemiopt.refine(found.folder, verbose=True).folder)
        array = refined.layout(refined.knee)
        designs = {
            plain: plain_array(array.dims, len(array)),
            f"{plain}, enlarged": smallest_plain(array),
            "best angle" if array.dims == 2 else "best spheroid": best_simple(array.dims),
            preset: found.layout(found.knee),
            f"{preset}, refined": array,
        }
        rows += [design_row(name, each) for name, each in designs.items()]
        hemiopt.write_array(array, published / "layouts" / f"{preset}.csv")
        if array.dims == 2:
            save_figure(shapes_figure(refined), published / "shapes.png", 140)
        else:
            knee, hemisphere, *_ = designs_of(refined, {refined.knee: "refined"})
            save_figure(dome_figure(knee, replace(hemisphere, label=plain)), published / "dome.png", DPI)
    save(published / "designs.csv", csv_bytes(pd.DataFrame(rows).round(3)))


def dome_figure(refined: Design, hemisphere: Design) -> Figure:
    figure = new_figure(10, 6.8)
    grid = figure.add_gridspec(2, 2, height_ratios=[1.1, 1])
    designs, colours = [hemisphere, refined], [GREEN, BLUE]
    for column, (design, name) in enumerate(
        zip(designs, ("hemisphere", "strongest-dome, refined"), strict=True)
    ):
        figures = f"worst {design.metrics['min_db']:.2f} dBi, range {design.metrics['range_db']:.2f} dB"
        draw_shape(figure.add_subplot(grid[0, column]), design.array, colours[column], f"{name}\n{figures}")
    to_one_scale(figure.axes)
    curves = figure.add_subplot(grid[1, :])
    draw_curves(curves, designs, colours)
    curves.lines[1].set_label("strongest-dome, refined")
    legend_below(figure, 4)
    return figure


def publish_fronts(run: Callable[[str], Results], published: Path) -> None:
    for name in presets():
        save(published / "fronts" / f"{name}.csv", csv_bytes(run(name).front_table.round(6)))


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--trials", type=int, help="Run each preset for this many trials, in place of its own number.")
@click.option("--jobs", type=int, help="Worker processes.")
@click.option("--out", type=click.Path(path_type=Path), default=ROOT, help="Write under another folder.")
def publish(parts: Sequence[str], trials: int | None, jobs: int | None, out: Path) -> None:
    """Regenerate the parts named, or all of them. Designs and fronts run presets, and take minutes."""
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
            study = hemiopt.run(name, Path(scratch, name), trials=trials, jobs=jobs, verbose=True)
            results = read_results(study.folder)
            if not len(results.front):
                raise click.ClickException(f"{name} has no front to publish: {results.shortfall()}")
            return results

        if "designs" in parts:
            publish_designs(run, published)
        if "fronts" in parts:
            publish_fronts(run, published)


if __name__ == "__main__":
    publish()
