"""The flat panels of a faceted array, and the sets of adjacent ones that are worth feeding together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from objectives.geometry.array import Array
from objectives.messages import InputError
from objectives.radiation.quadrature import quadrature

MAX_PANELS = 64
#: Up to this many sets of one size are all tried. Past it, only the most promising are.
_MOST_SETS = 128


def with_panels(array: Array) -> Array:
    """The array with its panels labelled. Unlabelled ones are found as planes, and numbered from 1."""
    if array.panels is None:
        array = replace(array, panels=_planes(array))
    count = len(np.unique(_labels(array)))
    if count > MAX_PANELS:
        raise InputError(f"panel switching takes at most {MAX_PANELS} panels, and this array has {count}.")
    return array


def _labels(array: Array) -> np.ndarray:
    assert array.panels is not None
    return array.panels


def _planes(array: Array) -> np.ndarray:
    depth = (array.normals * (array.positions - array.positions.mean(axis=0))).sum(axis=1)
    planes = np.column_stack([array.normals, depth / 10])
    leader = (cdist(planes, planes, "chebyshev") < 2e-3).argmax(axis=1)
    alone = np.bincount(leader)[leader] == 1
    # A cone has no flat face, though the elements along each of its straight lines face alike.
    ranks = {
        k: np.linalg.matrix_rank(array.positions[leader == k] - array.positions[k], 1e-3) for k in set(leader)
    }
    if np.mean([ranks[k] < array.dims - 1 for k in leader]) > 0.5:
        raise InputError(
            "panel switching needs flat panels, and most of these elements face their own way. "
            "Group them with a 'panel' column."
        )
    if alone.any():  # an element on a corner joins the panel of its nearest neighbour
        nearest = cdist(array.positions[alone], array.positions[~alone]).round(6).argmin(axis=1)
        leader[alone] = leader[~alone][nearest]
    leaders, labels = np.unique(leader, return_inverse=True)
    if array.dims == 2:
        order = np.lexsort([array.positions[leaders, 0], np.arctan2(*array.normals[leaders].T).round(3)])
        labels = np.argsort(order)[labels]
    return labels + 1


def fed(array: Array, panels: Sequence[int]) -> np.ndarray:
    """The mask of the elements on the chosen panels."""
    labels = _labels(with_panels(array))
    if not len(panels) or not set(panels) <= set(labels.tolist()):
        known = ", ".join(map(str, np.unique(labels)))
        raise InputError(f"cannot feed panels {list(panels)}: the array's panels are {known}.")
    return np.isin(labels, panels)


def adjacent_sets(array: Array) -> Iterator[list[tuple[int, ...]]]:
    """The connected sets of one panel, then of two, and so on up to all of them.

    Each size grows from the last by one neighbour. When they become too many, only those that show the
    most aperture to some direction go on, so the cost is polynomial in the number of panels.
    """
    array = with_panels(array)
    names, index = np.unique(_labels(array), return_inverse=True)
    neighbours = _neighbours(array, index)
    level = {frozenset([panel]) for panel in range(len(names))}
    while level:
        sets = sorted(sorted(members) for members in level)
        if len(sets) > _MOST_SETS:
            sets = _most_promising(array, index, sets)
        yield [tuple(names[members].tolist()) for members in sets]
        level = {
            frozenset([*members, other])
            for members in sets
            for other in np.flatnonzero(neighbours[members].any(axis=0)).tolist()
            if other not in members
        }


def sets_of(array: Array, count: int) -> list[tuple[int, ...]]:
    """The candidates for feeding `count` adjacent panels, or every panel if there are no more."""
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"the number of active panels must be a whole number from 1 up, not {count!r}.")
    for size, sets in enumerate(adjacent_sets(array), 1):  # noqa: B007
        if size == count:
            break
    return sets


def _most_promising(array: Array, index: np.ndarray, sets: list[list[int]]) -> list[list[int]]:
    directions, _ = quadrature(array.scaled(0.0), fineness=0.7)
    aperture = np.zeros((index.max() + 1, directions.shape[1]))
    np.add.at(aperture, index, np.maximum(array.normals @ directions, 0))
    shown = np.array([aperture[members].sum(axis=0) for members in sets])
    best = shown.max(axis=0)
    nearness = (shown[:, best > 0] / best[best > 0]).max(axis=1).round(9)
    cut = np.sort(nearness)[-_MOST_SETS]
    winners = set(shown.argmax(axis=0).tolist())
    return [members for row, members in enumerate(sets) if nearness[row] > cut or row in winners]


def _neighbours(array: Array, index: np.ndarray) -> np.ndarray:
    """Which panels are adjacent.

    In 2D they are those numbered in sequence, and the last and first of a closed shape. In 3D they are
    those whose closest elements are near each other, with no other panel's element in between.
    """
    count = index.max() + 1
    members = [array.positions[index == panel] for panel in range(count)]
    gaps, middles = np.full((count, count), np.inf), np.zeros((count, count, array.dims))
    for a, b in combinations(range(count), 2):
        between = cdist(members[a], members[b])
        i, j = np.unravel_index(between.argmin(), between.shape)
        gaps[a, b], middles[a, b] = between[i, j], (members[a][i] + members[b][j]) / 2
    linked = np.zeros((count, count), bool)
    if array.dims == 2:
        linked |= np.eye(count, k=1, dtype=bool)
        if count > 2:
            first, last = (array.normals[index == panel].mean(axis=0) for panel in (0, count - 1))
            closed = (np.ptp(np.sign(array.normals.round(6)), axis=0) == 2).all() and first @ last > -0.99
            linked[0, -1] = closed and gaps[0, -1] <= 1.5 * gaps.diagonal(1).max()
        return linked | linked.T
    from scipy.sparse.csgraph import minimum_spanning_tree

    tightest = np.minimum(gaps, gaps.T).min(axis=1)
    for a, b in combinations(range(count), 2):
        others = array.positions[(index != a) & (index != b)]
        clear = (np.linalg.norm(others - middles[a, b], axis=1) > 0.525 * gaps[a, b]).all()
        linked[a, b] = clear and gaps[a, b] <= 2.5 * max(tightest[a], tightest[b])
    # Panels that stand apart still join up, each through its nearest neighbour.
    linked |= minimum_spanning_tree(np.where(np.isfinite(gaps), gaps + 1, 0)).toarray() > 0
    return linked | linked.T
