"""A text file or a workbook as numbered lines, and a line as cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from objectives.messages import InputError
from studies.formats.tables.text import check_file_size, decode, read_bytes, source_name

#: In the order tried. Two spaces stand for any wider gap, and one for any gap at all.
SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
#: A spreadsheet's error values start with # too, and are not comments.
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)+')

Line = tuple[int, str]

_PLAIN = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x3000: " ", 0x200B: ""}
_PLAIN |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_BLANK = re.compile(r'[\s,;|"]*|[\s|+:]*[-=_*]{3}[-=_*\s,;|+:]*|```\w*')
_REMARK = re.compile(r"(?<=\d) +#\s+[^\d\s].*")
_BRACKET = r"\([^()]*\)|\[[^\[\]]*\]"
_WORD = re.compile(rf"""(?:"[^"]*"|{_BRACKET}|\S)+(?:\s+(?:{_BRACKET}))*(?: -(?: \S+='[^']*')+)?""")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """The lines that hold something, with their numbers in the file. Tabs join a workbook's cells."""

    name: str
    lines: list[Line]

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def content(self) -> list[Line]:
        """The lines that are not comments."""
        return [line for line in self.lines if not COMMENT.match(line[1])]

    def records(self, start: int, separator: str) -> Iterator[Line]:
        """The lines from index `start`, joined where a quoted cell holds a line break."""
        open_quote = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
        lines = iter(self.lines[start:])
        for number, text in lines:
            while '"' in text and text.count('"') % 2 and open_quote.search(text) and not COMMENT.match(text):
                rest = next(lines, None)
                if rest is None or len(text) > 10_000:
                    raise self.error(number, "a quotation mark is never closed. Close it or remove it.")
                text += " " + rest[1]
            yield number, text


def read_sheets(path: Path) -> list[Sheet]:
    """The one sheet of a text file, or each visible sheet of an .xlsx workbook that holds something."""
    data, name = read_bytes(path), source_name(path)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{name} is an .xls or password-protected workbook. Save it as plain .xlsx or CSV.")
    texts = _workbook_texts(data, name) if data.startswith(b"PK\x03\x04") else {name: decode(data, name)}
    sheets = [Sheet(title, lines) for title, text in texts.items() if (lines := _filled_lines(text))]
    if not sheets:
        raise InputError(f"{name} is empty. Check that it is the right file, and that it was saved.")
    return sheets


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


def _filled_lines(text: str) -> list[Line]:
    lines = (text if text.isascii() else text.translate(_PLAIN)).split("\n")
    return [(number, line) for number, line in enumerate(lines, 1) if not _BLANK.fullmatch(line)]


def _workbook_texts(data: bytes, name: str) -> dict[str, str]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_file_size(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()
                    texts[f"{name}, sheet '{sheet.title}'"] = _tabbed(list(sheet.values))
            return texts
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None


def _tabbed(rows: list[tuple[object, ...]]) -> str:
    texts = [
        ["" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row] for row in rows
    ]
    width = max(map(len, texts), default=0)
    return "\n".join("\t".join(row + [""] * (width - len(row))) for row in texts)
