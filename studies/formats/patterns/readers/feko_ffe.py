"""FEKO's far field, .ffe.

`##Key: value` lines describe the file, and `**` starts a comment. Each block has `#Key: value` lines,
a `#` line of quoted column names, and rows. The field columns are used, since nothing gives the unit of
the gain columns. FEKO writes them in dBi, and a realised gain among them sets the fields' scale.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from objectives.messages import at
from studies.formats.patterns.phasors import Feed
from studies.formats.patterns.readers import column_table
from studies.formats.patterns.samples import (
    NO_FREQUENCY,
    Samples,
    Sweep,
    check_frame,
    check_kind,
    check_row_count,
    numbers_of,
)
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import HEAD_LINES, Line, Sheet
from studies.formats.units import parse_frequency

_SIGNATURE = re.compile(r"\s*(##\s*file type\s*:|#\s*no\. of \w+ samples\s*:)", re.I)
_COMMENT = re.compile(r"\s*\*\*")
_HEADER = re.compile(r"\s*#")
_KEY = re.compile(r"\s*#+\s*([^:\"]+?)\s*:\s*(.*?)\s*$")
_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
#: No antenna has a peak gain as far as this from 0 dBi.
_HIGHEST_DB = 200
#: What these keys must say, if they are there.
_REQUIRED = {
    "file type": ("far field",),
    "coordinate system": ("spherical",),
    "result type": ("gain", "directivity", "realised gain", "realized gain", "far field values"),
}


def recognises(sheet: Sheet) -> bool:
    head = sheet[:HEAD_LINES]
    return column_table.has_signature(head[~head.matching(_COMMENT)], _SIGNATURE)


def read(sheet: Sheet, values: str | None) -> Sweep:
    if values != "db":  # That is true of the gain columns, which hold the same pattern.
        check_kind(sheet, "field", values)
    sweep = {}
    for header, rows in _blocks(sheet[~sheet.matching(_COMMENT)]):
        keys = {match[1].lower(): (line, match[2]) for line, text in header if (match := _KEY.match(text))}
        _check_keys(sheet, keys)
        line, text = keys.get("frequency", (int(header.numbers[-1]), ""))
        with at(f"{sheet.name}, line {line}"):
            frequency = parse_frequency(f"{text} Hz") if text else NO_FREQUENCY
        if frequency in sweep:
            raise sheet.error(line, "an earlier block has this frequency too. Export one far-field request.")
        sweep[frequency] = _samples(header, keys, rows)
    return sweep


def _blocks(sheet: Sheet) -> Iterator[tuple[Sheet, Sheet]]:
    """Each run of `#` lines, with the rows that follow it."""
    is_header = sheet.matching(_HEADER)
    starts = np.flatnonzero(is_header & ~np.insert(is_header[:-1], 0, False))
    for start, stop in pairwise([*starts, len(sheet)]):
        block, in_header = sheet[start:stop], is_header[start:stop]
        yield block[in_header], block[~in_header]


def _check_keys(sheet: Sheet, keys: dict[str, Line]) -> None:
    for key, allowed in _REQUIRED.items():
        if key in keys and keys[key][1].lower() not in allowed:
            line, found = keys[key]
            raise sheet.error(
                line, f"the {key} is '{found}'. Export an antenna's far field, in spherical coordinates."
            )
    for key, axis in (("u-vector", "x"), ("v-vector", "y")):
        if key in keys:
            check_frame(sheet, keys[key][0], axis, numbers_of(sheet, *keys[key]))


def _samples(header: Sheet, keys: dict[str, Line], rows: Sheet) -> Samples:
    last_line = int(header.numbers[-1])
    quoted = (re.findall(r'"([^"]*)"', text) for text in header.texts() if not _KEY.match(text))
    names = next((found for found in quoted if found), [])
    plain_names = [name.lower().replace(" ", "").rstrip("'") for name in names]
    if missing := [name for name in _COLUMNS if name not in plain_names]:
        raise header.error(last_line, f"the block has no column '{missing[0]}'. Export the file again.")
    stated = [keys[key] for key in ("no. of theta samples", "no. of phi samples") if key in keys]
    counts = [count for line, text in stated for count in numbers_of(header, line, text)]
    check_row_count(rows, counts or [len(rows)], last_line)
    table = bare_table(rows, names)
    theta, phi, *parts = (table.values(plain_names.index(name)) for name in _COLUMNS)
    fields = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    feed = Feed(why_not="its result type is not the realised gain")
    totals = [column for column, name in enumerate(plain_names) if name.endswith("(total)")]
    if totals and keys.get("result type", (0, ""))[1].lower().startswith("reali"):
        levels = np.nan_to_num(table.parsed.values[:, totals[0]], nan=-np.inf, posinf=-np.inf)
        peak = np.linalg.norm([field[levels.argmax()] for field in fields])
        if peak and abs(levels.max()) < _HIGHEST_DB:
            feed = Feed(10 ** (levels.max() / 20) / peak)
    return Samples.from_components(rows.name, theta, phi, fields, table.lines, feed)
