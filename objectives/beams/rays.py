"""Polar coordinates on the sphere: a bearing names a ray, which is a great circle that leaves the centre.

In 2D there are two rays, one to each side.
"""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Rays:
    """Polar coordinates about a unit vector. A bearing of 0 is along the first of the unit `tangents`.

    With one tangent the rays lie in one plane, and their bearings are 0 and π.
    """

    centre: np.ndarray
    tangents: np.ndarray

    def at(self, distance: np.ndarray, bearing: np.ndarray) -> np.ndarray:
        """Unit vectors (dims, K), for angles in radians that broadcast together."""
        distance, bearing = (each.ravel() for each in np.broadcast_arrays(distance, bearing))
        heading = self.tangents.T @ np.array([np.cos(bearing), np.sin(bearing)])[: len(self.tangents)]
        return np.outer(self.centre, np.cos(distance)) + heading * np.sin(distance)

    def bearings(self, count: int) -> np.ndarray:
        """That many evenly spaced, or the two in a plane."""
        return np.linspace(0, 2 * np.pi, count if len(self.tangents) == 2 else 2, endpoint=False)


def rays_about(centre: np.ndarray) -> Rays:
    """Polar coordinates whose first ray is toward greater θ."""
    return Rays(centre, tangents_at(centre, math.atan2(centre[1], centre[0])))


def tangents_at(directions: np.ndarray, phi: np.ndarray | float) -> np.ndarray:
    """Unit vectors (dims − 1, dims, ...) at right angles to directions (dims, ...).

    The first is toward greater θ in the plane of `phi`, and in 3D the second is across that plane.
    """
    if len(directions) == 2:
        return np.array([[directions[1], -directions[0]]])
    down = np.cross([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], directions, axis=0)
    down /= np.linalg.norm(down, axis=0)
    return np.array([down, np.cross(directions, down, axis=0)])
