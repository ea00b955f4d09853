"""Rows of text as a matrix of numbers.

Each block of rows goes to NumPy's parser first. A block that it refuses, for a unit or a word in a cell,
is read cell by cell.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from objectives.messages import InputError
from studies.formats.tables.cells import fitted_cells, parse_cell, shows_decimal_mark, split_cells, trimmed
from studies.formats.tables.sheets import Sheet

#: Where commas separate the cells, a decimal comma can only stand inside quotes.
_QUOTED_COMMA = re.compile(r'"[^",\n]*,\d')


@dataclass(frozen=True)
class Numbers:
    """Every cell of a table, as (rows, columns). A cell that is not a number is NaN."""

    values: np.ndarray
    #: For each cell, the place of its unit in `units`, whose first is "".
    unit_indices: np.ndarray
    units: list[str]
    #: "." or ",", or None if the table has both.
    decimal_mark: str | None


def parse_rows(rows: Sheet, separator: str, names: Sequence[str]) -> Numbers:
    """The numbers in rows that must each have one cell for each name."""
    width = len(trimmed(names))
    mark = _decimal_mark(rows, separator)
    # Stored by columns, which is how they are used.
    values = np.full((len(rows), width), np.nan, order="F")
    unit_indices = np.zeros(values.shape, np.int32, order="F")
    units = {"": 0}
    start = 0
    for block in rows.blocks():
        plain = _plain_numbers(block.texts(), separator, mark)
        if plain is not None and plain.shape == (len(block), width):
            values[start : start + len(block)] = plain
        else:
            for row, (line, text) in enumerate(zip(block.numbers, block.texts(), strict=True), start):
                cells = fitted_cells(text, separator, names)
                if cells is None:
                    raise _wrong_length(rows, line, len(split_cells(text, separator)), width, separator)
                for column, cell in enumerate(cells[:width]):
                    try:
                        values[row, column], unit = parse_cell(cell, mark)
                    except InputError:
                        continue  # It is an error only if the column is used.
                    if unit:
                        unit_indices[row, column] = units.setdefault(unit, len(units))
        start += len(block)
    return Numbers(values, unit_indices, list(units), mark)


def _plain_numbers(texts: list[str], separator: str, mark: str | None) -> np.ndarray | None:
    """The rows as a matrix, if every cell is a bare number with the table's decimal mark."""
    if mark == "," and separator != "," and not any("." in text for text in texts):
        texts = [text.replace(",", ".") for text in texts]
    elif mark != ".":
        return None
    delimiter = None if separator.startswith(" ") else separator
    with suppress(ValueError):
        return np.loadtxt(texts, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    return None


def _decimal_mark(rows: Sheet, separator: str) -> str | None:
    def is_shown(mark: str) -> bool:
        sign = _QUOTED_COMMA if mark == separator else re.compile(re.escape(mark))
        for block in rows.blocks():
            if sign.search(rows.text, block.starts[0], block.stops[-1]):
                cells = (cell for text in block.texts() for cell in split_cells(text, separator))
                if shows_decimal_mark(cells, mark):
                    return True
        return False

    if not is_shown(","):
        return "."
    return None if is_shown(".") else ","


def _wrong_length(rows: Sheet, line: int, count: int, width: int, separator: str) -> InputError:
    if count > width and separator == ",":
        remedy = "If the numbers have decimal commas, separate the cells with semicolons."
    elif count < width and line == rows.numbers[-1]:
        remedy = "Check whether the file was cut short, and complete or remove the line."
    else:
        remedy = "Give each row one cell for each column, or start the line with # if it is a comment."
    return rows.error(line, f"the row has {count} cell(s), and the table has {width} columns. {remedy}")
