"""Each element's own axes, as the columns xx,xy,xz and yx,yy,yz give them: its roll, and maybe its normal."""

import numpy as np

from objectives.elements.element import solid_frames
from objectives.geometry.array import Array
from studies.formats.element_tables.record import ElementTable

#: Degrees by which the axes, the normal and the roll may disagree. It passes components with two decimals.
SAME_WITHIN_DEG = 1.0


def axis_vectors(source: ElementTable, axis: str) -> np.ndarray | None:
    """The unit vectors (N, 3) of the elements' "x" or "y" axis, if the table has all three columns."""
    keys = [axis + component for component in "xyz"]
    if not all(key in source.columns for key in keys):
        return None
    vectors = np.column_stack([source.table.values(source.columns[key]) for key in keys])
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    _check(source, lengths[:, 0] > 0, f"the {axis} axis is zero. Give the way that it points.")
    return vectors / lengths


def normals_of_axes(source: ElementTable) -> np.ndarray | None:
    """x × y as (N, dims), if the table gives both."""
    x, y = axis_vectors(source, "x"), axis_vectors(source, "y")
    if x is None or y is None:
        return None
    _check(source, _at_right_angles(x, y), "the x and y axes are not at right angles. Correct them.")
    normals = np.cross(x, y)
    if source.axes == "xyz":
        return normals
    in_plane = normals[:, ::2]
    _check(
        source,
        np.linalg.norm(in_plane, axis=1) > 0,
        "the axes make the element face along y. Add a y column.",
    )
    return in_plane


def roll_of_axes(source: ElementTable, normals: np.ndarray) -> np.ndarray | None:
    """The roll in degrees that puts each element's x axis where the table does, if it does."""
    x, y = axis_vectors(source, "x"), axis_vectors(source, "y")
    if x is None:
        return None
    unrolled = solid_frames(Array(np.zeros(normals.shape), normals).frames, 0.0)
    _check(
        source,
        _at_right_angles(x, unrolled[:, 2]),
        "the x axis is not at right angles to the normal. Correct it.",
    )
    if y is not None:
        misses = np.linalg.norm(np.cross(unrolled[:, 2], x) - y, axis=1)
        message = "the x axis, the y axis and the normal are not a right-handed frame. Correct them."
        _check(source, misses < 2 * np.radians(SAME_WITHIN_DEG), message)
    along, across = np.einsum("nd,nad->an", x, unrolled[:, :2])
    return np.degrees(np.arctan2(across, along)).round(9) + 0.0


def _at_right_angles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs((first * second).sum(axis=1)) < np.radians(SAME_WITHIN_DEG)


def _check(source: ElementTable, is_right: np.ndarray, message: str) -> None:
    if not is_right.all():
        raise source.table.rows.error(source.table.lines[is_right.argmin()], message)
