"""The array record that 2D and 3D share. Lengths are in wavelengths, and axes are as in directions.py."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from objectives.elements.analytic import builtin_element
from objectives.elements.element import Element
from objectives.geometry.directions import POLE_TRACE
from objectives.geometry.outline import Outline
from objectives.messages import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: In 3D, where a symmetry can split the work. directivity/memory.py refuses what is still too large.
MAX_ELEMENTS = 16_384
_MAX_PLANE_ELEMENTS = 4096
#: The largest extent in wavelengths, for 2D and for 3D.
MAX_SIZE = {2: 2000.0, 3: 100.0}
#: The sine of 0.1°. A normal this near to the z axis has no slope to take its own axes from: its lean
#: is rounding, which reaches 0.08° in components that were saved with three decimals.
_UPRIGHT = 1.745e-3


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Array:
    """Antenna elements, with their positions and the ways they face. It never changes.

    Parameters
    ----------
    positions : (N, 2) or (N, 3) array
        (x, z) or (x, y, z), in wavelengths.
    normals : array of the same shape, or in 2D (N,)
        The way that each element faces, as a vector of any length. In 2D it may be an angle θ in degrees,
        from +z toward +x.
    element : str or Pattern
        "cos", "cos^q" with a field exponent q, "isotropic", "patch", "dipole", or a table.
    panels : (N,) array of whole numbers, optional
        For a faceted array, the label of each element's panel.
    roll_deg : (N,) array, optional
        In 3D, each element's turn about its normal. It turns its pattern and its polarisation.
    outline : Outline, optional
        In 2D, the support that a study placed the elements on. The full-wave model makes its body of it,
        and without one that they lie on, of the polygon through the elements.
    frequency_ratio : float
        The frequency over the one that the hardware was sized for, which `scaled` keeps up to date. The
        full-wave model's slots grow with it.

    Examples
    --------
    >>> import hemiopt
    >>> import numpy as np
    >>> tilts = np.radians(np.linspace(-90, 90, 41))
    >>> positions = 20 / np.pi * np.c_[np.sin(tilts), np.cos(tilts)]
    >>> hemiopt.Array(positions, np.degrees(tilts))
    <Array: 41 cos elements in 2D, 12.7 × 6.37 wavelengths>
    """

    positions: np.ndarray
    normals: np.ndarray
    element: Element
    panels: np.ndarray | None
    roll_deg: np.ndarray | None
    outline: Outline | None = None
    frequency_ratio: float = 1.0

    def __init__(
        self,
        positions: ArrayLike,
        normals: ArrayLike,
        element: Element | str = "cos",
        panels: ArrayLike | None = None,
        roll_deg: ArrayLike | None = None,
        *,
        outline: Outline | None = None,
        frequency_ratio: float = 1.0,
    ) -> None:
        places = _checked_positions(positions)
        if outline is not None and not isinstance(outline, Outline):
            raise InputError("outline must be that of a study's layout. Leave it out for your own elements.")
        if not (isinstance(frequency_ratio, (float, Real)) and math.isfinite(frequency_ratio)):
            raise InputError(f"frequency_ratio must be a finite number, not {frequency_ratio!r}.")
        if outline is not None and places.shape != (len(outline.places), 2):
            outline = None  # `dataclasses.replace` has given other elements, which it does not describe
        if roll_deg is not None and places.shape[1] == 2:
            raise InputError("only 3D elements have a roll of their own. In 2D, roll the pattern instead.")
        if not isinstance(element, str | Element):
            raise InputError(
                "element must be a built-in name or a Pattern. `hemiopt.read_array` reads files."
            )
        columns = {
            "positions": places,
            "normals": _unit_normals(normals, places.shape),
            "panels": None if panels is None else _panel_labels(panels, len(places)),
            "roll_deg": None if roll_deg is None else _per_element("roll_deg", roll_deg, len(places)),
            "outline": outline,
            "frequency_ratio": frequency_ratio,
        }
        vars(self).update(columns, element=builtin_element(element) if isinstance(element, str) else element)
        self._lock()

    def _lock(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.setflags(write=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        """NumPy makes copied and unpickled columns writable again."""
        vars(self).update(state)
        self._lock()

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        kind = type(self.element).__name__ if type(self.element).__str__ is object.__str__ else self.element
        panels = "" if self.panels is None else f" on {len(np.unique(self.panels))} panel(s)"
        size = " × ".join(f"{extent:.3g}" for extent in np.ptp(self.positions, axis=0).round(9))
        return f"<Array: {len(self)} {kind} elements{panels} in {self.dims}D, {size} wavelengths>"

    def _repr_html_(self) -> str:
        from objectives.plots.notebook import array_html

        return array_html(self)

    def plot(self) -> "Figure":
        """The elements and their normals, to scale. A notebook shows the figure, and `savefig` saves it."""
        from objectives.plots.shapes import array_figure

        return array_figure(self)

    @property
    def dims(self) -> int:
        """2 or 3."""
        return self.positions.shape[1]

    @cached_property
    def frames(self) -> np.ndarray:
        """Each element's own axes as rows, (N, dims, dims), with the normal last.

        Before any roll, x points toward greater θ (down the slope) and y is horizontal. An element that
        faces straight up, within 0.1°, has the array's own axes.
        """
        frames = plane_frames(self.normals) if self.dims == 2 else _solid_frames(self.normals, self.roll_deg)
        frames.flags.writeable = False
        return frames

    def subset(self, keep: np.ndarray) -> Self:
        """The elements picked by a mask or by indices. An outline stays whole."""
        panels, roll = (None if column is None else column[keep] for column in (self.panels, self.roll_deg))
        positions, normals = self.positions[keep], self.normals[keep]
        outline = self.outline and self.outline.subset(keep)
        return replace(
            self,
            positions=positions,
            normals=normals,
            element=self.element.subset(keep),
            panels=panels,
            roll_deg=roll,
            outline=outline,
        )

    def scaled(self, factor: float, element: Element | None = None) -> Self:
        """The same hardware at `factor` times the frequency, with its pattern there if one is given."""
        return replace(
            self,
            positions=self.positions * factor,
            element=element or self.element,
            outline=self.outline and self.outline.scaled(factor),
            frequency_ratio=self.frequency_ratio * factor,
        )

    def with_frames(self, positions: np.ndarray, frames: np.ndarray) -> Self:
        """The same elements moved and turned, with the roll that keeps each in its new frame."""
        outline = self.outline and replace(self.outline, bends=True)
        moved = replace(self, positions=positions, normals=frames[:, -1], roll_deg=None, outline=outline)
        if self.dims == 2:
            return moved
        along, across = np.einsum("nd,nad->an", frames[:, 0], moved.frames[:, :2])
        return replace(moved, roll_deg=np.degrees(np.arctan2(across, along)))


def plane_frames(normals: np.ndarray) -> np.ndarray:
    """The frames (..., 2, 2) of 2D normals (..., 2)."""
    tangents = normals[..., ::-1] * np.array([1, -1], normals.dtype)
    return np.stack([tangents, normals], axis=-2)


def is_upright(normals: np.ndarray) -> np.ndarray:
    """Which unit normals (N, 3) lie along ±z, and so take their own axes from the array and not the slope."""
    return np.hypot(normals[:, 0], normals[:, 1]) <= _UPRIGHT


def _solid_frames(normals: np.ndarray, roll_deg: np.ndarray | None) -> np.ndarray:
    upright = is_upright(normals)
    phi = np.where(upright, 0.0, np.arctan2(normals[:, 1], normals[:, 0]))
    level = np.stack([-np.sin(phi), np.cos(phi), np.zeros(len(normals))], axis=1)
    # An upright normal may still lean a little toward y, and the axes must stay at right angles.
    leaning = level[upright] - normals[upright] * normals[upright, 1:2]
    level[upright] = leaning / np.linalg.norm(leaning, axis=1, keepdims=True)
    down = np.cross(level, normals)

    roll = 0.0 if roll_deg is None else np.radians(roll_deg)[:, None]
    x = down * np.cos(roll) + level * np.sin(roll)
    y = level * np.cos(roll) - down * np.sin(roll)
    return np.stack([x, y, normals], axis=1)


def check_size(elements: int, size: float, dims: int) -> None:
    """Refuse an array past the limits, before any work is done on it."""
    most = MAX_ELEMENTS if dims == 3 else _MAX_PLANE_ELEMENTS
    if elements > most:
        raise InputError(
            f"{elements:,} elements is past the limit of {most:,} in {dims}D: time grows with the cube "
            "of the count. Use fewer elements."
        )
    if size > MAX_SIZE[dims]:
        raise InputError(
            f"the array is {size:,.0f} wavelengths across, past the {dims}D limit of {MAX_SIZE[dims]:,.0f}: "
            "the directions to integrate grow with its size. Check the unit of length and the frequency."
        )


def real_numbers(name: str, values: ArrayLike) -> np.ndarray:
    """A copy in double precision. NumPy would drop an imaginary part or a mask with no error."""
    try:
        numbers = np.asarray(values)
        if numbers.dtype.kind == "f" and not isinstance(values, np.ma.MaskedArray):  # as in every trial
            return numbers.astype(float)
        if not (np.ma.is_masked(values) or (numbers.dtype.kind == "c" and numbers.imag.any())):
            return numbers.real.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be real numbers, with none missing and in rows of one length.")


def _checked_positions(positions: ArrayLike) -> np.ndarray:
    places = real_numbers("positions", positions)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or not len(places):
        raise InputError(f"positions must be one or more rows of (x, z) or (x, y, z), not {places.shape}.")
    by_axis = places.T.copy()  # NumPy reduces along rows much faster than down columns
    size = (by_axis.max(axis=1) - by_axis.min(axis=1)).max()
    if not math.isfinite(size):
        raise InputError("positions must be finite numbers.")
    check_size(len(places), size, places.shape[1])
    return places


def _unit_normals(normals: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    vectors = real_numbers("normals", normals)
    if shape[1] == 2 and vectors.shape == shape[:1]:
        angles, vectors = np.radians(vectors), np.empty(shape)
        vectors[:, 0], vectors[:, 1] = np.sin(angles), np.cos(angles)
    if vectors.shape != shape:
        raise InputError(f"normals must have the shape of the positions, {shape}, not {vectors.shape}.")
    if shape[1] == 3:
        vectors[np.abs(vectors) <= POLE_TRACE] = 0
    squares = (vectors * vectors).T
    lengths = np.sqrt(sum(squares[1:], squares[0]))[:, None]
    if not 0 < lengths.min() <= lengths.max() < np.inf:
        raise InputError("every normal must be finite and not zero.")
    return np.ascontiguousarray(vectors / lengths)


def _per_element(name: str, values: ArrayLike, count: int) -> np.ndarray:
    column = np.asarray(values)
    if column.shape != (count,) or column.dtype.kind not in "iuf" or not np.isfinite(column).all():
        raise InputError(f"{name} must be one finite number for each of the {count} elements.")
    return column.astype(float)


def _panel_labels(panels: ArrayLike, count: int) -> np.ndarray:
    labels = np.asarray(panels)
    if labels.dtype.kind != "i" or labels.shape != (count,):
        numbers = _per_element("panels", labels, count)
        if (odd := (numbers % 1 != 0) | (np.abs(numbers) > 2**53)).any():
            raise InputError(f"panels are labelled by whole numbers, and {numbers[odd][0]:g} is not one.")
    return labels.astype(int)
