"""Sizes and distances that follow from where the elements are, without any field."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from objectives.geometry.array import Array

#: Pairs of elements to measure at once, so that they stay in the processor's cache.
_CACHED_PAIRS = 1 << 15
#: Up to this many elements, measuring every pair is faster than building a tree.
_MOST_WITHOUT_TREE = 800
#: One element is in front of another when it is above that one's plane by this angle and this many
#: wavelengths. Less than that is the rounding of a flat panel's table, or an error of building it.
_FRONT_DEG, _FRONT_CLEARANCE = 2.0, 0.1
#: Elements that `faces_itself` compares with all the others at once. It bounds the memory.
_ROWS_AT_ONCE = 256


def distances(positions: np.ndarray) -> np.ndarray:
    """The least and greatest distance between elements, (B, 2), for designs (B, N, dims).

    Each element is paired with the next half of the list, read in a circle. That meets every pair, and
    needs no table of indices. A lone element has no neighbour, and both are 0.
    """
    designs, count, _ = positions.shape
    if count < 2:
        return np.zeros((designs, 2))
    coordinates = positions.transpose(2, 0, 1)
    # shifted[axis, design, s, n] is the coordinate of element n + s.
    shifted = sliding_window_view(np.concatenate([coordinates, coordinates], axis=2), count, axis=2)
    step = max(_CACHED_PAIRS // count**2, 1)
    found = []
    for start in range(0, designs, step):
        squares = np.zeros(1)
        for axis in shifted[:, start : start + step]:
            squares = squares + (axis[:, 1 : count // 2 + 1] - axis[:, :1]) ** 2
        found.append([squares.min(axis=(1, 2)), squares.max(axis=(1, 2))])
    return np.sqrt(np.concatenate(found, axis=1)).T


def least_distance(positions: np.ndarray) -> float:
    """The first of `distances`, for one design (N, dims) of any size."""
    from scipy.spatial import KDTree, distance

    if len(positions) > _MOST_WITHOUT_TREE:
        return float(KDTree(positions).query(positions, k=2)[0][:, 1].min())
    return math.sqrt(distance.pdist(positions, "sqeuclidean").min()) if len(positions) > 1 else 0.0


def extents(positions: np.ndarray) -> np.ndarray:
    """Width and height, (B, 2). In 3D the width is that of an upright cylinder about the centroid."""
    if positions.shape[2] == 2:
        return np.ptp(positions.transpose(0, 2, 1).copy(), axis=2)
    plan = positions[..., :2] - positions[..., :2].mean(axis=1, keepdims=True)
    width = 2 * np.sqrt((plan**2).sum(axis=2).max(axis=1))
    return np.stack([width, np.ptp(positions[..., 2], axis=1)], axis=1)


def faces_itself(array: Array) -> bool:
    """Whether two elements each lie in front of the other."""
    positions = (array.positions - array.positions.mean(axis=0)).astype(np.float32)
    normals = array.normals.astype(np.float32)
    depths = (positions * normals).sum(axis=1)
    for start in range(0, len(array), _ROWS_AT_ONCE):
        rows, later = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        other_ahead = normals[rows] @ positions[later].T - depths[rows, None]
        this_ahead = positions[rows] @ normals[later].T - depths[later]
        both_ahead = np.minimum(other_ahead, this_ahead)
        one, other = np.nonzero(both_ahead > _FRONT_CLEARANCE)
        apart = np.linalg.norm(positions[rows][one] - positions[later][other], axis=1)
        if (both_ahead[one, other] > np.sin(np.radians(_FRONT_DEG)) * apart).any():
            return True
    return False
