"""The coverage angle: how far from the sector's centre, or from +z in 3D, D_max stays at the NDF or above.

It marches outward until the worst value at that distance is below the threshold, and then interpolates
the crossing.
"""

import math
from collections.abc import Callable

import numpy as np

from objectives.geometry.sector import Sector
from objectives.metrics.extremes import Curve

#: D_max within this of the NDF counts as reaching it, so that rounding cannot decide a tie.
COVERAGE_SLACK_DB = 1e-4
#: Steps outward for each call of the curve. A step is two directions in 2D, and a whole ring in 3D.
_STEPS_AT_ONCE = {2: 128, 3: 2}


def threshold_db(ndf: int) -> float:
    return 10 * math.log10(ndf) - COVERAGE_SLACK_DB


def plane_coverage(curve: Curve, sector: Sector, threshold: float, lowest: float, step: float) -> float:
    """In 2D, in radians. `lowest` is the curve's least value in the sector, and `step` resolves the curve."""

    def worse_side(half_angles: np.ndarray) -> np.ndarray:
        both_sides = sector.centre + np.append(-half_angles, half_angles)
        return curve(both_sides[None]).reshape(2, -1).min(axis=0)

    start = np.ptp(sector.theta) / 2 if lowest >= threshold else 0.0
    return _first_crossing(worse_side, threshold, start, step / 2, _STEPS_AT_ONCE[2])


def sphere_coverage(
    curve: Curve,
    sector: Sector,
    threshold: float,
    lowest: float,
    steps: np.ndarray,
    symmetry: int,
    theta: np.ndarray,
    values: np.ndarray,
) -> float:
    """In 3D, in radians."""
    start, failing = 0.0, values.min(axis=1) < threshold
    if sector.theta[0] == 0 and sector.all_around:  # the rows of the sector have been seen already
        start = theta[max(failing.argmax() - 1, 0) if failing.any() else -1]
    wedge = 2 * np.pi / symmetry
    phi = np.linspace(0, wedge, math.ceil(wedge / steps[1]), endpoint=False)

    def worst_on_ring(half_angles: np.ndarray) -> np.ndarray:
        angles = np.array(np.meshgrid(half_angles, phi, indexing="ij"))
        return curve(angles.reshape(2, -1)).reshape(len(half_angles), -1).min(axis=1)

    coverage = _first_crossing(worst_on_ring, threshold, start, steps[0], _STEPS_AT_ONCE[3])
    if lowest < threshold and not failing.any():  # a dip between the samples
        coverage = min(coverage, theta[values.min(axis=1).argmin()])
    return coverage


def _first_crossing(
    worst: Callable[[np.ndarray], np.ndarray], threshold: float, start: float, step: float, at_once: int
) -> float:
    """The half-angle, from `start` on, at which the `worst` value there first falls below the threshold."""
    while start < np.pi:
        half_angles = np.minimum(start + step * np.arange(at_once + 1), np.pi)
        below = worst(half_angles) < threshold
        if below[0]:
            return float(start)
        if below.any():
            first = int(below.argmax())
            finer = np.linspace(half_angles[first - 1], half_angles[first], 4)
            excess = worst(finer) - threshold
            first = max(int((excess < 0).argmax()), 1)
            return float(np.interp(0, excess[[first, first - 1]], finer[[first, first - 1]]))
        start = half_angles[-1]
    return np.pi
