"""Reading a profile, such as a radome's: a table of points across the axis and along it."""

from pathlib import Path

import numpy as np

from objectives.messages import InputError, log
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table, bare_width, find_header, table_under, unknown_header
from studies.formats.tables.sheets import Sheet, read_sheets
from studies.formats.units import LENGTH_UNITS, WAVELENGTHS, length_unit, wavelengths_per

_ACROSS, _UP = {"x", "r", "radius", "rho", "ρ"}, {"z", "h", "height"}
_REMEDY = "Head the columns r,z or x,z, with z up along the axis, and give their unit, as in r [mm]."
#: A longer table is refused before it is parsed. This many give ten points a wavelength on the longest curve.
_MOST_LINES = 20_000


def read_profile(path: Path, frequency: float | None) -> np.ndarray:
    """Its points (P, 2) in the file's order, in wavelengths at `frequency` in Hz."""
    table, notes = _table_in(read_sheets(path))
    columns = [column for names in (_ACROSS, _UP) if (column := table.find(names)) is not None]
    _check_other_columns(table, columns)
    table = notes.with_unit(table, columns, LENGTH_UNITS)
    if _units(table, columns) == {""}:
        table = notes.with_unit(table, columns, LENGTH_UNITS, in_passing=True)
    units = _units(table, columns)
    if "" in units and (physical := sorted(units - {"", WAVELENGTHS})):
        raise table.header_error(
            f"some lengths have no unit, and others are in {physical[0]}. Give each a unit."
        )
    if units == {""} and frequency:
        log.warning(f"{table.name} states no unit, so it is in wavelengths. If not, give one, as in z [mm].")

    # Wavelengths at the table's own frequency are a physical length.
    own_frequency = notes.frequency() if frequency and units <= {"", WAVELENGTHS} else None
    stretch = frequency / own_frequency if frequency and own_frequency else 1.0

    def scale(unit: str) -> float:
        return stretch if length_unit(unit) == WAVELENGTHS else wavelengths_per(unit, frequency)

    return np.column_stack([table.numbers(column, scale) for column in columns])


def _is_header(headings: list[Heading]) -> bool:
    names = {heading.name for heading in headings}
    return bool(names & _ACROSS and names & _UP)


def _table_in(sheets: list[Sheet]) -> tuple[Table, Notes]:
    """The first that has our headings; or else two columns of numbers with no header."""
    for sheet in sheets:
        if header := find_header(sheet, _is_header):
            table = table_under(_within_limit(sheet), header)
            return table, Notes.around(table, sheet)
    sheet = _within_limit(sheets[0])
    if bare_width(sheet) != 2:
        raise unknown_header(sheet, _REMEDY)
    table = bare_table(sheet.content(), ["x", "z"])
    log.warning(
        f"{sheet.name}: the columns are read as across and up. Add a header, such as z,r, if they are not."
    )
    return table, Notes.around(table, sheet)


def _within_limit(sheet: Sheet) -> Sheet:
    if len(sheet) > _MOST_LINES:
        raise InputError(
            f"{sheet.name} is past the limit of {_MOST_LINES:,} lines for a profile. Thin it out."
        )
    return sheet


def _check_other_columns(table: Table, columns: list[int]) -> None:
    """A drawing's export has a y as well, which must not carry any of the shape."""
    y = table.find({"y"})
    if y is not None and np.ptp(table.values(y)) > 1e-6 * np.ptp(table.values(columns[0])):
        raise table.header_error("y varies, so the points are not a profile in the xz plane. " + _REMEDY)
    others = [each.text for k, each in enumerate(table.headings) if each.text and k not in (*columns, y)]
    if others:
        log.warning(f"{table.name}: a profile is two columns, so '{others[0]}' is not used.")


def _units(table: Table, columns: list[int]) -> set[str]:
    """Those of the lengths other than 0, with "" for one that has none."""
    return {
        unit or table.headings[column].unit
        for column in columns
        for unit, rows in table.cell_units(column).items()
        if table.values(column)[rows].any()
    }
