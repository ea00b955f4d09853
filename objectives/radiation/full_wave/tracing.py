"""The outline of an array that has none: the polygon through its elements, whatever the order of its rows.

A few orders are tried, and the shortest path that agrees with the normals is taken.
"""

from collections.abc import Iterator

import numpy as np

from objectives.geometry.array import Array
from objectives.geometry.outline import Outline, arc_lengths, as_complex, dot
from objectives.messages import InputError

#: Elements that are all within this many wavelengths of each other are at one point.
_ONE_POINT = 1e-6
#: A ring's closing side faces as its two elements do, with a mean cosine above this. The base between
#: parallel walls has 0, and the side of a ring of three has 0.5.
_RING_AGREEMENT = 0.1
#: It is also at most this many times as long as any other side, so a ring that lacks an element is open.
_WIDEST_CLOSING_GAP = 1.5
#: An end element may lie past a sharp corner that the polygon cuts off, and so face this far from it.
_MOST_END_TURN_DEG = 160.0
#: Where two sides could equally be the base, this weight on how they face picks the lower.
_PREFER_LOWER = 1e-6


def traced_outline(array: Array) -> Outline:
    """The polygon through the elements, with its outside where they face."""
    points, normals = as_complex(array.positions), as_complex(array.normals)
    if np.abs(points - points[0]).max() < _ONE_POINT:
        ends = points[0] + _ONE_POINT * normals[0] * np.array([1j, -1j])
        return Outline.through(ends, np.full(len(points), _ONE_POINT))

    order = min(_orders(points, normals), key=lambda order: _cost(points[order], normals[order]))
    arcs = np.empty(len(points))
    arcs[order] = arc_lengths(points[order])
    outline = Outline.through(points[order], arcs, closed=_is_ring(points[order], normals[order]))
    limits = np.full(len(points), 90.0)
    if len(points) > 2:
        limits[order[[0, -1]]] = _MOST_END_TURN_DEG
    inward = np.flatnonzero(np.degrees(angles_off_outline(outline, array.normals)) >= limits)
    if len(inward):
        raise InputError(
            f"element {inward[0] + 1} faces into the body that the full-wave model makes of the polygon "
            "through the elements. Check its normal, and list the elements in their order along one curve."
        )
    return outline


def angles_off_outline(outline: Outline, normals: np.ndarray) -> np.ndarray:
    """How far each of the `normals` (N, 2) is from the outline's. On a corner, that has a range."""
    corners = outline.shares.cumsum()[:-1]
    pieces = corners.searchsorted(outline.places + np.array([[-1e-9], [1e-9]]))
    before, after = 1j * np.exp(-1j * outline.tilts[pieces])
    half_turns = np.angle(after / before) / 2
    off_bisector = np.angle(as_complex(normals) / (before * np.exp(1j * half_turns)))
    return np.maximum(np.abs(off_bisector) - np.abs(half_turns), 0)


def _orders(points: np.ndarray, normals: np.ndarray) -> Iterator[np.ndarray]:
    """Candidates for the order from left to right."""
    # Around the centre: right for any convex shape.
    yield _opened(np.argsort(-np.angle(points - points.mean()), kind="stable"), points, normals)
    # Across the mean normal: right for a line, and for a shape with hollows and no overhang.
    yield np.argsort(dot(points, -1j * normals.mean()), kind="stable")
    for listed in (np.arange(len(points)), np.arange(len(points))[::-1]):
        yield listed
        yield _opened(listed, points, normals)
    yield _opened(_nearest_ahead(points, normals), points, normals)


def _nearest_ahead(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A loop that always goes on to the unvisited element with the cheapest side."""
    steps = points - points[:, None]
    costs = _side_costs(steps, normals[:, None], normals)
    order = [int(np.argmin(points.real))]
    for _ in range(len(points) - 1):
        costs[:, order[-1]] = np.inf
        order.append(int(costs[order[-1]].argmin()))
    return np.array(order)


def _agreement(steps: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean cosine between a side's outward normal and the normals of its two elements."""
    return dot(1j * np.exp(1j * np.angle(steps)), first + second) / 2


def _side_costs(steps: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A side's length, and up to five times that if it faces away from its elements."""
    return np.abs(steps) * (3 - 2 * _agreement(steps, first, second))


def _cost(points: np.ndarray, normals: np.ndarray) -> float:
    """Of a path. Any side that faces away from its elements outweighs all lengths."""
    steps = np.diff(points)
    backward = (_agreement(steps, normals[:-1], normals[1:]) < -_PREFER_LOWER) & (steps != 0)
    return float(_side_costs(steps, normals[:-1], normals[1:]).sum() + 1e6 * backward.sum())


def _opened(loop: np.ndarray, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A loop as a path, without the side that is its base, or else without its longest side."""
    following = np.roll(loop, -1)
    steps = points[following] - points[loop]
    agreement = np.where(steps == 0, 1, _agreement(steps, normals[loop], normals[following]))
    merit = agreement if agreement.min() <= _RING_AGREEMENT else -np.abs(steps)
    base = np.argmin(merit + _PREFER_LOWER * np.cos(np.angle(steps)))
    return np.roll(loop, -base - 1)


def _is_ring(points: np.ndarray, normals: np.ndarray) -> bool:
    closing = points[0] - points[-1]
    is_short = abs(closing) <= _WIDEST_CLOSING_GAP * np.abs(np.diff(points)).max()
    return bool(
        len(points) > 2 and is_short and _agreement(closing, normals[0], normals[-1]) > _RING_AGREEMENT
    )
