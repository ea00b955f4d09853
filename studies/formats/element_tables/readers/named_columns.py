"""An element table whose header names its columns. HFSS's element map is one."""

from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import find_header, read_table
from studies.formats.tables.sheets import Sheet
from studies.formats.units import is_unit

EXPECTED = "x,z,normal_deg for a 2D array, or x,y,z,nx,ny,nz for a 3D one"


def _forms(templates: str, *words: str) -> set[str]:
    return {template.format(word) for template in templates.split() for word in words}


_POSITION = "{} {}pos pos{} {}position position{} {}coord {}coordinate"
_NORMAL = "normal{} {}normal"
#: Our name for each column, and the names that a heading may give it.
NAMES = {
    **{axis: _forms(_POSITION, axis) for axis in "xyz"},
    **{f"n{axis}": _forms(f"n{{}} {_NORMAL}", axis) for axis in "xyz"},
    "normal_deg": {"normal", "normalangle", "normaldeg"},
    "panel": {"panel", "panelid", "panelno", "panelnumber", "panelname"},
    "roll_deg": {"roll", "rollangle", "rolldeg"},
    **{axis + part: {axis + part, f"{axis}axis{part}"} for axis in "xy" for part in "xyz"},
    "unit": {"unit", "units", "lengthunit"},
    "frequency": {"freq", "frequency", "designfrequency"},
}
#: Other ways to give the normals, for a table that has none of those above.
OTHER_NORMALS = {
    **{f"n{axis}": _forms("norm{} boresight{}", axis) for axis in "xyz"},
    "normal_theta": _forms(_NORMAL, "theta", "θ"),
    "normal_phi": _forms(_NORMAL, "phi", "φ"),
    "normal_az": _forms(_NORMAL, "az", "azimuth"),
    "normal_el": _forms(_NORMAL, "el", "elevation"),
}
NORMAL_KEYS = [*OTHER_NORMALS, "normal_deg"]


def recognises(sheet: Sheet) -> bool:
    return find_header(sheet, is_header) is not None


def read(sheet: Sheet) -> ElementTable:
    table = read_table(sheet, is_header)
    return ElementTable(table, known_columns(table), Notes.around(table, sheet))


def known_columns(table: Table) -> dict[str, int]:
    """The place of each column that has one of our names."""

    def find(keys: dict[str, set[str]]) -> dict[str, int]:
        return {key: column for key, names in keys.items() if (column := table.find(names)) is not None}

    columns = find(NAMES)
    if columns.keys().isdisjoint(NORMAL_KEYS):
        columns |= find(OTHER_NORMALS)
    # An axis needs all three of its columns, and the y axis needs the x axis.
    for axis in ("xx", "xy", "xz"), ("yx", "yy", "yz"):
        if not {*axis, "xx", "xy", "xz"} <= columns.keys():
            columns = {key: column for key, column in columns.items() if key not in axis}
    # "Unit" also heads a column that numbers or names the pieces of hardware.
    if "unit" in columns and not is_unit(table.cell(0, columns["unit"])):
        del columns["unit"]
    return columns


def is_header(headings: list[Heading]) -> bool:
    names = {heading.name for heading in headings}
    return sum(bool(names & NAMES[axis]) for axis in "xyz") >= 2
