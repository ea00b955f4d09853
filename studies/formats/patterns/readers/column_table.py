"""A pattern as a table with named columns: a plain table, an HFSS report or CST's far-field text."""

import numpy as np

from objectives.messages import InputError
from studies.formats.patterns.samples import Samples, Sweep
from studies.formats.patterns.values import field_magnitude, total_columns
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.reader import find_header, read_table
from studies.formats.tables.sheets import Sheet
from studies.formats.units import HERTZ, degrees_per, parse_frequency, to_degrees

_NAMES = {
    "theta": {"theta", "θ", "angle", "ang", "thetaangle", "angletheta"},
    "phi": {"phi", "φ", "phiangle", "anglephi"},
    "freq": {"freq", "frequency"},
}
_HORIZON_ANGLES = {"elevation", "elev", "el", "elevationangle", "azimuth", "az", "azimuthangle"}


def recognises(sheet: Sheet) -> bool:
    return find_header(sheet, _is_header) is not None


def read(sheet: Sheet, values: str | None) -> Sweep:
    return table_sweep(read_table(sheet, _is_header), values)


def _is_header(headings: list[Heading]) -> bool:
    angles = _NAMES["theta"] | _HORIZON_ANGLES
    return any(heading.name in angles or "theta" in heading.fixed for heading in headings)


def table_sweep(table: Table, values: str | None) -> Sweep:
    """The samples in a table whose headings name its columns."""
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
    return {float(f): Samples(table.name, *(a[frequency == f] for a in arrays)) for f in np.unique(frequency)}


def _fixed(table: Table, column: int, key: str) -> np.ndarray:
    """The value that a heading gives for its whole column, or 0."""
    text = table.headings[column].fixed.get(key)
    try:
        value = 0.0 if text is None else parse_frequency(text) if key == "freq" else to_degrees(text)
    except InputError as error:
        raise table.header_error(str(error)) from None
    return np.full(len(table), value)


def _frequencies(table: Table, column: int) -> np.ndarray:
    lowest = float(table.values(column).min())

    def hertz_per(unit: str) -> float:
        parse_frequency(f"{lowest} {unit}")
        return HERTZ[unit or "hz"]

    return table.numbers(column, hertz_per)
