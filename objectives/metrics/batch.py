"""The sector metrics of many 2D arrays at once: the tuned path that 2D studies spend their time in.

The method is trigonometric interpolation. One even grid of directions serves both the Gram matrix and
D_max, and zero-padding an FFT gives the curve between its samples. That curve gives the integrals and the
coverage angle. For the extremes it only says where they are: their values are then computed there.

Each design carries an estimate of its own error. Where that is too large, the design is done again on a
finer grid, and at last left to the general path. No result depends on which designs share a batch.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import fft

from objectives.directivity.planar import NEEDS_DOUBLE_PRECISION, NEEDS_FINER_GRID, PlanarOperator
from objectives.directivity.svd import decibels
from objectives.elements.element import Bandwidth, Element
from objectives.geometry.sector import Sector, horizons_within
from objectives.geometry.symmetry import mirror_symmetric
from objectives.metrics.coverage import COVERAGE_SLACK_DB
from objectives.metrics.probes import probe_angles
from objectives.radiation.model import RadiationModel
from objectives.radiation.single import has_single_precision
from objectives.settings import Settings

COLUMNS = ("variance_db2", "range_db", "mean_db", "min_db", "max_db", "coverage_deg", "ndf")
_RANGE = COLUMNS.index("range_db")

# These constants are empirical. tests/objectives/test_tuned_paths.py holds the results to a dense SVD.
#: The grids to try in turn, as multiples of the first.
_REFINEMENTS = (1, 2, 4)
#: The error in σ²/σ_max², and in dB, on the first grid. Each falls with the square of the refinement.
_POWER_ERROR, _DB_ERROR = 2e-4, 2e-3
#: The interpolated curve has at least this many times the samples of the grid.
_OVERSAMPLING = 2.5
#: The top eighth of the harmonics stand for those that the grid missed. They may make up this share of
#: D_max, which is 0.004 dB.
_MOST_RIPPLE = 1e-3
#: A wider range means a null in the sector, whose logarithm needs adaptive integration.
_WIDEST_RANGE_DB = 30
#: The most that the error in dB may move the coverage angle, from one end of that error to the other.
_COVERAGE_SPREAD_DEG = 0.3
#: The most entries of one design's operator. A larger design gains nothing from a batch.
_MOST_ENTRIES = 1 << 20
#: The most elements times interpolated samples in one batch. It bounds the memory.
_MOST_BATCH_ENTRIES = 1 << 22


def supports(model: RadiationModel, settings: Settings) -> bool:
    is_plain = settings.active_panels is None and settings.feed in ("max", "matched")
    return model.array.dims == 2 and is_plain and has_single_precision(model)


def batch_metrics(
    positions: np.ndarray, normals: np.ndarray, diameters: np.ndarray, element: Element, settings: Settings
) -> np.ndarray:
    """`COLUMNS` for designs (B, N, 2). The row of a design that needs the general path is NaN."""
    count = positions.shape[1]
    positions = positions - positions.mean(axis=1, keepdims=True)
    mirrored = mirror_symmetric(positions, normals) & (element.axisymmetric and count > 1)
    horizons = horizons_within(normals, settings.sector)
    bandwidth = element.bandwidth(2)
    first_sizes = np.array([_grid_size(size, bandwidth) for size in (2 * np.pi * diameters).tolist()])

    matched = settings.feed == "matched"
    results = np.full((len(positions), len(COLUMNS)), np.nan)
    pending = list(range(len(positions)))
    for refinement in _REFINEMENTS:
        sizes, retry = first_sizes * refinement, []
        for designs, samples, mirror in _batches(pending, sizes.tolist(), mirrored.tolist(), count):
            operator = PlanarOperator(positions[designs], normals[designs], element, mirror, matched)
            curve, ripple = _interpolated(operator, sizes[designs], samples, settings, refinement)
            rows, accurate = _measured(
                operator, curve, ripple, horizons[designs], settings.sector, refinement
            )
            results[designs[accurate]] = rows[accurate]
            finer_may_help = (operator.ndf != NEEDS_DOUBLE_PRECISION) & (rows[:, _RANGE] < _WIDEST_RANGE_DB)
            retry += designs[~accurate & finer_may_help].tolist()
        pending = retry
    return results


def _grid_size(harmonics: float, factor: Bandwidth) -> int:
    """Directions on the first grid: a multiple of 64 with small factors, so that few sizes occur."""
    for_the_gram_matrix = 0.75 * harmonics + factor.field  # the harmonics of the kinks must not alias
    for_interpolation = 2.15 * harmonics + 20 + 1.5 * factor.power  # Nyquist's rate, with a margin
    wanted = max(for_the_gram_matrix, for_interpolation)
    return 64 * fft.next_fast_len(math.ceil(wanted / 64), real=True)


def _batches(
    designs: list[int], sizes: list[int], mirrored: list[bool], count: int
) -> Iterator[tuple[np.ndarray, int, bool]]:
    """Designs that can be done together, with the samples of their curves and whether they are mirrored."""
    groups = defaultdict(list)
    for design in designs:
        if count * sizes[design] <= _MOST_ENTRIES:
            samples = 1 << math.ceil(math.log2(_OVERSAMPLING * sizes[design]))
            groups[samples, mirrored[design]].append(design)
    for (samples, mirror), members in groups.items():
        step = max(_MOST_BATCH_ENTRIES // (count * samples), 1)
        for start in range(0, len(members), step):
            yield np.array(members[start : start + step]), samples, mirror


def _interpolated(
    operator: PlanarOperator, sizes: np.ndarray, samples: int, settings: Settings, refinement: int
) -> tuple[np.ndarray, np.ndarray]:
    """D_max (B, samples + 1) around the circle, with the sector's centre in the middle, and its ripple.

    The ripple (B, samples) is the part that the highest harmonics give.
    """
    spectra = np.zeros((2, len(sizes), samples // 2 + 1), np.complex64)
    for size in np.unique(sizes).tolist():
        designs = np.flatnonzero(sizes == size)
        on_grid = operator.solve(designs, size, settings.rule, _POWER_ERROR / refinement**2)
        spectrum = fft.rfft(on_grid, norm="forward")[:, :-1] * _centring(size, settings.sector)
        top_eighth = slice(7 * size // 16, size // 2)
        spectra[0, designs, : size // 2] = spectrum
        spectra[1, designs, top_eighth] = spectrum[:, top_eighth]
    curve, ripple = fft.irfft(spectra, samples, norm="forward")
    closed = np.concatenate([curve, curve[:, :1]], axis=1)
    return np.maximum(closed, 1e-10), ripple


def _measured(
    operator: PlanarOperator,
    curve: np.ndarray,
    ripple: np.ndarray,
    horizons: np.ndarray,
    sector: Sector,
    refinement: int,
) -> tuple[np.ndarray, np.ndarray]:
    """`COLUMNS` from the interpolated curves, and whether each row is within the tolerances."""
    samples = ripple.shape[1]
    middle = samples // 2
    inside, theta, weights = _sector_rule(samples, sector)
    db = 10 * np.log10(curve[:, inside])
    probed = decibels(operator.at(probe_angles(db, theta, horizons))).astype(float)
    lowest, highest = probed.min(axis=1), probed.max(axis=1)
    db[:, 0], db[:, -1] = probed[:, 0], probed[:, 1]
    mean = (db * weights).sum(axis=1)
    variance = ((db - mean[:, None]) ** 2 * weights).sum(axis=1)

    # The coverage angle, in samples, and where it would be if the curve were wrong by its error either way.
    offsets_db = np.array([1, 0, -1]) * (_DB_ERROR / refinement**2) - COVERAGE_SLACK_DB
    thresholds = np.outer(10 ** (offsets_db / 10), operator.ndf)
    worse_side = np.minimum(curve[:, middle:], curve[:, middle::-1])
    earliest, coverage, latest = _first_crossings(worse_side, thresholds)

    used = np.abs(np.arange(samples) - middle) <= np.maximum(latest, len(theta) / 2)[:, None] + 2
    accurate = ~((np.abs(ripple) > _MOST_RIPPLE * curve[:, :-1]) & used).any(axis=1)
    accurate &= (latest - earliest) * 360 / samples < _COVERAGE_SPREAD_DEG
    accurate &= (highest - lowest < _WIDEST_RANGE_DB) & (operator.ndf > NEEDS_FINER_GRID)
    # Interpolation rounds off a sharp dip, so the coverage angle can pass one that a probe has found.
    accurate &= (10 ** (lowest / 10) >= thresholds[-1]) | (coverage <= len(theta) / 2)
    columns = [variance, highest - lowest, mean, lowest, highest, coverage * 360 / samples, operator.ndf]
    return np.array(columns).T, accurate


@lru_cache(maxsize=64)
def _centring(size: int, sector: Sector) -> np.ndarray:
    """Phases that shift a grid's spectrum, so that the sector's centre is in the middle of the curve."""
    shift = sector.centre - np.pi - np.pi / size
    return np.exp(1j * np.arange(size // 2) * shift).astype(np.complex64)


@lru_cache(maxsize=64)
def _sector_rule(samples: int, sector: Sector) -> tuple[slice, np.ndarray, np.ndarray]:
    """The sector's samples, their θ with the two ends moved onto its limits, and their trapezoid weights."""
    half_width = (sector.theta[1] - sector.centre) * samples / (2 * np.pi)
    steps = min(max(math.ceil(half_width - 1e-9), 1), samples // 2)
    offsets = np.clip(np.arange(-steps, steps + 1), -half_width, half_width)
    weights = np.convolve(np.diff(offsets), [0.5, 0.5])
    if steps > 3:  # Gregory's correction for the curve's slope at each end
        weights[1:4] += np.array([-3, 4, -1]) / 24
        weights[-4:-1] += np.array([-1, 4, -3]) / 24
    weights /= 2 * half_width
    inside = slice(samples // 2 - steps, samples // 2 + steps + 1)
    return inside, sector.centre + offsets * 2 * np.pi / samples, weights


def _first_crossings(curves: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Where, in samples, each of the `curves` (B, K) first falls below each of its `levels` (L, B)."""
    levels, rows = levels.astype(np.float32), np.arange(len(curves))
    index = (curves < levels[..., None]).argmax(axis=2)
    before, after = curves[rows, np.maximum(index - 1, 0)], curves[rows, index]
    overshoot = (levels - after) / np.maximum(before - after, 1e-20)
    crossing = np.where(index > 0, index - overshoot, 0)
    return np.where(after < levels, crossing, curves.shape[1] - 1)
