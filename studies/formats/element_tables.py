"""An element table, read into an array."""

import re
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

import numpy as np

from objectives.elements.analytic import Element, Isotropic
from objectives.geometry.array import Array
from objectives.messages import InputError, log
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.reader import read_table
from studies.formats.tables.sheets import read_sheets
from studies.formats.units import degrees_per, length_unit, to_degrees, warn_if_odd_spacing, wavelengths_per

_NAMES = {
    **{
        a: {a, f"{a}pos", f"pos{a}", f"{a}position", f"position{a}", f"{a}coord", f"{a}coordinate"}
        for a in "xyz"
    },
    **{f"n{a}": {f"n{a}", f"normal{a}", f"{a}normal"} for a in "xyz"},
    "normal_deg": {"normal", "normalangle", "normaldeg"},
    "panel": {"panel", "panelid", "panelno", "panelnumber", "panelname"},
    "roll_deg": {"roll", "rollangle", "rolldeg"},
}
_EXPECTED = "x,z,normal_deg for a 2D array, or x,y,z,nx,ny,nz for a 3D one"


def read_array(
    path: Path,
    *,
    element: Element,
    frequency: float | None = None,
    unit: str | None = None,
    normal: str | None = None,
) -> Array:
    """The array in a text or .xlsx table. `-` is standard input.

    `unit` is for a table that states none, and `normal` for one without normals: an angle in degrees
    in 2D, and "nx,ny,nz" or an axis such as "+z" in 3D. `frequency` is in Hz.
    """
    table = read_table(read_sheets(path), _is_header, _EXPECTED)
    columns = {key: column for key, names in _NAMES.items() if (column := table.find(names)) is not None}
    axes = "xyz" if "y" in columns else "xz"
    positions = _positions(table, [columns[axis] for axis in axes], unit, frequency)
    normals = _normals(table, columns, axes, normal, element)
    panels = _panels(table, columns["panel"]) if "panel" in columns else None
    roll = table.numbers(columns["roll_deg"], degrees_per) if "roll_deg" in columns else None
    name = table.sheet.name
    try:
        array = Array(positions, normals, element, panels, roll)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    unused = [h.text for column, h in enumerate(table.headings) if h.text and column not in columns.values()]
    if unused:
        log.info(f"{name}: columns not used: {', '.join(unused)}.")
    _check_spacing(table, array.positions)
    return array


def _is_header(headings: list[Heading]) -> bool:
    names = {heading.name for heading in headings}
    return bool(names & _NAMES["x"] and names & _NAMES["z"])


def _positions(table: Table, columns: list[int], unit: str | None, frequency: float | None) -> np.ndarray:
    given = length_unit(unit) if unit else None

    def scale(stated: str) -> float:
        if stated and given and length_unit(stated) != given:
            raise InputError(f"the table gives {stated} but --unit gives {given}. Leave out --unit.")
        return wavelengths_per(stated or given, frequency)

    positions = np.column_stack([table.numbers(column, scale) for column in columns])
    units = np.array([[u or table.headings[c].unit for u in table.quantities(c)[1]] for c in columns]).T
    physical = sorted(set(units.flat) - {"", length_unit(None)})
    bare = np.argwhere((units == "") & (positions != 0))
    if physical and len(bare) and not given:
        row, axis = bare[0]
        raise table.cell_error(
            row, columns[axis], f"the length has no unit, and others are in {physical[0]}. Give each a unit."
        )
    return positions


def _normals(
    table: Table, columns: dict[str, int], axes: str, normal: str | None, element: Element
) -> np.ndarray:
    found = [key for key in ("nx", "ny", "nz", "normal_deg") if key in columns]
    components = [f"n{axis}" for axis in axes]
    wanted = "nx,ny,nz" if "y" in axes else "normal_deg (or nx,nz)"
    if not found:
        if normal is None and not isinstance(element, Isotropic):
            raise table.header_error(
                f"the table has no normals. Add {wanted}, or give one for all elements with "
                f"--normal {'+z' if 'y' in axes else '0'}, or use an isotropic element."
            )
        return np.tile(_common_normal("+z" if normal is None else normal, axes), (len(table.rows), 1))
    if normal is not None:
        raise table.header_error("the table has normals of its own. Leave out --normal, or remove them.")
    if found == ["normal_deg"] and "y" not in axes:
        angles = np.radians(table.numbers(columns["normal_deg"], degrees_per))
        return np.column_stack([np.sin(angles), np.cos(angles)])
    if found != components:
        raise table.header_error(
            f"a table of {','.join(axes)} takes its normals from {wanted}, and this one has "
            f"{','.join(found)}. Name the columns {_EXPECTED}."
        )
    vectors = np.column_stack([table.numbers(columns[key], _no_unit) for key in components])
    if not (nonzero := vectors.any(axis=1)).all():
        raise table.sheet.error(table.lines[nonzero.argmin()], "the normal is zero. Give the way it faces.")
    return vectors


def _no_unit(unit: str) -> float:
    if unit:
        raise InputError(f"a normal's component has no unit, and this one has '{unit}'. Remove it.")
    return 1.0


def _common_normal(text: str, axes: str) -> np.ndarray:
    if axis := re.fullmatch(rf"([+-]?)([{axes}])", text.strip().lower()):
        return np.eye(len(axes))[axes.index(axis[2])] * (-1 if axis[1] == "-" else 1)
    with suppress(ValueError):
        if "y" not in axes:
            angle = np.radians(to_degrees(text))
            return np.array([np.sin(angle), np.cos(angle)])
        vector = np.array(re.split(r"\s*[,;\s]\s*", text.strip(" ()[]")), dtype=float)
        if len(vector) == 3 and vector.any() and np.isfinite(vector).all():
            return vector
    form = "three components, such as 0,0,1" if "y" in axes else "an angle in degrees from +z, such as 0"
    raise InputError(
        f"--normal '{text}' is no direction for a {len(axes)}D table. Give {form}, or an axis: +z."
    )


def _panels(table: Table, column: int) -> np.ndarray:
    """Whole numbers stand as they are. Other labels are numbered from 0 in natural order: P2 before P10."""
    labels = [
        " ".join(normalize("NFKC", text).casefold().rstrip(".").split()) for text in table.texts(column)
    ]
    for row, label in enumerate(labels):
        if re.fullmatch(r"nan|null|#?n/a|#.+[!?]", label):
            raise table.cell_error(row, column, f"'{label}' marks a missing value. Give the element's panel.")
    with suppress(ValueError):
        numbers = np.array([label.replace(",", ".").replace("_", " ") for label in labels], dtype=float)
        if (np.abs(numbers) < 1e15).all() and (numbers % 1 == 0).all():
            return numbers.astype(int)
    ordered = sorted(set(labels), key=lambda label: (re.sub(r"\d+", lambda m: m[0].zfill(20), label), label))
    numbering = {label: number for number, label in enumerate(ordered)}
    log.info(f"{table.sheet.name}: panels are numbered from 0 in the order {', '.join(ordered)}.")
    return np.array([numbering[label] for label in labels])


def _check_spacing(table: Table, positions: np.ndarray) -> None:
    if len(positions) < 2:
        return
    nearest = np.array([np.partition(((positions - at) ** 2).sum(axis=1), 1)[1] for at in positions]) ** 0.5
    if not nearest.all():
        first, second = np.flatnonzero(((positions - positions[nearest.argmin()]) ** 2).sum(axis=1) == 0)[:2]
        log.warning(
            f"{table.sheet.name}, lines {table.lines[first]} and {table.lines[second]}: two elements are "
            "in the same place. Remove one if the row is repeated by mistake."
        )
    if nearest.any():
        warn_if_odd_spacing(float(np.median(nearest[nearest > 0])), table.sheet.name)
