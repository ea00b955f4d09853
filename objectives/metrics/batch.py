"""The sector metrics of many 2D arrays at once: the path that 2D studies spend their time in.

One even grid of directions serves both the Gram matrix and D_max, and an FFT interpolates between its
samples. The interpolant only says where the extremes are: their values are then computed there.
Each design carries an estimate of its own error. One that is in doubt is done again on a finer grid,
and at last left to the caller. No result depends on which other designs share its batch.
"""

import math
from collections import defaultdict
from functools import lru_cache

import numpy as np
from scipy import fft

from objectives.directivity.planar import PlanarOperator, mirror_symmetric
from objectives.directivity.svd import decibels
from objectives.elements.analytic import Bandwidth, Element
from objectives.metrics.sector_metrics import COVERAGE_SLACK_DB, kinks_within
from objectives.settings import NdfRule, Sector

COLUMNS = ("variance_db2", "range_db", "mean_db", "min_db", "max_db", "coverage_deg", "ndf")
_REFINEMENTS = (1, 2, 4)
#: The error in σ²/σ_max², and in dB, on the first grid. Each falls with the square of the refinement.
_POWER_ERROR, _DB_ERROR = 2e-4, 2e-3
_RIPPLE = 1e-3
_WIDEST_RANGE_DB = 30
_MOST_ENTRIES = 1 << 20
_PROBED_TURNS, _PROBED_KINKS = 4, 8


def batch_metrics(
    positions: np.ndarray,
    normals: np.ndarray,
    diameters: np.ndarray,
    element: Element,
    sector: Sector,
    rule: NdfRule,
) -> np.ndarray:
    """`COLUMNS` for designs (B, N, 2). The row of a design that needs more care is NaN."""
    positions = positions - positions.mean(axis=1, keepdims=True)
    mirrored = mirror_symmetric(positions, normals, element).tolist()
    kinks = kinks_within(normals, sector)
    first_sizes = np.array([_grid_size(2 * np.pi * d, element.bandwidth(2)) for d in diameters.tolist()])
    results = np.full((len(positions), len(COLUMNS)), np.nan)
    pending = list(range(len(positions)))
    for refinement in _REFINEMENTS:
        sizes, groups = first_sizes * refinement, defaultdict(list)
        for design in pending:
            if positions.shape[1] * sizes[design] <= _MOST_ENTRIES:
                groups[1 << math.ceil(math.log2(2.5 * sizes[design])), mirrored[design]].append(design)
        pending = []
        for (fine, mirror), members in groups.items():
            step = max(4 * _MOST_ENTRIES // (positions.shape[1] * fine), 1)
            for designs in (np.array(members[at : at + step]) for at in range(0, len(members), step)):
                operator = PlanarOperator(positions[designs], normals[designs], element, mirror)
                rows, sure = _attempt(
                    operator, sizes[designs], fine, kinks[designs], sector, rule, refinement
                )
                results[designs[sure]] = rows[sure]
                pending += designs[~sure & (operator.ndf >= 0) & (rows[:, 1] < _WIDEST_RANGE_DB)].tolist()
    return results


def _grid_size(harmonics: float, bandwidth: Bandwidth) -> int:
    wanted = max(0.75 * harmonics + bandwidth.tail, 2.15 * harmonics + 20 + 1.5 * bandwidth.body)
    return 64 * fft.next_fast_len(math.ceil(wanted / 64), real=True)


def _attempt(
    operator: PlanarOperator,
    sizes: np.ndarray,
    fine: int,
    kinks: np.ndarray,
    sector: Sector,
    rule: NdfRule,
    refinement: int,
) -> tuple[np.ndarray, np.ndarray]:
    """`COLUMNS` from grids of the given sizes, and whether each row is within the tolerances."""
    # The second spectrum holds the highest harmonics alone. They show the size of those that were missed.
    spectra = np.zeros((2, len(sizes), fine // 2 + 1), np.complex64)
    for size in np.unique(sizes).tolist():
        designs = np.flatnonzero(sizes == size)
        samples = operator.solve(designs, size, rule, _POWER_ERROR / refinement**2)
        spectrum = fft.rfft(samples, norm="forward")[:, :-1] * _centring(size, sector)
        spectra[0, designs, : size // 2] = spectrum
        spectra[1, designs, 7 * size // 16 : size // 2] = spectrum[:, 7 * size // 16 :]
    curve, ripple = fft.irfft(spectra, fine, norm="forward")
    curve = np.maximum(np.concatenate([curve, curve[:, :1]], axis=1), 1e-10)

    inside, theta, weights = _sector_rule(fine, sector)
    db = 10 * np.log10(curve[:, inside])
    exact = decibels(operator.at(_probes(db, theta, kinks))).astype(float)
    db[:, 0], db[:, -1] = exact[:, 0], exact[:, 1]
    mean = (db * weights).sum(axis=1)
    variance = ((db - mean[:, None]) ** 2 * weights).sum(axis=1)
    lowest, highest = exact.min(axis=1), exact.max(axis=1)

    doubt = _DB_ERROR / refinement**2
    levels = np.outer(10 ** ((np.array([doubt, 0, -doubt]) - COVERAGE_SLACK_DB) / 10), operator.ndf)
    early, coverage, late = _crossings(np.minimum(curve[:, fine // 2 :], curve[:, fine // 2 :: -1]), levels)
    used = np.abs(np.arange(fine) - fine // 2) <= np.maximum(late, len(theta) / 2)[:, None] + 2
    sure = ~((np.abs(ripple) > _RIPPLE * curve[:, :-1]) & used).any(axis=1)
    sure &= ((late - early) * 360 / fine < 0.3) & (highest - lowest < _WIDEST_RANGE_DB) & (operator.ndf > 0)
    return np.array(
        [variance, highest - lowest, mean, lowest, highest, coverage * 360 / fine, operator.ndf]
    ).T, sure


@lru_cache(maxsize=64)
def _centring(size: int, sector: Sector) -> np.ndarray:
    """Phases that put the sector's centre in the middle of the interpolated curve."""
    return np.exp(1j * np.arange(size // 2) * (sector.centre - np.pi - np.pi / size)).astype(np.complex64)


@lru_cache(maxsize=64)
def _sector_rule(fine: int, sector: Sector) -> tuple[slice, np.ndarray, np.ndarray]:
    """The sector's samples, their θ with the two ends moved onto its limits, and their trapezoid weights."""
    reach = (sector.theta[1] - sector.centre) * fine / (2 * np.pi)
    steps = min(max(math.ceil(reach - 1e-9), 1), fine // 2)
    offsets = np.clip(np.arange(-steps, steps + 1), -reach, reach)
    weights = np.convolve(np.diff(offsets), [0.5, 0.5])
    if steps > 3:  # Gregory's correction for the curve's slope at each end
        weights[1:4] += np.array([-3, 4, -1]) / 24
        weights[-4:-1] += np.array([-1, 4, -3]) / 24
    weights /= 2 * reach
    return (
        slice(fine // 2 - steps, fine // 2 + steps + 1),
        sector.centre + offsets * 2 * np.pi / fine,
        weights,
    )


def _probes(db: np.ndarray, theta: np.ndarray, kinks: np.ndarray) -> np.ndarray:
    """θ, (B, P): the sector's limits, then the most extreme of the curve's turning points and kinks."""
    rise = db[:, 1:] - db[:, :-1]
    design, place = np.nonzero((rise[:, 1:] > 0) != (rise[:, :-1] > 0))
    before, after = rise[design, place], rise[design, place + 1]
    offset = (before + after) / (2 * (before - after))
    vertex = db[design, place + 1] + offset * (before + after) / 4
    where = np.interp(place + 1 + offset, np.arange(len(theta)), theta)
    turns = _outermost(design, vertex, where, len(db), _PROBED_TURNS, theta[0])
    design, place = np.nonzero(kinks > theta[0])
    where = kinks[design, place]
    nearby = db[design, theta[:-1].searchsorted(where)]
    probed = _outermost(design, nearby, where, len(db), _PROBED_KINKS, theta[0])[:, : _PROBED_KINKS + 2]
    return np.concatenate([np.broadcast_to(theta[[0, -1]], (len(db), 2)), turns, probed], axis=1)


def _outermost(
    design: np.ndarray, values: np.ndarray, theta: np.ndarray, designs: int, count: int, filler: float
) -> np.ndarray:
    """For each design, the θ of its `count` lowest values and then of its `count` highest."""
    ranked = np.append(theta[np.lexsort([values, design])], filler)
    bounds = design.searchsorted(np.arange(designs + 1))
    start, stop = bounds[:-1, None], bounds[1:, None]
    picks = np.concatenate([start + np.arange(count), stop - 1 - np.arange(count)], axis=1)
    return ranked[np.where((start <= picks) & (picks < stop), picks, -1)]


def _crossings(worst: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Where, in samples, each row of `worst` (B, K) first falls below each of its `levels` (L, B)."""
    levels, rows = levels.astype(np.float32), np.arange(len(worst))
    index = (worst < levels[..., None]).argmax(axis=2)
    before, after = worst[rows, np.maximum(index - 1, 0)], worst[rows, index]
    crossing = np.where(index > 0, index - (levels - after) / np.maximum(before - after, 1e-20), 0)
    return np.where(after < levels, crossing, worst.shape[1] - 1)
