"""Several studies' fronts in one figure."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from objectives.plots.style import COLOURS, MARKERS, legend_below, literal
from studies.analysis.comparison import shared_baselines, shared_metrics
from studies.analysis.results import Results
from studies.analysis.shown_metrics import metric_pairs
from studies.plots.fronts import Pair, frame, mark_baselines, panel_figure, points_of

#: A joined front with more designs than this gets a marker only at every so much of the panel's diagonal.
_MOST_MARKERS, _MARKER_SPACING = 30, 0.025


def overlay(named: Mapping[str, Results]) -> Figure:
    """A panel for each pair of metrics. A single pair with baselines gets a close-up too."""
    pairs, baselines = metric_pairs(shared_metrics(named)), shared_baselines(named)
    views = [(pair, False) for pair in pairs]
    if len(pairs) == 1 and baselines:
        views.append((pairs[0], True))
    figure, panels = panel_figure(len(views), legend_inches=0.6 + 0.1 * len(named))
    for axes, (pair, close_up) in zip(panels, views, strict=True):
        entries, points = _draw_fronts(axes, named, pair)
        marked = mark_baselines(axes, baselines, pair)
        in_view = points if close_up else np.vstack([points, marked])
        frame(axes, in_view, pair, next(iter(named.values())), "Close up" if close_up else "Pareto fronts")
    taken = {baseline.label for baseline in baselines}
    legend_below(
        figure, first={line: f"{name} (study)" if name in taken else name for line, name in entries.items()}
    )
    return figure


def _draw_fronts(
    axes: Axes, named: Mapping[str, Results], pair: Pair
) -> tuple[dict[Artist, str], np.ndarray]:
    """It returns the legend's entries, and every point. A front is joined only on its own objectives."""
    entries: dict[Artist, str] = {}
    fronts = []
    for (name, results), colour, marker in zip(named.items(), cycle(COLOURS), cycle(MARKERS)):
        fronts.append(points_of([results.trials[trial].metrics for trial in results.front], pair))
        is_joined = set(pair) == set(results.goals.signs)
        spacing = _MARKER_SPACING if is_joined and len(results.front) > _MOST_MARKERS else 1
        style = f"{marker}-" if is_joined else marker
        (line,) = axes.plot(*fronts[-1].T, style, color=colour, ms=4.5, lw=1, markevery=spacing)
        entries[line] = literal(name) + ("" if len(results.front) else " (no front)")
    return entries, np.vstack(fronts)
