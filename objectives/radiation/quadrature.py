"""Directions and weights that integrate an array's power pattern over the circle or the sphere."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from objectives.geometry.array import Array, unit_vectors
from objectives.messages import report

#: Entries of the radiation operator held at once. It bounds memory, whatever the array's size.
_BLOCK = 1 << 21


def harmonics(positions: np.ndarray) -> float:
    """A bound on β times the largest distance between elements: the harmonics in a power pattern."""
    radius = np.sqrt(((positions - positions.mean(axis=0)) ** 2).sum(axis=1).max())
    return 2 * np.pi * float(min(2 * radius, np.linalg.norm(np.ptp(positions, axis=0))))


def quadrature(array: Array, fineness: float = 1.0, symmetry: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Directions (dims, K) and weights (K,) that sum to 1, sized from the array and its element.

    With an n-fold `symmetry` about z, a 3D rule covers one wedge of the sphere.
    """
    return _circle(array, fineness) if array.dims == 2 else _sphere(array, fineness, symmetry)


def _circle(array: Array, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre between the element factors' kinks, which leaves rounding error alone."""
    element, (tail, body) = array.element, array.element.bandwidth(2)
    reach = harmonics(array.positions)
    reach += 6 * reach ** (1 / 3) + 24 + body
    if not element.kinks:
        count = math.ceil(fineness * (reach + 4 * min(tail, 1024)))
        return unit_vectors(2 * np.pi * (np.arange(count) + 0.5) / count), np.full(count, 1 / count)
    reach = fineness * (reach + min(tail, 1024) / 2)
    facing = np.arctan2(*array.normals.T)
    kinks = np.add.outer(facing, np.outer([-1, 1], element.kinks)).ravel() % (2 * np.pi)
    regular = np.linspace(0, 2 * np.pi, math.ceil(reach / 32) + 1)
    edges = np.unique(np.concatenate([kinks, regular]).round(12))
    rules = [_gauss(math.ceil(reach * width / 4) + 3) for width in np.diff(edges)]
    counts = [len(nodes) for nodes, _ in rules]
    nodes, weights = np.concatenate(rules, axis=1)
    start, width = np.repeat(edges[:-1], counts), np.repeat(np.diff(edges), counts)
    return unit_vectors(start + width * nodes), width * weights / (2 * np.pi)


def _sphere(array: Array, fineness: float, symmetry: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre in cos θ by equal steps in φ."""
    reach, around = harmonics(array.positions), harmonics(array.positions[:, :2])
    tail, body = array.element.bandwidth(3)
    extra = max(4 * reach ** (1 / 3) + 8 + body, min(tail, 1000) / 4.5)
    rows = math.ceil(fineness * (reach + extra) / 2)
    columns = math.ceil(fineness * (around + extra) / symmetry)
    nodes, weights = _gauss(rows)
    phi = 2 * np.pi * (np.arange(columns) + 0.21) / (columns * symmetry)
    directions = unit_vectors(np.arccos(2 * nodes - 1)[:, None], phi)
    return directions.reshape(3, -1), np.repeat(weights / columns, columns)


@lru_cache(maxsize=512)
def _gauss(count: int) -> np.ndarray:
    """Gauss-Legendre nodes and weights on [0, 1], as two rows."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.stack([(nodes + 1) / 2, weights / 2])


def blocks(directions: int, elements: int, stage: str) -> Iterator[slice]:
    """Slices that take the directions a block at a time, reporting progress on a long sum."""
    step = max(_BLOCK // elements, elements) if elements > 512 else _BLOCK // 32 // elements
    for start in range(0, directions, step):
        if directions > step:
            report(stage, start / directions)
        yield slice(start, start + step)
