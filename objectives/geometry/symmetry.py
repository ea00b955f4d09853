"""Finding the rotational symmetry of a 3D array about a vertical axis."""

import math

import numpy as np

from objectives.geometry.array import Array

_TOLERANCE = 1e-6


def orbits(array: Array) -> np.ndarray:
    """Element indices (n, P), where row j is row 0 turned by j·360°/n, for the largest such n.

    An element on the axis fills a column by itself. Without symmetry there is one row.
    """
    whole = np.arange(len(array))
    if array.dims == 2:
        return whole[None]
    from scipy.spatial import KDTree

    positions = array.positions - array.positions.mean(axis=0)
    axes = array.normals[:, None] if array.element.axisymmetric else array.frames
    vectors = np.concatenate([positions[:, None], axes], axis=1)
    circles = np.stack([np.hypot(*positions.T[:2]), positions[:, 2]], axis=1)
    outermost = np.abs(circles - circles[circles[:, 0].argmax()]).max(axis=1) < _TOLERANCE
    common = math.gcd(int(outermost.sum()), int((circles[:, 0] > _TOLERANCE).sum()))
    tree = KDTree(vectors.reshape(len(array), -1))
    for order in (n for n in range(common, 1, -1) if common % n == 0):
        cos, sin = math.cos(2 * math.pi / order), math.sin(2 * math.pi / order)
        turned = vectors @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        _, successor = tree.query(turned.reshape(len(array), -1), distance_upper_bound=_TOLERANCE)
        if np.array_equal(np.sort(successor), whole):
            rows = [whole]
            for _ in range(order - 1):
                rows.append(successor[rows[-1]])
            table = np.array(rows)
            table = table[:, table[0] == table.min(axis=0)]
            on_axis = table[0] == table[1]
            if on_axis.sum() + order * (~on_axis).sum() == len(array):
                return table
    return whole[None]
