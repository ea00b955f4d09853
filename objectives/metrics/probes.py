"""Where the extremes of a batch of interpolated 2D curves may lie, so that they can be computed there.

An extreme is at a limit of the sector, at a smooth turning point, or at a kink where an element comes into
view. Interpolation rounds a kink off, so those are probed apart.
"""

import numpy as np

#: Turning points to probe, of the lowest and again of the highest. Near-ties are common on a flat curve.
_TURNS = 4
#: Kinks to probe. D_max can only bend upward at one, so most of them are the lowest.
_LOW_KINKS, _HIGH_KINKS = 8, 2


def probe_angles(db: np.ndarray, theta: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """θ as (B, P), starting with the sector's two limits, for curves `db` (B, K) sampled at `theta` (K,)."""
    designs, start = len(db), theta[0]
    limits = np.broadcast_to(theta[[0, -1]], (designs, 2))
    turns = _outermost(*_turning_points(db, theta), designs, _TURNS, _TURNS, start)

    design, place = np.nonzero(horizons > start)
    angles = horizons[design, place]
    nearby = db[design, theta[:-1].searchsorted(angles)]
    kinks = _outermost(design, nearby, angles, designs, _LOW_KINKS, _HIGH_KINKS, start)
    return np.concatenate([limits, turns, kinks], axis=1)


def _turning_points(db: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The design, value and θ of each, from the vertex of the parabola through three samples."""
    rise = db[:, 1:] - db[:, :-1]
    design, place = np.nonzero((rise[:, 1:] > 0) != (rise[:, :-1] > 0))
    before, after = rise[design, place], rise[design, place + 1]
    offset = (before + after) / (2 * (before - after))
    vertex = db[design, place + 1] + offset * (before + after) / 4
    return design, vertex, np.interp(place + 1 + offset, np.arange(len(theta)), theta)


def _outermost(
    design: np.ndarray,
    values: np.ndarray,
    theta: np.ndarray,
    designs: int,
    low: int,
    high: int,
    filler: float,
) -> np.ndarray:
    """For each design, the θ of its `low` lowest values and then of its `high` highest, or `filler`.

    The first three arguments list every candidate, sorted by design.
    """
    ranked = np.append(theta[np.lexsort([values, design])], filler)
    bounds = design.searchsorted(np.arange(designs + 1))
    start, stop = bounds[:-1, None], bounds[1:, None]
    picks = np.concatenate([start + np.arange(low), stop - 1 - np.arange(high)], axis=1)
    return ranked[np.where((start <= picks) & (picks < stop), picks, -1)]
