"""A 2D codebook by the greedy rule for covering an interval, which needs the fewest beams.

Each beam is the one that holds the first direction still uncovered, and reaches farthest beyond it. A main
lobe's loss is convex, so a beam that holds two close samples holds all between them. The steered level may
jump where an element is switched on or comes into view, so both sides of those angles are samples too.
"""

import math

import numpy as np

from objectives.beams.codebooks.crossover import Crossover, Samples, check_size, half_widths
from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError, report
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

#: Samples from the narrowest beam's peak to its crossover.
_SAMPLES = 8
#: The distance of a sample from a jump, in radians. Single precision still tells a field there from none.
_BESIDE = 1e-4
#: An aim, and then the end of its reach, are each found within a step by cutting it twice into this many.
_PARTS = 16
#: The loss is evened out between the beams to within this share of it.
_EVEN = 0.01


def sample_angles(model: RadiationModel, settings: Settings, loss_db: float) -> np.ndarray:
    """θ in radians, rising from limit to limit. It refuses a problem that is too large."""
    (low, high), (half_width,) = settings.sector.theta, half_widths(model, loss_db)
    count = math.ceil(_SAMPLES * (high - low) / half_width) + 1
    check_size(model, count)
    turns = np.radians([90, *([settings.lit_deg] if settings.feed == "lit" else [])])
    jumps = np.add.outer(np.arctan2(*model.array.normals.T), [*turns, *-turns])
    around = np.add.outer(low + (jumps - low) % (2 * np.pi), [-_BESIDE, 0, _BESIDE]).ravel()
    angles = np.unique(np.append(np.linspace(low, high, count), around).round(13))
    return np.clip(angles[(angles > low - 1e-12) & (angles < high + 1e-12)], low, high)


def swept_aims(crossover: Crossover, theta: np.ndarray) -> np.ndarray:
    """The beams' θ in radians, (1, B). Their crossovers are as high as the fewest beams allow."""
    sweep = _Sweep(crossover, theta)
    aims = sweep.aims(crossover.limit_db)
    # The loss goes as the square of a beam's width, and the last beam has less than one width to spare.
    too_low, enough = crossover.limit_db * (1 - 1 / len(aims)) ** 2, crossover.limit_db
    while enough - too_low > _EVEN * crossover.limit_db:
        middle = (too_low + enough) / 2
        try:
            tried = sweep.aims(middle)
        except InputError:  # rounding alone loses more than that
            break
        if len(tried) <= len(aims):
            aims, enough = tried, middle
        else:
            too_low = middle
    return np.array([aims])


class _Sweep:
    def __init__(self, crossover: Crossover, theta: np.ndarray) -> None:
        self._crossover, self._theta = crossover, theta
        self._samples = crossover.samples(unit_vectors(theta))

    def aims(self, limit_db: float) -> list[float]:
        theta, aims = self._theta, list[float]()
        edge: float | None = theta[np.isfinite(self._samples.steered_db)][0]
        while edge is not None:
            report("Placing beams", (edge - theta[0]) / (theta[-1] - theta[0]))
            aim, edge = self._next_beam(edge, limit_db)
            aims.append(aim)
            check_size(self._crossover.model, beams=len(aims))
        return aims

    def _next_beam(self, edge: float, limit_db: float) -> tuple[float, float | None]:
        """Its aim, and the first direction beyond it that it leaves uncovered, if there is one."""
        crossover, start = self._crossover, int(np.searchsorted(self._theta, edge, "right"))
        at_edge, count = crossover.samples(unit_vectors([edge])), 2 * _SAMPLES
        while True:  # look farther ahead until every beam ends within sight
            count *= 2
            window = slice(start, start + count)
            theta, ahead = np.append(edge, self._theta[window]), at_edge.joined(self._samples.at(window))
            aims = theta[np.isfinite(ahead.steered_db)]
            aims = aims[:: math.ceil(len(aims) / (8 * _SAMPLES))]
            reaches = self._reaches(aims, theta, ahead, limit_db)
            if reaches.max() < theta[-1] or window.stop >= len(self._theta):
                break
        for _ in range(2):
            best = int(reaches.argmax())
            around = aims[max(best - 1, 0)], aims[min(best + 1, len(aims) - 1)]
            aims = np.union1d(aims[best], np.linspace(*around, 2 * _PARTS))
            reaches = self._reaches(aims, theta, ahead, limit_db)
        if reaches.max() < edge:
            crossover.refuse_direction(unit_vectors(edge))
        aim = float(aims[reaches.argmax()])
        return aim, self._first_uncovered(crossover.beams(unit_vectors([aim])), edge, limit_db)

    def _reaches(self, aims: np.ndarray, theta: np.ndarray, ahead: Samples, limit_db: float) -> np.ndarray:
        """About how far each beam holds every direction from the first, or −inf if it misses that one."""
        excess = np.maximum(ahead.losses_db(self._crossover.beams(unit_vectors(aims))) - limit_db, -limit_db)
        fails, rows = excess > 0, np.arange(len(aims))
        first = np.maximum(fails.argmax(axis=1), 1) % len(theta)
        inside, outside = excess[rows, first - 1], excess[rows, first]
        step, fall = theta[first] - theta[first - 1], np.minimum(inside - outside, -1e-9)
        crossing = theta[first - 1] + step * inside / fall
        return np.where(fails[:, 0], -np.inf, np.where(fails.any(axis=1), crossing, theta[-1]))

    def _first_uncovered(self, beam: np.ndarray, edge: float, limit_db: float) -> float | None:
        start, at_once = int(np.searchsorted(self._theta, edge, "right")), 8 * _SAMPLES
        for first in range(start, len(self._theta), at_once):
            (fails,) = self._samples.at(slice(first, first + at_once)).losses_db(beam) > limit_db
            if fails.any():
                index = first + int(fails.argmax())
                break
        else:
            return None
        inside, outside = max(edge, self._theta[index - 1]), self._theta[index]
        for _ in range(3):
            between = np.linspace(inside, outside, _PARTS + 1)
            (fails,) = self._crossover.samples(unit_vectors(between[1:-1])).losses_db(beam) > limit_db
            step = int(np.append(fails, True).argmax())
            inside, outside = between[step], between[step + 1]
        return float(outside)
