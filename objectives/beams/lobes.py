"""Beamwidth and sidelobe level, from a pattern sampled along great circles that leave the main lobe's peak.

The main lobe is the connected region within half power of that peak, with all that climbs to it. That may
be a whole cone, as it is for a line of elements in 3D. A sidelobe is any other summit. Samples beside a
ridge can look like summits, so each is climbed by pattern search to see where it leads.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from objectives.beams.rays import Rays, tangents_at
from objectives.directivity.svd import FLOOR_DB
from objectives.radiation.quadrature import Variation

#: From unit vectors (dims, K) to dB.
Gain = Callable[[np.ndarray], np.ndarray]

_HALF_POWER_DB = 10 * math.log10(2)
#: Harmonics added to those of the array's extent, so that a small array's grid is not too coarse.
_MARGIN = 10
#: For each harmonic: the samples along a ray in 2D and in 3D, and the rays in each quarter turn.
_RAY_SAMPLES, _QUARTER_RAYS = {2: 8, 3: 2.5}, 0.6
#: For 2D and 3D, the most by which those grids can miss the top of a lobe of the array's full width.
_SAMPLING_LOSS_DB = {2: 0.5, 3: 3.0}
#: Turns from its last heading that a climber tries. The small ones let it follow a narrow ridge.
_TURNS = {
    2: np.radians([0, 180]),
    3: np.radians([0, 2, -2, 8, -8, 30, -30, 60, -60, 90, -90, 135, -135, 180]),
}
#: A climb ends at these steps: in radians for the main lobe, and as a share of the grid's for a sidelobe.
_PEAK_STEP, _SIDELOBE_STEP_SHARE = 1e-6, 0.01
_CLIMBERS_AT_ONCE = 32


@dataclass(frozen=True)
class Lobes:
    """widths_deg: at half power, along θ and in 3D across it. sidelobe_db: None if there is no other lobe."""

    peak: np.ndarray
    widths_deg: list[float]
    squint_deg: float
    sidelobe_db: float | None
    sidelobe_direction: np.ndarray


def find_lobes(gain_db: Gain, variation: Variation, steered: np.ndarray, phi: float) -> Lobes:
    """The figures of the lobe that the `steered` direction lies in. `phi` sets the plane of the θ cut."""
    reach = variation.harmonics + _MARGIN
    peaks, heights = _climb(gain_db, steered[:, None], tangents_at(steered, phi)[:1].T, 1 / reach, _PEAK_STEP)
    peak = peaks[:, 0]
    fan = _Fan(lambda directions: gain_db(directions) - heights[0], peak, phi, reach)
    squint = 2 * math.asin(min(np.linalg.norm(peak - steered) / 2, 1))
    return Lobes(peak, fan.widths_deg(), math.degrees(squint), *fan.highest_sidelobe())


class _Fan:
    """The pattern, in dB against its peak, on a grid of distance from the peak by bearing from it."""

    def __init__(self, level_db: Gain, peak: np.ndarray, phi: float, reach: float) -> None:
        self._level_db, self._peak = level_db, peak
        self._rays = Rays(peak, tangents_at(peak, phi))
        self._dims = len(peak)
        rays = 2 if self._dims == 2 else 4 * math.ceil(_QUARTER_RAYS * reach)
        self._distances = np.linspace(0, np.pi, math.ceil(_RAY_SAMPLES[self._dims] * reach) + 1)
        self._bearings = 2 * np.pi * np.arange(rays) / rays
        grid = np.meshgrid(self._distances, self._bearings, indexing="ij")
        self._levels = level_db(self._rays.at(grid[0].ravel(), grid[1].ravel())).reshape(grid[0].shape)
        self._main = self._main_region()

    def widths_deg(self) -> list[float]:
        rays = len(self._bearings)
        cuts = [0, rays // 4][: self._dims - 1]
        return [math.degrees(self._half_power(ray) + self._half_power(ray + rays // 2)) for ray in cuts]

    def _half_power(self, ray: int) -> float:
        below = self._levels[:, ray] < -_HALF_POWER_DB
        if not below.any():
            return math.pi
        first = below.argmax()
        inward = np.linspace(self._distances[first], self._distances[first - 1], 17)
        levels = self._level_db(self._rays.at(inward, np.full(len(inward), self._bearings[ray])))
        return float(np.interp(-_HALF_POWER_DB, levels, inward))

    def _main_region(self) -> np.ndarray:
        """The samples that are joined to the peak without falling below half power."""
        within = self._levels >= -_HALF_POWER_DB
        cells = np.arange(within.size).reshape(within.shape)
        # Rays meet at both ends. In 3D each also touches the next, straight across and diagonally.
        pairs = [(cells[:-1], cells[1:]), (cells[[0, -1], :-1], cells[[0, -1], 1:])]
        if self._dims == 3:
            beside = np.roll(cells, 1, axis=1)
            pairs += [(cells, beside), (cells[:-1], beside[1:]), (cells[1:], beside[:-1])]
        one, other = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
        joined = within.flat[one] & within.flat[other]
        graph = coo_array((np.ones(joined.sum()), (one[joined], other[joined])), shape=(within.size,) * 2)
        regions = connected_components(graph, directed=False)[1].reshape(within.shape)
        return regions == regions[0, 0]

    def _is_main(self, directions: np.ndarray) -> np.ndarray:
        """Whether the sample nearest to each direction (dims, K) is in the main region."""
        distance = np.arccos(np.clip(self._peak @ directions, -1, 1))
        along, across = np.vstack([self._rays.tangents @ directions, np.zeros(len(distance))])[:2]
        row = np.rint(distance / self._distances[1]).astype(int)
        ray = np.rint(np.arctan2(across, along) / self._bearings[1]).astype(int) % len(self._bearings)
        return self._main[row, ray]

    def highest_sidelobe(self) -> tuple[float | None, np.ndarray]:
        """Its level and its direction; or None and the peak."""
        best, where = -np.inf, self._peak
        rows, rays = self._summits()
        sampled, loss = self._levels[rows, rays], _SAMPLING_LOSS_DB[self._dims]
        stop = 0
        while stop < len(rows) and sampled[stop] + loss >= best:
            # Far lower summits wait for their turn, which seldom comes, since they may have a long climb.
            start = stop
            stop += int((sampled[start : start + _CLIMBERS_AT_ONCE] + loss >= sampled[start]).sum())
            row, ray = rows[start:stop], rays[start:stop]
            points = self._rays.at(self._distances[row], self._bearings[ray])
            outward = self._rays.at(self._distances[row] + np.pi / 2, self._bearings[ray])
            step = self._distances[1]
            tops, heights = _climb(
                self._level_db, points, outward, step / 2, step * _SIDELOBE_STEP_SHARE, self._is_main
            )
            heights[self._is_main(tops)] = -np.inf
            if heights.max() > best:
                best, where = float(heights.max()), tops[:, heights.argmax()]
        return (best if best > -np.inf else None), where

    def _summits(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows and rays of the samples outside the main region that top their neighbours, from the top."""
        window = (3, 1 if self._dims == 2 else 3)
        around = ndimage.maximum_filter(self._levels, window, mode=("nearest", "wrap"))
        # Where no element radiates, the pattern is a flat floor.
        floor = max(self._levels.min(), FLOOR_DB) + 1e-6
        rows, rays = np.nonzero((self._levels >= around) & (self._levels > floor) & ~self._main)
        order = np.argsort(-self._levels[rows, rays], kind="stable")
        return rows[order], rays[order]


def _climb(
    gain_db: Gain,
    points: np.ndarray,
    headings: np.ndarray,
    longest: float,
    shortest: float,
    arrived: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Where climbers from `points` (dims, K) end, and their heights. Each also stops once it has `arrived`.

    A climber moves to the highest of the points a step away, and then doubles its step. If none is
    higher, it halves its step.
    """
    points, headings, heights = points.copy(), headings.copy(), gain_db(points)
    steps, turns = np.full(len(heights), longest), _TURNS[len(points)]
    while len(moving := np.flatnonzero(steps > shortest)):
        here, ahead, step = points[:, moving, None], headings[:, moving, None], steps[moving, None]
        ways = ahead * np.cos(turns)
        if len(points) == 3:
            ways += np.cross(here, ahead, axis=0) * np.sin(turns)
        tried = here * np.cos(step) + ways * np.sin(step)
        tried /= np.linalg.norm(tried, axis=0)
        found = gain_db(tried.reshape(len(points), -1)).reshape(len(moving), -1)

        best = np.arange(len(moving)), found.argmax(axis=1)
        higher = found[best] > heights[moving] + 1e-9
        movers = moving[higher]
        points[:, movers], heights[movers] = tried[:, *best][:, higher], found[best][higher]
        onward = ways[:, *best][:, higher]
        onward -= points[:, movers] * (onward * points[:, movers]).sum(axis=0)
        headings[:, movers] = onward / np.linalg.norm(onward, axis=0)
        steps[moving] = np.where(higher, np.minimum(2 * steps[moving], longest), steps[moving] / 2)
        if arrived:
            steps[movers[arrived(points[:, movers])]] = 0
    return points, heights
