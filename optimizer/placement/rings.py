"""Elements in rings on a round surface. Lengths are in units of the spacing.

Rings lie one spacing apart along the profile, from half a spacing above the base. Every other ring is
turned by half a step, since elements in line up the surface would make D_max uneven.
"""

import math

import numpy as np

from objectives.geometry.directions import unit_vectors
from optimizer.placement.sites import Sites, scale_that
from optimizer.supports import Support

#: A ring's count is a multiple of this, which gives every round surface a fourfold symmetry.
RING_GROUP = 4
#: The least scale is found by splitting an interval into this many parts, this many times: to 1e-9 of it.
_PARTS, _ROUNDS = 32, 6


def on_rings(profile: Support, groups: int, placement: str) -> Sites:
    """`groups` times `RING_GROUP` elements on the smallest surface that holds them."""
    scale, counts = ring_counts(profile, groups)
    steps_up = np.arange(len(counts) + 1)
    cells = np.maximum(1 - steps_up / scale, 0) if placement == "cell" else None
    ring_points, ring_tilts, _ = profile.at(1 - (steps_up[:-1] + 0.5) / scale, cells)
    points, tilts = ring_points.repeat(counts), ring_tilts.repeat(counts)
    phi = ring_azimuths(counts)
    radius = scale * points.real
    positions = np.stack([radius * np.cos(phi), radius * np.sin(phi), scale * points.imag], axis=1)
    return Sites(positions, unit_vectors(tilts, phi).T, np.arctan2(positions[:, 1], positions[:, 0]))


def ring_azimuths(counts: np.ndarray) -> np.ndarray:
    """Each element's φ, for rings of these counts from the base up."""
    return 2 * np.pi * np.concatenate([(np.arange(n) + k % 2 / 2) / n for k, n in enumerate(counts) if n])


def ring_counts(profile: Support, groups: int) -> tuple[float, np.ndarray]:
    """The least length of the profile that holds the groups, and the elements in each ring from the base."""
    arcs, corners = profile.corners()

    def capacity(scales: np.ndarray, rings: int) -> np.ndarray:
        """The groups (scales, rings) that fit with neighbours a spacing apart, measured along the chord."""
        arc = 1 - (np.arange(rings) + 0.5) / scales[:, None]
        diameters = 2 * scales[:, None] * np.interp(arc, arcs, corners.real)
        elements = np.pi / np.arcsin(1 / np.maximum(diameters, 1))
        return (elements / RING_GROUP + 1e-9).astype(int)

    high = scale_that(lambda scale: capacity(np.array([scale]), math.ceil(scale)).sum() >= groups, 4.0)
    low, rings = 0.25, math.ceil(high)
    for _ in range(_ROUNDS):
        scales = np.linspace(low, high, _PARTS + 1)
        held = capacity(scales, rings)
        first = int((held.sum(axis=1) >= groups).argmax())
        low, high = scales[first - 1 : first + 1]

    # Equal rings gain a group at the same scale. The lowest of them take it first.
    before, after = held[first - 1], held[first]
    gaining = np.repeat(np.arange(rings), after - before)[: groups - before.sum()]
    counts = RING_GROUP * (before + np.bincount(gaining, minlength=rings))
    return high, np.trim_zeros(counts, "b")
