"""A text file or a workbook as numbered lines.

A sheet keeps its text as one string, with the offsets of its lines in arrays. A Python object for each
line would take ten times the size of the file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from objectives.messages import InputError, report
from studies.formats.tables.text import decode, read_bytes, report_if_large, source_name
from studies.formats.tables.workbooks import workbook_texts

#: A spreadsheet's error values start with # too, and are not comments.
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)+')
#: A header or a format's signature is looked for in this many lines, not counting empty ones.
HEAD_LINES = 200

#: A line's number in its file, and its text.
Line = tuple[int, str]

#: Text is worked through in blocks of about this many characters, which bounds the memory in use.
_BLOCK_SIZE = 2_000_000
#: A quoted cell that is still open after this many characters is taken as never closed.
_LONGEST_RECORD = 10_000
#: Typographic minus signs and spaces, and full-width characters, with their ASCII forms.
_ASCII_FORMS = {"\u2212": "-", "\u2013": "-", "\u200b": ""} | dict.fromkeys("\xa0\u202f\u2009\u3000", " ")
_ASCII_FORMS |= {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_HAS_ASCII_FORM = re.compile(f"[{''.join(_ASCII_FORMS)}]")
#: Separators alone, a ruled line, or a Markdown fence.
_BLANK = re.compile(r'[\s,;|"]*|[\s|+:]*[-=_*]{3}[-=_*\s,;|+:]*|```\w*')
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"

#: Bits that say which characters a line holds: digits, and anything that rows of bare numbers lack.
_DIGIT, _WORD = 1, 2
_CHARACTER_BITS = bytes(
    _DIGIT if chr(code) in "0123456789" else 0 if chr(code) in "+-.,;eE \t\n" else _WORD
    for code in range(256)
)


@dataclass(frozen=True)
class Sheet:
    """Some of the lines of a file, none of them blank. Tabs join a workbook's cells.

    `sheet[mask]` and `sheet[start:stop]` pick lines, and share the text.
    """

    name: str
    text: str
    #: For each line: its number in the file, and where it starts and stops in the text.
    numbers: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    #: For each line, whether it holds more than numbers and separators.
    has_words: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: slice | np.ndarray) -> "Sheet":
        columns = (self.numbers, self.starts, self.stops, self.has_words)
        return Sheet(self.name, self.text, *(column[which] for column in columns))

    def __iter__(self) -> Iterator[Line]:
        for block in self.blocks():
            yield from zip(block.numbers.tolist(), block.texts(), strict=True)

    def line(self, index: int | np.integer) -> Line:
        return int(self.numbers[index]), self.text[self.starts[index] : self.stops[index]].replace("\n", " ")

    def texts(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
        return [self.text[start:stop].replace("\n", " ") for start, stop in spans]

    def blocks(self) -> Iterator["Sheet"]:
        """The lines, a block at a time. Progress is reported if there are several blocks."""
        size = int((self.stops - self.starts).sum())
        step = max(1, len(self) * _BLOCK_SIZE // max(size, 1))
        for start in range(0, len(self), step):
            if start:
                report(f"Reading {self.name}", start / len(self))
            yield self[start : start + step]

    def error(self, line: int, message: str) -> InputError:
        return line_error(self.name, line, message)

    def matching(self, pattern: re.Pattern[str]) -> np.ndarray:
        """A mask of the lines with words that start with `pattern`."""
        mask = np.zeros(len(self), bool)
        mask[self.has_words] = [bool(pattern.match(text)) for _, text in self[self.has_words]]
        return mask

    def content(self) -> "Sheet":
        """The lines that are not comments."""
        return self[~self.matching(COMMENT)]

    def records(self, separator: str) -> "Sheet":
        """The lines, joined where a quoted cell holds a line break."""
        if not len(self) or self.text.find('"', self.starts[0]) < 0:
            return self
        open_quote = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
        stops, keep = self.stops.copy(), np.ones(len(self), bool)
        lines = enumerate(self)
        for first, (number, text) in lines:
            while text.count('"') % 2 and open_quote.search(text) and not COMMENT.match(text):
                following = next(lines, None)
                if following is None or len(text) > _LONGEST_RECORD:
                    raise self.error(number, "a quotation mark is never closed. Close it or remove it.")
                index, (_, rest) = following
                text += " " + rest
                stops[first], keep[index] = self.stops[index], False
        return replace(self, stops=stops)[keep]


def line_error(name: str, line: int, message: str) -> InputError:
    """An error at a line of the file called `name`."""
    return InputError(f"{name}, line {line}: {message}")


def read_sheets(path: Path) -> list[Sheet]:
    """The one sheet of a text file, or each visible sheet of an .xlsx workbook that holds something."""
    data, name = read_bytes(path), source_name(path)
    if data.startswith(_XLS_SIGNATURE):
        raise InputError(f"{name} is an .xls or password-protected workbook. Save it as plain .xlsx or CSV.")
    texts = workbook_texts(data, name) if data.startswith(_ZIP_SIGNATURE) else {name: decode(data, name)}
    del data
    sheets = [sheet for title, text in texts.items() if len(sheet := filled_lines(title, text))]
    if not sheets:
        raise InputError(f"{name} is empty. Check that it is the right file, and that it was saved.")
    return sheets


def filled_lines(name: str, text: str) -> Sheet:
    """The lines of a text that are not blank."""
    if not text.isascii():
        text = _HAS_ASCII_FORM.sub(lambda match: _ASCII_FORMS[match[0]], text)
    report_if_large(f"Opening {name}", len(text), 0.4)
    # One byte for each character, so that offsets in the bytes are offsets in the text.
    data = text.encode("ascii", errors="replace") + b"\n"
    stops = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")).astype(np.int32)
    starts = np.insert(stops[:-1] + 1, 0, 0)
    report_if_large(f"Opening {name}", len(text), 0.6)
    bits = np.bitwise_or.reduceat(np.frombuffer(data.translate(_CHARACTER_BITS), np.uint8), starts)
    numbers = np.arange(1, len(stops) + 1, dtype=np.int32)
    sheet = Sheet(name, text, numbers, starts, stops, bits & _WORD > 0)
    report_if_large(f"Opening {name}", len(text), 0.9)
    filled = bits & _DIGIT > 0
    unsure = ~filled & (stops > starts)
    filled[unsure] = [not _BLANK.fullmatch(line) for _, line in sheet[unsure]]
    return sheet[filled]
