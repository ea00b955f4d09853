"""Supports as triangles (T, 3, 3) in wavelengths, with corners that run anticlockwise seen from outside.

A curve is its points x + jz from left to right, and a profile its points radius + jz from the top.
"""

import math

import numpy as np

from objectives.geometry.array import Array
from objectives.geometry.outline import as_complex
from objectives.geometry.simplifying import needed_points
from objectives.messages import InputError

#: Flat triangles stray from a curve by at most this many wavelengths, which is 0.7° of phase.
_CHORD_ERROR = 0.002
#: A panel of a user's is flat when its elements are within this many wavelengths of one plane.
_FLATNESS = 0.01
#: The margin around a lone element, in wavelengths: half of the usual spacing.
_LONE_MARGIN = 0.25


def fans(polygons: np.ndarray) -> np.ndarray:
    """Convex polygons (P, C, 3), each as a fan of triangles from its first corner."""
    triples = [[0, corner, corner + 1] for corner in range(1, polygons.shape[1] - 1)]
    return polygons[:, triples].reshape(-1, 3, 3)


def extruded(curve: np.ndarray) -> np.ndarray:
    """A curve drawn out along y, to either side of y = 0."""
    curve = _simplified(curve)
    depth = _depth(np.c_[curve.real, curve.imag])
    x, y, z = np.broadcast_arrays(curve.real[:, None], [-depth / 2, depth / 2], curve.imag[:, None])
    return _between(np.stack([x, y, z], axis=2))


def _depth(points: np.ndarray) -> float:
    """As deep as it is wide or high, so that the ends are far from the elements."""
    return max(float(np.ptp(points, axis=0).max()), 1.0)


def turned(profile: np.ndarray, faces: int | None = None) -> np.ndarray:
    """A profile turned about z. With flat `faces`, it runs down the middle of the one toward +x."""
    profile = _simplified(profile)
    if faces:
        sides, radii = faces, profile.real / math.cos(math.pi / faces)
    else:  # a chord that spans the angle a strays from its circle by radius · a² / 8
        widest_step = math.sqrt(8 * _CHORD_ERROR / profile.real.max())
        sides, radii = 4 * math.ceil(math.pi / 2 / widest_step), profile.real
    phi = 2 * np.pi * (np.arange(sides + 1) % sides - 0.5) / sides
    x, y, z = np.broadcast_arrays(
        np.outer(radii, np.cos(phi)), np.outer(radii, np.sin(phi)), profile.imag[:, None]
    )
    return _between(np.stack([x, y, z], axis=2))


def _between(grid: np.ndarray) -> np.ndarray:
    """Two triangles in each cell of a grid of points (A, B, 3), but for those with no area, as at a tip."""
    cells = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    triangles = fans(cells.reshape(-1, 4, 3))
    sides = triangles - np.roll(triangles, 1, axis=1)
    return triangles[np.linalg.norm(sides, axis=2).min(axis=1) > 1e-9]


def _simplified(points: np.ndarray) -> np.ndarray:
    """Without the points that a chord passes closely enough."""

    def off_chord(first: int, last: int) -> np.ndarray:
        offsets = points[first : last + 1] - points[first]
        chord = offsets[-1]
        return np.abs((offsets * chord.conjugate()).imag / abs(chord) if chord else offsets)

    return points[needed_points(len(points), off_chord, _CHORD_ERROR)]


def panel_outlines(array: Array) -> np.ndarray:
    """For elements that came with no support: each panel's convex hull, half a spacing past its elements."""
    from scipy.spatial import ConvexHull, KDTree

    if array.outline is not None and array.outline.carries(as_complex(array.positions)):
        return extruded(array.outline.points())
    if array.panels is None:
        raise InputError(
            "the family gives its own elements with no panels, so nothing says what they sit on. "
            "Give its Array `panels`, or return a Support or a Surface."
        )
    positions, frames = array.positions, array.frames
    margin = np.median(KDTree(positions).query(positions, 2)[0][:, 1]) / 2 if len(array) > 1 else 0
    half_sides = np.full(2, margin or _LONE_MARGIN)
    if array.dims == 2:
        half_sides[1] = _depth(positions) / 2
        positions, frames = np.insert(positions, 1, 0, axis=1), np.insert(frames, 1, 0, axis=2)
        frames = np.insert(frames, 1, [0, 1, 0], axis=1)
    cell = half_sides * [[1, 1], [-1, 1], [-1, -1], [1, -1]]

    triangles = []
    for label in np.unique(array.panels):
        members = np.flatnonzero(array.panels == label)
        origin, frame = positions[members[0]], frames[members[0]]
        local = (positions[members] - origin) @ frame.T
        if np.abs(local[:, 2]).max() > _FLATNESS:
            raise InputError(
                f"panel {label} of the family's Array is not flat, so it has no outline. Give each flat "
                "face a label of its own, or return a Support or a Surface."
            )
        corners = (local[:, None, :2] + cell).reshape(-1, 2).round(9)
        outline = corners[ConvexHull(corners).vertices]  # anticlockwise
        triangles.append(fans((origin + outline @ frame[:2])[None]))
    return np.concatenate(triangles)
