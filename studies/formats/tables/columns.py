"""A table's columns: what each heading names, and its cells as numbers in a chosen unit."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.messages import InputError
from studies.formats.tables.cells import fitted_cells, parse_cell
from studies.formats.tables.numbers import Numbers
from studies.formats.tables.sheets import Sheet
from studies.formats.units import is_unit, unit_name

_FIXED_VALUE = re.compile(r"(?: - )?(?<!\S)(\S+)='([^']*)'")
_UNIT_IN_BRACKETS = re.compile(r"(.+?)[\[({](?:in )?([^\[\](){}]*)[\])}]")


@dataclass(frozen=True)
class Heading:
    """`Normal (deg)`, `normal_deg` and `NORMAL [°]` all have the name "normal" and the unit "deg".

    `fixed` holds what HFSS appends to a heading, as in `GainTotal [] - Freq='28GHz' Phi='0deg'`.
    """

    text: str
    name: str
    unit: str
    fixed: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> Self:
        fixed = {key.lower(): value for key, value in _FIXED_VALUE.findall(text)}
        text = " ".join(_FIXED_VALUE.sub("", text).split())
        plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower()
        units = set()
        if bracket := _UNIT_IN_BRACKETS.fullmatch(plain):
            plain, units = bracket[1], {unit_name(bracket[2])} - {"", "-"}
        words = re.findall(r"[^\W_]+|°", plain)
        if len(words) > 1 and is_unit(words[-1]):
            units.add(unit_name(words.pop()))
            if words[1:] == ["in"]:
                words.pop()
        return cls(text, "".join(words), " and ".join(sorted(units)), fixed)


@dataclass(frozen=True)
class Table:
    """Rows under headings. Rows and columns are given by their places, from 0."""

    rows: Sheet
    header_line: int
    headings: list[Heading]
    #: The separator, and the header's cells as written: together they cut a row into cells.
    separator: str
    names: list[str]
    parsed: Numbers

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        """What messages call the file."""
        return self.rows.name

    @property
    def lines(self) -> np.ndarray:
        """Each row's line in the file."""
        return self.rows.numbers

    def header_error(self, message: str) -> InputError:
        return self.rows.error(self.header_line, message)

    def cell_error(self, row: int, column: int, message: str) -> InputError:
        return self.rows.error(self.lines[row], f"in column '{self.headings[column].text}', {message}")

    def repeat_error(self, first: int, second: int) -> InputError:
        one, other = self.headings[first].text, self.headings[second].text
        return self.header_error(f"columns '{one}' and '{other}' give the same thing. Keep one.")

    def find(self, names: Collection[str]) -> int | None:
        """The one column that has any of these names."""
        found = [column for column, heading in enumerate(self.headings) if heading.name in names]
        if len(found) > 1:
            raise self.repeat_error(*found[:2])
        return found[0] if found else None

    def counts_rows(self, column: int) -> bool:
        """Whether the column rises by 1 from each row to the next."""
        return bool((np.diff(self.parsed.values[:, column]) == 1).all())

    def fixed(self, column: int) -> tuple[tuple[str, str], ...]:
        """What the column's heading fixes, in a form that can be sorted and compared."""
        return tuple(sorted(self.headings[column].fixed.items()))

    def cell(self, row: int, column: int) -> str:
        """One cell as it is written."""
        cells = fitted_cells(self.rows.line(row)[1], self.separator, self.names)
        assert cells is not None, "the length of every row was checked when it was read"
        return cells[column]

    def texts(self, column: int) -> list[str]:
        """The cells of a column, none of which may be empty."""
        return [self._filled_cell(row, column) for row in range(len(self))]

    def values(self, column: int, *, minus_infinity: bool = False) -> np.ndarray:
        """A column's finite numbers, whatever their units. `minus_infinity` allows a null in dB."""
        numbers = self.parsed.values[:, column]
        bad = ~np.isfinite(numbers) & ~(np.isneginf(numbers) & minus_infinity)
        if not bad.any():
            return numbers
        row = int(bad.argmax())
        cell = self._filled_cell(row, column)
        try:
            parse_cell(cell, self.parsed.decimal_mark)
        except InputError as error:
            raise self.cell_error(row, column, str(error)) from None
        raise self.cell_error(row, column, f"'{cell}' is not a finite number. Put the value there.")

    def cell_units(self, column: int) -> dict[str, np.ndarray]:
        """Each unit that is written in a column's cells, "" for none, with a mask of its rows."""
        indices = self.parsed.unit_indices[:, column]
        used = np.flatnonzero(np.bincount(indices))
        return {self.parsed.units[index]: indices == index for index in used}

    def numbers(self, column: int, scale: Callable[[str], float]) -> np.ndarray:
        """A column times `scale(unit)`, for the unit of each cell or else of the heading."""
        numbers = self.values(column).copy()
        stated = self.headings[column].unit
        for unit, rows in self.cell_units(column).items():
            try:
                if unit and stated and unit != stated:
                    raise InputError(f"the cell is in {unit} and the heading in {stated}. Make them agree.")
                numbers[rows] *= scale(unit or stated)
            except InputError as error:
                if unit:
                    raise self.cell_error(int(rows.argmax()), column, str(error)) from None
                raise self.header_error(f"in column '{self.headings[column].text}', {error}") from None
        return numbers

    def _filled_cell(self, row: int, column: int) -> str:
        if cell := self.cell(row, column):
            return cell
        raise self.cell_error(row, column, "the cell is empty. Fill it or remove the row.")
