"""CST's far-field source, .ffs.

Each group of numbers has a `//` label above it. The frame comes first, then three powers and the frequency
for each pattern. Each pattern has its counts of φ and θ, and rows of φ, θ, and the real and imaginary parts
of Eθ and Eφ, in peak volts. The third power is the incident one, or −1 if it is not known.
"""

import re

import numpy as np

from objectives.messages import at
from studies.formats.patterns.phasors import GAIN_PER_VOLT, Feed
from studies.formats.patterns.readers import column_table
from studies.formats.patterns.samples import (
    INCOMPLETE,
    Samples,
    Sweep,
    check_frame,
    check_kind,
    check_row_count,
    complex_column,
    numbers_in,
)
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import COMMENT, Sheet
from studies.formats.units import parse_frequency

_SIGNATURE = re.compile(r'[\s"]*//.*(cst farfield source|radiated/accepted|total #phi samples)', re.I)
_LABELS = {
    "type": r"data ?type",
    "count": r"# ?frequencies",
    "z": r"z.?axis",
    "x": r"x.?axis",
    "powers": r"power",
    "counts": r"samples",
    "fields": r"re ?\(",
}
_COLUMNS = ("φ", "θ", "Re Eθ", "Im Eθ", "Re Eφ", "Im Eφ")


def recognises(sheet: Sheet) -> bool:
    return column_table.has_signature(sheet, _SIGNATURE)


def read(sheet: Sheet, values: str | None) -> Sweep:
    check_kind(sheet, "field", values)
    groups = _groups(sheet)
    for line, body in groups["type"]:
        if "farfield" not in "".join(body.texts()).lower():
            raise sheet.error(line, "the data type is not Farfield. Export a far-field source.")
    for axis in "zx":
        for line, body in groups[axis]:
            check_frame(sheet, line, axis, numbers_in(body))
    frequencies, incident_watts = _frequencies(sheet, groups)
    if not len(frequencies) == len(groups["counts"]) == len(groups["fields"]):
        raise sheet.error(
            sheet.numbers[-1],
            f"{len(frequencies)} frequencies are listed, with fields for {len(groups['fields'])}. "
            f"{INCOMPLETE}",
        )
    sweep = {}
    for frequency, watts, (_, counts), (line, rows) in zip(
        frequencies, incident_watts, groups["counts"], groups["fields"], strict=True
    ):
        check_row_count(rows, numbers_in(counts), line)
        table = bare_table(rows, _COLUMNS)
        fields = complex_column(table, 2), complex_column(table, 4)
        theta, phi = table.values(1), table.values(0)
        feed = Feed(GAIN_PER_VOLT / watts**0.5) if watts > 0 else Feed()
        sweep[frequency] = Samples.from_components(sheet.name, theta, phi, fields, table.lines, feed)
    return sweep


def _groups(sheet: Sheet) -> dict[str, list[tuple[int, Sheet]]]:
    """For each of `_LABELS`, every line that has it, with the lines down to the next label."""
    is_comment = sheet.matching(COMMENT)
    labels = []
    for place in np.flatnonzero(is_comment):
        line, text = sheet.line(place)
        key = next((key for key, words in _LABELS.items() if re.search(words, text, re.I)), None)
        if key or re.search("position|version", text, re.I):
            labels.append((place, line, key))
    groups: dict[str, list[tuple[int, Sheet]]] = {key: [] for key in _LABELS}
    for (start, line, key), (stop, *_) in zip(labels, [*labels[1:], (len(sheet),)], strict=False):
        if key:
            groups[key].append((line, sheet[start:stop][~is_comment[start:stop]]))
    return groups


def _frequencies(sheet: Sheet, groups: dict[str, list[tuple[int, Sheet]]]) -> tuple[list[float], list[float]]:
    """The frequencies, and the incident power at each."""
    line = groups["powers"][0][0] if groups["powers"] else int(sheet.numbers[-1])
    numbers = [number for _, body in groups["powers"] for number in numbers_in(body)]
    promised = [number for _, body in groups["count"] for number in numbers_in(body)]
    if not numbers or len(numbers) % 4 or promised not in ([], [len(numbers) / 4]):
        raise sheet.error(line, f"each frequency must be listed after its three powers. {INCOMPLETE}")
    with at(f"{sheet.name}, line {line}"):
        frequencies = [parse_frequency(f"{hertz} Hz") for hertz in numbers[3::4]]
    if len(set(frequencies)) < len(frequencies):
        raise sheet.error(line, "a frequency is listed twice. Export one pattern for each.")
    return frequencies, numbers[2::4]
