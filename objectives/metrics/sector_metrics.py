"""The metrics of one model's D_max over a sector: the general path, for any model in 2D or 3D.

One grid that resolves the curve serves its integrals, its extremes and its coverage angle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from objectives.directivity.reach import Bound, needs_modes
from objectives.directivity.svd import decibels
from objectives.geometry.sector import horizons_within
from objectives.metrics.coverage import Rings, plane_coverage, sphere_coverage, threshold_db
from objectives.metrics.extremes import Curve, extremes
from objectives.metrics.integrals import lobatto_grid, moments
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

#: For 2D and 3D, the samples around a whole circle: this many for each harmonic, and this many more.
#: D_max ripples far less than a beam does, so 3D can afford to be sparse. They meet docs/model.md.
_SAMPLES = {2: (4, 120), 3: (1, 16)}
#: A 3D curve has creases where the active panels change, and jumps with the `lit` feed. It is then sampled
#: this many times as finely.
_FINER_IF_ROUGH = 1.25
#: Cutting modes makes it ripple up to the array's highest harmonic, the more so the smaller the array.
#: The samples grow with the modes cut, and double at this many times the square root of the ports.
#: Both were chosen on domes and pyramids of 40 to 1,024 elements, against a grid three times as fine.
_CUT_MODES_TO_DOUBLE = 2.4
#: The radians from a jump at which its two sides are sampled: more than the rounding of a table's normals.
_BESIDE_JUMP = 1e-6


class Statistics(NamedTuple):
    """Of a dB curve over a sector, with the `grid` that it was first sampled on and its `values` there."""

    mean: float
    variance: float
    lowest: float
    highest: float
    grid: np.ndarray
    values: np.ndarray


def sector_statistics(
    curve: Curve,
    model: RadiationModel,
    settings: Settings,
    ndf: int,
    symmetry: int,
    breaks: Sequence[np.ndarray] = (),
) -> Statistics:
    """For a curve that varies as the model's D_max does, and may also bend at `breaks` along each angle.

    It must also take a whole grid of angles, as `Bound.at_angles` does.
    """
    sector = settings.sector
    box = sector.box(symmetry)
    if model.array.dims == 2 and settings.feed == "lit":
        breaks = [np.concatenate([*breaks, _lit_edges(model.array.normals, settings)])]
    grid = lobatto_grid(box, _resolving_steps(model, settings, ndf), breaks)
    values = curve(grid)
    mean, variance, lowest_met = moments(curve, grid, values)

    limits = box.copy()
    if sector.all_around:
        limits[1] = -np.inf, np.inf
    lowest, highest = extremes(curve, grid, values, limits)
    lowest = min(lowest, lowest_met)
    if model.array.dims == 2:
        at_horizons = curve(np.unique(horizons_within(model.array.normals, sector))[None])
        lowest, highest = min(lowest, at_horizons.min()), max(highest, at_horizons.max())
    return Statistics(mean, variance, lowest, highest, grid, values)


def _lit_edges(normals: np.ndarray, settings: Settings) -> np.ndarray:
    """In 2D, the θ just to either side of each jump, where an element starts or stops being fed."""
    edges = np.add.outer(np.arctan2(*normals.T), np.radians([-settings.lit_deg, settings.lit_deg]))
    low = settings.sector.theta[0]
    distinct = np.unique(((edges - low) % (2 * np.pi)).round(9)) + low
    return np.concatenate([distinct - _BESIDE_JUMP, distinct + _BESIDE_JUMP])


def sector_metrics(model: RadiationModel, bound: Bound, settings: Settings) -> dict[str, float]:
    """Every standard metric that follows from D_max."""

    def curve(angles: np.ndarray) -> np.ndarray:
        return decibels(bound.at_angles(angles))

    mean, variance, lowest, highest, grid, values = sector_statistics(
        curve, model, settings, bound.ndf, bound.symmetry
    )
    sector, steps = settings.sector, _resolving_steps(model, settings, bound.ndf)
    # Two polarisations share the modes of dual elements, so each can average only half of the NDF.
    threshold = threshold_db(bound.ndf / (2 if settings.element_polarization == "dual" else 1))
    if model.array.dims == 2:
        coverage = plane_coverage(curve, sector, threshold, lowest, steps[0], model.array.normals)
    else:
        known = None
        if sector.all_around and sector.theta[0] == 0:
            rows = slice(-1 if lowest >= threshold else 0, None)
            known = Rings(grid[0, rows, 0], grid[1, 0], values[rows])
        coverage = sphere_coverage(curve, threshold, steps, bound.symmetry, known)
    return {
        "variance_db2": variance,
        "range_db": highest - lowest,
        "mean_db": mean,
        "min_db": lowest,
        "max_db": highest,
        "coverage_deg": math.degrees(coverage),
        "ndf": bound.ndf,
    }


def _resolving_steps(model: RadiationModel, settings: Settings, ndf: int) -> np.ndarray:
    """Steps in θ, and in 3D in φ, that resolve the ripple of D_max."""
    variation = model.variation()
    harmonics = np.array([variation.harmonics, variation.harmonics_about_z][: variation.dims - 1])
    harmonics += variation.factor.power / 2
    per_harmonic, more = _SAMPLES[variation.dims]
    samples = per_harmonic * harmonics + more
    if variation.dims == 3:
        cut = model.ports - ndf if needs_modes(settings) else 0
        for_cut = 1 + min(cut / (_CUT_MODES_TO_DOUBLE * math.sqrt(model.ports)), 1)
        is_rough = settings.feed == "lit" or settings.active_panels is not None
        samples *= max(for_cut, _FINER_IF_ROUGH if is_rough else 1)
    return 2 * np.pi / samples
