"""The figures of many beams of one array, found together. They are defined as in lobes.py.

One grid of directions and one matrix product give every beam's pattern. Its highest summits are then
climbed by Newton's method in a trust region, with derivatives from a stencil.
"""

import math
from functools import cache, cached_property

import numpy as np

from objectives.beams.amplitudes import dynamic_ranges_db
from objectives.beams.gain import aimed_fields
from objectives.beams.grid_summits import are_joined, summits, tops_db
from objectives.beams.rays import tangents_at
from objectives.geometry.directions import unit_vectors
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import axial_ratio_db
from objectives.radiation.quadrature import blocks
from objectives.radiation.quick_fields import quick_fields

_HALF_POWER_DB = 10 * math.log10(2)
#: Harmonics added to those of the array's extent, so that a small array's grid is not too coarse.
_MARGIN = 10
#: For 2D and 3D, the samples in half a turn for each harmonic: 8 and 4 across the narrowest sidelobe.
_SAMPLES = {2: 4, 3: 2}
#: Those grids miss the top of such a lobe by up to 0.2 dB and 1.4 dB, and parabolas through the samples by
#: far less. A summit is climbed if this much more could make it the highest.
_ALLOWANCE_DB = 0.5
#: Levels held at once, as directions times beams.
_MOST_LEVELS = 1 << 23
#: For 2D and 3D, the points around a climber, as (angles, S): its two sides, or a hexagon.
_STENCILS = {2: np.array([[-1.0, 1.0]]), 3: unit_vectors(np.radians(np.arange(0, 360, 60)))}
#: A climber that gains less than this shrinks its stencil by this ratio, and stops the second time.
_LEAST_GAIN_DB, _SHRINK = 1e-3, 6
#: A Newton step is at most this many times the stencil's radius, which starts at half of the grid's step.
_TRUST = 3
#: Steps along a ray that are tried at once, and the parts into which the one that crosses half power is cut.
_RAY_STEPS = 8


class BeamSet:
    """Excitations (ports, B), each aimed at its own `angles` (θ, and in 3D φ) as (angles, B) in radians."""

    def __init__(self, model: RadiationModel, excitations: np.ndarray, angles: np.ndarray) -> None:
        self._model, self._angles = model, angles
        self._excitations = excitations / np.abs(excitations).max(axis=0)
        self._single, self._fields = self._excitations.astype(np.complex64), quick_fields(model)
        self._dims, self._beams = model.array.dims, np.arange(excitations.shape[1])
        self._variation = model.variation()
        self._step = np.pi / (_SAMPLES[self._dims] * (self._variation.harmonics + _MARGIN))

    def dynamic_ranges_db(self) -> np.ndarray:
        return dynamic_ranges_db(self._excitations)

    def axial_ratios_db(self) -> np.ndarray:
        """At each aim, for a model with two components."""
        return axial_ratio_db(aimed_fields(self._model, self._excitations, unit_vectors(*self._angles)))

    def widths_deg(self) -> np.ndarray:
        """At half power, as (angles, B): along θ, and in 3D across it."""
        peaks, _ = self._peaks
        cuts = tangents_at(peaks, self._angles[-1])
        return np.degrees([self._half_power(heading) + self._half_power(-heading) for heading in cuts])

    def sidelobes_db(self, only_worst: bool = False) -> np.ndarray:
        """Each beam's highest other lobe against its peak, or −inf if it has none.

        only_worst: it is quicker, and then only the highest of them all is exact.
        """
        grid = self._grid()
        directions = grid.reshape(self._dims, -1)
        found = np.full(len(self._beams), -np.inf)
        for beams in np.array_split(self._beams, math.ceil(len(found) * grid[0].size / _MOST_LEVELS)):
            parts = [
                _power(self._single[:, beams].T @ self._fields(directions[:, part]))
                for part in blocks(directions.shape[1], self._model.ports, "Measuring the sidelobes")
            ]
            powers = np.concatenate(parts, axis=1).reshape(len(beams), *grid.shape[1:])
            found[beams] = self._highest_sidelobes(beams, grid, powers, only_worst)
        return found

    def _levels_db(self, points: np.ndarray, beams: np.ndarray) -> np.ndarray:
        """For M of the beams, the level (M, S) at their own points (dims, M, S). Its scale is arbitrary."""
        levels, each = np.empty(points.shape[1:]), points.shape[2]
        at_once = max(_MOST_LEVELS // (64 * each * self._model.ports), 1)
        for start in range(0, len(beams), at_once):
            part = slice(start, start + at_once)
            fields = self._fields(points[:, part].reshape(self._dims, -1))
            fields = fields.reshape(*fields.shape[:2], -1, each).transpose(0, 2, 1, 3)
            field = (self._single.T[beams[part], None] @ fields)[:, :, 0]
            levels[part] = _power(field)
        return 10 * np.log10(np.maximum(levels, 1e-30))

    @cached_property
    def _peaks(self) -> tuple[np.ndarray, np.ndarray]:
        return self._climb(unit_vectors(*self._angles), self._beams)

    def _climb(self, points: np.ndarray, beams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where climbers from `points` (dims, M) end on their beams' patterns, and their heights."""
        points, heights = points.copy(), self._levels_db(points[..., None], beams)[:, 0]
        stencil, radii = _STENCILS[self._dims], np.full(len(beams), self._step / 2)
        while len(moving := np.flatnonzero(radii > self._step / _SHRINK**2)):
            here = points[:, moving]
            axes = tangents_at(here, np.arctan2(here[1], here[0])) * radii[moving]
            around = _unit(here[..., None] + np.einsum("adm,as->dms", axes, stencil))
            rises = self._levels_db(around, beams[moving]) - heights[moving, None]
            leap = _unit(here + np.einsum("adm,ma->dm", axes, _newton_steps(self._dims, rises)))[..., None]
            rises = np.hstack([rises, self._levels_db(leap, beams[moving]) - heights[moving, None]])

            gains, tried = rises.max(axis=1), np.concatenate([around, leap], axis=2)
            highest = tried[:, np.arange(len(moving)), rises.argmax(axis=1)]
            points[:, moving] = np.where(gains > 0, highest, here)
            heights[moving] += np.maximum(gains, 0)
            radii[moving[gains < _LEAST_GAIN_DB]] /= _SHRINK
        return points, heights

    def _half_power(self, headings: np.ndarray) -> np.ndarray:
        """How far each beam's pattern holds half power, along a great circle that leaves its peak."""
        peaks, heights = self._peaks
        distances, steps = np.zeros(len(heights)), np.full(len(heights), self._step)
        going = self._beams
        while len(going):
            tried = distances[going, None] + steps[going, None] * np.arange(_RAY_STEPS + 1)
            points = peaks[:, going, None] * np.cos(tried) + headings[:, going, None] * np.sin(tried)
            spare = self._levels_db(points, going) - heights[going, None] + _HALF_POWER_DB
            crosses, first = (spare < 0).any(axis=1), np.maximum((spare < 0).argmax(axis=1), 1)
            rows = np.arange(len(going))
            inside, outside = spare[rows, first - 1], spare[rows, first]
            is_fine = crosses & (steps[going] < self._step)
            share = np.where(is_fine, np.clip(inside / np.maximum(inside - outside, 1e-12), 0, 1), 0)
            distances[going] = np.where(crosses, tried[rows, first - 1] + share * steps[going], tried[:, -1])
            steps[going[crosses]] /= _RAY_STEPS
            going = going[~is_fine & (distances[going] < np.pi)]
        return np.minimum(distances, np.pi)

    def _grid(self) -> np.ndarray:
        """Unit vectors (dims, rows, columns) toward every direction. Each row closes on itself."""
        if self._dims == 2:
            theta = np.linspace(0, 2 * np.pi, math.ceil(2 * np.pi / self._step), endpoint=False)
            return unit_vectors(theta)[:, None]
        rows = math.ceil(np.pi / self._step)
        columns = math.ceil(2 * _SAMPLES[3] * (self._variation.harmonics_about_z + _MARGIN))
        theta = np.pi * (np.arange(rows) + 0.5) / rows
        return unit_vectors(theta[:, None], 2 * np.pi * np.arange(columns) / columns)

    def _highest_sidelobes(
        self, beams: np.ndarray, grid: np.ndarray, powers: np.ndarray, only_worst: bool
    ) -> np.ndarray:
        """Climb the summits of `powers` (beams, rows, columns) from the top, until none could be higher."""
        peaks, heights = self._peaks[0][:, beams], self._peaks[1][beams]
        owners, rows, columns = summits(powers)
        sampled = tops_db(powers, owners, rows, columns) - heights[owners]
        found, bounds = np.full(len(beams), -np.inf), sampled + _ALLOWANCE_DB
        waiting = np.ones(len(owners), bool)
        while (waiting := waiting & (bounds > (found.max() if only_worst else found[owners]))).any():
            tallest = np.full(len(beams), -np.inf)
            np.maximum.at(tallest, owners[waiting], sampled[waiting])
            turn = np.flatnonzero(waiting & (bounds >= (tallest.max() if only_worst else tallest[owners])))
            waiting[turn], whose = False, owners[turn]
            tops, levels = self._climb(grid[:, rows[turn], columns[turn]], beams[whose])
            levels -= heights[whose]

            is_main = np.linalg.norm(tops - peaks[:, whose], axis=0) < self._step
            # Another summit within half power may be a grating lobe, or a part of a main lobe's ridge.
            is_high = ~is_main & (levels >= -_HALF_POWER_DB)
            for beam in np.unique(whose[is_high]):
                within = powers[beam] >= 10 ** (heights[beam] / 10) / 2
                own = is_high & (whose == beam)
                is_main[own] = are_joined(within, peaks[:, beam], tops[:, own])
            np.maximum.at(found, whose[~is_main], levels[~is_main])
        return found


def _power(fields: np.ndarray) -> np.ndarray:
    """Of all the components of fields (components, ...)."""
    return (fields.real**2 + fields.imag**2).sum(axis=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=0)


@cache
def _quadratic_fit(dims: int) -> np.ndarray:
    """The matrix from the rises at the stencil to the slopes, and then the curvatures, by least squares."""
    stencil = _STENCILS[dims]
    squares = np.einsum("as,bs->abs", stencil, stencil).reshape(-1, stencil.shape[1]) / 2
    return np.linalg.pinv(np.vstack([stencil, squares]))


def _newton_steps(dims: int, rises: np.ndarray) -> np.ndarray:
    """Steps (M, angles) toward the top of the quadratic that fits the `rises` (M, S) at the stencil."""
    rank, fit = dims - 1, rises @ _quadratic_fit(dims)
    curvatures, axes = np.linalg.eigh(fit[:, rank:].reshape(-1, rank, rank))
    slopes = np.einsum("ma,mab->mb", fit[:, :rank], axes)
    # Where the pattern is flat or curves upward, the trust region sets the step.
    bends = np.maximum(np.maximum(-curvatures, np.abs(slopes) / _TRUST), _LEAST_GAIN_DB)
    return np.einsum("mab,mb->ma", axes, slopes / bends)
