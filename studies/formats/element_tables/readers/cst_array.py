"""The array TSV of CST and Antenna Magus.

Comments give the unit and the design frequency. The columns are Element, X, Y, Z, Magnitude, Phase, Phi,
Theta and Gamma. The order in which the last three turn an element is not known here, so like any other
such columns they must be zero.
"""

from dataclasses import replace

from studies.formats.element_tables.readers import named_columns
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.reader import find_header
from studies.formats.tables.sheets import Sheet

_SIGNATURE = {"x", "y", "z", "magnitude", "phase", "phi", "theta", "gamma"}


def recognises(sheet: Sheet) -> bool:
    return (
        find_header(sheet, lambda headings: {heading.name for heading in headings} >= _SIGNATURE) is not None
    )


def read(sheet: Sheet) -> ElementTable:
    return replace(named_columns.read(sheet), is_physical=True)
