"""A study's figures for publication: its front, shapes, D_max and convergence."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from studies.analysis.convergence import Convergence
from studies.analysis.designs import Design, floor_of
from studies.analysis.results import Results
from studies.plots.canvas import (
    BLUE,
    COLOURS,
    D_MAX,
    INK,
    dress,
    legend_below,
    new_figure,
)
from studies.plots.coverage import draw_curves, draw_sky
from studies.plots.fronts import (
    baseline_metrics,
    frame,
    mark_baselines,
    metric_pairs,
    plotted_metrics,
    points_of,
)
from studies.plots.shapes import draw_shape


def study_figures(results: Results, designs: Sequence[Design], convergence: Convergence) -> dict[str, Figure]:
    """Those that the study has data for, by the stem of their file names."""
    name, leading, figures = results.name, results.leading, {}
    shown = [design for trial in leading for design in designs if design.trial == trial]
    shown += [design for design in designs if design.trial is None]
    if results.succeeded.any():
        figures["front"] = front_figure(results)
    if shown:
        figures["shapes"] = shapes_figure(shown, name)
        figures["d_max"] = d_max_figure(shown, name, floor_of(results))
    if len(convergence.counts):
        figures["convergence"] = convergence_figure(convergence, name)
    return figures


def front_figure(results: Results) -> Figure:
    """With two metrics, an overview and a close-up. With more, a panel for each pair."""
    pairs, baselines = metric_pairs(plotted_metrics(results)), baseline_metrics(results)
    panels = [(pair, True) for pair in pairs] + ([(pairs[0], False)] if len(pairs) == 1 else [])
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(4.6 * columns, 3.7 * rows + 1, results.name)
    focus = results.front if len(results.front) else results.nearest_misses()[:20]

    def points(trials: np.ndarray, pair: tuple[str, str]) -> np.ndarray:
        return results.table[list(pair)].iloc[trials].to_numpy(float)

    clouds = [
        ("infeasible", np.flatnonzero(results.succeeded & ~results.feasible), "#c3c9d1", 6),
        ("feasible", np.flatnonzero(results.feasible), "#9cc3e6", 7),
        ("front", results.front, BLUE, 20),
    ]
    for index, (pair, overview) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, index)
        for label, trials, colour, size in clouds:
            if len(trials):
                x, y = points(trials, pair).T
                axes.scatter(x, y, size, colour, linewidths=0, rasterized=len(trials) > 2000, label=label)
        for trial, label in list(results.best.items())[:1]:
            x, y = points(np.array([trial]), pair).T
            axes.plot(
                x, y, "*", color=COLOURS[1], markersize=12, mec="white", label=f"{label}, trial {trial}"
            )
        mark_baselines(axes, baselines, pair)
        held = np.vstack([points(focus, pair), points_of([*baselines.values()] if overview else [], pair)])
        title = "" if len(pairs) > 1 else "Among the trials" if overview else "Close up"
        frame(axes, held, pair, results.goals.signs, title)
    legend_below(figure, 4)
    return figure


def _grid(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return math.ceil(count / columns), columns


def shapes_figure(designs: Sequence[Design], title: str) -> Figure:
    """A panel for each design, all to one scale."""
    rows, columns = _grid(len(designs))
    figure = new_figure(3.4 * columns, 2.9 * rows + 0.4, title)
    for index, (design, colour) in enumerate(zip(designs, cycle(COLOURS)), 1):
        draw_shape(figure.add_subplot(rows, columns, index), design.array, colour, design.title)
    to_one_scale(figure.axes)
    return figure


def to_one_scale(panels: Sequence[Axes]) -> None:
    width, height = 1.08 * np.max([axes.dataLim.size for axes in panels], axis=0)
    width, height = max(width, height / 3), max(height, width / 3)
    for axes in panels:
        box = axes.dataLim
        axes.set_adjustable("box")
        axes.set_xlim((box.x0 + box.x1 - width) / 2, (box.x0 + box.x1 + width) / 2)
        axes.set_ylim(box.y0 - 0.04 * height, box.y0 + 0.96 * height)


def d_max_figure(designs: Sequence[Design], title: str, floor_db: float | None = None) -> Figure:
    """The curves, and in 3D a sky map of each design on one scale of colour."""
    colours = [colour for _, colour in zip(designs, cycle(COLOURS))]
    skies = [(d, d.scan.phi_deg, d.scan.sky) for d in designs if d.scan.sky is not None]
    rows, columns = _grid(len(skies)) if skies else (0, 1)
    figure = new_figure(8.5, 4.8 + 2.7 * rows, title)
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[1] * rows + [1.4])
    curves = figure.add_subplot(grid[-1, :])
    draw_curves(curves, designs, colours, floor_db)
    legend_below(figure)
    if not skies:
        return figure
    curves.set_title("The least over φ, shaded up to the greatest", color=INK, fontsize=10.5)
    top = max(sky.max() for *_, sky in skies)
    limits = max(min(sky.min() for *_, sky in skies), top - 25), top
    for index, (design, phi, sky) in enumerate(skies):
        assert phi is not None
        axes = figure.add_subplot(grid[divmod(index, columns)], projection="polar")
        mesh = draw_sky(axes, design.scan.theta_deg[design.scan.inside], phi, sky, limits, design.title)
    figure.colorbar(mesh, ax=figure.axes[1:], label=f"{D_MAX} (dB)", shrink=0.8)
    return figure


def convergence_figure(convergence: Convergence, title: str) -> Figure:
    figure = new_figure(6.4, 3.8, title)
    axes = figure.add_subplot()
    axes.step(convergence.counts, convergence.values, "o-", where="post", color=BLUE, markevery=[-1])
    axes.set_xlim(left=0)
    dress(axes, "trials", convergence.measure)
    return figure
