"""An .xlsx workbook as text, with tabs between the cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator

from objectives.messages import InputError, report
from studies.formats.tables.text import check_file_size

_ROWS_BETWEEN_REPORTS = 5000


def workbook_texts(data: bytes, name: str) -> dict[str, str]:
    """The text of each visible sheet, under what messages call it."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_file_size(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    stated_rows = sheet.max_row or 1
                    sheet.reset_dimensions()
                    title = f"{name}, sheet '{sheet.title}'"
                    texts[title] = _tabbed(sheet.values, title, stated_rows)
            return texts
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        if _is_out_of_memory(error):
            raise MemoryError(f"while reading {name}") from error
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None


def _is_out_of_memory(error: BaseException | None) -> bool:
    """The XML parser reports it as a syntax error, and openpyxl may wrap it in another."""
    if error is None:
        return False
    in_parser = isinstance(error, SyntaxError) and "out of memory" in str(error)
    return in_parser or isinstance(error, MemoryError) or _is_out_of_memory(error.__context__)


def _tabbed(rows: Iterator[tuple[object, ...]], name: str, stated_rows: int) -> str:
    """A worksheet as text, with the same number of tabs in every line."""
    lines = []
    for count, row in enumerate(rows, 1):
        cells = ("" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row)
        lines.append("\t".join(cells))
        if count % _ROWS_BETWEEN_REPORTS == 0:
            report(f"Reading {name}", min(count / stated_rows, 1))
    tabs = max((line.count("\t") for line in lines), default=0)
    return "\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines)
