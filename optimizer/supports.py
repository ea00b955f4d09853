"""What elements sit on: a curve in the xz plane, or a surface made by turning one about z."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from objectives.messages import InputError


@dataclass(frozen=True, init=False, eq=False)
class Support:
    """A chain of straight pieces, from left to right. Only its shape matters: placement sets its size.

    lengths: of the pieces, in any unit. Pieces of no length are dropped.
    tilts_deg: θ of each piece's outward normal, so 0 is a flat top and +90 a right-hand wall.
    smooth: the pieces are close samples of a curve, not panels, and the normal turns evenly along them.
    """

    shares: np.ndarray
    tilts: np.ndarray
    smooth: bool

    def __init__(self, lengths: ArrayLike, tilts_deg: ArrayLike, smooth: bool = False) -> None:
        sizes, tilts = np.asarray(lengths, dtype=float), np.radians(tilts_deg)
        if sizes.ndim != 1 or sizes.shape != tilts.shape or not sizes.size:
            raise InputError("a support needs one length and one tilt for each of its pieces.")
        total = sizes.sum()
        if not (0 < total < np.inf and sizes.min() >= 0 and np.isfinite(tilts.sum())):
            raise InputError("a support's lengths and tilts must be finite, and no length negative.")
        kept = sizes > 1e-12 * total
        vars(self).update(shares=sizes[kept] / total, tilts=tilts[kept], smooth=smooth)

    @classmethod
    def through(cls, x: ArrayLike, z: ArrayLike, smooth: bool = False) -> Self:
        """The support through points listed from left to right, facing up and outward."""
        run, rise = np.diff(x), np.diff(z)
        lengths = np.hypot(run, rise)
        tilts = np.unwrap(np.arctan2(-rise, run)[lengths != 0])
        return cls(lengths[lengths != 0], np.degrees(tilts), smooth)

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The arc length from 0 to 1 at the ends of the pieces, and those points as x + jz from 0."""
        arcs, points = np.zeros(len(self.shares) + 1), np.zeros(len(self.shares) + 1, complex)
        self.shares.cumsum(out=arcs[1:])
        (self.shares * np.exp(-1j * self.tilts)).cumsum(out=points[1:])
        return arcs, points

    def at(self, arc: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The point x + jz, the tilt and the piece at each arc length from 0 to 1.

        A point on a corner faces along the bisector, and belongs to the piece before it.
        """
        arcs, points = self.corners()
        before, after = arcs[1:-1].searchsorted(arc - 1e-9), arcs[1:-1].searchsorted(arc + 1e-9)
        if self.smooth and len(self.tilts) > 1:
            middles = (arcs[:-1] + arcs[1:]) / 2
            # The ends lie half a piece on, so the turning goes on that far, though never past the vertical.
            ends = self.tilts[[0, -1]]
            slopes = np.diff(self.tilts)[[0, -1]] / np.diff(middles)[[0, -1]]
            limits = np.maximum(np.abs(ends), np.pi / 2 if np.abs(ends).max() < np.pi / 2 + 1e-9 else np.inf)
            first, last = (ends + slopes * (arcs[[0, -1]] - middles[[0, -1]])).clip(-limits, limits)
            tilts = np.interp(arc, np.hstack([0, middles, 1]), np.hstack([first, self.tilts, last]))
        else:
            tilts = (self.tilts[before] + self.tilts[after]) / 2
        return np.interp(arc, arcs, points), tilts, before

    @property
    def symmetric(self) -> bool:
        return bool(
            np.abs(self.shares - self.shares[::-1]).max() < 1e-9
            and np.abs(self.tilts + self.tilts[::-1]).max() < 1e-9
        )


@dataclass(frozen=True)
class Surface:
    """A profile that runs from the axis outward and down, turned about z.

    faces: the number of flat faces around the axis, or None for a round surface. The profile runs down
    the middle of the face that looks toward +x.
    """

    profile: Support
    faces: int | None = None

    def __post_init__(self) -> None:
        tilts = self.profile.tilts
        convex = tilts[0] >= -1e-9 and (np.diff(tilts) > -1e-9).all() and tilts[-1] <= np.pi / 2 + 1e-9
        if not convex or tilts[0] > np.pi / 2 - 1e-6:
            raise InputError(
                "a surface's profile needs tilts that rise within 0° to 90°, the first below 90°."
            )
        if self.faces is not None and (self.faces < 3 or self.profile.smooth):
            raise InputError("a faceted surface needs 3 or more faces, and a profile that is not smooth.")
