"""Several studies side by side: their fronts, their best designs, and whether that is a fair test."""

import math
import os
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from objectives.elements.analytic import is_builtin
from objectives.messages import InputError, log
from optimizer.families.family import FAMILY_KINDS
from studies.analysis.results import Results, read_results
from studies.analysis.shown_metrics import shown_metrics
from studies.formats.output import csv_bytes
from studies.formats.units import frequency_text
from studies.plots.canvas import COLOURS, FORMATS, MARKERS, legend_below, literal, new_figure, save_figure
from studies.plots.fronts import (
    baseline_metrics,
    frame,
    mark_baselines,
    metric_pairs,
    plotted_metrics,
    points_of,
)
from studies.storage import folder

Folder = str | os.PathLike[str]


def compare(studies: Sequence[Folder], out: Folder | None = None) -> pd.DataFrame:
    """Overlay the studies' fronts in `out`, by default results/compare.png, and return their best designs.

    If `out` ends in .csv, it gets the table in place of the figure. None of the studies' code is run.
    """
    file = Path("results", "compare.png") if out is None else Path(out)
    if file.suffix.lower()[1:] not in (*FORMATS, "csv"):
        raise InputError(f"{file} has no known suffix. Use .png, .svg or .pdf, or .csv for the table.")
    named = read_studies(studies)
    table = best_designs(named)
    if file.suffix.lower() == ".csv":
        folder.save(file, csv_bytes(table))
    else:
        save_figure(overlay(named), file)
    log.info(f"Wrote {file}")
    return table


def read_studies(studies: Sequence[Folder]) -> dict[str, Results]:
    """By name, or by folder where two share one. Warns of whatever makes the comparison unfair."""
    if isinstance(studies, str | os.PathLike) or not studies:
        raise InputError("compare takes a list of studies or of their folders, with at least one in it.")
    read = [read_results(path) for path in dict.fromkeys(map(Path, studies))]
    names = [results.name for results in read]
    named = {n if names.count(n) == 1 else f"{n} ({r.folder})": r for n, r in zip(names, read, strict=True)}
    for difference in differences(named):
        log.warning(f"the studies are not comparable: they differ in {difference}.")
    for name, results in named.items():
        if not len(results.front):
            log.warning(f"{name} has no front: {results.shortfall()}")
    return named


def differences(named: dict[str, Results]) -> list[str]:
    """Each term of the problem that the studies do not share, with who has what."""
    terms, found = {name: _terms(results) for name, results in named.items()}, []
    for term in dict.fromkeys(term for own in terms.values() for term in own):
        holders: dict[str, list[str]] = {}
        for name, own in terms.items():
            holders.setdefault(own.get(term, "not set"), []).append(name)
        if len(holders) > 1:
            listed = "; ".join(f"{', '.join(names)}: {value}" for value, names in holders.items())
            found.append(f"{term} ({listed})")
    return found


def _terms(results: Results) -> dict[str, str]:
    """The problem in words that are equal when it is, however the study file spelt it."""
    goals = results.goals
    aims = (f"{'minimize' if sign > 0 else 'maximize'} {name}" for name, sign in goals.signs.items())
    return {
        "dimensions": f"{results.definition.dims}D",
        "size": _size(results),
        **results.definition.settings.in_words(),
        "element": _element(results),
        "band": ", ".join(map(frequency_text, results.definition.frequencies)) or "no frequency",
        "objectives": ", ".join(sorted(aims)),
        "constraints": ", ".join(sorted(map(str, goals.constraints))) or "none",
    }


def _size(results: Results) -> str:
    settings, array = results.definition.file, results.definition.file.array
    size = (
        settings.parameters.get(FAMILY_KINDS[results.definition.dims].size_parameter.name)
        or array.length
        or array.elements
        or 0
    )
    ends = [
        results.definition.wavelengths(end, "size") for end in (size if isinstance(size, list) else [size])
    ]
    span = " to ".join(dict.fromkeys(f"{end:g}" for end in ends))
    spacing = f"elements {results.definition.options['spacing']:g} λ apart"
    if results.definition.dims == 3:
        return f"{span} {spacing}"
    return f"{span} λ with {f'{array.elements} elements' if array.elements else spacing}"


def _element(results: Results) -> str:
    """A pattern file is known by its content, not its name."""
    array = results.definition.file.array
    if is_builtin(array.element):
        name, _, exponent = array.element.lower().replace(" ", "").partition("^")
        return name if float(exponent or 1) == 1 else f"{name}^{float(exponent):g}"
    file = results.folder / array.element
    digest = folder.fingerprints({"": file.read_bytes()})[""][:8] if file.is_file() else "unknown"
    parts = [array.pattern_values, array.roll_deg and f"rolled {array.roll_deg:g}°"]
    return ", ".join([f"pattern file with checksum {digest}", *(str(part) for part in parts if part)])


def best_designs(named: dict[str, Results]) -> pd.DataFrame:
    """A row for each study's knee, and for its best in each objective."""
    metrics = list(dict.fromkeys(name for results in named.values() for name in shown_metrics(results)))
    rows = [
        [
            name,
            results.definition.file.array.family,
            label,
            trial,
            *map(results.trials[trial].metrics.get, metrics),
        ]
        for name, results in named.items()
        for trial, label in results.best.items()
    ]
    return pd.DataFrame(rows, columns=["study", "family", "design", "trial", *metrics])


def overlay(named: dict[str, Results]) -> Figure:
    """On the first study's objectives, as far as every study records them."""
    first, *others = named.values()
    shared = set(first.definition.metrics).intersection(*(r.definition.metrics for r in others))
    wanted = dict.fromkeys([*plotted_metrics(first), *shown_metrics(first)])
    pairs = metric_pairs([name for name in wanted if name in shared][: len(plotted_metrics(first))])
    # Baselines depend on the problem, but not on what is asked of it.
    alike = all(each.startswith(("objectives", "constraints")) for each in differences(named))
    baselines = baseline_metrics(first) if alike else {}
    panels = [(pair, True) for pair in pairs] + ([(pairs[0], False)] if len(pairs) == 1 and baselines else [])
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(4.6 * columns, 7), 3.7 * rows + 0.6 + 0.1 * len(named))
    for index, (pair, overview) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, index)
        held = [points_of([*baselines.values()] if overview else [], pair)]
        for (name, results), colour, marker in zip(named.items(), cycle(COLOURS), cycle(MARKERS)):
            held.append(points_of([results.trials[k].metrics for k in results.front], pair))
            label = literal(name) + ("" if len(results.front) else " (no front)")
            line = "-" if set(pair) == set(results.goals.signs) else ""
            every = 0.025 if line and len(results.front) > 30 else 1
            axes.plot(*held[-1].T, marker + line, color=colour, ms=4.5, lw=1, markevery=every, label=label)
        mark_baselines(axes, baselines, pair)
        frame(axes, np.vstack(held), pair, first.goals.signs, "Pareto fronts" if overview else "Close up")
    legend_below(figure, 3)
    return figure
