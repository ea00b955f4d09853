"""A line as cells, and a cell as a number with its unit."""

import csv
import re
from collections.abc import Iterable, Sequence

from objectives.messages import InputError
from studies.formats.units import unit_name

#: In the order tried. Two spaces stand for any wider gap, and one for any gap at all.
SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
#: The digits and the unit. A spreadsheet may put an apostrophe in front.
NUMBER = re.compile(r"'?([+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|inf(?:inity)?))\s*([^\W\d_][\w/.]*|°)?", re.I)

#: A comment after a row's last number.
_REMARK = re.compile(r"(?<=\d) +#\s+[^\d\s].*")
_BRACKET = r"\([^()]*\)|\[[^\[\]]*\]"
#: A heading among others with spaces between: it keeps its quotes, its brackets and HFSS's `- Phi='0deg'`.
_WORD = re.compile(rf"""(?:"[^"]*"|{_BRACKET}|\S)+(?:\s+(?:{_BRACKET}))*(?: -(?: \S+='[^']*')+)?""")
#: 1,234 or 1.234, whose mark may be decimal or may group thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")


def split_cells(text: str, separator: str) -> list[str]:
    """The cells of one line, without their quotes and padding."""
    if "#" in text and '"' not in text:
        text = _REMARK.sub("", text)
    if separator == "  ":
        return re.split(r"\s{2,}|\t", text.strip())
    if separator == " ":
        if '"' in text or "(" in text or "[" in text:
            return [word.strip('"') for word in _WORD.findall(text)]
        return text.split()
    if '"' in text and len(text) < csv.field_size_limit():
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    return [cell.strip() for cell in text.split(separator)]


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return list(cells[:end])


def fitted_cells(text: str, separator: str, names: Sequence[str]) -> list[str] | None:
    """The cells of a line, if there is one for each name."""
    cells = split_cells(text, separator)
    if len(cells) == len(names) or len(trimmed(cells)) <= len(trimmed(names)) <= len(cells):
        return cells
    if separator.startswith(" "):
        return next((row for gap in (" ", "  ") if len(row := split_cells(text, gap)) == len(names)), None)
    return None


def number_separator(text: str) -> str | None:
    """The separator of a line that holds two or more numbers and nothing else."""
    for separator in SEPARATORS:
        cells = trimmed(split_cells(text, separator))
        if len(cells) > 1 and all(map(NUMBER.fullmatch, cells)):
            return separator
    return None


def count_numbers(text: str) -> int:
    """How many numbers a line holds, if it holds two or more and nothing else."""
    separator = number_separator(text)
    return len(trimmed(split_cells(text, separator))) if separator else 0


def shows_decimal_mark(cells: Iterable[str], mark: str) -> bool:
    """Whether some cell uses `mark` in a way that cannot group thousands, as 0,5 does."""
    for cell in cells:
        if mark in cell and (number := NUMBER.fullmatch(cell)):
            decimal = _DECIMAL.fullmatch(number[1])
            if decimal and decimal[1] == mark and not _AMBIGUOUS.fullmatch(number[1]):
                return True
    return False


def parse_cell(cell: str, decimal_mark: str | None) -> tuple[float, str]:
    """A cell's number and its unit, "" for none. `decimal_mark` is the table's, or None if it has both."""
    if decimal_mark == "." and "_" not in cell:
        try:
            return float(cell), ""
        except ValueError:
            pass
    match = NUMBER.fullmatch(cell)
    digits = match[1] if match else ""
    if ambiguous := _AMBIGUOUS.fullmatch(digits):
        if ambiguous[1] != decimal_mark:
            raise InputError(
                f"'{cell}' could have a decimal mark or a thousands separator. "
                "Use decimal points throughout the table, and no thousands separators."
            )
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", ".")), unit_name(match[2]) if match and match[2] else ""
    except ValueError:
        raise InputError(f"'{cell}' is not a number. Correct it or remove the row.") from None
