"""Writing files whole or not at all, and tables as CSV that is safe to open."""

import os
import re
import shutil
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

import numpy as np
from pydantic_core import to_json

from objectives.messages import InputError

if TYPE_CHECKING:
    import pandas

_DEVICE_FOLDER = re.compile(r"/dev(/fd)?|/proc/\w+/fd")
# Where the list separator is a semicolon, a spreadsheet starts new cells inside our text.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@－＝＋＠])')
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]')


def write_atomic(path: Path, data: bytes) -> None:
    """Replace a file so that a reader sees the old content or the new. Devices and pipes are written to."""
    if path.exists() and (not path.is_file() or _DEVICE_FOLDER.fullmatch(path.absolute().parent.as_posix())):
        with path.open("ab") as stream:
            stream.write(data)
        return
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name[:40]}.{uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def check_csv_name(path: Path, others: str = "") -> None:
    """Refuse to put CSV under a name that another program would take for its own format."""
    if re.fullmatch(
        r"\.(xls[xm]?|ods|mat|dxf|dwg|ste?p|stl|json|png|svg|pdf|html?|npz|parquet)", path.suffix, re.I
    ):
        raise InputError(
            f"{path}: this result is written as CSV{others}, not as {path.suffix}. End the name in .csv."
        )


def csv_bytes(frame: "pandas.DataFrame") -> bytes:
    """UTF-8 CSV with no index. Floats read back exactly, and missing values are empty.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    columns = [[_cell(name), *_cells(column)] for name, column in frame.items()]
    lines = (",".join(row) or '""' for row in zip(*columns, strict=True))
    return ("\n".join(lines) + "\n").encode(errors="backslashreplace")


def _cells(column: "pandas.Series") -> list[str]:
    values = column.tolist()
    if values and column.dtype == np.float64:
        # The same shortest digits as repr gives, several times faster.
        cells = to_json(values).decode()[1:-1].replace("Infinity", "inf").split(",")
    else:
        cells = list(map(_cell, values))
    for row in np.flatnonzero(column.isna()):
        cells[row] = ""
    return cells


def _cell(value: object) -> str:
    if isinstance(value, int | Real):
        return str(value)
    text = _FORMULA_START.sub("'", str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
