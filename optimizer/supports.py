"""What elements sit on: a curve in the xz plane, or a surface made by turning one about z."""

from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from objectives.geometry.array import real_numbers
from objectives.messages import InputError

#: Shares of the length, and angles in radians, that differ by less than this differ by rounding alone.
_ROUNDING = 1e-9
#: A piece with less than this share of the length is dropped.
_NO_LENGTH = 1e-12


def _unwrapped(tilts: np.ndarray) -> np.ndarray:
    """Tilts are averaged across corners, so 320° beside 40° must become −40°."""
    tilts = np.unwrap(tilts, discont=np.pi + _ROUNDING)
    return tilts - 2 * np.pi * round((tilts.min() + tilts.max()) / (4 * np.pi))


@dataclass(frozen=True, init=False, eq=False)
class Support:
    """A chain of straight pieces, from left to right. Only its shape matters: placement sets its size.

    Parameters
    ----------
    lengths : (P,) array
        Of the pieces, in any unit. Pieces of no length are dropped.
    tilts_deg : (P,) array
        θ of each piece's outward normal, so 0 is a flat top and +90 a right-hand wall.
    smooth : bool
        The pieces are close samples of a curve, not panels, and the normal turns evenly along them.

    Examples
    --------
    The paper's trapezoid, and the same from its corners:

    >>> import hemiopt
    >>> trapezoid = hemiopt.Support([1, 1, 1], [-60, 0, 60])
    >>> hemiopt.Support.through([0, 0.5, 1.5, 2], [0, 0.866, 0.866, 0]).shares.round(3)
    array([0.333, 0.333, 0.333])
    """

    #: Each piece's share of the length, and its tilt in radians.
    shares: np.ndarray
    tilts: np.ndarray
    smooth: bool

    def __init__(self, lengths: ArrayLike, tilts_deg: ArrayLike, smooth: bool = False) -> None:
        sizes = real_numbers("a support's lengths", lengths)
        tilts = np.radians(real_numbers("a support's tilts", tilts_deg))
        if sizes.ndim != 1 or sizes.shape != tilts.shape or not sizes.size:
            raise InputError("a support needs one length and one tilt for each of its pieces.")
        total, shortest, steepest = sizes.sum(), sizes.min(), np.abs(tilts).max()
        if not (0 < total < np.inf and shortest >= 0 and steepest < np.inf):
            raise InputError("a support's lengths and tilts must be finite, and no length negative.")
        if shortest <= _NO_LENGTH * total:
            kept = sizes > _NO_LENGTH * total
            sizes, tilts = sizes[kept], tilts[kept]
        if steepest > np.pi / 2 + _ROUNDING:
            tilts = _unwrapped(tilts)
        vars(self).update(shares=sizes / total, tilts=tilts, smooth=smooth)

    @classmethod
    def through(cls, x: ArrayLike, z: ArrayLike, smooth: bool = False) -> Self:
        """The support through points listed from left to right, facing up and outward."""
        if np.ndim(x) != 1 or np.shape(x) != np.shape(z):
            raise InputError("a support through points needs a list of x, and one z for each.")
        run, rise = np.diff(x), np.diff(z)
        lengths = np.hypot(run, rise)
        tilts = np.unwrap(np.arctan2(-rise, run)[lengths != 0])
        return cls(lengths[lengths != 0], np.degrees(tilts), smooth)

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The arc length from 0 to 1 at the ends of the pieces, and those points as x + jz from 0."""
        return self._running_sum(self.shares), self._running_sum(self.shares * np.exp(-1j * self.tilts))

    @staticmethod
    def _running_sum(steps: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(steps) + 1, steps.dtype)
        steps.cumsum(out=sums[1:])
        return sums

    def at(
        self, arc: np.ndarray, cells: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The point x + jz, the tilt and the piece at each arc length from 0 to 1.

        A point on a corner belongs to the piece before it, and faces along the bisector. With `cells`, the
        edges of a cell around each point, its tilt is the mean over that cell instead.
        """
        arcs, points = self.corners()
        before = arcs[1:-1].searchsorted(arc - _ROUNDING)
        if cells is not None:
            tilts = self._mean_tilts(cells, arcs)
        elif self.smooth and len(self.tilts) > 1:
            tilts = self._smooth_tilts(arc, arcs)
        else:
            after = arcs[1:-1].searchsorted(arc + _ROUNDING)
            tilts = (self.tilts[before] + self.tilts[after]) / 2
        return np.interp(arc, arcs, points), tilts, before

    def mean_tilts(self, edges: np.ndarray) -> np.ndarray:
        """The mean tilt between each of these arc lengths, from 0 to 1, and the next."""
        return self._mean_tilts(edges, self._running_sum(self.shares))

    def _mean_tilts(self, edges: np.ndarray, corner_arcs: np.ndarray) -> np.ndarray:
        integral = np.interp(edges, corner_arcs, self._running_sum(self.shares * self.tilts))
        return (integral[1:] - integral[:-1]) / (edges[1:] - edges[:-1])

    def _smooth_tilts(self, arc: np.ndarray, corner_arcs: np.ndarray) -> np.ndarray:
        """Each piece's tilt holds at its middle, and the tilt is linear between."""
        middles = (corner_arcs[:-1] + corner_arcs[1:]) / 2
        # The ends lie half a piece on, so the turning goes on that far, though never past the vertical.
        ends = [0, -1]
        slopes = np.diff(self.tilts)[ends] / np.diff(middles)[ends]
        extended = self.tilts[ends] + slopes * (corner_arcs[ends] - middles[ends])
        steepness = np.abs(self.tilts[ends])
        limits = np.maximum(steepness, np.pi / 2 if steepness.max() < np.pi / 2 + _ROUNDING else np.inf)
        first, last = extended.clip(-limits, limits)
        return np.interp(arc, np.hstack([0, middles, 1]), np.hstack([first, self.tilts, last]))

    @property
    def symmetric(self) -> bool:
        """Whether it is its own mirror image."""
        same_shares = np.abs(self.shares - self.shares[::-1]).max() < _ROUNDING
        return bool(same_shares and np.abs(self.tilts + self.tilts[::-1]).max() < _ROUNDING)


@dataclass(frozen=True)
class Surface:
    """A convex profile turned about z. Only its shape matters: placement sets its size.

    Parameters
    ----------
    profile : Support
        From the top outward and down, with tilts that rise within 0° to 180°. Past 90° the surface faces
        downward and narrows again, and it must end before it reaches the axis.
    faces : int, optional
        The number of flat faces around the axis. By default the surface is round. The profile runs down
        the middle of the face that looks toward +x.
    opening : float
        For a surface with no cap: how far from the axis the profile starts, over the profile's length.

    Examples
    --------
    A round cylinder with a conical cap, an open one as high as it is wide, and a four-sided pyramid:

    >>> import hemiopt
    >>> capped = hemiopt.Surface(hemiopt.Support([2, 1], [50, 90]))
    >>> tube = hemiopt.Surface(hemiopt.Support([1], [90]), opening=0.5)
    >>> hemiopt.Surface(hemiopt.Support([1], [54.7]), faces=4).faces
    4
    """

    profile: Support
    faces: int | None = None
    opening: float = 0.0

    def __post_init__(self) -> None:
        if not (isinstance(self.opening, (float, Real)) and 0 <= self.opening < np.inf):
            raise InputError(f"a surface's opening must be a number from 0 up, not {self.opening!r}.")
        tilts = self.profile.tilts
        turns = np.diff(tilts, prepend=0, append=np.pi)
        if turns.min() < -_ROUNDING or (tilts[0] > np.pi / 2 - 1e-6 and not self.opening):
            raise InputError(
                "a surface's profile needs tilts that rise within 0° to 180°, and with no opening, the "
                "first below 90°."
            )
        if tilts[-1] > np.pi / 2 and self.opening + self.profile.shares @ np.cos(tilts) < _ROUNDING:
            raise InputError(
                "the surface narrows to its axis before its profile ends. Lower the tilts that are past 90°, "
                "or shorten that part."
            )
        if self.faces is None:
            return
        if not isinstance(self.faces, Real) or self.faces % 1 or self.faces < 3 or self.profile.smooth:
            raise InputError(
                "a faceted surface needs a whole number of faces from 3 up, and a profile that is not smooth."
            )
        vars(self)["faces"] = int(self.faces)

    def points(self) -> np.ndarray:
        """The ends of the profile's pieces as radius + jz, for a length of 1 and a top at z = 0."""
        return self.opening + self.profile.corners()[1]
