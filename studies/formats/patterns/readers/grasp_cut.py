"""TICRA GRASP's spherical cuts, .cut.

Each cut has a line of free text, which may be blank, then `start step count constant ICOMP ICUT NCOMP`,
then `count` rows of real and imaginary parts. ICUT 1 sweeps θ at a constant φ, and ICUT 2 the reverse.
ICOMP names the two components. The format has no place for a frequency, but the free text may give one.
The fields' squares are a gain or a directivity, and again only the free text may say which.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from studies.formats.patterns.phasors import Basis, Feed
from studies.formats.patterns.samples import (
    INCOMPLETE,
    NO_FREQUENCY,
    Samples,
    Sweep,
    check_kind,
    check_row_count,
    complex_column,
    numbers_of,
)
from studies.formats.tables.cells import count_numbers
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import Sheet

_CUT_HEADER = re.compile(
    r"[\s,]*([-+.\d][-+.\de]*[\s,]+){2}\d+[\s,]+[-+.\de]+[\s,]+-?\d([\s,]+\d){2}[\s,]*$", re.I
)
_HEADER_NUMBERS = 7
#: The values of ICOMP whose components are orthogonal: θ and φ, circular, Ludwig 3, major and minor axes.
_ORTHOGONAL = (1, 2, 3, 4)
#: The value of ICOMP whose first component is the total, and whose second is not a field.
_TOTAL_FIRST = 9
#: The values of ICOMP whose components keep their phases.
_BASES: dict[int, Basis] = {1: "spherical", 2: "ludwig circular", 3: "ludwig"}
_REALIZED = re.compile(r"reali[sz]ed gain", re.I)
_COLUMNS = ("Re F1", "Im F1", "Re F2", "Im F2")


class _Cut(NamedTuple):
    line: int
    frequency: float
    constant: float
    theta: np.ndarray
    phi: np.ndarray
    icomp: int
    #: The places of its rows in the sheet.
    rows: np.ndarray


def recognises(sheet: Sheet) -> bool:
    """A header near the top. Beside another line of as many numbers, it is a row of some table."""
    texts = [*sheet[:4].texts(), ""]
    return any(
        _CUT_HEADER.match(text) and count_numbers(texts[place + 1]) != _HEADER_NUMBERS
        for place, text in enumerate(texts[:3])
        if place == 0 or count_numbers(texts[place - 1]) != _HEADER_NUMBERS
    )


def read(sheet: Sheet, values: str | None) -> Sweep:
    check_kind(sheet, "field", values)
    by_frequency: dict[float, dict[float, _Cut]] = defaultdict(dict)
    for cut in _cuts(sheet):
        cuts = by_frequency[cut.frequency]
        if cut.constant in cuts:
            raise sheet.error(
                cut.line,
                f"the cut at {cut.constant:g}° was already given on line {cuts[cut.constant].line}. The file "
                "holds several patterns, and does not say their frequencies. Export one of them.",
            )
        cuts[cut.constant] = cut
    return {frequency: _samples(sheet, list(cuts.values())) for frequency, cuts in by_frequency.items()}


def _cuts(sheet: Sheet) -> Iterator[_Cut]:
    place, frequency = 0, NO_FREQUENCY
    while place < len(sheet):
        title_start = place
        while place < len(sheet) and not _CUT_HEADER.match(sheet.line(place)[1]):
            line, text = sheet.line(place)
            if count_numbers(text) in (len(_COLUMNS), _HEADER_NUMBERS) or place == len(sheet) - 1:
                raise sheet.error(line, f"a cut's header should come here. {INCOMPLETE}")
            place += 1
        frequency = Notes.of(sheet[title_start:place]).frequency(in_passing=True) or frequency
        line, text = sheet.line(place)
        start, step, count, constant, icomp, icut, ncomp = numbers_of(sheet, line, text.replace(",", " "))
        _check_codes(sheet, line, int(icomp), int(icut), int(ncomp))
        first, place = place + 1, place + 1 + int(count)
        check_row_count(sheet[first:place], [count], line)
        swept, fixed = start + step * np.arange(count), np.full(int(count), constant)
        theta, phi = (swept, fixed) if icut == 1 else (fixed, swept)
        yield _Cut(line, frequency, constant, theta, phi, int(icomp), np.arange(first, place))


def _check_codes(sheet: Sheet, line: int, icomp: int, icut: int, ncomp: int) -> None:
    if ncomp != 2:
        raise sheet.error(line, f"NCOMP is {ncomp}, and a far field has 2 components. Export the far field.")
    if icut not in (1, 2):
        raise sheet.error(line, f"ICUT is {icut}, neither polar nor conical. Export spherical cuts.")
    # A change of the polarisation's axes, which a negative ICOMP marks, leaves the total as it is.
    if abs(icomp) not in (*_ORTHOGONAL, _TOTAL_FIRST):
        raise sheet.error(
            line,
            f"ICOMP is {icomp}, which holds no total field: 5 to 8 are ratios. "
            "Export θ and φ, circular or Ludwig-3 components.",
        )


def _samples(sheet: Sheet, cuts: list[_Cut]) -> Samples:
    table = bare_table(sheet[np.concatenate([cut.rows for cut in cuts])], _COLUMNS)
    first, second = complex_column(table, 0), complex_column(table, 2)
    second[np.concatenate([np.full(len(cut.rows), abs(cut.icomp) == _TOTAL_FIRST) for cut in cuts])] = 0
    theta, phi = np.concatenate([cut.theta for cut in cuts]), np.concatenate([cut.phi for cut in cuts])
    _, first_title = sheet.line(max(cuts[0].rows[0] - 2, 0))
    is_realized = _REALIZED.search(first_title)
    feed = Feed(1.0) if is_realized else Feed(why_not="its titles do not say that it holds realised gain")
    icomp, *others = {cut.icomp for cut in cuts}
    basis = _BASES.get(icomp, "spherical")
    samples = Samples.from_components(sheet.name, theta, phi, (first, second), table.lines, feed, basis)
    if others:
        return replace(samples, phasors="its cuts have different components")
    if icomp not in _BASES:
        cause = "refers the polarisation to other axes" if icomp < 0 else "holds no phases"
        return replace(samples, phasors=f"its ICOMP is {icomp}, which {cause}")
    return samples
