"""The flat panels of a faceted array, which of them are adjacent, and how a symmetry moves them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # it loads scipy.spatial on first use, which most commands never make

from objectives.geometry.array import Array
from objectives.messages import InputError

MAX_PANELS = 512
#: Elements share a plane when their normals agree within this, and their planes' distances from the
#: centre within ten times this many wavelengths. It passes a table that was saved with three decimals.
_SAME_PLANE = 2e-3
#: Two 3D panels are adjacent when no other element is within this share of their gap from its middle:
#: Gabriel's rule, a little widened so that panels which only share a corner are not.
_CLEAR_SHARE = 0.525
#: Nor are they when that gap is this many times the gap to their nearest panels.
_WIDEST_GAP = 2.5
#: The ends of a closed 2D shape are no farther apart than this many times its widest other gap.
_WIDEST_CLOSING_GAP = 1.5


def with_panels(array: Array) -> Array:
    """The array with its panels labelled, for switching. It refuses too many."""
    labels = find_panels(array)
    count = len(np.unique(labels))
    if count > MAX_PANELS:
        raise InputError(f"panel switching takes at most {MAX_PANELS} panels, and this array has {count}.")
    return array if labels is array.panels else replace(array, panels=labels)


def panel_labels(array: Array) -> np.ndarray:
    """Each element's panel, (N,), within the same limit."""
    return find_panels(with_panels(array))


def find_panels(array: Array) -> np.ndarray:
    """Each element's panel, (N,). Unlabelled ones are found as planes, and numbered from 1."""
    return _planes(array) if array.panels is None else array.panels


def fed(array: Array, panels: Sequence[int]) -> np.ndarray:
    """The mask of the elements on the chosen panels."""
    labels = panel_labels(array)
    if not len(panels) or not set(panels) <= set(labels.tolist()):
        known = ", ".join(map(str, np.unique(labels)))
        raise InputError(f"cannot feed panels {list(panels)}: the array's panels are {known}.")
    return np.isin(labels, panels)


def _planes(array: Array) -> np.ndarray:
    depth = (array.normals * (array.positions - array.positions.mean(axis=0))).sum(axis=1)
    planes = np.column_stack([array.normals, depth / 10])
    # Each plane is known by the first element that lies in it.
    leader = (scipy.spatial.distance.cdist(planes, planes, "chebyshev") < _SAME_PLANE).argmax(axis=1)
    _check_flat(array, leader)
    alone = np.bincount(leader)[leader] == 1
    if alone.any():  # an element on a corner joins the panel of its nearest neighbour
        distances = scipy.spatial.distance.cdist(array.positions[alone], array.positions[~alone])
        nearest = distances.round(6).argmin(axis=1)
        leader[alone] = leader[~alone][nearest]
    leaders, labels = np.unique(leader, return_inverse=True)
    if array.dims == 2:  # number them from the left
        tilts = np.arctan2(*array.normals[leaders].T).round(3)
        labels = np.argsort(np.lexsort([array.positions[leaders, 0], tilts]))[labels]
    return labels + 1


def _check_flat(array: Array, leader: np.ndarray) -> None:
    """A cone has no flat face, though the elements along each of its straight lines face alike."""
    spanned = {
        k: np.linalg.matrix_rank(array.positions[leader == k] - array.positions[k], 1e-3) for k in set(leader)
    }
    if np.mean([spanned[k] < array.dims - 1 for k in leader]) > 0.5:
        raise InputError(
            "panel switching needs flat panels, and most of these elements face their own way. "
            "Group them with a 'panel' column."
        )


def adjacency(array: Array, index: np.ndarray) -> np.ndarray:
    """Which panels are adjacent, (panels, panels), given each element's panel as an `index` from 0.

    In 2D they are those numbered in sequence, and the last and first of a closed shape. In 3D they are
    those whose closest elements are near each other, with no other panel's element in between.
    """
    gaps, middles = _closest_approaches(array, index)
    linked = _in_sequence(array, index, gaps) if array.dims == 2 else _touching(array, index, gaps, middles)
    return linked | linked.T


def _closest_approaches(array: Array, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For panels a < b, the gap between their closest elements and the middle of that gap.

    Of equally close pairs, it takes the first element of a, and then the first of b.
    """
    count = index.max() + 1
    by_panel = index.argsort(kind="stable")
    positions, index = array.positions[by_panel], index[by_panel]
    starts = np.searchsorted(index, np.arange(count))
    gaps, middles = np.full((count, count), np.inf), np.zeros((count, count, array.dims))
    for a in range(count - 1):
        split = starts[a + 1]
        own, later = positions[starts[a] : split], positions[split:]
        later_starts, later_index = starts[a + 1 :] - split, index[split:] - a - 1
        between = scipy.spatial.distance.cdist(own, later)
        to_panels = np.minimum.reduceat(between, later_starts, axis=1)
        nearest_own, least = to_panels.argmin(axis=0), to_panels.min(axis=0)
        closest = np.flatnonzero(
            between[nearest_own[later_index], np.arange(len(later))] == least[later_index]
        )
        nearest_later = closest[np.searchsorted(closest, later_starts)]
        gaps[a, a + 1 :], middles[a, a + 1 :] = least, (own[nearest_own] + later[nearest_later]) / 2
    return gaps, middles


def _in_sequence(array: Array, index: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    count = len(gaps)
    linked = np.eye(count, k=1, dtype=bool)
    if count > 2:
        first, last = (array.normals[index == panel].mean(axis=0) for panel in (0, count - 1))
        faces_every_way = (np.ptp(np.sign(array.normals.round(6)), axis=0) == 2).all()
        ends_back_to_back = first @ last <= -0.99
        ends_meet = gaps[0, -1] <= _WIDEST_CLOSING_GAP * gaps.diagonal(1).max()
        linked[0, -1] = faces_every_way and ends_meet and not ends_back_to_back
    return linked


def _touching(array: Array, index: np.ndarray, gaps: np.ndarray, middles: np.ndarray) -> np.ndarray:
    from scipy.sparse.csgraph import minimum_spanning_tree

    linked = np.zeros(gaps.shape, bool)
    tightest = np.minimum(gaps, gaps.T).min(axis=1)
    is_near = gaps <= _WIDEST_GAP * np.maximum.outer(tightest, tightest)
    for a in range(len(gaps) - 1):
        near = np.flatnonzero(is_near[a])
        to_middles = scipy.spatial.distance.cdist(middles[a, near], array.positions)
        is_between = to_middles <= _CLEAR_SHARE * gaps[a, near, None]
        linked[a, near] = ~(is_between & (index != a) & (index != near[:, None])).any(axis=1)
    # Panels that stand apart still join up, each through its nearest neighbour.
    return linked | (minimum_spanning_tree(np.where(np.isfinite(gaps), gaps + 1, 0)).toarray() > 0)


def panel_turns(index: np.ndarray, orbits: np.ndarray) -> np.ndarray:
    """Panel indices (n, panels), where row j has what each panel becomes when turned by j·360°/n about z.

    `orbits` is a symmetry of the elements or ports whose panels `index` gives. The panels may have less.
    """
    unturned = np.arange(index.max() + 1)
    for step in (step for step in range(1, len(orbits)) if len(orbits) % step == 0):
        before, after = index[orbits], index[np.roll(orbits, -step, axis=0)]
        successor = unturned.copy()
        successor[before] = after
        if (successor[before] == after).all():
            rows = [unturned]
            for _ in range(len(orbits) // step - 1):
                rows.append(successor[rows[-1]])
            return np.array(rows)
    return unturned[None]
