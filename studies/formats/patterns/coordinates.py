"""Where a pattern table gives θ, φ and the frequency: in columns, in headings or in comments."""

import re
from dataclasses import replace

import numpy as np

from objectives.messages import InputError, log
from studies.formats.patterns.samples import NO_FREQUENCY
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import FREQUENCY, Notes
from studies.formats.units import DEGREES, HERTZ, METRES, degrees_per, parse_frequency, to_degrees

COORDINATES = ("theta", "phi", "freq")

#: The names of each coordinate's column. The second set is used only if no column has one of the first.
_NAMES = {
    "theta": ({"theta", "θ", "thetaangle", "angletheta"}, {"angle", "ang"}),
    "phi": ({"phi", "φ", "phiangle", "anglephi"}, set()),
    "freq": ({"freq"}, {"frequency"}),
}
_AZIMUTH = {"azimuth", "az", "azimuthangle"}
_ELEVATION = {"elevation", "elev", "el", "elevationangle"}
#: A column with one of these names marks a line as the header of a pattern.
ANGLE_NAMES = _NAMES["theta"][0] | _NAMES["theta"][1] | _AZIMUTH | _ELEVATION

_ANGLE = r"(-?\d+(?:\.\d+)?(?: ?(?:deg\b|°|rad\b))?)"
_ANGLE_IN_TEXT = {
    "theta": re.compile(rf"(?<![a-z])(?:theta|θ)[ _]?[=:]? ?{_ANGLE}", re.I),
    "phi": re.compile(rf"(?<![a-z])(?:phi|φ)[ _]?[=:]? ?{_ANGLE}", re.I),
}
_PHI_NOTE = re.compile(rf"(?<![a-z])(?:phi|φ) ?[=:] ?{_ANGLE}(?![\d.:]| ?(?:to|-|…))")


def coordinate_columns(table: Table) -> dict[str, int]:
    """The column of each coordinate that has one."""
    found = {key: _column(table, key) for key in COORDINATES}
    columns = {key: column for key, column in found.items() if column is not None}
    if {"theta", "phi"} <= columns.keys():
        return columns
    horizon = [
        column
        for column, heading in enumerate(table.headings)
        if heading.name in _AZIMUTH | _ELEVATION and heading.unit in ("", *DEGREES)
    ]
    turning = [column for column in horizon if _varies(table, column)]
    fixes_theta = any("theta" in heading.fixed for heading in table.headings)
    if "theta" in columns or fixes_theta:
        unusable = turning
    elif len(turning) == 1 and table.headings[turning[0]].name in _AZIMUTH and "phi" not in columns:
        # A turntable: at elevation 0 it sweeps one plane through the normal.
        unusable = [column for column in horizon if column not in turning and table.values(column).any()]
        if not unusable:
            log.info(f"{table.name}: the azimuth is read as one cut, with the element's normal at 0°.")
            columns["theta"] = turning[0]
    else:
        unusable = horizon
    if unusable:
        raise table.header_error(
            f"'{table.headings[unusable[0]].text}' is not θ or φ. θ is measured from the element's normal: "
            "it is 90° − elevation for one that faces the zenith. Convert the angles, and name the columns "
            "theta and phi."
        )
    if "theta" not in columns and not fixes_theta:
        raise table.header_error("no column holds θ. Name it theta, with deg or rad as its unit.")
    return columns


def _column(table: Table, key: str) -> int | None:
    """A design variable may have a coordinate's name, so a column that varies is preferred."""
    units = ("", *(HERTZ if key == "freq" else DEGREES))
    groups = [
        [c for c, heading in enumerate(table.headings) if heading.name in names] for names in _NAMES[key]
    ]
    if key == "freq":
        groups.append([c for c, h in enumerate(table.headings) if h.name == "f" and h.unit in HERTZ])
    found = [column for group in groups for column in group if table.headings[column].unit not in METRES]
    if any(key in heading.fixed for heading in table.headings):
        found = [column for column in found if _varies(table, column)]
    if len(found) < 2:
        return found[0] if found else None
    found = [column for column in found if table.headings[column].unit in units] or found
    varying = [column for column in found if _varies(table, column)]
    if not varying:
        # HFSS puts design variables before its own sweeps.
        return ([column for column in found if column in groups[0]] or found)[-1]
    best = [column for column in varying if column in groups[0]] or varying
    if len(best) > 1:
        raise table.repeat_error(*best[:2])
    return best[0]


def _varies(table: Table, column: int) -> bool:
    cells = table.parsed.values[:, column]
    return bool((cells != cells[0]).any())


def with_fixed_values(heading: Heading, keys: list[str]) -> Heading:
    """The heading, with the values of these coordinates moved from its text to its `fixed`.

    So `gain_db 28 GHz` and `gain (phi=90)` are read as HFSS's `Freq='28GHz'` and `Phi='90deg'` are.
    """
    text, fixed = heading.text, dict(heading.fixed)
    for key in keys:
        pattern = FREQUENCY if key == "freq" else _ANGLE_IN_TEXT[key]
        if key not in fixed and (match := pattern.search(text)):
            fixed[key] = match[0].replace("_", "") if key == "freq" else match[1]
            text = f"{text[: match.start()]} {text[match.end() :]}".strip() or "value"
    return replace(heading, text=text, fixed=fixed)


def column_values(table: Table, key: str, column: int) -> np.ndarray:
    """A coordinate's column, in degrees or Hz."""
    if key != "freq":
        return table.numbers(column, degrees_per)
    lowest = float(table.values(column).min())

    def hertz_per(unit: str) -> float:
        parse_frequency(f"{lowest} {unit}")
        return HERTZ[unit or "hz"]

    return table.numbers(column, hertz_per)


def fixed_value(table: Table, key: str, column: int) -> float | None:
    """The coordinate that a heading gives for its whole column, in degrees or Hz."""
    text = table.headings[column].fixed.get(key)
    if text is None:
        return None
    try:
        return parse_frequency(text) if key == "freq" else to_degrees(text)
    except InputError as error:
        raise table.header_error(str(error)) from None


def noted_value(notes: Notes, key: str) -> float:
    """The coordinate that the comments give for the whole table. Unless they give just one, φ is 0."""
    if key == "freq":
        return notes.frequency(in_passing=True) or NO_FREQUENCY
    if key == "theta":
        return 0.0
    angles = {to_degrees(match[1]) for _, match in notes.search(_PHI_NOTE)}
    return angles.pop() if len(angles) == 1 else 0.0
