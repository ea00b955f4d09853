"""Metrics that follow from where the elements are and how they face, without any field."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import ConvexHull

from objectives.geometry.array import Array, unit_vectors
from objectives.settings import Sector

_CACHED_PAIRS = 1 << 15


def distances(positions: np.ndarray) -> np.ndarray:
    """The least and greatest distance between elements, (B, 2), for designs (B, N, dims).

    A lone element has no neighbour, and both are 0.
    """
    count = positions.shape[1]
    if count < 2:
        return np.zeros((len(positions), 2))
    # Each element is paired with the next half of the list, read in a circle.
    coordinates = positions.transpose(2, 0, 1)
    windows = sliding_window_view(np.concatenate([coordinates, coordinates], axis=2), count, axis=2)
    step, found = max(_CACHED_PAIRS // count**2, 1), []
    for part in (windows[:, start : start + step] for start in range(0, len(positions), step)):
        squares = sum(((axis[:, 1 : count // 2 + 1] - axis[:, :1]) ** 2 for axis in part), np.zeros(1))
        found.append([squares.min(axis=(1, 2)), squares.max(axis=(1, 2))])
    return np.sqrt(np.concatenate(found, axis=1)).T


def extents(positions: np.ndarray) -> np.ndarray:
    """Width and height, (B, 2). In 3D the width is that of an upright cylinder about the centroid."""
    if positions.shape[2] == 2:
        return np.ptp(positions.transpose(0, 2, 1).copy(), axis=2)
    plan = positions[..., :2] - positions[..., :2].mean(axis=1, keepdims=True)
    width = 2 * np.sqrt((plan**2).sum(axis=2).max(axis=1))
    return np.stack([width, np.ptp(positions[..., 2], axis=1)], axis=1)


def scan_angles(normals: np.ndarray, sector: Sector) -> np.ndarray:
    """The worst angle in degrees from a direction in the sector to the nearest normal, (B,)."""
    if normals.shape[2] == 3:
        return np.degrees([_scan_on_sphere(design, sector) for design in normals])
    # In each gap between neighbouring normals, the worst direction is the one nearest its middle.
    facing = np.sort((np.arctan2(normals[..., 0], normals[..., 1]) - sector.centre) % (2 * np.pi), axis=1)
    half_gaps = np.diff(facing, append=facing[:, :1] + 2 * np.pi, axis=1) / 2
    off_centre = np.abs((facing + half_gaps + np.pi) % (2 * np.pi) - np.pi)
    outside = np.maximum(off_centre - (sector.theta[1] - sector.centre), 0)
    return np.degrees((half_gaps - outside).max(axis=1))


def _scan_on_sphere(normals: np.ndarray, sector: Sector) -> float:
    """The worst direction is equally far from three normals, or two, or lies on the sector's edge."""
    assert sector.phi is not None
    sites = np.unique(normals.round(9) + 0.0, axis=0)
    if len(sites) > 4:
        triples = ConvexHull(sites, qhull_options="QJ").simplices
    else:
        triples = np.array(list(itertools.combinations_with_replacement(range(len(sites)), 3)))
    first, second, third = sites[triples].transpose(1, 0, 2)
    pairs = np.unique(np.sort(triples[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), axis=1) @ [len(sites), 1])
    one, other = sites[pairs // len(sites)], sites[pairs % len(sites)]
    poles = np.cross(second - first, third - first)
    candidates = [poles, -poles, -one - other, -sites]
    candidates.append(unit_vectors(np.repeat(sector.theta, 2), np.tile(sector.phi, 2)).T)
    edges = [([0, 0, np.cos(t)], [np.sin(t), 0, 0], [0, np.sin(t), 0]) for t in sector.theta if t > 0]
    if not sector.all_around:
        edges += [([0, 0, 0], [0, 0, 1], [np.cos(p), np.sin(p), 0]) for p in sector.phi]
    for centre, u, v in np.array(edges):
        a, b, c = np.array([u, v, centre]) @ (one - other).T
        turn = np.arccos(np.clip(-c / np.maximum(np.hypot(a, b), 1e-300), -1, 1))
        angles = np.concatenate([np.arctan2(b, a) + turn, np.arctan2(b, a) - turn])
        angles = np.append(angles, np.arctan2(-sites @ v, -sites @ u))
        candidates.append(centre + np.outer(np.cos(angles), u) + np.outer(np.sin(angles), v))
    points = np.concatenate(candidates)
    lengths = np.linalg.norm(points, axis=1)
    points = points[lengths > 1e-12] / lengths[lengths > 1e-12, None]
    level = np.hypot(points[:, 0], points[:, 1])
    theta, phi = np.arctan2(level, points[:, 2]), np.arctan2(points[:, 1], points[:, 0])
    inside = np.abs(theta - sector.centre) <= sector.theta[1] - sector.centre + 1e-9
    turned = (phi - sector.phi[0] + 1e-9) % (2 * np.pi)
    inside &= (turned <= sector.phi[1] - sector.phi[0] + 2e-9) | (level < 1e-9)
    points = points[inside]
    nearest = [(part @ sites.T).max(axis=1).min() for part in np.array_split(points, len(points) // 512 + 1)]
    return float(np.arccos(np.clip(min(nearest), -1, 1)))


def faces_itself(array: Array) -> bool:
    """Whether two elements each lie in front of the other, by more than 2° and a tenth of a wavelength."""
    for part in np.array_split(np.arange(len(array)), len(array) // 256 + 1):
        offsets = array.positions - array.positions[part, None]
        clearance = np.maximum(np.sin(np.radians(2)) * np.linalg.norm(offsets, axis=2), 0.1)
        ahead = np.einsum("mnd,md->mn", offsets, array.normals[part]) > clearance
        if (ahead & (np.einsum("mnd,nd->mn", offsets, array.normals) < -clearance)).any():
            return True
    return False
