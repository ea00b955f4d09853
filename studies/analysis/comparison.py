"""Several studies side by side: their best designs, and whether comparing them is a fair test."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from objectives.elements.analytic import is_builtin
from objectives.messages import InputError, log
from optimizer.families.shape_family import FAMILY_KINDS
from studies.analysis.baselines import Baseline, broken_by, every_baseline
from studies.analysis.results import Results, read_results
from studies.analysis.shown_metrics import plotted_metrics, shown_metrics
from studies.analysis.sizes import element_counts, may_place_own_elements
from studies.formats.units import frequency_text
from studies.storage import folder

Folder = str | os.PathLike[str]
#: The terms that say what is asked of a design. They do not change how a baseline scores.
_GOAL_TERMS = ("objectives", "constraints")


def read_studies(studies: Sequence[Folder]) -> dict[str, Results]:
    """By name, with the folder where two share one. It warns of whatever makes the comparison unfair."""
    if isinstance(studies, str | os.PathLike) or not studies:
        raise InputError("compare takes a list of studies or of their folders, with at least one in it.")
    read = [read_results(path, run_plugins=False) for path in dict.fromkeys(map(Path, studies))]
    names = [results.name for results in read]
    named = {}
    for results in read:
        is_unique = names.count(results.name) == 1
        named[results.name if is_unique else f"{results.name} ({results.folder})"] = results
    for difference in differences(named):
        log.warning(f"the studies are not comparable: they differ in {difference}.")
    for name, results in named.items():
        if not len(results.front):
            log.warning(f"{name} has no front: {results.shortfall()}")
    return named


def differences(named: Mapping[str, Results]) -> list[str]:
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
    definition, goals = results.definition, results.goals
    aims = (f"{'minimize' if sign > 0 else 'maximize'} {name}" for name, sign in goals.signs.items())
    return {
        "dimensions": f"{definition.dims}D",
        "size": _size(results),
        **definition.settings.in_words(),
        "tile": " × ".join(map(str, definition.file.array.tile or ())) or "none",
        "element": _element(results),
        "band": ", ".join(map(frequency_text, definition.frequencies)) or "no frequency",
        "build errors": str(definition.builds or "none"),
        "objectives": ", ".join(sorted(aims)),
        "constraints": ", ".join(sorted(map(str, goals.constraints))) or "none",
    }


def _size(results: Results) -> str:
    """Such as "20 λ with 41 elements", or "64 to 256 elements 0.5 λ apart"."""
    definition, array = results.definition, results.definition.file.array
    counts = element_counts(results)
    if may_place_own_elements(definition) and counts != f"{array.elements or 0:,}":
        return f"{counts or 'no'} elements"
    searched = definition.file.parameters.get(FAMILY_KINDS[definition.dims].size_parameter.name)
    size = searched or array.length or array.elements or 0  # a length in 2D, and a count in 3D
    ends = [definition.wavelengths(end, "size") for end in (size if isinstance(size, list) else [size])]
    span = " to ".join(dict.fromkeys(f"{end:g}" for end in ends))
    if definition.dims == 2 and array.elements:
        return f"{span} λ with {array.elements} elements"
    spaced = f"elements {definition.options['spacing']:g} λ apart"
    return f"{span} {spaced}" if definition.dims == 3 else f"{span} λ with {spaced}"


def _element(results: Results) -> str:
    """A pattern file is known by its content, not its name."""
    array = results.definition.file.array
    roll = f"rolled {array.roll_deg:g}°" if array.roll_deg else None
    if is_builtin(array.element):
        name, _, exponent = array.element.lower().replace(" ", "").partition("^")
        name = name if float(exponent or 1) == 1 else f"{name}^{float(exponent):g}"
        return ", ".join(filter(None, [name, roll]))
    file = results.folder / array.element
    checksum = folder.fingerprints({"": file.read_bytes()})[""][:8] if file.is_file() else "unknown"
    return ", ".join(filter(None, [f"pattern file with checksum {checksum}", array.pattern_values, roll]))


def best_designs(named: Mapping[str, Results]) -> pd.DataFrame:
    """A row for each study's knee, and for its best in each objective."""
    metrics = list(dict.fromkeys(name for results in named.values() for name in shown_metrics(results)))
    rows = []
    for name, results in named.items():
        family = results.definition.file.array.family
        for trial, label in results.best.items():
            rows.append([name, family, label, trial, *map(results.trials[trial].metrics.get, metrics)])
    return pd.DataFrame(rows, columns=["study", "family", "design", "trial", *metrics])


def shared_metrics(named: Mapping[str, Results]) -> list[str]:
    """The metrics to plot: the first study's, as far as every study records them, and then the usual ones."""
    first = next(iter(named.values()))
    plotted = plotted_metrics(first)
    wanted = dict.fromkeys([*plotted, *shown_metrics(first)])
    shared = [name for name in wanted if all(name in each.definition.metrics for each in named.values())]
    return shared[: len(plotted)]


def shared_baselines(named: Mapping[str, Results]) -> list[Baseline]:
    """The first study's, if they stand for every study. Each lists what it breaks in any of them."""
    if not all(difference.startswith(_GOAL_TERMS) for difference in differences(named)):
        return []
    constraints = list(dict.fromkeys(c for results in named.values() for c in results.goals.constraints))
    baselines = every_baseline(next(iter(named.values())))
    return [replace(each, broken=broken_by(each.metrics, constraints)) for each in baselines]
