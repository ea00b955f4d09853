"""Text for people to read: numbers, aligned tables, and commands to paste."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would act on."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def number(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 0.1 else f"{value:.{3 if abs(value) < 100 else 1}f}"
    return "" if value is None else printable(str(value))


def text_table(header: Sequence[object], rows: Sequence[Sequence[object]], text_columns: int = 1) -> str:
    """Aligned columns: text to the left, then numbers to the right."""
    cells = [[number(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def command_line(*words: object) -> str:
    """A hemiopt command, quoted for this system's shell."""
    texts = [f".{os.sep}{w}" if isinstance(w, Path) and str(w).startswith("-") else str(w) for w in words]
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["hemiopt", *texts])
