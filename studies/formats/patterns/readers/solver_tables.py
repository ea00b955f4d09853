"""The signs by which a table of named columns is known as HFSS's or CST's, and CST's frequency."""

import re
from pathlib import PurePath

from objectives.messages import log
from studies.formats.patterns.quantities import Quantity
from studies.formats.patterns.readers import column_table
from studies.formats.patterns.samples import NO_FREQUENCY, Sweep
from studies.formats.tables.columns import Heading
from studies.formats.tables.reader import find_header
from studies.formats.tables.sheets import Sheet
from studies.formats.units import frequency_text, parse_frequency

#: CST names a result `farfield (f=2.4) [1]`, in the project's unit.
_FREQUENCY_IN_NAME = re.compile(r"\(f=(\d+(?:\.\d+)?) ?([kmgt]?hz)?\)", re.I)
#: A smaller number in such a name is taken as GHz, and any other as MHz.
_LEAST_MEGAHERTZ = 300


def recognises_hfss(sheet: Sheet) -> bool:
    def is_header(headings: list[Heading]) -> bool:
        traces = (h.text for h in headings if h.text.endswith("]") and not _is_cst(h))
        return column_table.is_header(headings) and any(Quantity.parse(t).from_solver for t in traces)

    return find_header(sheet, is_header) is not None


def recognises_cst(sheet: Sheet) -> bool:
    def is_header(headings: list[Heading]) -> bool:
        return column_table.is_header(headings) and any(map(_is_cst, headings))

    return find_header(sheet, is_header) is not None


def _is_cst(heading: Heading) -> bool:
    return bool(re.fullmatch(r"abs\([^()]*\) ?\[.*\]", heading.text, re.I)) and "Total" not in heading.text


def read_cst(sheet: Sheet, values: str | None) -> Sweep:
    """CST writes no frequency in the file, so the one in the file's name is used."""
    sweep = column_table.read(sheet, values)
    named = _FREQUENCY_IN_NAME.search(PurePath(sheet.name).name)
    if list(sweep) != [NO_FREQUENCY] or not named or not float(named[1]):
        return sweep
    unit = named[2] or ("GHz" if float(named[1]) < _LEAST_MEGAHERTZ else "MHz")
    frequency = parse_frequency(named[1] + unit)
    if not named[2]:
        log.info(
            f"{sheet.name}: {named[0]} is taken as {frequency_text(frequency)}. "
            "If that is wrong, add the unit to the file's name."
        )
    return {frequency: sweep[NO_FREQUENCY]}
