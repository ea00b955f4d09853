"""The cells of a body: straight, with an edge on every corner, and graded geometrically toward sharp ones.

The current is singular at a corner, the more so the sharper it is. Cells that shrink by a fixed ratio, each
with a polynomial of one degree (an hp mesh), follow it with few unknowns.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.radiation.full_wave.body import Body

#: The longest cell, in wavelengths. A gap of half a wavelength is one cell, with room to vary.
_LONGEST_CELL = 0.57
#: Each layer of cells at a corner is this share of the one before: the usual ratio of hp methods.
_GRADING = 0.15
#: The longest cell at a corner, in wavelengths, against the corner's turn in degrees. Against much finer
#: meshes, they keep the accuracy in docs/full-wave.md.
_TURNS_DEG, _CORNER_CELLS = (11, 40, 90, 150), (_LONGEST_CELL, 0.1, 0.03, 0.014)
#: Corners within about this many wavelengths of each other act as one, with the sum of their turns.
_CORNER_REACH = 0.05
#: Two cells are near when the gap between them may be under this share of the longer.
_NEAR_GAP = 0.7


@dataclass(frozen=True, eq=False)
class Mesh:
    """How a polygon is divided. It fits any polygon with as many corners, and so can be held fixed.

    edges: (C + 1,), each as the number of its side plus its share of the way along that side.
    near: (2, pairs), the cells whose interaction needs more than Gauss's rule.
    """

    edges: np.ndarray
    near: np.ndarray

    @classmethod
    def of(cls, body: Body) -> Self:
        lengths, at_corners = np.abs(body.sides), _corner_cells(body)
        sides = zip(lengths.tolist(), at_corners.tolist(), np.roll(at_corners, -1).tolist(), strict=True)
        shares = [number + share for number, side in enumerate(sides) for share in _divided(*side)]
        edges = np.array([*shares, len(lengths)], float)

        points = _points_at(edges, body)
        middles, sizes = (points[:-1] + points[1:]) / 2, np.abs(np.diff(points))
        gaps = np.abs(middles - middles[:, None]) - (sizes + sizes[:, None]) / 2
        return cls(edges, np.array(np.nonzero(gaps < _NEAR_GAP * np.maximum(sizes, sizes[:, None]))))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def fits(self, body: Body) -> bool:
        return self.edges[-1] == len(body.corners)

    def points(self, body: Body) -> np.ndarray:
        """The ends of the cells, (C + 1,). The last is the first again."""
        return _points_at(self.edges, body)


def _points_at(edges: np.ndarray, body: Body) -> np.ndarray:
    loop = np.append(body.corners, body.corners[0])
    return np.interp(edges, np.arange(len(loop)), loop)


def _corner_cells(body: Body) -> np.ndarray:
    """The longest cell that may touch each corner, (V,)."""
    turns = np.angle(body.sides / np.roll(body.sides, 1), deg=True)
    nearness = np.exp(-np.abs(body.corners - body.corners[:, None]) / _CORNER_REACH)
    sharpness = np.maximum(np.abs(turns), np.abs(nearness @ turns))
    return np.exp(np.interp(sharpness, _TURNS_DEG, np.log(_CORNER_CELLS)))


def _divided(length: float, first: float, last: float) -> list[float]:
    """Where a side's cells start, as shares of it, given the longest that its first and last may be."""
    count = math.ceil(length / _LONGEST_CELL)
    cell = length / count

    def layers(longest: float) -> list[float]:
        depth = math.ceil(math.log(longest / cell) / math.log(_GRADING) - 1e-9)
        return [_GRADING**layer / count for layer in range(1, depth + 1)]

    even = [index / count for index in range(count)]
    return sorted([*even, *layers(first), *(1 - share for share in layers(last))])
