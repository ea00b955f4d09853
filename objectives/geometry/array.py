"""The array record that 2D and 3D share.

Lengths are in wavelengths. A 2D vector is (x, z) and a 3D vector is (x, y, z). θ is measured from +z,
and in 2D it turns toward +x. φ is measured from +x toward +y.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from objectives.elements.analytic import Element, builtin_element
from objectives.messages import InputError

MAX_ELEMENTS = 4096
#: The largest extent in wavelengths, for 2D and for 3D.
MAX_SIZE = {2: 2000.0, 3: 100.0}


@dataclass(frozen=True, init=False, eq=False)
class Array:
    """Elements of one kind, with their positions and the ways they face. It never changes.

    positions: (N, 2) or (N, 3), in wavelengths.
    normals: the same shape, of any length; or in 2D the N angles θ in degrees.
    element: "cos", "cos^q", "isotropic" or a `Pattern`.
    panels: for a faceted array, the whole number that labels each element's panel.
    roll_deg: in 3D, each element's turn about its normal. Only a `Pattern` notices it.
    """

    positions: np.ndarray
    normals: np.ndarray
    element: Element
    panels: np.ndarray | None
    roll_deg: np.ndarray | None

    def __init__(
        self,
        positions: ArrayLike,
        normals: ArrayLike,
        element: Element | str = "cos",
        panels: ArrayLike | None = None,
        roll_deg: ArrayLike | None = None,
    ) -> None:
        places = _checked_positions(positions)
        if roll_deg is not None and places.shape[1] == 2:
            raise InputError("only 3D elements have a roll of their own. In 2D, roll the pattern instead.")
        if not isinstance(element, str | Element):
            raise InputError(
                "element must be a built-in name or a Pattern. `studies.read_array` reads files."
            )
        columns = {
            "positions": places,
            "normals": _unit_normals(normals, places.shape),
            "panels": _per_element("panels", panels, len(places), int),
            "roll_deg": _per_element("roll_deg", roll_deg, len(places), float),
        }
        for column in columns.values():
            if column is not None:
                column.flags.writeable = False
        vars(self).update(columns, element=builtin_element(element) if isinstance(element, str) else element)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def dims(self) -> int:
        """2 or 3."""
        return self.positions.shape[1]

    @cached_property
    def frames(self) -> np.ndarray:
        """Each element's own axes as rows, (N, dims, dims), with the normal last.

        Before any roll, x points toward greater θ (down the slope) and y is horizontal.
        An element that faces straight up has the array's own axes.
        """
        if self.dims == 2:
            return plane_frames(self.normals)
        nx, ny, _ = self.normals.T
        phi = np.where(np.hypot(nx, ny) > 1e-9, np.arctan2(ny, nx), 0.0)
        level = np.stack([-np.sin(phi), np.cos(phi), np.zeros(len(self))], axis=1)
        down = np.cross(level, self.normals)
        roll = np.radians(self.roll_deg)[:, None] if self.roll_deg is not None else 0.0
        x, y = down * np.cos(roll) + level * np.sin(roll), level * np.cos(roll) - down * np.sin(roll)
        return np.stack([x, y, self.normals], axis=1)

    def subset(self, keep: np.ndarray) -> Self:
        """The elements picked by a mask or by indices."""
        panels, roll = (None if column is None else column[keep] for column in (self.panels, self.roll_deg))
        return type(self)(self.positions[keep], self.normals[keep], self.element, panels, roll)

    def scaled(self, factor: float, element: Element | None = None) -> Self:
        """The same hardware at `factor` times the frequency, with its pattern there."""
        return replace(self, positions=self.positions * factor, element=element or self.element)

    def with_frames(self, positions: np.ndarray, frames: np.ndarray) -> Self:
        """The same elements moved and turned, with the roll that keeps each in its new frame."""
        moved = replace(self, positions=positions, normals=frames[:, -1], roll_deg=None)
        if self.dims == 2:
            return moved
        along, across = np.einsum("nd,nad->an", frames[:, 0], moved.frames[:, :2])
        return replace(moved, roll_deg=np.degrees(np.arctan2(across, along)))


def plane_frames(normals: np.ndarray) -> np.ndarray:
    """The frames (..., 2, 2) of 2D normals (..., 2)."""
    return np.stack([normals[..., ::-1] * np.array([1, -1], normals.dtype), normals], axis=-2)


def unit_vectors(theta: ArrayLike, phi: ArrayLike | None = None) -> np.ndarray:
    """Directions as (dims, ...), from radians. Without φ they are 2D."""
    if phi is None:
        return np.array([np.sin(theta), np.cos(theta)])
    sine = np.sin(theta)
    return np.array(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)))


def check_size(elements: int, size: float, dims: int) -> None:
    """Refuse an array past the limits, before any work is done on it."""
    if elements > MAX_ELEMENTS:
        raise InputError(
            f"{elements:,} elements is past the limit of {MAX_ELEMENTS:,}: time grows with the cube of "
            "the count. Use fewer elements."
        )
    if size > MAX_SIZE[dims]:
        raise InputError(
            f"the array is {size:,.0f} wavelengths across, past the {dims}D limit of {MAX_SIZE[dims]:,.0f}: "
            "the directions to integrate grow with its size. Check the unit of length and the frequency."
        )


def _checked_positions(positions: ArrayLike) -> np.ndarray:
    places = np.array(positions, dtype=float)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or not len(places):
        raise InputError(f"positions must be one or more rows of (x, z) or (x, y, z), not {places.shape}.")
    size = (places.max(axis=0) - places.min(axis=0)).max()
    if not np.isfinite(size):
        raise InputError("positions must be finite numbers.")
    check_size(len(places), size, places.shape[1])
    return places


def _unit_normals(normals: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    vectors = np.asarray(normals, dtype=float)
    if shape[1] == 2 and vectors.shape == shape[:1]:
        vectors = unit_vectors(np.radians(vectors)).T
    if vectors.shape != shape:
        raise InputError(f"normals must have the shape of the positions, {shape}, not {vectors.shape}.")
    lengths = np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
    if not 0 < lengths.min() <= lengths.max() < np.inf:
        raise InputError("every normal must be finite and not zero.")
    return np.ascontiguousarray(vectors / lengths)


def _per_element(name: str, values: ArrayLike | None, count: int, kind: type) -> np.ndarray | None:
    if values is None:
        return None
    column = np.asarray(values)
    if column.shape != (count,) or column.dtype.kind not in "iuf" or not np.isfinite(column).all():
        raise InputError(f"{name} must be one finite number for each of the {count} elements.")
    return column.astype(kind)
