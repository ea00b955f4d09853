"""HFSS's custom array: the number of elements, then `x y z amplitude phase` for each. It has no normals."""

import re
from dataclasses import replace

from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.cells import count_numbers
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import HEAD_LINES, Sheet

_COUNT = re.compile(r'[\s"]*(\d+)[\s",;]*(?:!.*)?')
_COLUMNS = ("x", "y", "z", "amplitude", "phase")


def recognises(sheet: Sheet) -> bool:
    texts = sheet[:HEAD_LINES].content()[:2].texts()
    return len(texts) == 2 and bool(_COUNT.fullmatch(texts[0])) and count_numbers(texts[1]) == len(_COLUMNS)


def read(sheet: Sheet) -> ElementTable:
    content = sheet.content()
    line, text = content.line(0)
    promised, rows = int(_COUNT.findall(text)[0]), content[1:]
    if promised != len(rows):
        raise sheet.error(
            line, f"{promised} elements are promised, and {len(rows)} follow. Correct the count or the rows."
        )
    table = bare_table(rows, _COLUMNS)
    notes = Notes.around(replace(table, header_line=line), sheet)
    return ElementTable(table, {"x": 0, "y": 1, "z": 2}, notes, is_physical=True)
