"""The way that each element of a table faces, and its roll."""

import re
from contextlib import suppress

import numpy as np

from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError, at, keyword
from studies.formats.element_tables.own_axes import SAME_WITHIN_DEG, normals_of_axes, roll_of_axes
from studies.formats.element_tables.readers.named_columns import EXPECTED, NORMAL_KEYS
from studies.formats.element_tables.record import ElementTable
from studies.formats.units import DEGREES, degrees_per, to_degrees


def has_normals(source: ElementTable) -> bool:
    """Whether the table has columns of normals, or of both other axes."""
    return any(key in source.columns for key in (*NORMAL_KEYS, "yx"))


def read_normals(source: ElementTable, normal: str | None, isotropic: bool) -> np.ndarray:
    """The normals, (N, dims). `normal` is the user's for all elements, which isotropic ones do not need."""
    table, axes = source.table, source.axes
    wanted = "nx,ny,nz" if axes == "xyz" else "normal_deg (or nx,nz)"
    if not has_normals(source):
        common = _common_normal(source, normal)
        if common is None and not isotropic:
            raise table.header_error(
                f"the table has no normals. Add {wanted}, or give one for all elements with "
                f"{keyword('normal', '+z')}, or use an isotropic element."
            )
        return np.tile(np.eye(len(axes))[-1] if common is None else common, (len(table), 1))
    if normal is not None:
        raise table.header_error(
            f"the table has normals of its own. Leave out {keyword('normal')}, or remove them."
        )
    found = [key for key in NORMAL_KEYS if key in source.columns]
    if not found and (crossed := normals_of_axes(source)) is not None:
        return crossed
    if found == [f"n{axis}" for axis in axes]:
        vectors = np.column_stack([table.numbers(source.columns[key], _no_unit) for key in found])
        if not (nonzero := vectors.any(axis=1)).all():
            raise table.rows.error(
                table.lines[nonzero.argmin()], "the normal is zero. Give the way it faces."
            )
        return vectors
    if axes == "xz" and found in (["normal_deg"], ["normal_theta"]):
        return unit_vectors(np.radians(_angles(source, found[0]))).T
    if axes == "xyz" and found == ["normal_theta", "normal_phi"]:
        return unit_vectors(*(np.radians(_angles(source, key)) for key in found)).T
    if axes == "xyz" and found == ["normal_az", "normal_el"]:
        azimuth, elevation = (_angles(source, key) for key in found)
        return unit_vectors(np.radians(90 - elevation), np.radians(azimuth)).T
    given = ",".join(axis for axis in axes if axis in source.columns)
    raise table.header_error(
        f"a table of {given} takes its normals from {wanted}, and this one has {','.join(found)}. "
        f"Name the columns {EXPECTED}."
    )


def read_roll(source: ElementTable, normal: str | None) -> np.ndarray | None:
    """Each element's roll in degrees, from its column or its axes, if any. In 2D all must be the same."""
    table, columns = source.table, source.columns
    stated = _angles(source, "roll_deg") if "roll_deg" in columns else None
    shown = roll_of_axes(source, read_normals(source, normal, isotropic=True)) if "xx" in columns else None
    if stated is not None and shown is not None:
        differs = degrees_apart(stated, shown) > SAME_WITHIN_DEG
        if differs.any():
            row = int(differs.argmax())
            cause = f"the roll is not the {shown[row]:.4g}° that the axes show."
            raise table.cell_error(row, columns["roll_deg"], f"{cause} Correct it, or remove the column.")
    roll, key, allowed = (shown, "xx", SAME_WITHIN_DEG) if stated is None else (stated, "roll_deg", 0.0)
    if roll is not None and source.axes == "xz" and (differs := degrees_apart(roll, roll[0]) > allowed).any():
        raise table.cell_error(
            int(differs.argmax()),
            columns[key],
            "the roll differs from the first row's, and the elements of a 2D array share one. "
            "Make them equal, or write a 3D table.",
        )
    return roll


def degrees_apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The shorter way round the circle."""
    return np.abs((first - second + 180) % 360 - 180)


def _angles(source: ElementTable, key: str) -> np.ndarray:
    column = source.columns[key]
    return source.notes.with_unit(source.table, [column], DEGREES).numbers(column, degrees_per)


def _no_unit(unit: str) -> float:
    if unit:
        raise InputError(f"a normal's component has no unit, and this one has '{unit}'. Remove it.")
    return 1.0


def _common_normal(source: ElementTable, normal: str | None) -> np.ndarray | None:
    """The normal of all elements, from a comment or from the user, who must agree."""
    given = None if normal is None else _direction(normal, source.axes, keyword("normal", normal))
    if (stated := source.notes.direction()) is None:
        return given
    line, text = stated
    with at(f"{source.table.name}, line {line}"):
        noted = _direction(text, "xyz", f"'{text}'")
        if source.axes == "xz":
            if noted[1]:
                raise InputError(
                    f"the elements are said to face {text}, out of the xz plane. Add a y column."
                )
            noted = noted[::2]
        if given is not None and not np.allclose(given, noted, atol=1e-3):
            raise InputError(f"the elements are said to face {text}. Leave out {keyword('normal')}.")
    return noted


def _direction(text: str, axes: str, what: str) -> np.ndarray:
    """A unit vector from an axis such as "+z", an angle in 2D, or three components in 3D."""
    if axis := re.fullmatch(rf"([+-]?)([{axes}])", text.strip().lower()):
        return np.eye(len(axes))[axes.index(axis[2])] * (-1 if axis[1] == "-" else 1)
    with suppress(ValueError):
        if axes == "xz":
            return unit_vectors(np.radians(to_degrees(text)))
        vector = np.array(re.split(r"\s*[,;\s]\s*", text.strip(" ()[]")), dtype=float)
        if len(vector) == 3 and vector.any() and np.isfinite(vector).all():
            return vector / np.linalg.norm(vector)
    form = "three components, such as 0,0,1" if axes == "xyz" else "an angle in degrees from +z, such as 0"
    raise InputError(f"{what} is no direction for a {len(axes)}D table. Give {form}, or an axis: +z.")
