"""Tables of the directivity that is needed: θ or elevation, optionally φ, and a level in dB."""

from pathlib import Path
from typing import Any

import numpy as np

from objectives.geometry.masks import MAX_POINTS, is_written_out
from objectives.messages import InputError
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table, bare_width, find_header, table_under, unknown_header
from studies.formats.tables.sheets import Sheet, read_sheets
from studies.formats.units import DEGREES, degrees_per

_THETA = {
    "theta",
    "θ",
    "zenith",
    "zenithangle",
    "scan",
    "scanangle",
    "offboresight",
    "offboresightangle",
    "angle",
}
_ELEVATION = {"elevation", "el", "elev", "elevationangle"}
_PHI = {"phi", "φ", "azimuth", "az", "azimuthangle"}
#: Of several other columns, the level is the one whose name holds one of these.
_LEVEL_WORDS = ("req", "level", "gain", "directivity", "mask", "db")
#: Degrees by which θ and the elevation may miss adding up to 90°, for their rounding.
_SAME_WITHIN_DEG = 0.01


def required_levels(given: Any, base: Path = Path()) -> Any:
    """A value of `required_db` as the settings take it: a file's name becomes its rows."""
    is_file = isinstance(given, str) and not is_written_out(given)
    return read_requirement(base / given) if is_file else given


def read_requirement(file: str | Path) -> np.ndarray:
    """Read a table of required levels, for the keyword `required_db`.

    Parameters
    ----------
    file : str or Path
        A text or .xlsx table with `theta` or `elevation`, optionally `phi` or `azimuth`, and a level in dB.
        With no header, its columns are θ, optionally φ, and the level.

    Returns
    -------
    array
        Rows of (θ, level) or of (θ, φ, level), with angles in degrees.

    Examples
    --------
    >>> import hemiopt
    >>> from pathlib import Path
    >>> _ = Path("mask.csv").write_text("Elevation (deg),Gain (dBi)\\n90,15\\n10,24\\n")
    >>> hemiopt.read_requirement("mask.csv").tolist()
    [[0.0, 15.0], [80.0, 24.0]]
    """
    table, sheet = _table(Path(file))
    theta, elevation, phi = (table.find(names) for names in (_THETA, _ELEVATION, _PHI))
    angles = [column for column in (theta, elevation, phi) if column is not None]
    table = Notes.around(table, sheet).with_unit(table, angles, DEGREES)
    if theta is not None:
        columns = [table.numbers(theta, degrees_per)]
    else:
        assert elevation is not None
        columns = [90 - table.numbers(elevation, degrees_per)]
    if theta is not None and elevation is not None:
        disagreement = np.abs(columns[0] + table.numbers(elevation, degrees_per) - 90)
        if disagreement.max() > _SAME_WITHIN_DEG:
            raise table.cell_error(
                int(disagreement.argmax()), elevation, "it is not 90° less θ. Keep one of the two."
            )
    if phi is not None:
        columns.append(table.numbers(phi, degrees_per))
    return np.column_stack([*columns, table.numbers(_level_column(table, angles), _decibels)])


def _table(path: Path) -> tuple[Table, Sheet]:
    sheets = read_sheets(path)
    for sheet in sheets:
        if len(sheet) > 2 * MAX_POINTS:
            raise InputError(
                f"{sheet.name} has {len(sheet):,} lines, past the limit of {MAX_POINTS:,} points."
            )
        if header := find_header(sheet, _is_header):
            return table_under(sheet, header), sheet
    rows = sheets[0].content()
    if (width := bare_width(rows)) in (2, 3):
        return bare_table(rows, ["theta", "level"] if width == 2 else ["theta", "phi", "level"]), sheets[0]
    raise unknown_header(
        sheets[0], "Name the columns theta_deg or elevation_deg, optionally phi_deg, and required_db."
    )


def _is_header(headings: list[Heading]) -> bool:
    return any(heading.name in _THETA | _ELEVATION for heading in headings)


def _level_column(table: Table, angles: list[int]) -> int:
    others = [
        column for column, heading in enumerate(table.headings) if column not in angles and heading.text
    ]
    if len(others) > 1:
        others = [k for k in others if any(word in table.headings[k].text.lower() for word in _LEVEL_WORDS)]
    if len(others) > 1:
        others = [k for k in others if "req" in table.headings[k].name]
    if len(others) != 1:
        raise table.header_error(
            "it is not clear which column is the level. Name that one alone required_db."
        )
    if (heading := table.headings[others[0]]).name.endswith("linear"):
        raise table.header_error(f"'{heading.text}' is linear. Give the level as a directivity in dB or dBi.")
    return others[0]


def _decibels(unit: str) -> float:
    if unit not in ("", "db", "dbi", "dbic"):
        raise InputError(f"the level is in '{unit}'. Give it as a directivity in dB or dBi.")
    return 1.0
