"""A pattern as a table with named columns. HFSS's reports and CST's far-field text are such tables."""

import re
from dataclasses import replace

import numpy as np

from objectives.messages import InputError
from studies.formats.patterns import coordinates
from studies.formats.patterns.coordinates import ANGLE_NAMES, COORDINATES
from studies.formats.patterns.phase_columns import phase_columns, phase_factors, table_phasors
from studies.formats.patterns.phasors import Phasors
from studies.formats.patterns.samples import Samples, Sweep
from studies.formats.patterns.traces import Trace, total_traces
from studies.formats.patterns.values import total_field
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import find_header, read_table
from studies.formats.tables.sheets import HEAD_LINES, Sheet
from studies.formats.units import DEGREES, HERTZ

#: The axis, as `+z` or as three components.
_ALONG_Z = re.compile(r"\+?z|[\[(]?(-?0(\.0*)?[ ,]+){2}\+?1(\.0*)?[\])]?")


def recognises(sheet: Sheet) -> bool:
    return find_header(sheet, is_header) is not None


def read(sheet: Sheet, values: str | None) -> Sweep:
    table = read_table(sheet, is_header)
    return table_sweep(table, values, Notes.around(table, sheet))


def is_header(headings: list[Heading]) -> bool:
    return any(heading.name in ANGLE_NAMES or "theta" in heading.fixed for heading in headings)


def has_signature(sheet: Sheet, signature: re.Pattern[str]) -> bool:
    """Whether a comment marks a solver's file. A table made from one may keep it, above its own header."""
    head = sheet[:HEAD_LINES]
    return bool(head.matching(signature).any()) and not recognises(head.content())


def table_sweep(table: Table, values: str | None, notes: Notes) -> Sweep:
    """The samples in a table whose headings name its columns."""
    _check_frame(notes)
    table, columns = _with_coordinates(table, notes)
    traces = _aligned(table, total_traces(table, columns.values(), single_cut="phi" not in columns))
    theta, phi, frequency = _places(table, columns, traces[0].columns, notes)
    magnitude = total_field(table, traces, values, notes)
    used = {*columns.values(), *(column for trace in traces for column in trace.columns)}
    if len(used) < len(table.headings):
        _check_no_swept_column(table, used, [theta, phi, frequency], magnitude)
    phasors: Phasors | str
    try:
        phasors = table_phasors(table, columns.values(), traces, values, notes)
    except InputError as error:
        phasors = str(error).removeprefix(f"{table.name}, ").rstrip(".")
    lines = np.tile(table.lines, len(traces[0].columns))
    return _by_frequency(Samples(table.name, theta, phi, magnitude, lines, phasors), frequency)


def phase_sweep(table: Table, notes: Notes) -> Sweep:
    """A table's phases alone, as samples whose `magnitude` is exp(j·phase). It is empty if there are none."""
    table, columns = _with_coordinates(table, notes)
    phases = sorted(phase_columns(table, columns.values()), key=table.fixed)
    if not phases:
        return {}
    theta, phi, frequency = _places(table, columns, phases, notes)
    lines = np.tile(table.lines, len(phases))
    return _by_frequency(
        Samples(table.name, theta, phi, phase_factors(table, phases, notes), lines), frequency
    )


def _with_coordinates(table: Table, notes: Notes) -> tuple[Table, dict[str, int]]:
    """The table with what its comments and headings say of the coordinates, and the column of each."""
    columns = coordinates.coordinate_columns(table)
    table = notes.with_unit(table, [column for key, column in columns.items() if key != "freq"], DEGREES)
    table = notes.with_unit(table, [column for key, column in columns.items() if key == "freq"], HERTZ)
    absent = [key for key in COORDINATES if key not in columns]
    headings = [coordinates.with_fixed_values(heading, absent) for heading in table.headings]
    return replace(table, headings=headings), columns


def _places(table: Table, columns: dict[str, int], trace: list[int], notes: Notes) -> list[np.ndarray]:
    """θ, φ and the frequency of each cell of a trace, with its columns end to end."""

    def along_traces(key: str) -> np.ndarray:
        if key in columns:
            return np.tile(coordinates.column_values(table, key, columns[key]), len(trace))
        fixed = [coordinates.fixed_value(table, key, column) for column in trace]
        noted = coordinates.noted_value(notes, key) if None in fixed else None
        return np.repeat(np.array([noted if value is None else value for value in fixed]), len(table))

    return list(map(along_traces, COORDINATES))


def _by_frequency(samples: Samples, frequency: np.ndarray) -> Sweep:
    if frequency.min() == frequency.max():
        return {float(frequency[0]): samples}
    order = np.argsort(frequency, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(frequency[order])) + 1)
    return {float(frequency[g[0]]): samples.picked(g) for g in groups}


def _check_frame(notes: Notes) -> None:
    if (stated := notes.direction()) and not _ALONG_Z.fullmatch(stated[1]):
        raise notes.error(
            stated[0],
            f"the element is said to face {stated[1]}, and θ must be measured from its normal. Export the "
            "pattern in a frame whose z axis is the normal. If it is in one already, remove this line.",
        )


def _aligned(table: Table, traces: list[Trace]) -> list[Trace]:
    """The traces, with their columns in one order of the values that their headings fix."""
    for variable in table.headings[traces[0].columns[0]].fixed.keys() - COORDINATES:
        settings = {table.headings[column].fixed.get(variable) for column in traces[0].columns}
        if len(settings) > 1:
            raise table.header_error(_swept(variable, len(settings)))
    traces = [replace(trace, columns=sorted(trace.columns, key=table.fixed)) for trace in traces]
    for trace in traces[1:]:
        if list(map(table.fixed, trace.columns)) != list(map(table.fixed, traces[0].columns)):
            raise table.header_error(
                f"'{trace.title}' and '{traces[0].title}' are not given for the same cuts and frequencies. "
                "Export both for all of them."
            )
    return traces


def _check_no_swept_column(
    table: Table, used: set[int], places: list[np.ndarray], magnitude: np.ndarray
) -> None:
    """If a direction comes again with another value, name the column that tells the two apart.

    Only a few directions are tried. Any other repeat is refused later, without the column's name.
    """
    for sample in np.linspace(0, len(table) - 1, 8).astype(int):
        rows = np.flatnonzero(np.logical_and.reduce([each[: len(table)] == each[sample] for each in places]))
        if np.ptp(magnitude[rows]) > 0:
            break
    else:
        return
    for column, heading in enumerate(table.headings):
        if column not in used and not table.counts_rows(column):
            settings = {table.cell(row, column) for row in rows[:1000]}
            # A variable keeps each setting for a whole pattern, while another trace keeps changing.
            distinct = np.unique(table.parsed.values[:, column])
            if len(settings) > 1 and len(distinct) <= len(rows):
                raise table.header_error(_swept(heading.text, len(settings)))


def _swept(variable: str, count: int) -> str:
    return (
        f"'{variable}' takes {count} values, so the file holds {count} patterns. "
        "Export one of them, or keep only its part of the table."
    )
