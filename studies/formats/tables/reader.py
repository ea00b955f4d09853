"""The one table reader: it finds the header and the separator, and reads the rows under them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from objectives.messages import InputError, log
from studies.formats.tables.cells import (
    NUMBER,
    SEPARATORS,
    count_numbers,
    fitted_cells,
    number_separator,
    split_cells,
    trimmed,
)
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.numbers import parse_rows
from studies.formats.tables.sheets import COMMENT, HEAD_LINES, Sheet
from studies.formats.units import is_unit

HeaderTest = Callable[[list[Heading]], bool]


class Header(NamedTuple):
    """A header's place among the lines of its sheet, its separator, and its cells."""

    place: int
    separator: str
    names: list[str]


def find_header(sheet: Sheet, is_header: HeaderTest) -> Header | None:
    """Of all lines and separators that pass `is_header`, the one that best fits the row below it."""
    best, best_fit = None, (False, False)
    for place, (_, text) in enumerate(sheet[:HEAD_LINES]):
        if best and is_data(text):
            break
        if not sheet.has_words[place]:
            continue
        # Of equally good readings, the last line wins, with its first separator.
        for separator, names in reversed(list(_readings(text))):
            if is_header([Heading.parse(name) for name in names]):
                fits = fitted_cells(_next_row(sheet, place), separator, names) is not None
                fit = (fits, fits and not COMMENT.match(text))
                if fit >= best_fit:
                    best, best_fit = Header(place, separator, names), fit
    return best


def read_table(sheet: Sheet, is_header: HeaderTest) -> Table:
    """The table under the line that passes `is_header`."""
    header = find_header(sheet, is_header)
    if header is None:
        raise sheet.error(sheet.numbers[0], "the header is missing. Check that the file is complete.")
    return table_under(sheet, header)


def table_under(sheet: Sheet, header: Header) -> Table:
    """The rest of the sheet as a table. A first row of units joins the headings."""
    place, separator, names = header
    header_line = int(sheet.numbers[place])
    rows = _without_comments(sheet[place + 1 :].records(separator), separator, len(names))
    if len(rows) and _is_unit_row(units := split_cells(rows.line(0)[1], separator), len(names)):
        pairs = zip(names, units, strict=True)
        names = [f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in pairs]
        rows = rows[1:]
    if not len(rows):
        raise sheet.error(header_line, "there are no rows under the header. Check that the file is complete.")
    return _table(rows, header_line, names, separator)


def bare_width(sheet: Sheet) -> int:
    """How many numbers the first line that is no comment holds. It is 0 unless that is a row of numbers."""
    content = sheet[:HEAD_LINES].content()
    return count_numbers(content.line(0)[1]) if len(content) else 0


def bare_table(rows: Sheet, names: Sequence[str]) -> Table:
    """One or more lines of numbers with no header, in columns that the format fixes."""
    line, text = rows.line(0)
    return _table(rows, line, list(names), number_separator(text) or " ")


def unknown_header(sheet: Sheet, remedy: str) -> InputError:
    """An error that quotes the line above the first row of numbers."""
    first_row = next((place for place, (_, text) in enumerate(sheet[:HEAD_LINES]) if is_data(text)), 0)
    line, text = sheet.line(max(first_row - 1, 0))
    return sheet.error(line, f"'{' '.join(text.split())[:80]}' is not a known header. {remedy}")


def is_data(text: str) -> bool:
    """Whether, with some separator, most of the line's cells are numbers."""
    if COMMENT.match(text):
        return False
    for separator in SEPARATORS:
        cells = trimmed(split_cells(text, separator))
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if len(cells) > 1 and numbers > len(cells) / 2:
            return True
    return False


def _table(rows: Sheet, header_line: int, names: list[str], separator: str) -> Table:
    headings = [Heading.parse(name) for name in trimmed(names)]
    return Table(rows, header_line, headings, separator, names, parse_rows(rows, separator, names))


def _readings(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to cut a line into two or more names. A comment is tried without its mark, and with it."""
    comment = COMMENT.match(text)
    for separator in SEPARATORS:
        for header in [text[comment.end() :], text] if comment else [text]:
            if len(names := split_cells(header, separator)) > 1:
                yield separator, names


def _next_row(sheet: Sheet, place: int) -> str:
    below = (sheet.line(index)[1] for index in range(place + 1, len(sheet)))
    return next((text for text in below if not COMMENT.match(text)), "")


def _is_unit_row(cells: list[str], width: int) -> bool:
    units = [cell.strip("[]()").lower() for cell in cells]
    return len(cells) == width and all(is_unit(unit) or unit in ("", "-", "db", "dbi") for unit in units)


def _without_comments(rows: Sheet, separator: str, width: int) -> Sheet:
    """Comments that look like rows of the table are warned of."""
    is_comment = rows.matching(COMMENT)
    uncommented = ((line, COMMENT.sub("", text, count=1)) for line, text in rows[is_comment])
    skipped = [
        line for line, text in uncommented if len(split_cells(text, separator)) == width and is_data(text)
    ]
    if skipped:
        log.warning(f"{rows.name}, line {skipped[0]}: {len(skipped)} row(s) marked as comments are left out.")
    return rows[~is_comment]
