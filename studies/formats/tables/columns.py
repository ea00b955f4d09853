"""A table's columns: what each heading names, and its cells as numbers."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from objectives.messages import InputError
from studies.formats.tables.sheets import Sheet
from studies.formats.units import is_unit, unit_name

NUMBER = re.compile(r"'?([+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|inf(?:inity)?))\s*([^\W\d_][\w/.]*|°)?", re.I)

_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")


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
        fixed = {key.lower(): value for key, value in re.findall(r"\b(\w+)='([^']*)'", text)}
        text = " ".join(re.sub(r"( - )?(?<!\S)\S+='[^']*'", "", text).split())
        plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower()
        units = set()
        if bracket := re.fullmatch(r"(.+?)[\[({](?:in )?([^\[\](){}]*)[\])}]", plain):
            plain, units = bracket[1], {unit_name(bracket[2])} - {"", "-"}
        words = re.findall(r"[^\W_]+|°", plain)
        if len(words) > 1 and is_unit(words[-1]):
            units.add(unit_name(words.pop()))
            words = words[:-1] if words[1:] == ["in"] else words
        return cls(text, "".join(words), " and ".join(sorted(units)), fixed)


@dataclass(frozen=True)
class Table:
    """Rows of text under headings, each with its line in the file."""

    sheet: Sheet
    header_line: int
    headings: list[Heading]
    lines: list[int]
    rows: list[list[str]]

    def header_error(self, message: str) -> InputError:
        return self.sheet.error(self.header_line, message)

    def cell_error(self, row: int, column: int, message: str) -> InputError:
        return self.sheet.error(self.lines[row], f"in column '{self.headings[column].text}', {message}")

    def find(self, names: Collection[str]) -> int | None:
        """The one column that has any of these names."""
        found = [column for column, heading in enumerate(self.headings) if heading.name in names]
        if len(found) > 1:
            first, second = (self.headings[column].text for column in found[:2])
            raise self.header_error(f"columns '{first}' and '{second}' give the same thing. Keep one.")
        return found[0] if found else None

    def texts(self, column: int) -> list[str]:
        """The cells of a column, none of which may be empty."""
        cells = [row[column] for row in self.rows]
        if "" in cells:
            raise self.cell_error(cells.index(""), column, "the cell is empty. Fill it or remove the row.")
        return cells

    def quantities(self, column: int, *, minus_infinity: bool = False) -> tuple[np.ndarray, list[str]]:
        """A column's finite numbers, and the unit written in each cell ("" for none)."""
        cells = self.texts(column)
        numbers, units = self._plain_numbers(cells), [""] * len(cells)
        if numbers is None:
            parsed = [self._quantity(row, column) for row in range(len(cells))]
            numbers, units = np.array([number for number, _ in parsed]), [unit for _, unit in parsed]
        bad = ~np.isfinite(numbers) & ~(np.isneginf(numbers) & minus_infinity)
        if bad.any():
            row = int(bad.argmax())
            raise self.cell_error(row, column, f"'{cells[row]}' is not a finite number. Put the value there.")
        return numbers, units

    def numbers(self, column: int, scale: Callable[[str], float]) -> np.ndarray:
        """A column times `scale(unit)`, for the unit of each cell or else of the heading."""
        numbers, units = self.quantities(column)
        stated = self.headings[column].unit
        factors = {}
        for unit in dict.fromkeys(units):
            try:
                if unit and stated and unit != stated:
                    raise InputError(f"the cell is in {unit} and the heading in {stated}. Make them agree.")
                factors[unit] = scale(unit or stated)
            except InputError as error:
                if unit:
                    raise self.cell_error(units.index(unit), column, str(error)) from None
                raise self.header_error(f"in column '{self.headings[column].text}', {error}") from None
        return numbers * [factors[unit] for unit in units]

    def _plain_numbers(self, cells: list[str]) -> np.ndarray | None:
        """The fast path, for a column that holds nothing but numbers with decimal points."""
        if "," in self._decimal_marks or "_" in "".join(cells):
            return None
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            return None

    def _quantity(self, row: int, column: int) -> tuple[float, str]:
        cell = self.rows[row][column]
        match = NUMBER.fullmatch(cell)
        digits = match[1] if match else ""
        if doubtful := _MAYBE_GROUPED.fullmatch(digits):
            if doubtful[1] != "".join(self._decimal_marks or "."):
                raise self.cell_error(
                    row,
                    column,
                    f"'{cell}' could have a decimal mark or a thousands separator. "
                    "Use decimal points throughout the table, and no thousands separators.",
                )
        elif grouped := _GROUPED.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        try:
            return float(digits.replace(",", ".")), unit_name(match[2]) if match and match[2] else ""
        except ValueError:
            raise self.cell_error(
                row, column, f"'{cell}' is not a number. Correct it or remove the row."
            ) from None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that cannot be a thousands separator."""
        if not any("," in "".join(row) for row in self.rows):
            return {"."}
        numbers = (match[1] for row in self.rows for cell in row if (match := NUMBER.fullmatch(cell)))
        certain = (number for number in numbers if not _MAYBE_GROUPED.fullmatch(number))
        return {match[1] for number in certain if (match := _DECIMAL.fullmatch(number))}
