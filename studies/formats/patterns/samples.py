"""Samples of a pattern's total field, from a table (plain, HFSS report or CST) or an HFSS .ffd file."""

import re
from dataclasses import dataclass

import numpy as np

from objectives.messages import InputError, log
from studies.formats.patterns.values import field_magnitude, total_columns
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.reader import bare_table, count_numbers, read_table
from studies.formats.tables.sheets import Line, Sheet
from studies.formats.units import HERTZ, degrees_per, parse_frequency, to_degrees

_NAMES = {
    "theta": {"theta", "θ", "angle", "ang", "thetaangle", "angletheta"},
    "phi": {"phi", "φ", "phiangle", "anglephi"},
    "freq": {"freq", "frequency"},
}
_HORIZON_ANGLES = {"elevation", "elev", "el", "elevationangle", "azimuth", "az", "azimuthangle"}
_EXPECTED = "theta_deg,gain_db (and phi_deg for a whole pattern), or give an HFSS or CST far-field export"
_FFD_KEYWORD = re.compile(r'[\s"]*frequenc(y|ies)\b[\s,;:="]*(.*?)[\s,;"]*', re.I)
_FFD_COLUMNS = ("Re Eθ", "Im Eθ", "Re Eφ", "Im Eφ")


@dataclass(frozen=True)
class Samples:
    """Linear field magnitudes, with the angles in degrees as the file gives them, and their lines."""

    sheet: Sheet
    theta: np.ndarray
    phi: np.ndarray
    magnitude: np.ndarray
    lines: np.ndarray


def read_samples(sheets: list[Sheet], values: str | None) -> dict[float, Samples]:
    """The samples at each frequency in Hz. A file that names no frequency has the one key 0."""
    content = sheets[0].content()
    counts = [count_numbers(text) for _, text in content[:20]]
    start = next((index for index, count in enumerate(counts) if count), 0)
    if counts[start : start + 2] == [3, 3] and any(
        _FFD_KEYWORD.fullmatch(text) or count_numbers(text) == 4 for _, text in content[start + 2 : start + 3]
    ):
        if values not in (None, "field"):
            raise InputError(
                f"{sheets[0].name}: an .ffd file holds fields, not '{values}' values. "
                "Leave out --pattern-values (array.pattern_values)."
            )
        return _ffd_samples(sheets[0], content[start:])
    try:
        table = read_table(sheets, _is_header, _EXPECTED)
    except InputError:
        if counts[:1] != [2]:
            raise
        table = bare_table(sheets[0], content, ("theta", "value"))
        log.info(f"{sheets[0].name} has no header, so its columns are read as θ in degrees and the pattern.")
    return _table_samples(table, values)


def _is_header(headings: list[Heading]) -> bool:
    angles = _NAMES["theta"] | _HORIZON_ANGLES
    return any(heading.name in angles or "theta" in heading.fixed for heading in headings)


def _table_samples(table: Table, values: str | None) -> dict[float, Samples]:
    columns = {key: column for key, names in _NAMES.items() if (column := table.find(names)) is not None}
    horizon = [heading.text for heading in table.headings if heading.name in _HORIZON_ANGLES]
    if horizon and not {"theta", "phi"} <= columns.keys():
        raise table.header_error(
            f"'{horizon[0]}' is not θ or φ. θ is measured from the element's normal: it is 90° − elevation "
            "for one that faces the zenith. Convert the angles, and name the columns theta and phi."
        )
    swept = {
        key: _frequencies(table, column) if key == "freq" else table.numbers(column, degrees_per)
        for key, column in columns.items()
    }
    totals = total_columns(table, list(columns.values()))
    theta, phi, frequency = (
        np.concatenate([swept[key] if key in swept else _fixed(table, column, key) for column in totals])
        for key in _NAMES
    )
    arrays = theta, phi, field_magnitude(table, totals, values), np.tile(table.lines, len(totals))
    return {
        float(f): Samples(table.sheet, *(a[frequency == f] for a in arrays)) for f in np.unique(frequency)
    }


def _fixed(table: Table, column: int, key: str) -> np.ndarray:
    """The value that a heading gives for its whole column, or 0."""
    text = table.headings[column].fixed.get(key)
    try:
        value = 0.0 if text is None else parse_frequency(text) if key == "freq" else to_degrees(text)
    except InputError as error:
        raise table.header_error(str(error)) from None
    return np.full(len(table.rows), value)


def _frequencies(table: Table, column: int) -> np.ndarray:
    lowest = float(table.quantities(column)[0].min())

    def hertz_per(unit: str) -> float:
        parse_frequency(f"{lowest} {unit}")
        return HERTZ[unit or "hz"]

    return table.numbers(column, hertz_per)


def _ffd_samples(sheet: Sheet, lines: list[Line]) -> dict[float, Samples]:
    sweeps = bare_table(sheet, lines[:2], ("start", "stop", "count"))
    starts, stops, counts = (sweeps.numbers(column, degrees_per) for column in range(3))
    if (bad := (counts < 1) | (counts % 1 != 0)).any():
        raise sweeps.cell_error(
            int(bad.argmax()), 2, "the count must be a whole number. Export the file again."
        )
    samples = {}
    for frequency, (line, block) in _ffd_blocks(sheet, lines).items():
        if len(block) != counts.prod():
            raise sheet.error(
                block[-1][0] if block else line,
                f"there are {len(block):,} rows of fields after line {line}, and the header promises "
                f"{counts[0]:.0f} × {counts[1]:.0f}. The file is cut short or was edited. Export it again.",
            )
        table = bare_table(sheet, block, _FFD_COLUMNS)
        magnitude = np.hypot.reduce([table.quantities(column)[0] for column in range(4)])
        theta, phi = np.meshgrid(*map(np.linspace, starts, stops, counts.astype(int)), indexing="ij")
        samples[frequency] = Samples(sheet, theta.ravel(), phi.ravel(), magnitude, np.array(table.lines))
    return samples


def _ffd_blocks(sheet: Sheet, lines: list[Line]) -> dict[float, tuple[int, list[Line]]]:
    """For each frequency, the line that opens its block, and the block's rows."""
    rows: list[Line] = []
    blocks = {0.0: (lines[1][0], rows)}
    promised = None
    for number, text in lines[2:]:
        if not (keyword := _FFD_KEYWORD.fullmatch(text)):
            rows.append((number, text))
        elif keyword[1].lower() == "ies":
            promised = number, keyword[2]
        else:
            try:
                frequency = parse_frequency(keyword[2])
            except InputError as error:
                raise sheet.error(number, str(error)) from None
            if frequency in blocks or blocks.get(0.0, (0, []))[1]:
                raise sheet.error(
                    number, "each block of fields needs its own frequency. Export the file again."
                )
            blocks.pop(0.0, None)
            blocks[frequency] = number, (rows := [])
    if promised and promised[1] != str(len(blocks)):
        raise sheet.error(
            promised[0],
            f"{promised[1]} frequencies are promised, and the file holds {len(blocks)}. "
            "It is cut short or was edited. Export it again.",
        )
    return blocks
