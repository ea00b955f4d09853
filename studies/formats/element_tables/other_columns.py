"""Columns that have no meaning here. Those that would change the array are refused, and the rest logged."""

import re

import numpy as np

from objectives.elements.analytic import Isotropic, is_builtin
from objectives.geometry.array import Array
from objectives.messages import keyword, log
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Heading, Table
from studies.formats.units import DEGREES, METRES, WAVELENGTHS, degrees_per

#: Words for the way that an element faces.
_FACING = re.compile(
    r"theta|θ|\bphi|φ|\baz\b|azim|\bel\b|\belev|tilt|zenith|inclin|slope|bearing|heading|\byaw|pitch|"
    r"\bang(le)?s?\b|normal\b|facing|boresight|pointing|orient|\bdir(ection)?( ?[xyz])?\b|\b[nuvw] ?[xyz]\b"
)
#: Words for a turn about some axis, which the normals cannot repeat.
_TURNING = re.compile(
    r"\brot|rotat|\broll|euler|alpha|beta|gamma|\bpsi|[αβγψ]|spin|twist|skew|slant|clock|quat|"
    r"\b[qr] ?[wxyz]\b|\bq[0-3]\b|\bpol(ari[sz]ation)?\b|[xy] axis"
)
_ABOUT_THE_FEED = re.compile(r"phase|scan|steer|beam|delay")
_PATTERN = re.compile(r"(element|antenna)?pattern(file|name|id)?|(element|antenna)(type|kind|model|file)")
_SWITCH = {"enabled", "enable", "active", "on", "used", "fed", "populated"}
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_HEIGHT = {"h", "height", "altitude", "depth", "up"}
_THIRD_AXIS = r"{0}(axis|loc|location|offset|0|1|c)|(loc|location|offset|centre|center|p){0}"
#: Degrees. A column this close to an angle of the normals or the positions only repeats it.
_SAME_ANGLE = 0.06


def check_other_columns(source: ElementTable, array: Array, has_normals: bool) -> None:
    """`has_normals` says whether the array's normals are the table's own."""
    table = source.table
    for column in source.unused():
        _check_one_kind(table, column)
        _check_no_summary_row(table, column)
        _check_not_a_position(source, column)
        if not isinstance(array.element, Isotropic):
            _check_orientation(table, column, array, has_normals)
    if unused := [table.headings[column].text for column in source.unused()]:
        log.info(f"{table.name}: columns not used: {', '.join(unused)}.")


def _cells(table: Table, column: int) -> list[str]:
    return [table.cell(row, column).lower() for row in range(len(table))]


def _check_one_kind(table: Table, column: int) -> None:
    heading, cells = table.headings[column], _cells(table, column)
    names_patterns = _PATTERN.fullmatch(heading.name) and ("pattern" in heading.name or len(set(cells)) > 1)
    if (names_patterns and any(cells)) or any(map(is_builtin, cells)):
        raise table.header_error(
            f"column '{heading.text}' gives each element its own pattern, and all the elements of an array "
            f"share one. Remove the column, and give the pattern with {keyword('element')}."
        )
    is_off = [cell in ("0", "0.0", "no", "false", "off") for cell in cells]
    if heading.name in _SWITCH and any(is_off):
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
        is_length = heading.unit in (WAVELENGTHS, *METRES)
        is_height = axis == "z" and (heading.name in _HEIGHT or (heading.name == "elevation" and is_length))
        if (is_height or re.fullmatch(_THIRD_AXIS.format(axis), heading.name)) and table.values(column).any():
            raise table.header_error(
                f"the table has no {axis}, and '{heading.text}' may be it. Name it {axis}, or remove it."
            )


def _check_orientation(table: Table, column: int, array: Array, has_normals: bool) -> None:
    heading = table.headings[column]
    words = _words(heading)
    turns, faces = _TURNING.search(words), _FACING.search(words)
    if not (turns or faces) or _ABOUT_THE_FEED.search(words) or heading.unit in (WAVELENGTHS, *METRES):
        return
    numbers = table.parsed.values[:, column]
    if np.isnan(numbers).any():
        # Words, such as RHCP in every row. One polarisation for all leaves a scalar model as it is.
        cells = set(_cells(table, column))
        if cells == {""} or (len(cells) == 1 and "pol" in words):
            return
    else:
        # An elevation of zero is the horizon, while any other angle of zero means no turn.
        is_elevation = bool(re.search(r"\bel(ev\w*)?\b", words))
        if not numbers.any() and not is_elevation:
            return
        if heading.name == "el" and len(numbers) > 1 and (np.diff(numbers) == 1).all():
            return  # It numbers the elements.
        angles = table.numbers(column, degrees_per) if heading.unit in DEGREES else numbers
        vectors = [array.normals, array.positions] if has_normals else [array.normals]
        if not turns and any(_repeats(90 - angles if is_elevation else angles, each) for each in vectors):
            return
    raise table.header_error(
        f"column '{heading.text}' seems to turn the elements, and its convention is not known. Give their "
        "normals as nx,ny,nz, normal_theta,normal_phi or normal_az,normal_el (in 2D, normal_deg), and a "
        "turn about the normal as roll_deg. If it does not turn them, remove it."
    )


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
    return any(np.abs((angles - each + 180) % 360 - 180).max() < _SAME_ANGLE for each in known)
