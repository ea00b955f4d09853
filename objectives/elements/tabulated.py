"""An element factor tabulated on the sphere."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from objectives.elements.analytic import Element
from objectives.messages import InputError

_ROWS, _COLUMNS, _CUT = 360, 180, 2880


class Pattern(Element):
    """The field magnitude of one element, on a grid of θ and φ in its own frame.

    θ is measured from the element's normal and must run from 0° to 180°. φ runs from its x axis
    toward its y axis, within [0°, 360°); a single φ means the same in every plane. `magnitude` is a
    linear field, of shape (θ, φ). `roll_deg` turns the element about its normal, x toward y.
    A 2D array uses the cut in the frame's xz plane after that turn. Samples are joined by
    shape-preserving cubics.
    """

    def __init__(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, magnitude: ArrayLike, roll_deg: float = 0.0
    ) -> None:
        theta, phi, values = (np.array(a, dtype=float) for a in (theta_deg, phi_deg, magnitude))
        if theta.ndim != 1 or phi.ndim != 1 or not values.size or values.shape != (len(theta), len(phi)):
            raise InputError("a pattern's magnitude needs one row for each θ and one column for each φ.")
        if not (theta[0] == 0 and theta[-1] == 180 and (np.diff(theta) > 0).all()):
            raise InputError("a pattern's θ must rise from 0° to 180°.")
        if not (phi[0] >= 0 and phi[-1] < 360 and (np.diff(phi) > 0).all()):
            raise InputError("a pattern's φ must rise within [0°, 360°).")
        if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
            raise InputError("a pattern's magnitude must be a finite linear field, not negative or all zero.")
        if not np.isfinite(roll_deg):
            raise InputError("the roll must be a finite angle in degrees.")
        self._theta, self._phi, self._values, self._roll = theta, phi, values / values.max(), roll_deg
        self.axisymmetric = bool(np.ptp(self._values, axis=1).max() < 1e-9)

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        if directions.shape[-2] == 2:
            return self._in_plane(frames, directions)
        x, y, z = (np.ascontiguousarray(frames[..., axis, :]) @ directions for axis in range(3))
        row, down = _cell(np.arccos(np.clip(z, -1, 1, out=z), out=z) * (_ROWS / np.pi))
        column, across = _cell((np.arctan2(y, x, out=x) + np.pi) * (_COLUMNS / (2 * np.pi)))
        corner = self._sphere.take(row * (_COLUMNS + 1) + column, axis=0, mode="clip")
        return corner[..., 0] + down * corner[..., 1] + across * (corner[..., 2] + down * corner[..., 3])

    def _in_plane(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        per_radian = _CUT / (2 * np.pi)
        toward = np.arctan2(directions[..., :1, :], directions[..., 1:, :]) * per_radian + _CUT
        facing = np.arctan2(frames[..., 1, 0], frames[..., 1, 1]) * per_radian
        index, fraction = _cell(toward - facing[..., None])
        values, slopes = self._cut
        fraction *= slopes.take(index, mode="clip")
        fraction += values.take(index, mode="clip")
        return fraction

    def _resampled(self, theta_deg: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
        from scipy.interpolate import PchipInterpolator

        around = PchipInterpolator(
            np.concatenate([self._phi - 360, self._phi, self._phi + 360]), np.tile(self._values, 3), axis=1
        )
        return PchipInterpolator(self._theta, around((phi_deg - self._roll) % 360))(theta_deg)

    @cached_property
    def _cut(self) -> tuple[np.ndarray, np.ndarray]:
        """Values and slopes of the xz cut over two turns, from −360°."""
        right, left = self._resampled(np.linspace(0, 180, _CUT // 2 + 1), np.array([0.0, 180.0])).T
        turn = np.concatenate([right[:-1], left[:0:-1]])
        if not turn.any():
            raise InputError("the pattern is zero all along the cut that a 2D array uses. Change the roll.")
        values = np.concatenate([turn, turn, turn[:2]])
        return values[:-1].astype(np.float32), np.diff(values).astype(np.float32)

    @cached_property
    def _sphere(self) -> np.ndarray:
        """The four bilinear coefficients of each cell, from θ = 0 and φ = −180°."""
        grid = self._resampled(np.linspace(0, 180, _ROWS + 1), np.linspace(-180, 180, _COLUMNS + 1))
        grid = np.pad(grid, ((0, 1), (0, 1)), mode="edge")
        down, across = np.diff(grid, axis=0), np.diff(grid, axis=1)
        terms = [grid[:-1, :-1], down[:, :-1], across[:-1], np.diff(down, axis=1)]
        return np.stack(terms, axis=-1).reshape(-1, 4).astype(np.float32)

    def __reduce__(self) -> tuple[object, ...]:
        """Workers are sent the samples alone, and resample each pattern once."""
        samples = (self._theta.tobytes(), self._phi.tobytes(), self._values.tobytes(), self._roll)
        return _restored, samples


def _cell(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole and fractional parts of a position in a table. It consumes `position`."""
    index = position.astype(np.int32)
    position -= index.astype(position.dtype)
    return index, position


@lru_cache(maxsize=32)
def _restored(theta: bytes, phi: bytes, values: bytes, roll_deg: float) -> Pattern:
    rows, columns = np.frombuffer(theta), np.frombuffer(phi)
    return Pattern(rows, columns, np.frombuffer(values).reshape(len(rows), len(columns)), roll_deg)
