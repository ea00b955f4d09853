"""Columns that have no meaning here. Those that would change the array are refused, and the rest logged."""

import re

import numpy as np

from objectives.elements.analytic import Isotropic
from objectives.geometry.array import Array
from objectives.messages import log
from studies.formats.element_tables.normals import degrees_apart, has_normals
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Heading, Table
from studies.formats.units import DEGREES, LENGTH_UNITS, degrees_per

#: Words for an angle, which may give an element's place or spacing as well as the way that it faces.
_ANGLE = re.compile(r"theta|θ|\bphi|φ|\baz\b|azim|\bel\b|\belev|zenith|\bang(le)?s?\b|pitch")
#: Words for the way that an element faces.
_FACING = re.compile(
    r"tilt|inclin|slope|bearing|heading|\byaw|pitch\W+(deg|rad|ang)|normal\b|facing|boresight|pointing|"
    r"orient|\bdir(ection)?( ?[xyz])?\b|\b[nuvw] ?[xyz]\b|\brot\w* ?[xy]\b|euler|quat|\bq ?[wxyz0-3]\b"
)
#: Words for a turn about some axis, which the normals cannot repeat.
_TURNING = re.compile(
    r"\brot|rotat|\broll|euler|alpha|beta|gamma|\bpsi|[αβγψ]|spin|twist|skew|slant|clock|quat|"
    r"\b[qr] ?[wxyz]\b|\bq[0-3]\b|\bpol(ari[sz]ation)?\b|[xy] axis"
)
_ABOUT_THE_FEED = re.compile(r"phase|scan|steer|beam|delay")
_SWITCH = {"enabled", "enable", "active", "on", "used", "fed", "populated"}
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_HEIGHT = {"h", "height", "altitude", "depth", "up"}
#: Other names for the axis that is put in place of {0}: `z_offset`, `z0`, `pz`.
_THIRD_AXIS = r"{0}(axis|loc|location|offset|0|1|c)|(loc|location|offset|centre|center|p){0}"
#: Degrees. A column this close to an angle of the normals or the positions only repeats it.
_SAME_ANGLE = 0.06


def check_other_columns(source: ElementTable, array: Array) -> None:
    """Refuse a column that would make `array` another one, and log the rest."""
    table = source.table
    for column in source.unused():
        _check_all_switched_on(table, column)
        _check_no_summary_row(table, column)
        _check_not_a_position(source, column)
        if not isinstance(array.element, Isotropic):
            _check_orientation(source, column, array)
    if unused := [table.headings[column].text for column in source.unused()]:
        log.info(f"{table.name}: columns not used: {', '.join(unused)}.")


def _cells(table: Table, column: int) -> list[str]:
    return [table.cell(row, column).lower() for row in range(len(table))]


def _check_all_switched_on(table: Table, column: int) -> None:
    if table.headings[column].name not in _SWITCH:
        return
    is_off = [cell in ("0", "0.0", "no", "false", "off") for cell in _cells(table, column)]
    if any(is_off):
        raise table.cell_error(
            is_off.index(True), column, "the element is switched off. Remove its row, or the column."
        )


def _check_no_summary_row(table: Table, column: int) -> None:
    last = len(table) - 1
    if _SUMMARY.fullmatch(label := table.cell(last, column)):
        raise table.cell_error(last, column, f"'{label}' marks a row that is no element. Remove the row.")


def _check_not_a_position(source: ElementTable, column: int) -> None:
    """A planar table's third coordinate is zero, unless a column gives it under another name."""
    table, heading = source.table, source.table.headings[column]
    for axis in set(source.axes) - source.columns.keys():
        is_length = heading.unit in LENGTH_UNITS
        is_height = axis == "z" and (heading.name in _HEIGHT or (heading.name == "elevation" and is_length))
        if (is_height or re.fullmatch(_THIRD_AXIS.format(axis), heading.name)) and table.values(column).any():
            raise table.header_error(
                f"the table has no {axis}, and '{heading.text}' may be it. Name it {axis}, or remove it."
            )


def _check_orientation(source: ElementTable, column: int, array: Array) -> None:
    """Refuse a column that may turn the elements.

    Beside the table's own normals, it can only be a roll, or a tilt of normals that are all alike.
    """
    table, heading = source.table, source.table.headings[column]
    words = _words(heading)
    turns, faces = _TURNING.search(words), _FACING.search(words)
    if not (turns or faces or _ANGLE.search(words)):
        return
    if _ABOUT_THE_FEED.search(words) or heading.unit in LENGTH_UNITS:
        return
    may_be_a_place = has_normals(source) and not faces
    repeatable = [array.normals, array.positions] if may_be_a_place else [array.normals]
    if _turns_nothing(table, column, [] if turns else repeatable):
        return
    if has_normals(source):
        all_alike = not np.ptp(array.normals, axis=0).any()
        may_roll = (turns or all_alike) and not array.element.axisymmetric
        if not (may_roll or (faces and all_alike)):
            log.warning(
                f"{table.name}: column '{heading.text}' is not used. The elements face along their normals."
            )
            return
    raise table.header_error(
        f"column '{heading.text}' seems to turn the elements, and its convention is not known. Give their "
        "normals as nx,ny,nz, normal_theta,normal_phi or normal_az,normal_el (in 2D, normal_deg), and a "
        "turn about the normal as roll_deg. If it does not turn them, remove it."
    )


def _turns_nothing(table: Table, column: int, repeatable: list[np.ndarray]) -> bool:
    """Whether the column is empty or zero, or only repeats an angle of some `repeatable` vectors."""
    heading, numbers = table.headings[column], table.parsed.values[:, column]
    if not np.isfinite(numbers).all():
        # Words, such as RHCP in every row. One polarisation for all leaves a scalar model as it is.
        cells = set(_cells(table, column))
        return cells == {""} or (len(cells) == 1 and "pol" in _words(heading))
    # An elevation of zero is the horizon, while any other angle of zero means no turn.
    is_elevation = bool(re.search(r"\bel(ev\w*)?\b", _words(heading)))
    counts_rows = heading.name == "el" and len(numbers) > 1 and table.counts_rows(column)
    if counts_rows or not (numbers.any() or is_elevation):
        return True
    angles = table.numbers(column, degrees_per) if heading.unit in DEGREES else numbers
    return any(_repeats(90 - angles if is_elevation else angles, vectors) for vectors in repeatable)


def _words(heading: Heading) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]", " ", heading.text).lower()


def _repeats(angles: np.ndarray, vectors: np.ndarray) -> bool:
    """Whether the angles are the vectors' θ or φ."""
    if vectors.shape[1] == 2:
        known = [np.degrees(np.arctan2(*vectors.T))]
    else:
        x, y, z = vectors.T
        theta = np.degrees(np.arctan2(np.hypot(x, y), z))
        on_axis = (np.hypot(x, y) == 0) & (np.hypot(x, y) > 0).any()
        known = [theta, np.where(on_axis, angles, np.degrees(np.arctan2(y, x)))]
    return any(degrees_apart(angles, each).max() < _SAME_ANGLE for each in known)
