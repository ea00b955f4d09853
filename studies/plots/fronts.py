"""Pareto fronts: which metrics to plot them on, how far to zoom, and their marks."""

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from objectives.metrics.registry import Metrics
from studies.analysis.baselines import baselines_of
from studies.analysis.results import Results
from studies.analysis.shown_metrics import shown_metrics
from studies.plots.canvas import INK, dress, with_unit

_MOST_OBJECTIVES = 4


def plotted_metrics(results: Results) -> list[str]:
    """The objectives, and after a single one the metric that it is most likely traded against."""
    names = list(
        dict.fromkeys([*results.goals.signs, *results.definition.file.constraints, *shown_metrics(results)])
    )
    return names[: max(len(results.goals.signs), 2)]


def metric_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    return list(combinations(names[:_MOST_OBJECTIVES], 2))


def baseline_metrics(results: Results) -> dict[str, Metrics]:
    with results.completing():
        return {each.label: each.metrics for each in baselines_of(results).scored}


def points_of(rows: Sequence[Metrics], pair: tuple[str, str]) -> np.ndarray:
    """(rows, 2), without the rows that lack either metric."""
    points = [[row[name] for name in pair] for row in rows if pair[0] in row and pair[1] in row]
    return np.array(points, float).reshape(-1, 2)


def mark_baselines(axes: Axes, baselines: Mapping[str, Metrics], pair: tuple[str, str]) -> None:
    for (name, metrics), marker in zip(baselines.items(), cycle("osD")):
        if len(point := points_of([metrics], pair)):
            axes.plot(*point.T, marker, color=INK, markerfacecolor="white", mew=1.3, zorder=4, label=name)


def frame(
    axes: Axes, points: np.ndarray, pair: tuple[str, str], signs: Mapping[str, int], title: str
) -> None:
    """Zoom to the points, on a log scale where they span most of a decade or more."""
    aims = {1: ", lower is better", -1: ", higher is better", 0: ""}
    x_label, y_label = (with_unit(name) + aims[signs.get(name, 0)] for name in pair)
    dress(axes, x_label, y_label, title)
    for axis, name, values in zip((axes.xaxis, axes.yaxis), "xy", points.T, strict=True):
        if not len(values):
            continue
        low, high = values.min(), values.max()
        if low > 0 and high > 6 * low:
            pad = (high / low) ** 0.1
            axes.set(**{f"{name}scale": "log", f"{name}lim": (low / pad, high * pad)})
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
        else:
            pad = 0.12 * (high - low) if high - low > 1e-5 * abs(high) else 0.05 * abs(high) or 1
            axes.set(**{f"{name}lim": (low - pad, high + pad)})
            axes.ticklabel_format(axis=name, useOffset=False)  # type: ignore[arg-type]
            axes.locator_params(axis=name, nbins=6)  # type: ignore[arg-type]
