"""Directions and weights that integrate a power pattern over the circle or the sphere.

The power pattern of sources at most D wavelengths apart is nearly band-limited: its angular harmonics
fade fast past 2πD. So the rules here are sized to integrate that many harmonics, with a margin.

- On the circle: the trapezoid rule, or composite Gauss-Legendre between the kinks of the element factors.
- On the sphere: Gauss-Legendre in cos θ and the trapezoid rule in φ, with fewer points on the smaller rings.
  That is a reduced Gaussian grid.

The margins are empirical. tests/objectives/test_tuned_paths.py holds them to a dense SVD.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.fft import next_fast_len

from objectives.elements.element import Bandwidth
from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from objectives.messages import report

#: Bessel functions J_n(x) fade over a band about x^(1/3) wide past n = x. The margin is this many such
#: bands, and then this many harmonics for small arrays. The sphere costs more, so its margin is thinner.
_CIRCLE_BANDS, _CIRCLE_MARGIN = 6, 24
_SPHERE_BANDS, _SPHERE_MARGIN = 4, 8
#: The harmonics of an element factor with a step never fade. They are followed only this far.
_CIRCLE_FIELD_LIMIT, _SPHERE_FIELD_LIMIT = 1024, 1000
#: On the sphere a kink is a line that crosses the grid obliquely, so its errors mostly cancel, and one in
#: this many of its harmonics is enough.
_SPHERE_KINK_RATIO = 4.5
#: The fields' series in φ takes this many of those margins. It leaves about 0.001 dB in D_max.
_FIELD_MARGINS = 1.5
#: Harmonics for each panel of the composite rule. It keeps the order of each Gauss rule near 50.
_HARMONICS_PER_PANEL = 32
#: The offset of the steps in φ, as a share of one. It keeps them off the mirror planes of a symmetric
#: array, where the kinks of many elements coincide.
_PHI_OFFSET = 0.21
#: Entries of the radiation operator held at once. It bounds memory, whatever the array's size.
_BLOCK_ENTRIES = 1 << 21
#: Even so, a block has this many directions, since BLAS is slow on thinner ones.
_LEAST_DIRECTIONS = 512
#: Up to this many ports, blocks are small enough to stay in the processor's cache.
_CACHED_PORTS, _CACHED_ENTRIES = 512, 1 << 17


@dataclass(frozen=True, eq=False)
class Variation:
    """How fast a model's fields vary with direction.

    harmonics: those that the sources' extent puts into a power pattern, along any great circle.
    harmonics_about_z: the same along φ, which the extent of their plan sets.
    factor: those that the element factor adds.
    kinks: in 2D, the θ at which some port's field is not smooth, in radians.
    """

    dims: int
    harmonics: float
    harmonics_about_z: float
    factor: Bandwidth
    kinks: np.ndarray

    @classmethod
    def of_sources(cls, points: np.ndarray, factor: Bandwidth, kinks: np.ndarray | None = None) -> Self:
        """For currents that lie at `points` (N, dims), in wavelengths."""
        known = np.empty(0) if kinks is None else kinks
        return cls(points.shape[1], harmonics(points), harmonics(points[:, :-1]), factor, known)

    @classmethod
    def of(cls, array: Array) -> Self:
        """For the array's elements, each with its own factor."""
        element, kinks = array.element, None
        if array.dims == 2:
            facing = np.arctan2(*array.normals.T)
            kinks = np.add.outer(facing, np.outer([-1, 1], element.kinks)).ravel() % (2 * np.pi)
        return cls.of_sources(array.positions, element.bandwidth(array.dims), kinks)


def harmonics(positions: np.ndarray) -> float:
    """An upper bound on 2π times the largest distance between the points (N, dims)."""
    radius = np.sqrt(((positions - positions.mean(axis=0)) ** 2).sum(axis=1).max())
    box_diagonal = np.linalg.norm(np.ptp(positions, axis=0))
    return 2 * np.pi * float(min(2 * radius, box_diagonal))


def quadrature(
    variation: Variation, fineness: float = 1.0, symmetry: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Directions (dims, K) and weights (K,) that sum to 1.

    `fineness` multiplies the samples along each angle. With an n-fold `symmetry` about z, a 3D rule covers
    one wedge of the sphere.
    """
    return _circle(variation, fineness) if variation.dims == 2 else _sphere(variation, fineness, symmetry)


def _circle(variation: Variation, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    band = variation.harmonics ** (1 / 3)
    reach = variation.harmonics + (_CIRCLE_BANDS * band + _CIRCLE_MARGIN + variation.factor.power)
    field_harmonics = min(variation.factor.field, _CIRCLE_FIELD_LIMIT)
    if len(variation.kinks):
        return _gauss_between(variation.kinks, fineness * (reach + field_harmonics / 2))
    # A table's kinks are not listed, so even steps must be fine enough to make them harmless.
    count = math.ceil(fineness * (reach + 4 * field_harmonics))
    return unit_vectors(2 * np.pi * (np.arange(count) + 0.5) / count), np.full(count, 1 / count)


def _gauss_between(kinks: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Composite Gauss-Legendre with a panel edge on every kink, for `reach` harmonics."""
    regular = np.linspace(0, 2 * np.pi, math.ceil(reach / _HARMONICS_PER_PANEL) + 1)
    edges = np.unique(np.concatenate([kinks, regular]).round(12))
    widths = np.diff(edges)
    # Gauss-Legendre needs π/2 nodes for each period of the fastest harmonic, and a few to spare.
    rules = [_gauss(math.ceil(reach * width / 4) + 3) for width in widths]
    counts = [len(nodes) for nodes, _ in rules]
    nodes, weights = np.concatenate(rules, axis=1)
    start, width = np.repeat(edges[:-1], counts), np.repeat(widths, counts)
    return unit_vectors(start + width * nodes), width * weights / (2 * np.pi)


def ring_quadrature(variation: Variation, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """The whole sphere as directions (3, θ, φ), in a count of φ that suits an FFT, and each ring's weight."""
    margin = _sphere_margin(variation)
    theta, weights = _sphere_rings(math.ceil(fineness * (variation.harmonics + margin) / 2))
    count = next_fast_len(math.ceil(fineness * (variation.harmonics_about_z + margin)), real=True)
    phi = 2 * np.pi * (np.arange(count) + _PHI_OFFSET) / count
    return unit_vectors(theta[:, None], phi), weights


def azimuth_samples(variation: Variation) -> int:
    """Even steps in φ, in a count that suits an FFT, that resolve the fields themselves."""
    return next_fast_len(math.ceil(variation.harmonics_about_z + _FIELD_MARGINS * _sphere_margin(variation)))


def _sphere_margin(variation: Variation) -> float:
    smooth_margin = _SPHERE_BANDS * variation.harmonics ** (1 / 3) + _SPHERE_MARGIN + variation.factor.power
    kink_margin = min(variation.factor.field, _SPHERE_FIELD_LIMIT) / _SPHERE_KINK_RATIO
    return max(smooth_margin, kink_margin)


def _sphere(variation: Variation, fineness: float, symmetry: int) -> tuple[np.ndarray, np.ndarray]:
    """A ring's harmonics fall with its radius, sin θ. The margin falls more slowly, as its square root."""
    margin = _sphere_margin(variation)
    theta, weights = _sphere_rings(math.ceil(fineness * (variation.harmonics + margin) / 2))
    radii = np.sin(theta)
    around = variation.harmonics_about_z * radii + margin * np.sqrt(radii)
    # A whole ring has a multiple of four points, so its error keeps the commonest symmetries of an array.
    multiple = 4 if symmetry == 1 else 1
    counts = multiple * np.ceil(fineness * around / (symmetry * multiple)).astype(int)

    ring = np.arange(len(counts)).repeat(counts)
    place_in_ring = np.arange(len(ring)) - (counts.cumsum() - counts)[ring]
    phi = 2 * np.pi * (place_in_ring + _PHI_OFFSET) / (counts[ring] * symmetry)
    return unit_vectors(theta[ring], phi), (weights / counts)[ring]


def _sphere_rings(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Their θ and their weights: Gauss-Legendre in cos θ."""
    nodes, weights = _gauss(count)
    return np.arccos(2 * nodes - 1), weights


@lru_cache(maxsize=512)
def _gauss(count: int) -> np.ndarray:
    """Gauss-Legendre nodes and weights on [0, 1], as two rows."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.stack([(nodes + 1) / 2, weights / 2])


def blocks(directions: int, ports: int, stage: str, least: int = _LEAST_DIRECTIONS) -> Iterator[slice]:
    """Slices that take the directions a block at a time, reporting progress on a long sum."""
    step = _CACHED_ENTRIES // ports if ports <= _CACHED_PORTS else max(_BLOCK_ENTRIES // ports, least)
    for start in range(0, directions, step):
        if directions > step:
            report(stage, start / directions)
        yield slice(start, start + step)
