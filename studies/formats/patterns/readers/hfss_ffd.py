"""HFSS far-field data, .ffd.

Two lines give `start stop count` for θ and then φ. `Frequencies n` may follow, with `Frequency Hz` before
each block. A row holds the real and imaginary parts of Eθ and Eφ, and φ varies fastest. The fields are
peak volts for an incident power that the file does not state. It is taken as 1 W, as in a modal design.
"""

import re

import numpy as np

from objectives.messages import at
from studies.formats.patterns.phasors import GAIN_PER_VOLT, Feed
from studies.formats.patterns.samples import (
    NO_FREQUENCY,
    Samples,
    Sweep,
    check_kind,
    check_row_count,
    complex_column,
)
from studies.formats.tables.cells import count_numbers
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import HEAD_LINES, Sheet
from studies.formats.units import degrees_per, parse_frequency

_KEYWORD = re.compile(r'[\s"]*frequenc(y|ies)\b[\s,;:="]*(.*?)[\s,;"]*$', re.I)
_COLUMNS = ("Re Eθ", "Im Eθ", "Re Eφ", "Im Eφ")
#: The first numbers are looked for in this many lines.
_TITLE_LINES = 20


def recognises(sheet: Sheet) -> bool:
    texts = _from_first_numbers(sheet[:HEAD_LINES])[:3].texts()
    counts = [count_numbers(text) for text in texts]
    return counts == [3, 3, 4] or (counts == [3, 3, 0] and bool(_KEYWORD.match(texts[2])))


def read(sheet: Sheet, values: str | None) -> Sweep:
    check_kind(sheet, "field", values)
    lines = _from_first_numbers(sheet)
    sweeps = bare_table(lines[:2], ("start", "stop", "count"))
    starts, stops, counts = (sweeps.numbers(column, degrees_per) for column in range(3))
    if (bad := (counts < 1) | (counts % 1 != 0)).any():
        raise sweeps.cell_error(
            int(bad.argmax()), 2, "the count must be a whole number. Export the file again."
        )
    sweep = {}
    for frequency, (line, rows) in _blocks(lines).items():
        check_row_count(rows, counts.tolist(), line)
        table = bare_table(rows, _COLUMNS)
        theta, phi = np.meshgrid(*map(np.linspace, starts, stops, counts.astype(int)), indexing="ij")
        fields = complex_column(table, 0), complex_column(table, 2)
        sweep[frequency] = Samples.from_components(
            sheet.name, theta.ravel(), phi.ravel(), fields, table.lines, Feed(GAIN_PER_VOLT)
        )
    return sweep


def _from_first_numbers(sheet: Sheet) -> Sheet:
    """The content without any title."""
    content = sheet.content()
    with_numbers = (place for place, (_, text) in enumerate(content[:_TITLE_LINES]) if count_numbers(text))
    return content[next(with_numbers, 0) :]


def _blocks(lines: Sheet) -> dict[float, tuple[int, Sheet]]:
    """For each frequency, the line that opens its block, and the block's rows."""
    body = lines[2:]
    is_keyword = body.matching(_KEYWORD)
    openings, promised = [], None
    for place in np.flatnonzero(is_keyword):
        line, text = body.line(place)
        ending, value = _KEYWORD.findall(text)[0]
        if ending.lower() == "ies":
            promised = line, value
        else:
            with at(f"{lines.name}, line {line}"):
                openings.append((line, parse_frequency(value)))
    rows = body[~is_keyword]
    blocks = {} if openings else {NO_FREQUENCY: (int(lines.numbers[1]), rows)}
    edges = [*np.searchsorted(rows.numbers, [line for line, _ in openings]), len(rows)]
    for index, (line, frequency) in enumerate(openings):
        if frequency in blocks or edges[0] > 0:
            raise lines.error(line, "each block of fields needs its own frequency. Export the file again.")
        blocks[frequency] = line, rows[edges[index] : edges[index + 1]]
    if promised and promised[1] != str(len(blocks)):
        raise lines.error(
            promised[0],
            f"{promised[1]} frequencies are promised, and the file holds {len(blocks)}. "
            "It is cut short or was edited. Export it again.",
        )
    return blocks
