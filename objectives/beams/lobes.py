"""Beamwidth and sidelobe level, measured along great circles that leave the main lobe's peak."""

import math
from collections.abc import Callable

import numpy as np

from objectives.directivity.svd import FLOOR_DB
from objectives.geometry.array import Array
from objectives.metrics.sector_metrics import extremes
from objectives.radiation.quadrature import harmonics

Gain = Callable[[np.ndarray], np.ndarray]
_HALF_POWER_DB = 10 * math.log10(2)


def lobes(array: Array, gain_db: Gain, steered: np.ndarray, phi: float) -> dict[str, float | None]:
    """The figures of the lobe that the steered direction lies in. `phi` sets the plane of the θ cut."""
    reach = harmonics(array.positions) + 10
    peak = _climb(gain_db, steered, phi, 1 / reach)
    top = float(gain_db(peak[:, None])[0])

    def along(angles: np.ndarray) -> np.ndarray:
        return gain_db(_leaving(peak, phi, *angles)) - top

    rays = 2 if array.dims == 2 else 4 * math.ceil(0.6 * reach)
    distances = np.linspace(0, np.pi, math.ceil((8 if array.dims == 2 else 2.5) * reach) + 1)
    grid = np.array(np.meshgrid(distances, 2 * np.pi * np.arange(rays) / rays, indexing="ij"))
    values = along(grid.reshape(2, -1)).reshape(grid.shape[1:])
    figures: dict[str, float | None] = {}
    for name, ray in (("beamwidth_deg", 0), ("cross_beamwidth_deg", rays // 4))[: array.dims - 1]:
        halves = [_half_power(along, grid[:, :, r], values[:, r]) for r in (ray, ray + rays // 2)]
        figures[name] = math.degrees(sum(halves))
    # The main lobe ends where the pattern first rises again, once it is below half power.
    fallen = np.minimum.accumulate(values, axis=0) < -_HALF_POWER_DB
    outside = np.maximum.accumulate(fallen[:-1] & (np.diff(values, axis=0) > 1e-6), axis=0)
    others = np.where(np.vstack([np.zeros(rays, bool), outside]), values, 2 * FLOOR_DB)
    figures["sidelobe_db"] = _highest(along, grid, others, array.dims) if outside.any() else None
    figures["squint_deg"] = math.degrees(2 * math.asin(np.linalg.norm(peak - steered) / 2))
    return figures


def _leaving(start: np.ndarray, phi: float, distance: np.ndarray, bearing: np.ndarray) -> np.ndarray:
    """Unit vectors at a distance from `start`. A bearing of 0 is toward greater θ in the plane of `phi`."""
    if len(start) == 2:
        heading = np.outer([start[1], -start[0]], np.cos(bearing))
    else:
        down = np.cross([-math.sin(phi), math.cos(phi), 0], start)
        down /= np.linalg.norm(down)
        heading = np.outer(down, np.cos(bearing)) + np.outer(np.cross(start, down), np.sin(bearing))
    return np.outer(start, np.cos(distance)) + heading * np.sin(distance)


def _climb(gain_db: Gain, point: np.ndarray, phi: float, step: float) -> np.ndarray:
    bearings = np.linspace(0, 2 * np.pi, 2 if len(point) == 2 else 8, endpoint=False)
    height = gain_db(point[:, None])[0]
    while step > 1e-6:
        around = _leaving(point, phi, np.full(len(bearings), step), bearings)
        heights = gain_db(around)
        if heights.max() > height + 1e-9:
            point, height = around[:, heights.argmax()], heights.max()
        else:
            step /= 2
    return point


def _half_power(along: Gain, ray: np.ndarray, values: np.ndarray) -> float:
    below = values < -_HALF_POWER_DB
    if not below.any():
        return math.pi
    fine = np.linspace(ray[:, below.argmax()], ray[:, below.argmax() - 1], 17, axis=1)
    return float(np.interp(-_HALF_POWER_DB, along(fine), fine[0]))


def _highest(along: Gain, grid: np.ndarray, values: np.ndarray, dims: int) -> float:
    """The top of the highest lobe among `values`, found between the samples."""
    if dims == 3:
        return extremes(along, grid, values, np.array([[0, np.pi], [-np.inf, np.inf]]))[1]
    # The two rays join into one line, on which a negative distance lies along the second.
    line = np.concatenate([-grid[0, :0:-1, 1], grid[0, :, 0]])[None]
    joined = np.concatenate([values[:0:-1, 1], values[:, 0]])
    return extremes(lambda d: along(np.vstack([d, 0 * d])), line, joined, np.array([[-np.inf, np.inf]]))[1]
