"""The mean and variance of a dB curve over a sector, by adaptive Gauss-Lobatto quadrature.

The sector is cut into cells, each with five nodes along each angle. A Lobatto rule samples a cell's edges,
so no null hides there. In dB a null is a logarithmic singularity, so a cell over which the curve plunges
is divided until it is too small to matter.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from objectives.metrics.extremes import Curve

#: The five-point Gauss-Lobatto rule on [0, 1].
_NODES = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
#: Neighbouring cells share a node, so one starts every this many.
_STRIDE = len(_NODES) - 1
#: A cell whose samples swing by less than this many dB holds no null, and the rule is good enough.
_SMOOTH_DB = 3.0
#: For one angle and for two, the share of the variance that one cell's error may be. Variances, in dB²,
#: are first brought within the two limits. These meet the accuracy in docs/model.md.
_CELL_ERROR_SHARE = {1: 1e-4, 2: 2e-4}
_SMALL_VARIANCE, _LARGE_VARIANCE = 0.1, 20.0
#: For one angle and for two, the parts that a cell is divided into. Along one angle few cells hold a null,
#: so a round costs more than its samples do.
_PARTS = {1: 8, 2: 2}
#: The most cells to divide in one round, and the most rounds. They bound the time along a line of nulls.
_MOST_CELLS, _MOST_ROUNDS = 1024, 40


def lobatto_grid(box: np.ndarray, steps: np.ndarray, breaks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Nodes (angles, ...) of cells that fill a `box` (angles, 2), on average at most `steps` apart.

    The cells are equal, except that they also end at any `breaks` along each angle.
    """
    axes = []
    for axis, ((low, high), step) in enumerate(zip(box.tolist(), steps.tolist(), strict=True)):
        stops = breaks[axis].tolist() if axis < len(breaks) else []
        edges = [low, *sorted({stop for stop in stops if low + 1e-12 < stop < high - 1e-12}), high]
        nodes = []
        for start, stop in itertools.pairwise(edges):
            count = math.ceil((stop - start) / (_STRIDE * step))
            in_cells = (np.arange(count)[:, None] + _NODES[:-1]).ravel()
            nodes.append(start + (stop - start) / count * in_cells)
        axes.append(np.concatenate([*nodes, [high]]))
    return product_grid(*axes)


def product_grid(*axes: np.ndarray) -> np.ndarray:
    """Every combination of the values along one angle or two, as (angles, ...)."""
    grid = np.empty((len(axes), *map(len, axes)))
    grid[0].T[:], grid[-1] = axes[0], axes[-1]
    return grid


def moments(curve: Curve, grid: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
    """The mean, the variance and the lowest value met, from `values` on a `lobatto_grid`.

    With two angles, they are by solid angle.
    """
    rank = len(grid)
    in_cells = _nodes_of_cells(values.shape)
    low, high = (grid.reshape(rank, -1)[:, corner] for corner in (in_cells[:, 0], in_cells[:, -1]))
    size, samples = high - low, values.ravel()[in_cells]
    weights = _weights(low, size)
    mean, variance = _mean_and_variance(samples, weights)
    scale = min(variance + _SMALL_VARIANCE, _LARGE_VARIANCE)
    allowance = _CELL_ERROR_SHARE[rank] * weights.sum() * scale
    if (samples.max(axis=1) - samples.min(axis=1)).max() <= _SMOOTH_DB:
        return mean, variance, float(values.min())

    kept_values, kept_weights = [], []
    for rounds in itertools.count():
        swings = _swings(samples, rank)
        split = _worth_splitting(swings.max(axis=0), weights.sum(axis=1), allowance) & (rounds < _MOST_ROUNDS)
        kept_values.append(samples[~split])
        kept_weights.append(weights[~split])
        if not split.any():
            break
        low, size = _divided(low[:, split], size[:, split], swings[:, split].argmax(axis=0))
        angles = low[..., None] + size[..., None] * _cell_rule(rank)[0]
        samples = curve(angles.reshape(rank, -1)).reshape(angles.shape[1:])
        weights = _weights(low, size)
    every_value = np.concatenate(kept_values)
    return *_mean_and_variance(every_value, np.concatenate(kept_weights)), float(every_value.min())


@lru_cache(maxsize=64)
def _nodes_of_cells(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices (cells, nodes) of each cell of a grid, from its lower corner to its upper one."""
    windows = sliding_window_view(np.arange(math.prod(shape)).reshape(shape), (len(_NODES),) * len(shape))
    return windows[(slice(None, None, _STRIDE),) * len(shape)].reshape(-1, len(_NODES) ** len(shape))


@lru_cache
def _cell_rule(rank: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes (angles, 1, nodes) of a unit cell, and their weights."""
    nodes = product_grid(*[_NODES] * rank).reshape(rank, 1, -1)
    return nodes, product_grid(*[_WEIGHTS] * rank).prod(axis=0).ravel()


def _weights(low: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The weight of each node (cells, nodes), for cells with a lower corner and a size (angles, cells)."""
    nodes, rule = _cell_rule(len(low))
    weights = rule * size.prod(axis=0)[:, None]
    if len(low) == 2:
        theta = low[0, :, None] + size[0, :, None] * nodes[0]
        weights *= np.sin(theta)
    return weights


def _swings(samples: np.ndarray, rank: int) -> np.ndarray:
    """The greatest range of each cell's samples along each angle, (angles, cells)."""
    lines = samples.reshape(len(samples), len(_NODES), -1)
    return np.array([np.ptp(lines, axis=1 + axis).max(axis=1) for axis in range(rank)])


def _worth_splitting(swing: np.ndarray, area: np.ndarray, allowance: float) -> np.ndarray:
    """A cell can add no more to the variance's error than its area times the square of its swing."""
    error_estimate = np.where(swing > _SMOOTH_DB, area * swing**2, 0.0)
    least_of_the_worst = np.sort(error_estimate)[-_MOST_CELLS] if len(swing) > _MOST_CELLS else 0.0
    return error_estimate > max(allowance, least_of_the_worst)


def _divided(low: np.ndarray, size: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The equal parts of each cell, cut across the angle that `along` gives."""
    parts = _PARTS[len(low)]
    is_cut = np.arange(len(low))[:, None] == along
    smaller = np.where(is_cut, size / parts, size)
    corners = low[..., None] + (is_cut * smaller)[..., None] * np.arange(parts)
    return corners.reshape(len(low), -1), smaller.repeat(parts, axis=1)


def _mean_and_variance(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    shares = weights / weights.sum()
    mean = (values * shares).sum()
    return float(mean), float(((values - mean) ** 2 * shares).sum())
