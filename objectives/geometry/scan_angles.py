"""The worst scan angle: how far a direction in the sector can be from the nearest element normal.

This is the largest empty circle problem, with the normals as sites. On a sphere its answer is a vertex
of their Voronoi diagram, a point on one of its edges, or a point on the sector's boundary. So a finite
list of candidates holds it exactly, and no grid is needed.
"""

import itertools
from functools import lru_cache

import numpy as np
import scipy  # it loads scipy.spatial on first use, which only 3D arrays make

from objectives.geometry.directions import unit_vectors
from objectives.geometry.sector import Sector

#: Candidates that are compared with every normal at once. It bounds the memory.
_POINTS_AT_ONCE = 128
#: The sites that rule most candidates out.
_FEW_SITES = 48
#: Radians by which rounding may put a point on the sector's boundary outside it.
_ROUNDING = 1e-9
#: One number for each normal, to find repeats by. No two that differ have the same, but by rare chance.
_MIX = np.sqrt([1, np.exp(1), np.pi])


def scan_angles(normals: np.ndarray, sector: Sector, wedges: int = 1) -> np.ndarray:
    """The worst scan angle in degrees, (B,), for designs with normals (B, N, dims).

    wedges: in 3D, how many the designs' mirrors part the sphere into, starting from φ = 0.
    """
    if normals.shape[2] == 2:
        return np.degrees(_on_circle(normals, sector))
    if wedges > 1 and sector.all_around:  # a mirror image is never nearer than the normal in the same wedge
        width = 2 * np.pi / wedges
        plan = normals[..., 0] + 1j * normals[..., 1]
        folded = np.abs(plan) * np.exp(1j * np.abs((np.angle(plan) + width) % (2 * width) - width))
        normals = np.stack([folded.real, folded.imag, normals[..., 2]], axis=-1)
        sector = Sector(sector.theta, (0.0, width))
    return np.degrees([_on_sphere(design, sector) for design in normals])


def _on_circle(normals: np.ndarray, sector: Sector) -> np.ndarray:
    """In each gap between neighbouring normals, the worst direction is the one nearest to its middle."""
    turn = 2 * np.pi
    facing = np.sort((np.arctan2(normals[..., 0], normals[..., 1]) - sector.centre) % turn, axis=1)
    half_gaps = np.diff(facing, append=facing[:, :1] + turn, axis=1) / 2
    middle_from_centre = np.abs((facing + half_gaps + np.pi) % turn - np.pi)
    middle_past_edge = np.maximum(middle_from_centre - (sector.theta[1] - sector.centre), 0)
    return (half_gaps - middle_past_edge).max(axis=1)


def _on_sphere(normals: np.ndarray, sector: Sector) -> float:
    sites = normals[np.unique(normals.round(9) @ _MIX, return_index=True)[1]]
    triangles = _delaunay_triangles(sites)
    first, second, third = sites[triangles].transpose(1, 0, 2)
    one, other = sites[_edges(triangles, len(sites))]

    voronoi_vertices = np.cross(second - first, third - first)
    # With few sites, the worst direction may be opposite to one of them, or to the middle of two.
    candidates = [voronoi_vertices, -voronoi_vertices, -one - other, -sites, _corners(sector)]
    candidates.append(_on_boundary(_boundary_circles(sector), sites, one - other))
    points = _inside(np.concatenate(candidates), sector)

    return float(np.arccos(np.clip(_least_nearest_cosine(points, sites), -1, 1)))


def _least_nearest_cosine(points: np.ndarray, sites: np.ndarray) -> float:
    """The least, over the points, of the cosine to the nearest site.

    A few of the sites give each point a bound. Only points whose bound could still win meet them all.
    """
    bounds = (sites[:: len(sites) // _FEW_SITES + 1] @ points.T).max(axis=0)
    ranked, least = bounds.argsort(), 1.0
    for start in range(0, len(points), _POINTS_AT_ONCE):
        part = ranked[start : start + _POINTS_AT_ONCE]
        if bounds[part[0]] >= least:
            break
        least = min(least, (sites @ points[part].T).max(axis=0).min())
    return least


def _delaunay_triangles(sites: np.ndarray) -> np.ndarray:
    """Triples of neighbouring sites, (T, 3). On a sphere they are the faces of the convex hull."""
    if len(sites) > 4:
        # QJ lets the sites lie in one plane.
        return scipy.spatial.ConvexHull(sites, qhull_options="QJ").simplices
    return np.array(list(itertools.combinations_with_replacement(range(len(sites)), 3)))


def _edges(triangles: np.ndarray, count: int) -> np.ndarray:
    """The two ends of each distinct side of the triangles, (2, E)."""
    one, other = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    numbers = np.sort(np.minimum(one, other) * count + np.maximum(one, other))
    is_new = np.append(True, numbers[1:] != numbers[:-1])
    return np.array(np.divmod(numbers[is_new], count))


@lru_cache(maxsize=16)
def _corners(sector: Sector) -> np.ndarray:
    assert sector.phi is not None
    return unit_vectors(np.repeat(sector.theta, 2), np.tile(sector.phi, 2)).T


@lru_cache(maxsize=16)
def _boundary_circles(sector: Sector) -> np.ndarray:
    """The circles that bound the sector, (C, 3, 3). Each is centre + u·cos t + v·sin t, as three rows."""
    assert sector.phi is not None
    circles = [([0, 0, np.cos(t)], [np.sin(t), 0, 0], [0, np.sin(t), 0]) for t in sector.theta if t > 0]
    if not sector.all_around:
        circles += [([0, 0, 0], [0, 0, 1], [np.cos(p), np.sin(p), 0]) for p in sector.phi]
    return np.array(circles)


def _on_boundary(circles: np.ndarray, sites: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """The points of the circles that are equally far from two neighbouring sites, or farthest from one."""
    centre, u, v = circles.transpose(1, 0, 2)
    # A point is equally far from both when it is at right angles to their difference:
    # a·cos t + b·sin t + c = 0.
    a, b, c = np.array([u, v, centre]) @ differences.T
    middle = np.arctan2(b, a)
    half_width = np.arccos(np.clip(-c / np.maximum(np.hypot(a, b), 1e-300), -1, 1))
    farthest = np.arctan2(-v @ sites.T, -u @ sites.T)
    angles = np.hstack([middle + half_width, middle - half_width, farthest])
    return (np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=2) @ circles).reshape(-1, 3)


def _inside(vectors: np.ndarray, sector: Sector) -> np.ndarray:
    """The directions of those vectors (K, 3) that point into the sector."""
    assert sector.phi is not None
    x, y, z = vectors.T
    from_axis = np.sqrt(x * x + y * y)
    lengths = np.sqrt(from_axis * from_axis + z * z)
    inside = np.abs(np.arctan2(from_axis, z) - sector.centre) <= sector.theta[1] - sector.centre + _ROUNDING
    if not sector.all_around:
        past_first_phi = (np.arctan2(y, x) - sector.phi[0] + _ROUNDING) % (2 * np.pi)
        in_range = past_first_phi <= sector.phi[1] - sector.phi[0] + 2 * _ROUNDING
        inside &= in_range | (from_axis < _ROUNDING * lengths)
    (kept,) = (inside & (lengths > 1e-12)).nonzero()
    return vectors.take(kept, axis=0) / lengths[kept, None]
