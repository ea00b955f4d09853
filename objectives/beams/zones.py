"""The peaks of a pattern within a zone of directions, found on a polar grid and refined by compass search.

A zone lies between two closed curves about a centre, in the polar coordinates of rays.py.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from objectives.beams.rays import Rays
from objectives.radiation.quadrature import Variation, blocks

#: From unit vectors (dims, K) to some part of each port's field, (components, ports, K).
Fields = Callable[[np.ndarray], np.ndarray]

#: Harmonics added to the model's own, so that a small array's grid is not too coarse.
_MARGIN = 10
#: The share of an element factor's harmonics that is counted. Its last ones are too weak to make a lobe.
_FACTOR_SHARE = 1 / 4
#: Samples across a lobe of the array's full resolution, in 2D and 3D.
_LOBE_SAMPLES = {2: 12, 3: 4}
#: Low sidelobes are narrowest beside the main lobe. So steps along a ray start at this share of their size,
#: and grow to it over about this many samples.
_FIRST_STEP_SHARE, _GROWTH_SAMPLES = 0.35, 10
_FEWEST_ROWS, _FEWEST_RAYS = 12, 36
#: The compass search's steps, as shares of the grid's. The last misses a lobe's top by about 0.003 dB.
_SEARCH_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16)
#: Summits are refined if they look this high, as a share of the level asked for.
_PROMISING = 0.9
#: This share of a level, varying with the bearing, gives a flat ring one summit and not many.
_TILT = 1e-4
#: The most that is kept of the fields on the grid. The rest is computed again for each scan.
_KEPT_BYTES = 1 << 30


def resolution(variation: Variation) -> float:
    """The harmonics that a power pattern can have along a great circle. Its lobes are 2π/that apart."""
    return variation.harmonics + _FACTOR_SHARE * variation.factor.power + _MARGIN


class Zone:
    """The directions from `inner` to `outer`: distances in radians, one or at evenly spaced bearings.

    counts: which directions (dims, K) belong to it, if not all do.
    precision: that of the scan on the grid. Peaks are always refined in double precision.
    """

    def __init__(
        self,
        fields: Fields,
        ports: int,
        harmonics: float,
        rays: Rays,
        inner: ArrayLike,
        outer: ArrayLike,
        counts: Callable[[np.ndarray], np.ndarray] | None = None,
        precision: type = np.complex128,
    ) -> None:
        self.fields, self._ports, self._rays = fields, ports, rays
        self._inner, self._outer = np.atleast_1d(inner), np.atleast_1d(outer)
        self._counts, self._precision = counts, precision
        per_radian = _LOBE_SAMPLES[len(rays.centre)] * harmonics / (2 * np.pi)
        span = self._outer.max() - self._inner.min()
        added = (1 - _FIRST_STEP_SHARE) * _GROWTH_SAMPLES
        widest_ring = np.sin(np.clip(np.pi / 2, self._inner.min(), self._outer.max()))
        self._shape = (
            max(math.ceil(per_radian * span + added) + 1, _FEWEST_ROWS),
            len(rays.bearings(max(math.ceil(per_radian * 2 * np.pi * widest_ring), _FEWEST_RAYS))),
        )
        self._grid = self._at(np.indices(self._shape).reshape(2, -1))
        self._kept: dict[int, np.ndarray] = {}

    def _at(self, cells: np.ndarray) -> np.ndarray:
        """Unit vectors (dims, K) at rows and rays (2, K), which need not be whole numbers."""

        def travelled(row: np.ndarray | int) -> np.ndarray:
            return row + (1 - _FIRST_STEP_SHARE) * _GROWTH_SAMPLES * np.expm1(-row / _GROWTH_SAMPLES)

        turns = cells[1] / self._shape[1] % 1
        inner, outer = (
            np.interp(turns * len(edge), np.arange(len(edge) + 1), np.append(edge, edge[0]))
            for edge in (self._inner, self._outer)
        )
        share = travelled(cells[0]) / travelled(self._shape[0] - 1)
        return self._rays.at(inner + share * (outer - inner), 2 * np.pi * turns)

    def peaks(self, excitations: np.ndarray, above: float) -> tuple[np.ndarray, np.ndarray]:
        """Directions (dims, K) and amplitudes of the peaks near or over `above`, or else of the highest."""
        crests = _crests(self._scan(excitations), axes=len(self._rays.tangents))
        crests *= 1 + _TILT * np.cos(self._rays.bearings(self._shape[1]))
        if self._counts:
            crests *= self._counts(self._grid).reshape(self._shape)
        window = (3, 2 * len(self._rays.tangents) - 1)
        is_summit = crests >= ndimage.maximum_filter(crests, window, mode=("nearest", "wrap"))
        is_summit &= crests > _PROMISING * min(above, crests.max())
        if not is_summit.any():
            return self._grid[:, :1], np.zeros(1)
        return self._climb(excitations, np.array(np.nonzero(is_summit), float))

    def highest(self, excitations: np.ndarray) -> float:
        """The greatest amplitude."""
        return float(self.peaks(excitations, math.inf)[1].max())

    def _scan(self, excitations: np.ndarray) -> np.ndarray:
        amplitudes = np.empty(self._grid.shape[1])
        for part in blocks(len(amplitudes), self._ports, "Finding the lobes"):
            if (fields := self._kept.get(part.start)) is None:
                fields = self.fields(self._grid[:, part]).astype(self._precision, copy=False)
                if (len(self._kept) + 1) * fields.nbytes <= _KEPT_BYTES:
                    self._kept[part.start] = fields
            amplitudes[part] = np.linalg.norm(excitations.astype(self._precision) @ fields, axis=0)
        return amplitudes.reshape(self._shape)

    def _amplitudes(self, excitations: np.ndarray, cells: np.ndarray) -> np.ndarray:
        directions = self._at(cells)
        found = amplitudes_at(self.fields, excitations, directions)
        return found * self._counts(directions) if self._counts else found

    def _climb(self, excitations: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        heights, climbers = self._amplitudes(excitations, cells), np.arange(cells.shape[1])
        for step in _SEARCH_STEPS:
            for axis in range(len(self._rays.tangents)):
                tried = np.stack([cells, cells], axis=1)
                tried[axis] += [[-step], [step]]
                tried[0] = tried[0].clip(0, self._shape[0] - 1)
                found = self._amplitudes(excitations, tried.reshape(2, -1)).reshape(2, -1)
                side = found.argmax(axis=0)
                cells = np.where(found[side, climbers] > heights, tried[:, side, climbers], cells)
                heights = np.maximum(heights, found[side, climbers])
        return self._at(cells), heights


def amplitudes_at(fields: Fields, excitations: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """‖E‖ at unit vectors (dims, K), for excitations (ports,)."""
    parts = blocks(directions.shape[1], len(excitations), "Finding the lobes")
    return np.concatenate([np.linalg.norm(excitations @ fields(directions[:, p]), axis=0) for p in parts])


def _crests(samples: np.ndarray, axes: int) -> np.ndarray:
    """Each sample that tops its two neighbours along an axis, raised to the parabola through the three.

    Along a ridge that crosses the grid, the highest samples are otherwise just those nearest to its crest.
    """
    lifts = np.zeros((axes, *samples.shape))
    for axis in range(axes):
        before, after = (samples - np.roll(samples, shift, axis) for shift in (1, -1))
        is_top = (before > 0) & (after > 0)
        np.divide((before - after) ** 2, 8 * (before + after), out=lifts[axis], where=is_top)
    lifts[0, [0, -1]] = 0  # rays end, whereas bearings go round
    return samples + lifts.max(axis=0)
