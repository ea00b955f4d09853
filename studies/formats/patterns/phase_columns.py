"""The complex components in a pattern table: real and imaginary parts, or magnitudes with their phases.

An `InputError` from here holds only the cause. It is kept until the phases are asked for.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from objectives.messages import InputError
from studies.formats.patterns.phasors import GAIN_PER_VOLT, NO_PHASES, Basis, Feed, Phasors
from studies.formats.patterns.quantities import BASES, Quantity
from studies.formats.patterns.traces import Trace, all_traces
from studies.formats.patterns.values import component_field
from studies.formats.tables.columns import Table
from studies.formats.tables.notes import Notes
from studies.formats.units import DEGREES, RADIANS_BELOW, degrees_per

PARTIAL_PHASES = "it gives a phase, but not for each of two polarisations"

_REALIZED = re.compile(r"reali[sz]ed|grlz|rlzd|real\. ?gain")
#: HFSS's distance times field, in volts.
_IN_VOLTS = re.compile(r"\brE\w+\)+ ?\[[fpnumkµ]?V\]")


def table_phasors(
    table: Table, taken: Collection[int], totals: list[Trace], values: str | None, notes: Notes
) -> Phasors:
    """The components at the samples of `totals`, the traces that gave the total field."""
    ordered = (_in_order(table, trace, totals[0]) for trace in all_traces(table, taken))
    traces = [trace for trace in ordered if trace.columns]
    ordered = (_in_order(table, trace, totals[0]) for trace in _phase_traces(table, taken))
    phases = {trace.quantity.component: trace for trace in ordered if trace.columns}
    basis, pairs = next(_complete_sets(traces, phases), ((), []))
    if not pairs:
        raise InputError(PARTIAL_PHASES if phases else NO_PHASES)
    components = {}
    for name, (first, second) in zip(basis, pairs, strict=True):
        field = component_field(table, first, totals[0], values, notes)
        if second.quantity.part == "phase":
            components[name] = field * phase_factors(table, second.columns, notes)
        else:
            components[name] = field + 1j * component_field(table, second, totals[0], values, notes)
    title = pairs[0][0].title
    if _REALIZED.search(totals[0].title.lower()):
        feed = Feed(total_is_gain=True)
    elif _REALIZED.search(title.lower()):
        feed = Feed(1.0)
    else:
        feed = Feed(GAIN_PER_VOLT) if _IN_VOLTS.search(title) else Feed()
    return named_phasors(components, title, feed)


def named_phasors(components: dict[str, np.ndarray], title: str = "", feed: Feed | None = None) -> Phasors:
    """From the components of one of `BASES`, by their names. `title` is the heading of one."""
    is_cst = bool(re.match(r"abs\((cross|copol|horiz|verti)", title, re.I))
    orders: dict[tuple[str, ...], Basis] = {
        ("theta", "phi"): "spherical",
        ("right", "left"): "circular",
        ("x", "y", "z"): "cartesian",
        # CST's reference polarisation is along y, and that of GRASP and HFSS along x.
        ("cross", "co") if is_cst else ("co", "cross"): "ludwig",
    }
    if is_cst:
        orders["horizontal", "vertical"] = "ludwig"
    for order, basis in orders.items():
        if set(order) == components.keys():
            return Phasors.of([components[name] for name in order], basis, feed or Feed())
    raise InputError("it does not say which way its horizontal and vertical components point")


def phase_factors(table: Table, columns: Sequence[int], notes: Notes) -> np.ndarray:
    """exp(j·phase), with the columns end to end."""
    table = notes.with_unit(table, [c for c in columns if not table.headings[c].unit], DEGREES)
    parts = []
    for column in columns:
        heading = table.headings[column]
        # HFSS names the unit in the function too, as in ang_rad(rETheta) [].
        unit = re.search(r"(?<![a-z])(deg|rad)|°", f"{heading.unit} {heading.text}".lower())
        if unit:
            parts.append(table.values(column) * degrees_per(unit[0]))
        elif table.cell_units(column).keys() != {""}:
            parts.append(table.numbers(column, degrees_per))
        elif 0 < np.abs(table.parsed.values[:, columns]).max() < RADIANS_BELOW:
            raise InputError(f"'{heading.text}' may be in degrees or radians, and its heading does not say")
        else:
            parts.append(table.values(column))
    radians = np.radians(np.concatenate(parts) % 360, dtype=np.float32, casting="same_kind")
    return np.cos(radians) + 1j * np.sin(radians)


def phase_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The columns whose headings name a phase."""
    return [column for trace in _phase_traces(table, taken) for column in trace.columns]


def _phase_traces(table: Table, taken: Collection[int]) -> list[Trace]:
    groups = defaultdict(list)
    for column, heading in enumerate(table.headings):
        if column not in taken and Quantity.parse(heading.text).part == "phase":
            groups[heading.text].append(column)
    return [Trace(title, Quantity.parse(title), columns, True) for title, columns in groups.items()]


def _complete_sets(
    traces: list[Trace], phases: dict[str, Trace]
) -> Iterator[tuple[tuple[str, ...], list[tuple[Trace, Trace]]]]:
    """Each basis with two traces for every component: real and imaginary, or magnitude and phase."""
    by_meaning = {trace.quantity.meaning: trace for trace in traces}
    families = sorted(dict.fromkeys(t.quantity.family for t in traces), key=lambda f: not _REALIZED.search(f))
    for family in families:
        for basis in BASES:
            real, imaginary, magnitude = (
                [by_meaning[key] for name in basis if (key := (name, part, family)) in by_meaning]
                for part in ("real", "imaginary", "magnitude")
            )
            angles = [phases[name] for name in basis if name in phases]
            for firsts, seconds in ((real, imaginary), (magnitude, angles)):
                if len(firsts) == len(seconds) == len(basis):
                    yield basis, list(zip(firsts, seconds, strict=True))


def _in_order(table: Table, trace: Trace, total: Trace) -> Trace:
    """The trace with a column for each cut and frequency of the total, in its order, or with none."""
    by_place = {table.fixed(column): column for column in trace.columns}
    places = [table.fixed(column) for column in total.columns]
    columns = [by_place[place] for place in places] if by_place.keys() >= set(places) else []
    return replace(trace, columns=columns)
