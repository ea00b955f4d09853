"""Directions as unit vectors.

A 2D vector is (x, z) and a 3D vector is (x, y, z). θ is measured from +z, and in 2D it turns toward +x.
φ is measured from +x toward +y.
"""

import numpy as np
from numpy.typing import ArrayLike

from objectives.messages import InputError

#: A direction at θ = 0 is this far from the axis. It then keeps its φ, on which θ̂ and φ̂ depend.
POLE_TRACE = 1e-30


def unit_vectors(theta: ArrayLike, phi: ArrayLike | None = None) -> np.ndarray:
    """Directions as (dims, ...), from radians. Without φ they are 2D."""
    if phi is None:
        return np.array([np.sin(theta), np.cos(theta)])
    sine = np.sin(theta) + POLE_TRACE
    x = sine * np.cos(phi)
    vectors = np.empty((3, *x.shape), x.dtype)
    vectors[0], vectors[1], vectors[2] = x, sine * np.sin(phi), np.cos(theta)
    return vectors


def spherical_angles(vectors: np.ndarray) -> np.ndarray:
    """θ and φ in radians, (2, ...), of 3D vectors (3, ...) of any length."""
    x, y, z = vectors
    return np.array([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])


def transverse_axes(directions: np.ndarray) -> np.ndarray:
    """θ̂ and φ̂ of unit vectors (dims, K), as (2, 3, K). In 2D they lie along greater θ, and along y."""
    if len(directions) == 2:
        (sine, cosine), phi = directions, np.zeros(directions.shape[1])
    else:
        x, y, cosine = directions
        sine, phi = np.hypot(x, y), np.arctan2(y, x)
    cos_phi, sin_phi = np.cos(phi), np.sin(phi)
    return np.array([[cosine * cos_phi, cosine * sin_phi, -sine], [-sin_phi, cos_phi, np.zeros_like(phi)]])


def directions_at(dims: int, theta_deg: ArrayLike, phi_deg: ArrayLike | None) -> np.ndarray:
    """A user's angles, checked, as unit vectors (dims, ...)."""
    if dims == 2 and phi_deg is not None:
        raise InputError("a 2D array has no φ. Leave it out, and use a negative θ for the −x side.")
    theta, phi = np.asarray(theta_deg), np.asarray(0.0 if phi_deg is None else phi_deg)
    if not all(angles.dtype.kind in "biuf" and np.isfinite(angles).all() for angles in (theta, phi)):
        raise InputError("a direction must be given by finite angles in degrees.")
    try:
        np.broadcast_shapes(theta.shape, phi.shape)
    except ValueError:
        raise InputError(
            f"θ has the shape {theta.shape} and φ has {phi.shape}. For a grid, make θ a column."
        ) from None
    return unit_vectors(np.radians(theta), None if dims == 2 else np.radians(phi))


def direction_text(direction: np.ndarray) -> str:
    """A unit vector (dims,) as a message gives it."""
    if len(direction) == 2:
        return f"θ = {np.degrees(np.arctan2(*direction)).round(1) + 0.0:g}°"
    theta, phi = np.degrees(spherical_angles(direction)).round(1)
    return f"θ = {theta:g}°, φ = {phi % 360:g}°"
