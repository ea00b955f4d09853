"""Which columns of a pattern table make up the total field.

A total is preferred, and otherwise a set of orthogonal components. A design variable may have any name,
so names alone cannot tell it from the pattern: a column that never changes gives way to one that does.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from objectives.messages import log
from studies.formats.patterns.quantities import BASES, TOTAL, Quantity
from studies.formats.tables.columns import Table
from studies.formats.units import is_unit

#: A length, an angle or a frequency is never the pattern, but volts per metre or radiated power may be.
_ENDS_LIKE_A_UNIT = re.compile(r"db|/|[vw][\W_]*(per_?)?m$|^power.rad$", re.I)


@dataclass(frozen=True)
class Trace:
    """One quantity. It has one column, or one for each φ and frequency that the headings fix."""

    title: str
    quantity: Quantity
    columns: list[int]
    varies: bool


def total_traces(table: Table, taken: Collection[int], *, single_cut: bool) -> list[Trace]:
    """The traces whose powers add up to the total, among the columns that are not `taken`."""
    traces = all_traces(table, taken)
    totals = [t for t in traces if t.quantity.component == TOTAL and t.quantity.part == "magnitude"]
    components = [t for t in traces if t not in totals]
    component_sets = list(_component_sets(traces, single_cut))
    named = [t for t in totals if t.quantity.is_named]
    unspecific = [t for t in totals if t.quantity.is_unspecific]
    from_solver = [t for t in named if t.quantity.from_solver]
    solver_sets = [found for found in component_sets if found[0].quantity.from_solver]

    # From the surest names to the least sure, the first total or set of components that varies.
    for candidates, sets in ((from_solver, solver_sets), (named, component_sets), (unspecific, [])):
        if varying := [t for t in candidates if t.varies]:
            return _one_total(table, varying)
        if varying_sets := [found for found in sets if any(t.varies for t in found)]:
            return varying_sets[0]
    # What is left is a pattern that is the same everywhere, or a heading in words that are not known here.
    if not any(t.varies for t in components):
        if component_sets:
            return component_sets[0]
        if totals:
            gains = [t for t in named if t.quantity.is_gain and t.quantity.kind == "db"]
            unknown = [t for t in totals if t.varies and not table.counts_rows(t.columns[0])]
            return _one_total(table, from_solver or gains + unknown or named or unspecific or totals)
    given = (
        f"'{components[0].title}' is only a part of it" if components else "a phase or a ratio will not do"
    )
    raise table.header_error(
        f"no column holds the total pattern, and {given}. Export the total gain or both polarisations, "
        "or name the total's column gain_db."
    )


def all_traces(table: Table, taken: Collection[int]) -> list[Trace]:
    """Every quantity that could be the pattern or a part of it, among the columns that are not `taken`."""
    groups = defaultdict(list)
    for column, heading in enumerate(table.headings):
        has_other_unit = is_unit(heading.unit) and not _ENDS_LIKE_A_UNIT.search(heading.text)
        if heading.text and column not in taken and not has_other_unit:
            quantity = Quantity.parse(heading.text)
            if quantity.could_be_pattern:
                groups[quantity.meaning].append(column)
    traces = []
    for columns in groups.values():
        # A design variable may be named just as the trace is. Unlike a cut, its heading fixes nothing.
        columns = [c for c in columns if table.headings[c].fixed or _varies(table, [c])] or columns
        title = table.headings[columns[0]].text
        traces.append(Trace(title, Quantity.parse(title), columns, _varies(table, columns)))
    return traces


def _varies(table: Table, columns: list[int]) -> bool:
    """Whether the columns hold two different numbers. A cell that is no number does not count."""
    cells = table.parsed.values[:, columns]
    return bool(np.fmin.reduce(cells, axis=None) < np.fmax.reduce(cells, axis=None))


def _component_sets(traces: list[Trace], single_cut: bool) -> Iterator[list[Trace]]:
    """Each complete set of components, as magnitudes or as real and imaginary parts."""
    by_meaning = {trace.quantity.meaning: trace for trace in traces}
    for family in dict.fromkeys(trace.quantity.family for trace in traces):
        for basis in (*BASES, (TOTAL,)):
            for parts in (("real", "imaginary"), ("magnitude",)):
                keys = [(component, part, family) for component in basis for part in parts]
                if len(keys) > 1 and all(key in by_meaning for key in keys):
                    found = [by_meaning[key] for key in keys]
                    # Against one angle, "horizontal" and "vertical" more often name two cuts.
                    two_cuts = single_cut and "vertical" in basis and "pol" not in found[0].title.lower()
                    if not two_cuts:
                        yield found


def _one_total(table: Table, totals: list[Trace]) -> list[Trace]:
    """Gain, directivity and field have one shape, so the first will do, unless a number tells them apart."""
    first = totals[0]
    if len(totals) > 1:
        numbers = {"".join(filter(str.isdigit, trace.title)) for trace in totals}
        if len(numbers) > 1 or not all("total" in trace.title.lower() for trace in totals):
            raise table.header_error(
                f"both '{first.title}' and '{totals[1].title}' could be the pattern. Keep one."
            )
        log.info(f"{table.name}: '{first.title}' is used, as the first of {len(totals)} totals.")
    return [first]
