"""The true extremes of a sampled dB curve, by branch and bound on ever finer stencils.

Every sample that is a local peak is a candidate. The curve near it can be higher by about half of the
spread of its neighbours, which is its upper bound. Candidates whose bound beats the best value so far are
sampled again on a finer stencil, until none is left. This needs no derivative, so kinks do no harm.
"""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from objectives.directivity.svd import FLOOR_DB

#: A function from angles (1 or 2, K) to dB (K,). The angles are θ, or θ and φ, in radians.
Curve = Callable[[np.ndarray], np.ndarray]

#: For one angle and for two: the stencil's steps to each side, and the dB by which an extreme may be missed.
#: Each tolerance is a tenth or less of the accuracy in docs/model.md.
_REACH_AND_TOLERANCE = {1: (3, 2e-4), 2: (1, 2e-3)}
#: Candidates of each sign that are followed at once. A nearly flat curve has no end of them.
_MOST_CANDIDATES = 64
#: A thousandth of a dB can move the coverage angle by a tenth of a degree, so a dip gets a wider bound.
_DIP_SPREAD = 1.0
#: Each round at least halves the step, so this many reach the limit of double precision.
_MOST_ROUNDS = 30
#: Every sample at θ = 0 is one direction. This share of the next ring picks those worth following.
_POLE_TIE_BREAK = 1e-3
#: A grid of two angles is sparse, so two equal samples may lie on either side of a peak. A candidate's first
#: spread is therefore at least this many dB: twice the most that was seen to hide so, on random domes.
_LEAST_SPARSE_SPREAD = 0.06


class _Peaks(NamedTuple):
    """Candidates: their `angles` (angles, K), and the `heights` of sign × curve there.

    A spread is the range of the samples around one.
    """

    angles: np.ndarray
    signs: np.ndarray
    heights: np.ndarray
    spreads: np.ndarray


def extremes(curve: Curve, grid: np.ndarray, values: np.ndarray, limits: np.ndarray) -> tuple[float, float]:
    """The least and greatest value within `limits` (angles, 2), from `values` on a `grid` (angles, ...)."""
    peaks = _local_peaks(grid, values)
    best, _ = _branch_and_bound(curve, grid, peaks, limits, {-1.0: -np.inf, 1.0: -np.inf})
    return -float(best[-1.0]), float(best[1.0])


def dip_below(
    level: float, curve: Curve, grid: np.ndarray, values: np.ndarray, limits: np.ndarray
) -> np.ndarray | None:
    """The angles of the curve's lowest point within `limits`, if that is below the level.

    With two angles it leaves out the grid's last ring, where the curve may merely be on its way down.
    """
    peaks = _local_peaks(grid, values)
    keep = (peaks.signs < 0) & ((peaks.angles[0] < grid[0].max()) | (len(grid) == 1))
    if not keep.any():
        return None
    troughs = _Peaks(*(each[..., keep] for each in peaks))
    _, places = _branch_and_bound(curve, grid, troughs, limits, {-1.0: -level}, _DIP_SPREAD)
    return places.get(-1.0)


def _branch_and_bound(
    curve: Curve,
    grid: np.ndarray,
    peaks: _Peaks,
    limits: np.ndarray,
    to_beat: dict[float, float],
    share: float = 0.5,
) -> tuple[dict[float, float], dict[float, np.ndarray]]:
    """For each sign, the greatest of sign × curve, and where that is if it beats the value given.

    Troughs are peaks of the negated curve, so both searches share each call of it. A candidate's upper
    bound is its height plus this `share` of its spread.
    """
    reach, tolerance = _REACH_AND_TOLERANCE[len(grid)]
    step = np.array([[_widest_gap(grid, axis)] for axis in range(len(grid))])
    best, places = dict(to_beat), {}
    for _ in range(_MOST_ROUNDS):
        for index, (sign, height) in enumerate(
            zip(peaks.signs.tolist(), peaks.heights.tolist(), strict=True)
        ):
            if height > best[sign]:
                best[sign], places[sign] = height, peaks.angles[:, index]
        upper_bounds = np.minimum(peaks.heights + share * peaks.spreads, -FLOOR_DB)
        keep = _promising(peaks.signs, upper_bounds - tolerance, best)
        if not len(keep):
            break
        step = step / (reach + 1)
        peaks = _sampled_around(curve, peaks.angles[:, keep], peaks.signs[keep], step, limits)
    return best, places


def _widest_gap(grid: np.ndarray, axis: int) -> float:
    angles = grid[axis].swapaxes(0, axis).reshape(grid.shape[1 + axis], -1)[:, 0]
    return (angles[1:] - angles[:-1]).max()


def _promising(signs: np.ndarray, upper_bounds: np.ndarray, best: dict[float, float]) -> np.ndarray:
    """The indices of the candidates that may beat the best of their sign."""
    keep = []
    for sign, height in best.items():
        (own,) = ((signs == sign) & (upper_bounds > height)).nonzero()
        if len(own) > _MOST_CANDIDATES:
            own = own[np.argsort(-upper_bounds[own], kind="stable")[:_MOST_CANDIDATES]]
        keep.append(own)
    return np.concatenate(keep)


def _sampled_around(
    curve: Curve, centres: np.ndarray, signs: np.ndarray, step: np.ndarray, limits: np.ndarray
) -> _Peaks:
    """The highest point of a stencil about each centre. A stencil that would cross a limit moves inward."""
    offsets, to_slopes = _stencil(len(centres))
    low, high, reach = limits[:, :1], limits[:, 1:], offsets[0, -1]
    middles = np.minimum(np.maximum(centres, low + reach * step), high - reach * step)
    tried = np.maximum(middles[..., None] + (step * offsets)[:, None], low[..., None])
    values = signs[:, None] * curve(tried.reshape(len(centres), -1)).reshape(len(signs), -1)
    angles = tried[:, np.arange(len(signs)), values.argmax(axis=1)]

    # A steady rise toward a limit hides no peak, so there only the departure from a slope counts. A kink
    # beside the limit shows in that at half of its size. Elsewhere the spread is that of one step.
    at_limit = np.minimum(angles - low, high - angles) < step / 2
    departures = values - (values @ to_slopes * at_limit.T) @ offsets
    scales = np.where(at_limit.any(axis=0), 2, 1 / reach)
    spreads = scales * (departures.max(axis=1) - departures.min(axis=1))
    return _Peaks(angles, signs, values.max(axis=1), spreads)


@lru_cache
def _stencil(rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Its offsets in steps, (angles, points), and the matrix that fits a slope along each to its values."""
    reach = _REACH_AND_TOLERANCE[rank][0]
    offsets = np.array(list(itertools.product(range(-reach, reach + 1), repeat=rank)), float).T
    return offsets, np.linalg.pinv(offsets)


def _local_peaks(grid: np.ndarray, values: np.ndarray) -> _Peaks:
    """Those of −values and of +values."""
    ranked = values
    if len(grid) == 2 and grid[0, 0, 0] == 0:
        ranked = values.copy()
        ranked[0] += _POLE_TIE_BREAK * (values[1] - values[0])
    around = ranked.ravel()[_neighbours(values.shape)]
    own, lowest, highest = ranked.ravel(), around.min(axis=0), around.max(axis=0)
    (troughs,), (peaks,) = (own == lowest).nonzero(), (own == highest).nonzero()
    found, signs = np.concatenate([troughs, peaks]), np.ones(len(troughs) + len(peaks))
    signs[: len(troughs)] = -1
    angles = grid.reshape(len(grid), -1)[:, found]
    spreads = np.maximum((highest - lowest)[found], _LEAST_SPARSE_SPREAD if len(grid) == 2 else 0)
    return _Peaks(angles, signs, signs * values.ravel()[found], spreads)


@lru_cache(maxsize=64)
def _neighbours(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices (3 or 9, samples) around each sample of a grid, with its edges repeated."""
    padded = np.pad(np.arange(math.prod(shape)).reshape(shape), 1, mode="edge")
    return sliding_window_view(padded, shape).reshape(3 ** len(shape), -1)
