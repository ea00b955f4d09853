"""The positions in an element table, in wavelengths."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from objectives.messages import InputError, keyword, log
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Table
from studies.formats.units import (
    LENGTH_UNITS,
    METRES,
    WAVELENGTHS,
    frequency_text,
    is_unit,
    length_unit,
    warn_if_odd_spacing,
    wavelengths_per,
)

#: A comment that holds nothing but a unit, known or not: `unit: furlongs`, `units = 1e-3 m`.
_UNIT_KEY = re.compile(r"^(?:length )?units? ?[:=] ?([^\W\d]{2,}|[\d.][\d.e-]* ?(?:[cm]?m|λ|lambda))$")


def read_positions(source: ElementTable, unit: str | None, frequency: float | None) -> np.ndarray:
    """The positions, (N, dims), at `frequency` in Hz. `unit` is the user's, for a table that states none."""
    columns = {axis: source.columns[axis] for axis in source.axes if axis in source.columns}
    given = length_unit(unit) if unit else None
    table = _with_stated_unit(source, list(columns.values()), given)
    # Wavelengths at the table's own frequency are a physical length.
    own_frequency = source.frequency
    stretch = frequency / own_frequency if frequency and own_frequency else 1.0

    def scale(stated: str) -> float:
        if stated and given and length_unit(stated) != given:
            option = keyword("unit")
            raise InputError(f"the table gives {stated} but {option} gives {given}. Leave out {option}.")
        name = length_unit(stated or given)
        return stretch if name == WAVELENGTHS else wavelengths_per(name, frequency)

    lengths = {axis: table.numbers(column, scale) for axis, column in columns.items()}
    if not given:
        _check_bare_lengths(table, list(columns.values()), source.is_physical)
    if own_frequency and frequency and frequency != own_frequency:
        in_wavelengths = _units(table, columns.values()) <= {"", WAVELENGTHS} and given not in METRES
        say = log.warning if in_wavelengths else log.info
        say(
            f"{table.name} is for {frequency_text(own_frequency)}. "
            f"The same hardware is taken at {frequency_text(frequency)}."
        )
    for axis in set(source.axes) - columns.keys():
        log.info(f"{table.name} has no {axis}, so it is a 3D array in the plane {axis} = 0.")
    return np.column_stack([lengths.get(axis, np.zeros(len(table))) for axis in source.axes])


def _with_stated_unit(source: ElementTable, columns: list[int], given: str | None) -> Table:
    """The table, with the unit that a comment or a column states in the headings of the positions."""
    notes, table = source.notes, source.table
    if "unit" in source.columns:
        notes = replace(notes, lines=[*notes.lines, (table.lines[0], f"unit: {source.common_cell('unit')}")])
    table = notes.with_unit(table, columns, LENGTH_UNITS)
    if given or _units(table, columns) != {""}:
        return table
    for line, match in notes.search(_UNIT_KEY):
        if not is_unit(match[1]):
            raise notes.error(
                line, f"'{match[1]}' is not a known unit of length. Use {', '.join(METRES)} or wavelengths."
            )
    mentioned = notes.unit(LENGTH_UNITS, in_passing=True)
    if mentioned and mentioned[1] != WAVELENGTHS:
        log.warning(
            f"{table.name}, line {mentioned[0]}: {mentioned[1]} is taken as the unit of the positions. "
            f"If it is not, give theirs with {keyword('unit')}."
        )
    return notes.with_unit(table, columns, LENGTH_UNITS, in_passing=True)


def _units(table: Table, columns: Iterable[int]) -> set[str]:
    """The units of the cells in these columns, with "" for a cell that has none."""
    return {unit or table.headings[column].unit for column in columns for unit in table.cell_units(column)}


def _check_bare_lengths(table: Table, columns: list[int], is_physical: bool) -> None:
    """In a solver's file, or beside physical lengths, a length with no unit is not in wavelengths."""
    physical = sorted(_units(table, columns) - {"", WAVELENGTHS})
    if physical:
        message = f"the length has no unit, and others are in {physical[0]}. Give each a unit."
    elif is_physical:
        message = f"the length has no unit. Give the model's, such as {keyword('unit', 'mm')}."
    else:
        return
    for column in columns:
        no_unit = table.cell_units(column).get("", False) & (not table.headings[column].unit)
        bare = no_unit & (table.values(column) != 0)
        if bare.any():
            raise table.cell_error(int(bare.argmax()), column, message)


def check_spacing(table: Table, positions: np.ndarray) -> None:
    """Warn of elements in the same place, and of a spacing that suggests another unit."""
    if len(positions) < 2:
        return
    by_axis = positions.T.copy()  # NumPy sums down long columns faster than along short rows

    def squared_distances(position: np.ndarray) -> np.ndarray:
        offsets = by_axis - position[:, None]
        return np.einsum("dn,dn->n", offsets, offsets)

    # The least distance is an element's own, so the next is its nearest neighbour's.
    nearest = np.sqrt([np.partition(squared_distances(position), 1)[1] for position in positions])
    if not nearest.all():
        first, second = table.lines[squared_distances(positions[nearest.argmin()]) == 0][:2]
        log.warning(
            f"{table.name}, lines {first} and {second}: two elements are in the same place. "
            "Remove one if the row is repeated by mistake."
        )
    if nearest.any():
        warn_if_odd_spacing(float(np.median(nearest[nearest > 0])), table.name)
