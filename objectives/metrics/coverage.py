"""The coverage angle: how far from the sector's centre, or from +z in 3D, D_max stays at the NDF or above.

It marches outward until a sample is below the threshold, and interpolates the crossing. In 3D a dip may
lie between the samples of a ring. So the cap that is left is then searched for its lowest point, and
shrunk to where that dip begins, until it holds no dip.
"""

import math
from typing import NamedTuple

import numpy as np

from objectives.geometry.sector import Sector, horizons_within
from objectives.metrics.extremes import Curve, dip_below
from objectives.metrics.integrals import product_grid

#: D_max within this of the NDF counts as reaching it, so that rounding cannot decide a tie.
COVERAGE_SLACK_DB = 1e-4
#: Steps outward for each call of the curve. A step is two directions in 2D, and a whole ring in 3D.
_STEPS_AT_ONCE = {2: 128, 3: 2}
#: A cap is shrunk until that moves it by less than this, or this many times. Two or three are usual.
_SETTLED, _MOST_SHRINKS = math.radians(0.02), 12
#: The edge is at the threshold by construction, so a dip there must be this many dB deeper.
_EDGE_SLACK_DB = 3e-4
#: The start of a dip is looked for over this many steps before it, with this many samples.
_BACKWARD_STEPS, _BACKWARD_SAMPLES = 2, 17


def threshold_db(ndf: float) -> float:
    return 10 * math.log10(ndf) - COVERAGE_SLACK_DB


def plane_coverage(
    curve: Curve, sector: Sector, threshold: float, lowest: float, step: float, normals: np.ndarray
) -> float:
    """In 2D, in radians. `lowest` is the curve's least value in the sector, and `step` resolves the curve.

    It may have a sharp dip where an element comes into view, so those angles are sampled too.
    """
    whole_circle = Sector((sector.centre - np.pi, sector.centre + np.pi))
    horizons = np.abs(horizons_within(normals, whole_circle) - sector.centre)

    def worse_side(half_angles: np.ndarray) -> np.ndarray:
        both_sides = sector.centre + np.append(-half_angles, half_angles)
        return curve(both_sides[None]).reshape(2, -1).min(axis=0)

    start = np.ptp(sector.theta) / 2 if lowest >= threshold else 0.0
    while start < np.pi:
        half_angles = np.minimum(start + step / 2 * np.arange(_STEPS_AT_ONCE[2] + 1), np.pi)
        half_angles = np.union1d(half_angles, horizons[(start < horizons) & (horizons < half_angles[-1])])
        below = worse_side(half_angles) < threshold
        if below[0]:
            return float(start)
        if below.any():
            finer = np.linspace(half_angles[below.argmax() - 1], half_angles[below.argmax()], 4)
            return _crossing(finer, worse_side(finer) - threshold)
        start = half_angles[-1]
    return np.pi


class Rings(NamedTuple):
    """A curve's `values` (θ, φ) on whole rings about z. It is known to hold up to the first of them."""

    theta: np.ndarray
    phi: np.ndarray
    values: np.ndarray

    @property
    def grid(self) -> np.ndarray:
        return product_grid(self.theta, self.phi)

    def extended(self, curve: Curve, theta: np.ndarray) -> "Rings":
        added = curve(product_grid(theta, self.phi).reshape(2, -1)).reshape(len(theta), -1)
        return Rings(np.concatenate([self.theta, theta]), self.phi, np.concatenate([self.values, added]))

    def before(self, theta: float) -> "Rings":
        return Rings(self.theta[self.theta < theta], self.phi, self.values[self.theta < theta])


def sphere_coverage(
    curve: Curve, threshold: float, steps: np.ndarray, symmetry: int, known: Rings | None = None
) -> float:
    """In 3D, in radians. `steps` in θ and φ resolve the curve. `known` rings need not be sampled again."""
    if known is None:
        wedge = 2 * np.pi / symmetry
        phi = np.linspace(0, wedge, math.ceil(wedge / steps[1]) + 1)
        known = Rings(np.empty(0), phi, np.empty((0, len(phi)))).extended(curve, np.zeros(1))
    rings = known
    while rings.values.min() >= threshold and rings.theta[-1] < np.pi:
        outward = rings.theta[-1] + steps[0] * np.arange(1, _STEPS_AT_ONCE[3] + 1)
        rings = rings.extended(curve, np.minimum(outward[: outward.searchsorted(np.pi) + 1], np.pi))

    coverage = np.pi
    if (failing := rings.values.min(axis=1) < threshold).any():
        ring = failing.argmax()
        dip = np.array([rings.theta[ring], rings.phi[rings.values[ring].argmin()]])
        coverage = _start_of_dip(curve, threshold, dip, steps[0])
    for _ in range(_MOST_SHRINKS):
        if coverage <= rings.theta[0]:
            break
        cap = rings.before(coverage).extended(curve, np.array([coverage]))
        found = _dip_within(curve, threshold, cap)
        if found is None:
            break
        wider, coverage = coverage, _start_of_dip(curve, threshold, found, steps[0])
        if wider - coverage < _SETTLED:
            break
    return float(coverage)


def _dip_within(curve: Curve, threshold: float, cap: Rings) -> np.ndarray | None:
    """A direction (θ, φ) below the threshold: between the cap's rings, or else on its edge."""
    edge, any_phi = cap.theta[-1], [-np.inf, np.inf]
    inside = dip_below(threshold, curve, cap.grid, cap.values, np.array([[cap.theta[0], edge], any_phi]))
    if inside is not None:
        return inside

    def along_edge(phi: np.ndarray) -> np.ndarray:
        return curve(product_grid(cap.theta[-1:], phi[0])[:, 0])

    on_edge = dip_below(
        threshold - _EDGE_SLACK_DB, along_edge, cap.phi[None], cap.values[-1], np.array([any_phi])
    )
    return None if on_edge is None else np.array([edge, on_edge[0]])


def _start_of_dip(curve: Curve, threshold: float, dip: np.ndarray, step: float) -> float:
    """The θ at which the meridian through a `dip` (θ, φ) falls below the threshold, on its way there."""
    theta = np.linspace(max(dip[0] - _BACKWARD_STEPS * step, 0), dip[0], _BACKWARD_SAMPLES)
    return _crossing(theta, curve(product_grid(theta, dip[1:])[..., 0]) - threshold)


def _crossing(angles: np.ndarray, excess: np.ndarray) -> float:
    """Where the `excess` first falls below zero, or the last angle if it never does."""
    if excess[0] < 0 or excess.min() >= 0:
        return float(angles[0 if excess[0] < 0 else -1])
    first = int((excess < 0).argmax())
    return float(np.interp(0, excess[[first, first - 1]], angles[[first, first - 1]]))
