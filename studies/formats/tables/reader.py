"""The one table reader: it finds the header and the separator, and cuts the rows into cells."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from objectives.messages import InputError, log
from studies.formats.tables.columns import NUMBER, Heading, Table
from studies.formats.tables.sheets import COMMENT, SEPARATORS, Line, Sheet, split_cells
from studies.formats.units import is_unit

_HEADER_WITHIN = 200

HeaderTest = Callable[[list[Heading]], bool]


def read_table(sheets: list[Sheet], is_header: HeaderTest, expected: str) -> Table:
    """The table under the line that passes `is_header`. `expected` describes that line in a message."""
    found = [(sheet, header) for sheet in sheets if (header := _find_header(sheet, is_header))]
    if not found:
        number, text = _likely_header(sheets[0])
        raise sheets[0].error(
            number, f"'{' '.join(text.split())[:80]}' is not a known header. Name the columns {expected}."
        )
    sheet, (index, separator, names) = found[0]
    if len(found) > 1:
        log.warning(f"{sheet.name} is read. {len(found) - 1} later sheet(s) also hold a table, and are not.")
    header_line = sheet.lines[index][0]
    lines = list(_data_lines(sheet, index + 1, separator, len(names)))
    if lines and _is_unit_row(units := split_cells(lines[0][1], separator), len(names)):
        names = [
            f"{name} [{unit.strip('[]()')}]" if unit else name
            for name, unit in zip(names, units, strict=True)
        ]
        del lines[0]
    if not lines:
        raise sheet.error(header_line, "there are no rows under the header. Check that the file is complete.")
    return _table(sheet, header_line, names, lines, separator)


def bare_table(sheet: Sheet, lines: list[Line], names: Sequence[str]) -> Table:
    """Lines of numbers with no header, in columns that the format fixes."""
    separator = _number_separator(lines[0][1]) or " "
    return _table(sheet, lines[0][0], list(names), lines, separator)


def count_numbers(text: str) -> int:
    """How many numbers a line holds, if it holds nothing else."""
    separator = _number_separator(text)
    return len(_trimmed(split_cells(text, separator))) if separator else 0


def _number_separator(text: str) -> str | None:
    for separator in SEPARATORS:
        cells = _trimmed(split_cells(text, separator))
        if len(cells) > 1 and all(map(NUMBER.fullmatch, cells)):
            return separator
    return None


def _find_header(sheet: Sheet, is_header: HeaderTest) -> tuple[int, str, list[str]] | None:
    """The index, separator and names of the header: of all readings, the one that best fits the next row."""
    best, best_fit = None, (False, False)
    for index, (_, text) in enumerate(sheet.lines[:_HEADER_WITHIN]):
        if best and _is_data(text):
            break
        below = (line for _, line in islice(sheet.lines, index + 1, None) if not COMMENT.match(line))
        row = next(below, "")
        # Of equally good readings, the last line wins, with its first separator.
        for separator, names in reversed(list(_readings(text))):
            if is_header([Heading.parse(name) for name in names]):
                fits = _fitted(row, separator, names) is not None
                if (fit := (fits, fits and not COMMENT.match(text))) >= best_fit:
                    best, best_fit = (index, separator, names), fit
    return best


def _readings(text: str) -> Iterator[tuple[str, list[str]]]:
    comment = COMMENT.match(text)
    for separator in SEPARATORS:
        for header in [text[comment.end() :], text] if comment else [text]:
            if len(names := split_cells(header, separator)) > 1:
                yield separator, names


def _is_data(text: str) -> bool:
    return not COMMENT.match(text) and any(
        2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > len(_trimmed(cells)) > 1
        for cells in (split_cells(text, separator) for separator in SEPARATORS)
    )


def _likely_header(sheet: Sheet) -> Line:
    lines = sheet.lines[:_HEADER_WITHIN]
    first_row = next((index for index, (_, text) in enumerate(lines) if _is_data(text)), 0)
    return lines[max(first_row - 1, 0)]


def _is_unit_row(cells: list[str], width: int) -> bool:
    units = [cell.strip("[]()").lower() for cell in cells]
    return len(cells) == width and all(is_unit(unit) or unit in ("", "-", "db", "dbi") for unit in units)


def _data_lines(sheet: Sheet, start: int, separator: str, width: int) -> Iterator[Line]:
    skipped = []
    for number, text in sheet.records(start, separator):
        if not (comment := COMMENT.match(text)):
            yield number, text
        elif len(split_cells(rest := text[comment.end() :], separator)) == width and _is_data(rest):
            skipped.append(number)
    if skipped:
        log.warning(
            f"{sheet.name}, line {skipped[0]}: {len(skipped)} row(s) marked as comments are left out."
        )


def _table(sheet: Sheet, header_line: int, names: list[str], lines: list[Line], separator: str) -> Table:
    rows = []
    for number, text in lines:
        if (cells := _fitted(text, separator, names)) is None:
            raise _ragged(sheet, number, len(split_cells(text, separator)), names, separator)
        rows.append(cells)
    headings = [Heading.parse(name) for name in _trimmed(names)]
    return Table(sheet, header_line, headings, [number for number, _ in lines], rows)


def _fitted(text: str, separator: str, names: list[str]) -> list[str] | None:
    """The cells of a line, if there is one for each name."""
    cells = split_cells(text, separator)
    if len(cells) == len(names) or len(_trimmed(cells)) <= len(_trimmed(names)) <= len(cells):
        return cells
    if separator.startswith(" "):
        return next((row for gap in (" ", "  ") if len(row := split_cells(text, gap)) == len(names)), None)
    return None


def _ragged(sheet: Sheet, line: int, count: int, names: list[str], separator: str) -> InputError:
    width = len(_trimmed(names))
    if count > width and separator == ",":
        remedy = "If the numbers have decimal commas, separate the cells with semicolons."
    elif count < width and line == sheet.lines[-1][0]:
        remedy = "Check whether the file was cut short, and complete or remove the line."
    else:
        remedy = "Give each row one cell for each column, or start the line with # if it is a comment."
    return sheet.error(line, f"the row has {count} cell(s), and the table has {width} columns. {remedy}")


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
