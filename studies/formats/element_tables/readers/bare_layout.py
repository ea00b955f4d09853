"""Columns of numbers with no header: OSKAR's `x,y` and `x y z`, and sfs-python's `x,y,z,nx,ny,nz,weight`."""

import numpy as np

from objectives.messages import log
from studies.formats.element_tables.readers.named_columns import EXPECTED, known_columns
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table, bare_width
from studies.formats.tables.sheets import Sheet

_COLUMNS = ("x", "y", "z", "nx", "ny", "nz", "weight")
_WIDTHS = (2, 3, 6, 7)
#: How far from 1 the length of a normal may be: three components, each rounded to two decimals.
_UNIT_LENGTH_WITHIN = 0.02
#: A third column that spreads this many times wider than the first two looks like degrees.
_ANGLE_SPREAD = 4


def recognises(sheet: Sheet) -> bool:
    return bare_width(sheet) > 0


def read(sheet: Sheet) -> ElementTable:
    rows = sheet.content()
    line, width = rows.numbers[0], bare_width(rows)
    remedy = f"Add a header, such as {EXPECTED}."
    if width not in _WIDTHS:
        raise sheet.error(line, f"nothing says what the {width} columns hold. {remedy}")
    table = bare_table(rows, _COLUMNS[:width])
    if other := _other_reading(table):
        raise sheet.error(line, f"the columns could be {','.join(table.names)}, but {other}. {remedy}")
    log.warning(
        f"{sheet.name}: the columns are read as {','.join(table.names)}. Add a header if they are not."
    )
    return ElementTable(table, known_columns(table), Notes.around(table, sheet))


def _other_reading(table: Table) -> str | None:
    """What makes another meaning of the columns as likely."""
    cells = np.column_stack([table.values(column) for column in range(len(table.names))])
    spreads = np.ptp(cells, axis=0)
    counts_rows = len(cells) > 2 and cells[0, 0] in (0, 1) and table.counts_rows(0)
    if counts_rows and spreads[1:3].any():
        return "the first may number the rows"
    if len(spreads) == 3 and spreads[2] > _ANGLE_SPREAD * spreads[:2].max() > 0:
        return "the third may be an angle"
    if len(spreads) > 3 and np.abs(np.linalg.norm(cells[:, 3:6], axis=1) - 1).max() > _UNIT_LENGTH_WITHIN:
        return "the normals would not be of unit length"
    return None
