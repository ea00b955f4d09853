"""The outline of a 2D array: the curve that its elements sit on. Points are x + jz, in wavelengths."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

#: An element this many wavelengths from its place is a nudge, which the outline follows.
_NUDGE = 0.05


@dataclass(frozen=True, eq=False)
class Outline:
    """A chain of straight pieces from left to right, with its outside on the left hand.

    It holds a support's own columns, so that making one costs nothing until its points are asked for.

    shares, tilts: (P,), each piece's share of the length, and θ of its outward normal in radians.
    length, start: the whole length, and the first point.
    places: (N,), where each element is, as a share of the length.
    smooth: the pieces are close samples of a curve, and not panels.
    closed: it is a ring, and one more piece joins its ends.
    bends: it follows its elements however far they were moved, as in a random build.
    """

    shares: np.ndarray
    tilts: np.ndarray
    length: float
    start: complex
    places: np.ndarray
    smooth: bool = False
    closed: bool = False
    bends: bool = False

    @classmethod
    def through(
        cls, points: np.ndarray, arcs: np.ndarray, smooth: bool = False, closed: bool = False
    ) -> Self:
        """From `points` (P + 1,), and each element's distance along them from the first, `arcs` (N,)."""
        steps = np.diff(points)
        steps = steps[steps != 0]
        length = float(np.abs(steps).sum())
        shares, tilts = np.abs(steps) / length, -np.angle(steps)
        return cls(shares, tilts, length, complex(points[0]), arcs / length, smooth, closed)

    def points(self) -> np.ndarray:
        """The ends of the pieces, (P + 1,)."""
        steps = self.length * self.shares * np.exp(-1j * self.tilts)
        return self.start + np.concatenate([[0], steps.cumsum()])

    def carries(self, elements: np.ndarray) -> bool:
        """Whether it is the support of elements at these points (N,), which may all have been shifted."""
        points = self.points()
        moves = elements - np.interp(self.length * self.places, arc_lengths(points), points)
        return self.bends or bool(np.abs(moves - moves.mean()).max() <= _NUDGE)

    def scaled(self, factor: float) -> Self:
        return replace(self, length=self.length * factor, start=self.start * factor)

    def subset(self, keep: np.ndarray) -> Self:
        """The same curve, with only some of its elements."""
        return replace(self, places=self.places[keep])


def as_complex(vectors: np.ndarray) -> np.ndarray:
    """Rows (x, z) as x + jz."""
    return vectors[:, 0] + 1j * vectors[:, 1]


def arc_lengths(points: np.ndarray) -> np.ndarray:
    """The distance along a chain of points from its first to each."""
    return np.concatenate([[0], np.abs(np.diff(points)).cumsum()])


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The scalar product of vectors that are written as x + jz."""
    return first.real * second.real + first.imag * second.imag
