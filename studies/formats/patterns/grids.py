"""Samples in any order, arranged on a grid of θ by φ."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from objectives.messages import InputError
from studies.formats.patterns.irregular import in_common_steps
from studies.formats.patterns.phasors import Phasors
from studies.formats.patterns.samples import Samples
from studies.formats.units import RADIANS_BELOW

#: An angle this near to a whole degree is taken as it. Radians written to four decimals are off by 0.003°.
_WHOLE_DEGREE_WITHIN = 0.005
#: A grid with this many times more cells than there are samples is irregular, and not merely cut short.
_SPARSE = 2
#: Up to this many values of φ say too little about their unit.
_FEW_CUTS = 4
#: Complex fields are kept in steps no finer than this, in degrees, which is that of a pattern's own table.
_FINEST_FIELD_STEP = 0.5


@dataclass(frozen=True)
class Grid:
    """The file's own angles, rising, with the field as (θ, φ). At a pole, all φ but one may be NaN.

    phasors: the complex components in the rows and columns that are `kept`, or why there are none.
    """

    name: str
    theta: np.ndarray
    phi: np.ndarray
    magnitude: np.ndarray
    lines: np.ndarray
    phasors: Phasors | str
    kept: tuple[np.ndarray, np.ndarray]


def rounded(angles: np.ndarray) -> np.ndarray:
    """Degrees that came from radians or from sums, put on the same grid and on its poles."""
    whole = angles.round()
    return np.where(np.abs(angles - whole) < _WHOLE_DEGREE_WITHIN, whole, angles.round(4)) + 0.0


def signed_theta(theta: np.ndarray) -> np.ndarray:
    """A file's θ, from −180° up to 180°."""
    return rounded((theta + 180) % 360 - 180)


def wrapped_phi(phi: np.ndarray) -> np.ndarray:
    """φ within [0°, 360°). The second remainder is for an angle that rounds up to 360°."""
    return rounded(phi % 360) % 360


def widest_gap(phi: Iterable[float]) -> float:
    """The widest step round the circle, between values of φ within [0°, 360°)."""
    rising = sorted(phi)
    return float(np.diff([*rising, rising[0] + 360]).max())


def on_grid(samples: Samples) -> Grid:
    """The grid of these samples. Every θ but the poles needs one value at every φ."""
    samples.report(0.0)
    theta, row = _distinct(samples.theta)
    samples.report(0.1)
    phi, column = _distinct(samples.phi)
    samples.report(0.2)
    _check_ranges(samples, theta, phi)
    is_sparse = len(theta) * len(phi) > _SPARSE * len(row)
    if is_sparse and (resampled := in_common_steps(samples)):
        return on_grid(resampled)
    # Counted before the grid is made, since scattered samples would make it enormous.
    _check_filled(samples, theta, phi, row, column, np.bincount(row))
    # The first sample in each cell. An empty cell points past the last, where a NaN is put.
    first = np.full((len(theta), len(phi)), len(row))
    np.minimum.at(first.ravel(), row * len(phi) + column, np.arange(len(row)))
    magnitude, lines = np.append(samples.magnitude, np.nan)[first], samples.lines.take(first, mode="clip")
    samples.report(0.3)
    if (differs := samples.magnitude != magnitude[row, column]).any():
        at = differs.argmax()
        raise samples.error(
            at,
            f"θ = {theta[row[at]]:g}°, φ = {phi[column[at]]:g}° already has another value on line "
            f"{lines[row[at], column[at]]}. Keep one value for each direction and frequency.",
        )
    _check_filled(samples, theta, phi, row, column, np.isfinite(magnitude).sum(axis=1))
    kept, phasors = (_thinned(theta), _thinned(phi)), samples.phasors
    if not isinstance(phasors, str):
        cells = first[np.ix_(*kept)]
        phasors = phasors.picked(np.minimum(cells, len(row) - 1))
        phasors.components[:, cells == len(row)] = np.nan
    return Grid(samples.name, theta, phi, magnitude, lines, phasors, kept)


def _thinned(angles: np.ndarray) -> np.ndarray:
    """The places of both ends of rising angles, and of the nearest to each multiple of the finest step."""
    multiples = (angles / _FINEST_FIELD_STEP).round()
    order = np.lexsort([np.abs(angles - multiples * _FINEST_FIELD_STEP), multiples])
    nearest = order[np.unique(multiples[order], return_index=True)[1]]
    nearest[[0, -1]] = 0, len(angles) - 1
    return nearest


def _distinct(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct angles, and the place of each sample's among them."""
    angles = rounded(angles)
    distinct = np.unique(angles)
    return distinct, np.searchsorted(distinct, angles)


def _check_ranges(samples: Samples, theta: np.ndarray, phi: np.ndarray) -> None:
    reach = np.abs(theta).max()
    if reach > 360:
        raise samples.error(
            np.abs(samples.theta).argmax(),
            f"θ reaches {reach:g}°, past a full turn. Check the column and its unit.",
        )
    if len(theta) < 2 or reach < RADIANS_BELOW:
        raise InputError(
            f"{samples.name}: θ only runs from {theta[0]:g}° to {theta[-1]:g}°. Sweep it from the normal "
            "outward. If it is in radians, name the column theta_rad."
        )
    if len(phi) > _FEW_CUTS and np.abs(phi).max() < RADIANS_BELOW:
        raise InputError(
            f"{samples.name}: φ only reaches {phi[-1]:g}°. If it is in radians, name it phi_rad."
        )


def _check_filled(
    samples: Samples,
    theta: np.ndarray,
    phi: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    counts: np.ndarray,
) -> None:
    """`counts` is the number of values at each θ."""
    short = (counts < len(phi)) & (theta % 180 != 0)
    if short.any():
        there = np.flatnonzero(row == short.argmax())
        raise samples.error(
            there[-1],
            f"θ = {theta[short.argmax()]:g}° has no value at φ = {np.delete(phi, column[there])[0]:g}°. "
            "Every θ is needed at every φ. Check whether the file was cut short, and export it again.",
        )
