"""An element table whose header names its columns. HFSS's element map is one."""

from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.reader import find_header, read_table
from studies.formats.tables.sheets import Sheet

EXPECTED = "x,z,normal_deg for a 2D array, or x,y,z,nx,ny,nz for a 3D one"

#: How a position's and a normal's component may be named, with {} for the axis.
_POSITION_NAMES = ("{}", "{}pos", "pos{}", "{}position", "position{}", "{}coord", "{}coordinate")
_NORMAL_NAMES = ("n{}", "normal{}", "{}normal")
_NAMES = {
    **{axis: {name.format(axis) for name in _POSITION_NAMES} for axis in "xyz"},
    **{f"n{axis}": {name.format(axis) for name in _NORMAL_NAMES} for axis in "xyz"},
    "normal_deg": {"normal", "normalangle", "normaldeg"},
    "panel": {"panel", "panelid", "panelno", "panelnumber", "panelname"},
    "roll_deg": {"roll", "rollangle", "rolldeg"},
}


def recognises(sheet: Sheet) -> bool:
    return find_header(sheet, _is_header) is not None


def read(sheet: Sheet) -> ElementTable:
    table = read_table(sheet, _is_header)
    return ElementTable(table, known_columns(table))


def known_columns(table: Table) -> dict[str, int]:
    """The place of each column that has one of our names."""
    return {key: column for key, names in _NAMES.items() if (column := table.find(names)) is not None}


def _is_header(headings: list[Heading]) -> bool:
    names = {heading.name for heading in headings}
    return bool(names & _NAMES["x"] and names & _NAMES["z"])
