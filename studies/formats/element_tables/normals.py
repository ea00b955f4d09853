"""The way that each element of a table faces."""

import re
from contextlib import suppress

import numpy as np

from objectives.messages import InputError, keyword
from studies.formats.element_tables.readers.named_columns import EXPECTED
from studies.formats.element_tables.record import ElementTable
from studies.formats.units import degrees_per, to_degrees


def read_normals(source: ElementTable, normal: str | None, isotropic: bool) -> np.ndarray:
    """The normals, (N, dims). `normal` is the user's for all elements, which isotropic ones do not need."""
    table, columns, axes = source.table, source.columns, source.axes
    found = [key for key in ("nx", "ny", "nz", "normal_deg") if key in columns]
    components = [f"n{axis}" for axis in axes]
    wanted = "nx,ny,nz" if "y" in axes else "normal_deg (or nx,nz)"
    if not found:
        if normal is None and not isotropic:
            raise table.header_error(
                f"the table has no normals. Add {wanted}, or give one for all elements with "
                f"{keyword('normal', '+z')}, or use an isotropic element."
            )
        return np.tile(_common_normal("+z" if normal is None else normal, axes), (len(table), 1))
    if normal is not None:
        raise table.header_error(
            f"the table has normals of its own. Leave out {keyword('normal')}, or remove them."
        )
    if found == ["normal_deg"] and "y" not in axes:
        angles = np.radians(table.numbers(columns["normal_deg"], degrees_per))
        return np.column_stack([np.sin(angles), np.cos(angles)])
    if found != components:
        raise table.header_error(
            f"a table of {','.join(axes)} takes its normals from {wanted}, and this one has "
            f"{','.join(found)}. Name the columns {EXPECTED}."
        )
    vectors = np.column_stack([table.numbers(columns[key], _no_unit) for key in components])
    if not (nonzero := vectors.any(axis=1)).all():
        raise table.rows.error(table.lines[nonzero.argmin()], "the normal is zero. Give the way it faces.")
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
        f"{keyword('normal', text)} is no direction for a {len(axes)}D table. Give {form}, or an axis: +z."
    )
