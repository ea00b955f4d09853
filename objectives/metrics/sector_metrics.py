"""Integrals, true extremes and the coverage angle of any dB curve, on the circle or the sphere.

A curve is a function of angles (1 or 2, K): θ, or θ and φ.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from objectives.directivity.gram import Bound
from objectives.directivity.svd import FLOOR_DB, decibels
from objectives.geometry.array import Array, unit_vectors
from objectives.radiation.quadrature import harmonics
from objectives.settings import Sector

Curve = Callable[[np.ndarray], np.ndarray]

#: D_max within this of the NDF counts as reaching it, so that rounding cannot decide a tie.
COVERAGE_SLACK_DB = 1e-4
# The five-point Gauss-Lobatto rule on [0, 1]. It samples a cell's edges, so no null hides there.
_NODES = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_SMOOTH_DB = 3.0
_MOST_CELLS = 1024
_MOST_PEAKS = 64


def kinks_within(normals: np.ndarray, sector: Sector) -> np.ndarray:
    """The θ at which 2D elements (..., N, 2) come into view, where D_max may have a kink.

    Repeats, and those outside the sector, are given as its lower limit.
    """
    facing = np.arctan2(normals[..., 0], normals[..., 1]) - sector.theta[0]
    kinks = np.concatenate([facing - np.pi / 2, facing + np.pi / 2], axis=-1) % (2 * np.pi)
    kinks[kinks > sector.theta[1] - sector.theta[0]] = 0
    kinks[..., 1:][np.abs(kinks[..., 1:] - kinks[..., :-1]) < 1e-6] = 0
    return kinks + sector.theta[0]


def survey(array: Array, bound: Bound, sector: Sector) -> dict[str, float]:
    """The sector metrics of the array's D_max."""

    def curve(angles: np.ndarray) -> np.ndarray:
        return decibels(bound.d_max(unit_vectors(*angles)))

    box = sector.box(bound.symmetry)
    # Ripple along φ depends on the array's plan alone.
    reach = np.array([harmonics(array.positions), harmonics(array.positions[:, :-1])][: len(box)])
    reach += array.element.bandwidth(array.dims).body / 2
    steps = 2 * np.pi / (4 * reach + 120 if array.dims == 2 else 1.25 * reach + 20)
    counts = np.ceil(np.ptp(box, axis=1) / (4 * steps)).astype(int)
    axes = [
        low + (high - low) * np.append(np.add.outer(np.arange(count), _NODES[:-1]), count) / count
        for (low, high), count in zip(box, counts, strict=True)
    ]
    grid = np.array(np.meshgrid(*axes, indexing="ij"))
    values = curve(grid.reshape(len(box), -1)).reshape(grid.shape[1:])
    mean, variance, seen = _moments(curve, grid, values)
    limits = box.copy()
    if sector.all_around:
        limits[1] = -np.inf, np.inf
    lowest, highest = extremes(curve, grid, values, limits)
    lowest = min(lowest, seen)
    if array.dims == 2:
        at_kinks = curve(np.unique(kinks_within(array.normals, sector))[None])
        lowest, highest = min(lowest, at_kinks.min()), max(highest, at_kinks.max())
    threshold = 10 * math.log10(bound.ndf) - COVERAGE_SLACK_DB
    if array.dims == 2:
        start = np.ptp(box) / 2 if lowest >= threshold else 0.0
        coverage = _coverage(lambda t: _pair(curve, sector.centre, t), threshold, start, steps[0] / 2, 128)
    else:
        start, failing = 0.0, values.min(axis=1) < threshold
        if box[0, 0] == 0 and sector.all_around:  # the rows of the sector have been seen already
            start = axes[0][max(failing.argmax() - 1, 0) if failing.any() else -1]
        wedge = 2 * np.pi / bound.symmetry
        phi = np.linspace(0, wedge, math.ceil(wedge / steps[1]), endpoint=False)
        coverage = _coverage(lambda t: _ring(curve, phi, t), threshold, start, steps[0], 2)
        if lowest < threshold and not failing.any():  # a dip between the samples
            coverage = min(coverage, axes[0][values.min(axis=1).argmin()])
    return {
        "variance_db2": variance,
        "range_db": highest - lowest,
        "mean_db": mean,
        "min_db": lowest,
        "max_db": highest,
        "coverage_deg": math.degrees(coverage),
    }


def _moments(curve: Curve, grid: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
    """The mean, the variance and the lowest value met. Cells over which the curve plunges are halved."""
    rank = len(grid)
    every_fourth = (slice(None, None, 4),) * rank
    samples = sliding_window_view(values, (5,) * rank)[every_fourth].reshape(-1, *(5,) * rank)
    low = grid[(slice(None), *(slice(0, -1, 4),) * rank)].reshape(rank, -1)
    size = grid[(slice(None), *(slice(4, None, 4),) * rank)].reshape(rank, -1) - low
    nodes = np.array(list(itertools.product(_NODES, repeat=rank))).T[:, None]
    rule = np.prod(list(itertools.product(_WEIGHTS, repeat=rank)), axis=1)
    kept_values, kept_weights, allowance = [], [], 0.0
    for depth in itertools.count():
        flat = samples.reshape(len(samples), -1)
        weights = rule * size.prod(axis=0)[:, None]
        if rank == 2:
            weights *= np.sin(low[0, :, None] + size[0, :, None] * nodes[0])
        if not depth:
            spread = np.average((flat - np.average(flat, weights=weights)) ** 2, weights=weights)
            allowance = (1e-4 if rank == 1 else 2e-4) * weights.sum() * min(spread + 0.1, 20.0)
        swings = np.array([np.ptp(samples, axis=1 + a).reshape(len(flat), -1).max(1) for a in range(rank)])
        swing = swings.max(axis=0)
        doubt = np.where(swing > _SMOOTH_DB, weights.sum(axis=1) * swing**2, 0.0)
        split = doubt > max(allowance, np.sort(doubt)[-_MOST_CELLS] if len(doubt) > _MOST_CELLS else 0.0)
        split &= depth < 40
        kept_values.append(flat[~split])
        kept_weights.append(weights[~split])
        if not split.any():
            break
        halved = np.arange(rank)[:, None] == swings[:, split].argmax(axis=0)
        half = np.where(halved, size[:, split] / 2, size[:, split])
        low, size = np.hstack([low[:, split], low[:, split] + halved * half]), np.hstack([half, half])
        samples = curve((low[..., None] + size[..., None] * nodes).reshape(rank, -1))
        samples = samples.reshape(-1, *(5,) * rank)
    flat, weights = np.concatenate(kept_values), np.concatenate(kept_weights)
    mean = np.average(flat, weights=weights)
    return float(mean), float(np.average((flat - mean) ** 2, weights=weights)), float(flat.min())


def extremes(curve: Curve, grid: np.ndarray, values: np.ndarray, limits: np.ndarray) -> tuple[float, float]:
    """The least and greatest value within `limits`, by closing in on every sample that could lead there."""
    rank = len(grid)
    step = np.array([np.diff(grid[axis], axis=axis).max() for axis in range(rank)])
    reach, tolerance = (3, 2e-4) if rank == 1 else (1, 2e-3)
    stencil = np.array(list(itertools.product(range(-reach, reach + 1), repeat=rank))).T[:, None]
    around = sliding_window_view(np.pad(values, 1, mode="edge"), (3,) * rank).reshape(values.size, -1)
    # Troughs are peaks of the negated curve, so both searches share each call of it.
    signs = np.repeat([-1.0, 1.0], values.size)
    around = signs[:, None] * np.vstack([around, around])
    peaks = around[:, 3**rank // 2] >= around.max(axis=1)
    points, signs, around = np.tile(grid.reshape(rank, -1), 2)[:, peaks], signs[peaks], around[peaks]
    best = {-1.0: -np.inf, 1.0: -np.inf}
    for _ in range(30):
        height, slack = around.max(axis=1), np.ptp(around, axis=1) / 2
        chosen = []
        for sign in best:
            best[sign] = max(best[sign], height[signs == sign].max(initial=-np.inf))
            hope = np.where(signs == sign, np.minimum(height + slack, -FLOOR_DB), -np.inf)
            ranked = np.argsort(-hope, kind="stable")[:_MOST_PEAKS]
            chosen.append(ranked[hope[ranked] > best[sign] + tolerance])
        keep = np.concatenate(chosen)
        if not len(keep):
            break
        step = step / (reach + 1)
        tried = points[:, keep, None] + step[:, None, None] * stencil
        tried = np.clip(tried, limits[:, :1, None], limits[:, 1:, None])
        signs = signs[keep]
        around = signs[:, None] * curve(tried.reshape(rank, -1)).reshape(len(keep), -1)
        points = tried[:, np.arange(len(keep)), around.argmax(axis=1)]
    return -float(best[-1.0]), float(best[1.0])


def _pair(curve: Curve, centre: float, half_angles: np.ndarray) -> np.ndarray:
    return curve(centre + np.append(-half_angles, half_angles)[None]).reshape(2, -1).min(axis=0)


def _ring(curve: Curve, phi: np.ndarray, half_angles: np.ndarray) -> np.ndarray:
    angles = np.array(np.meshgrid(half_angles, phi, indexing="ij"))
    return curve(angles.reshape(2, -1)).reshape(len(half_angles), -1).min(axis=1)


def _coverage(
    worst: Callable[[np.ndarray], np.ndarray], threshold: float, start: float, step: float, stride: int
) -> float:
    """The half-angle, from `start` on, at which the `worst` value there first falls below the threshold."""
    while start < np.pi:
        half_angles = np.minimum(start + step * np.arange(stride + 1), np.pi)
        below = worst(half_angles) < threshold
        if below[0]:
            return float(start)
        if below.any():
            half_angles = np.linspace(half_angles[below.argmax() - 1], half_angles[below.argmax()], 4)
            excess = worst(half_angles) - threshold
            last = max(int((excess < 0).argmax()), 1)
            return float(np.interp(0, excess[[last, last - 1]], half_angles[[last, last - 1]]))
        start = half_angles[-1]
    return np.pi
