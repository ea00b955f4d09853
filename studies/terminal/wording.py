"""Text for people to read: numbers, paragraphs and tables that fit a terminal, and commands to paste."""

import os
import re
import shlex
import subprocess
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from rich.cells import cell_len, chop_cells

#: The columns of a standard terminal. It is fixed, so that a command prints the same everywhere.
WIDTH = 80
_GAP = "  "
#: The widest heading over numbers, and so the most that a table's text must leave them.
_WIDEST_HEADING = 32


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would act on."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def cell_text(value: object) -> str:
    """A value in a table. A number gets about four digits, and a missing value none."""
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    if 0 < abs(value) < 0.1 or abs(value) >= 1e6:
        return f"{value:.4g}"
    return f"{value:.3f}" if abs(value) < 100 else f"{value:.1f}"


def paragraph(text: str) -> str:
    return "\n".join(_wrapped(printable(text), WIDTH))


def _wrapped(text: str, width: int) -> list[str]:
    """Lines that break at spaces where they can. Some scripts' letters take two columns."""
    lines = textwrap.wrap(text, width, break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, width)]


def text_table(
    header: Sequence[object],
    rows: Sequence[Sequence[object]],
    text_columns: int = 1,
    *,
    key_columns: int | None = None,
) -> str:
    """Aligned columns within `WIDTH`: `text_columns` of text to the left, then numbers to the right.

    Long text is wrapped. Numbers that do not fit go on in another block below, which repeats the
    `key_columns` that tell the rows apart: by default those of text, or else the first.
    """
    cells = [[cell_text(cell) for cell in row] for row in (header, *rows)]
    keys = max(text_columns, 1) if key_columns is None else key_columns
    widths = _column_widths(cells, text_columns, keys)
    blocks = []
    for columns in _blocks(widths, keys):
        lines = [line for row in cells for line in _row_lines(row, columns, widths, text_columns)]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _column_widths(cells: list[list[str]], text_columns: int, keys: int) -> list[int]:
    """The widest text gives way, until the keys fit beside any one other column."""
    widths = [max(1, *map(cell_len, column)) for column in zip(*cells, strict=True)]
    widths[text_columns:] = [min(width, _WIDEST_HEADING) for width in widths[text_columns:]]
    widest_other = sorted(widths[keys:])[-1:]
    while text_columns and _span(widths[:keys] + widest_other) > WIDTH:
        widths[max(range(text_columns), key=widths.__getitem__)] -= 1
    return widths


def _blocks(widths: list[int], keys: int) -> list[list[int]]:
    """The columns of each block."""
    blocks = [list(range(keys))]
    for column in range(keys, len(widths)):
        if _span([widths[each] for each in (*blocks[-1], column)]) > WIDTH:
            blocks.append(list(range(keys)))
        blocks[-1].append(column)
    return blocks


def _row_lines(row: list[str], columns: list[int], widths: list[int], text_columns: int) -> list[str]:
    lines = []
    for parts in zip_longest(*(_wrapped(row[column], widths[column]) for column in columns), fillvalue=""):
        padded = []
        for column, part in zip(columns, parts, strict=True):
            spaces = " " * (widths[column] - cell_len(part))
            padded.append(part + spaces if column < text_columns else spaces + part)
        lines.append(_GAP.join(padded).rstrip())
    return lines


def in_a_list(items: Sequence[object]) -> str:
    """Such as "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def command_line(*words: object) -> str:
    """A hemiopt command, quoted for this system's shell."""
    texts = [f".{os.sep}{w}" if isinstance(w, Path) and str(w).startswith("-") else str(w) for w in words]
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["hemiopt", *texts])
