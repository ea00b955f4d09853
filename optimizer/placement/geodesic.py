"""Identical triangular tiles on a class I geodesic sphere. Lengths are in units of the spacing.

Each edge of an icosahedron, with a corner at the top, is cut into equal parts, and the small triangles are
projected onto a sphere. They then differ a little in size and shape. A tile sits at the incentre of each,
and the sphere is the smallest on which all of them fit.
"""

from functools import lru_cache

import numpy as np

from objectives.geometry.directions import spherical_angles, unit_vectors
from optimizer.placement.tiles import Tile, Tiling, clearances, tile_frames

_SYMMETRY = 5
#: The tiles that each is checked against, nearest first. At most 12 share a corner with it.
_NEIGHBOURS = 18
#: Angles in radians that differ by less than this differ by rounding alone.
_ROUNDING = 1e-9


def geodesic_dome(side: int, divisions: int, rim_deg: float) -> Tiling:
    """The tiles that are tilted by at most `rim_deg`, from the top down. Each has `side` elements an edge."""
    tile, *columns = _sphere(side, divisions)
    kept = tile_tilts(divisions) <= np.radians(rim_deg) + _ROUNDING
    return Tiling(tile, *(column[kept] for column in columns))


def tile_tilts(divisions: int) -> np.ndarray:
    """Those of the whole sphere in radians, rising."""
    return _faces(divisions)[1]


@lru_cache(maxsize=16)
def _sphere(side: int, divisions: int) -> Tiling:
    from scipy.spatial import KDTree

    corners, tilts, azimuths = _faces(divisions)
    opposite_sides = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    incentres = np.einsum("tc,tcd->td", opposite_sides, corners) / opposite_sides.sum(axis=1, keepdims=True)
    rolls = _rolls(corners - incentres[:, None], tile_frames(tilts, azimuths))
    tile, frames = Tile.triangle(side), tile_frames(tilts, azimuths, rolls)

    _, nearest = KDTree(incentres).query(incentres, _NEIGHBOURS + 1)
    first, second = np.arange(len(frames)).repeat(_NEIGHBOURS), nearest[:, 1:].ravel()
    apart = frames[second, 2] - frames[first, 2]
    directions, distances = clearances(tile, frames[first], frames[second], apart)
    at_unit_radius = (directions * (incentres[second] - incentres[first])).sum(axis=2)
    return Tiling(tile, incentres * (distances / at_unit_radius).max(), tilts, azimuths, rolls)


def _rolls(to_corners: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The turn that points each tile's corners most nearly at its face's.

    Of the three such turns, it is the one that leaves the tile's x axis nearest to straight up or down the
    slope. Linearly polarised elements then all lie within 30° of their meridians.
    """
    x, y = np.einsum("tcd,tad->atc", to_corners, frames[:, :2])
    mean_turn = np.angle(np.exp(3j * np.arctan2(y, x)).sum(axis=1)) / 3
    turns = mean_turn[:, None] + 2 * np.pi * np.arange(-1, 2) / 3
    downward = np.cos(turns)
    best = (np.abs(downward) + _ROUNDING * downward).argmax(axis=1)  # a tie goes to the one that points down
    return turns[np.arange(len(turns)), best]


@lru_cache(maxsize=16)
def _faces(divisions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The faces' corners (T, 3, 3) on the unit sphere, and their normals' θ and φ. By θ, and then by φ."""
    corners = (_subdivision(divisions) @ _icosahedron()[:, None]).reshape(-1, 3, 3)
    corners /= np.linalg.norm(corners, axis=2, keepdims=True)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    tilts, azimuths = spherical_angles(normals.T)
    order = np.lexsort([(azimuths + _ROUNDING) % (2 * np.pi), tilts.round(6)])
    return corners[order], tilts[order], azimuths[order]


def _icosahedron() -> np.ndarray:
    """Its faces' corners, (20, 3, 3), anticlockwise from outside. The first face looks toward +x."""
    step, upper_tilt = 2 * np.pi / _SYMMETRY, np.full(_SYMMETRY, np.arctan(2))
    phi = step * np.arange(_SYMMETRY)
    upper, lower = unit_vectors(upper_tilt, phi - step / 2).T, unit_vectors(np.pi - upper_tilt, phi).T
    next_upper, next_lower = np.roll(upper, -1, axis=0), np.roll(lower, -1, axis=0)
    top = np.tile([0.0, 0.0, 1.0], (_SYMMETRY, 1))
    bands = [
        (top, upper, next_upper),
        (upper, lower, next_upper),
        (next_upper, lower, next_lower),
        (lower, -top, next_lower),
    ]
    return np.concatenate([np.stack(band, axis=1) for band in bands])


def _subdivision(divisions: int) -> np.ndarray:
    """The small triangles of one face, (divisions², 3, 3): each corner as weights of the face's corners."""
    cells = [(i, j) for i in range(divisions) for j in range(divisions - i)]
    upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in cells]
    inverted = [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in cells if i + j < divisions - 1]
    steps = np.array(upright + inverted, float)
    return np.concatenate([divisions - steps.sum(axis=2, keepdims=True), steps], axis=2)
