"""Where elements go on a 3D surface. These rules are part of the stored format.

The surface grows until it holds the budget at the given spacing. Elements come in groups that keep its
symmetry, and the groups that fit first are taken. Lengths here are in units of the spacing.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from objectives.elements.analytic import Element
from objectives.geometry.array import Array, unit_vectors
from objectives.messages import InputError
from optimizer.supports import Surface

#: A ring's count is a multiple of this, which gives every round surface a fourfold symmetry.
RING_GROUP = 4
_LARGEST_SCALE = 4096.0


def on_surface(surface: Surface, budget: int, spacing: float, lattice: str, element: Element) -> Array:
    """At most `budget` elements, about the z axis with the lowest at z = 0."""
    group = surface.faces or RING_GROUP
    if budget < group:
        raise InputError(f"this surface takes elements {group} at a time, so {budget} are too few.")
    panels = roll_deg = None
    if surface.faces is None:
        positions, normals = _on_rings(surface, budget // RING_GROUP)
        flat = np.hypot(normals[:, 0], normals[:, 1]) <= 1e-9
        if flat.any() and not element.axisymmetric:  # x points outward, as on the slightest slope
            roll_deg = np.where(flat, np.degrees(np.arctan2(positions[:, 1], positions[:, 0])), 0.0)
    else:
        positions, normals, panels = _on_faces(surface, surface.faces, budget, lattice == "triangular")
    positions[:, 2] -= positions[:, 2].min()
    return Array(spacing * positions, normals, element, panels, roll_deg)


def _scale_that(holds: Callable[[float], bool], start: float) -> float:
    while not holds(start):
        start *= 1.25
        if start > _LARGEST_SCALE:
            raise InputError("the surface is too slender to hold its elements. Lower the first tilt.")
    return start


def _on_rings(surface: Surface, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Rings one spacing apart along the profile, from half a spacing above the base.

    Every other ring is turned by half a step. Elements in line up the surface would make D_max uneven.
    """
    arcs, corners = surface.profile.corners()

    def capacity(scales: np.ndarray, rings: int) -> np.ndarray:
        arc = 1 - (np.arange(rings) + 0.5) / scales[:, None]
        diameters = 2 * scales[:, None] * np.interp(arc, arcs, corners.real)
        return (np.pi / np.arcsin(1 / np.maximum(diameters, 1)) / RING_GROUP + 1e-9).astype(int)

    high = _scale_that(lambda s: capacity(np.array([s]), math.ceil(s)).sum() >= groups, 4.0)
    low, rings = 0.25, math.ceil(high)
    for _ in range(6):
        scales = np.linspace(low, high, 33)
        held = capacity(scales, rings)
        first = int((held.sum(axis=1) >= groups).argmax())
        low, high = scales[first - 1 : first + 1]
    # Equal rings gain a group at the same scale. The lowest of them take it first.
    gained = np.repeat(np.arange(rings), held[first] - held[first - 1])[: groups - held[first - 1].sum()]
    counts = RING_GROUP * (held[first - 1] + np.bincount(gained, minlength=rings))
    ring = np.repeat(np.arange(rings), counts)
    points, tilts, _ = surface.profile.at(1 - (ring + 0.5) / high)
    phi = 2 * np.pi * np.concatenate([(np.arange(n) + k % 2 / 2) / n for k, n in enumerate(counts) if n])
    radius = high * points.real
    positions = np.stack([radius * np.cos(phi), radius * np.sin(phi), high * points.imag], axis=1)
    return positions, unit_vectors(tilts, phi).T


@dataclass(frozen=True)
class _Group:
    """Lattice sites that are images of each other: their piece of the profile, and their offsets on it."""

    scale: float
    piece: int
    cost: int
    sites: list[tuple[float, float]]


def _on_faces(
    surface: Surface, faces: int, budget: int, triangular: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A lattice on each face. No site is nearer than half a spacing to a plane that bisects an edge."""
    profile = surface.profile
    corners = profile.corners()[1]
    area = faces * math.tan(math.pi / faces) * (profile.shares * (corners[1:] + corners[:-1]).real).sum()
    groups: list[_Group] = []

    def holds(scale: float) -> bool:
        groups[:] = _groups(surface, faces, scale, triangular)
        return sum(group.cost for group in groups) >= budget

    _scale_that(holds, min(1.4 * math.sqrt(budget / area), _LARGEST_SCALE))
    taken, left = [], budget
    for group in sorted(groups, key=lambda group: group.scale):
        if group.cost > left:
            break
        taken.append(group)
        left -= group.cost
    if not taken:
        raise InputError(f"{budget} elements are too few for {faces} faces.")
    rows = [(group.piece, *site) for group in taken for site in group.sites]
    piece, up, across = np.array(sorted(rows)).T
    tilt = profile.tilts[piece.astype(int)]
    top = _is_flat(tilt) & (piece == 0)
    points = np.where(top, up, taken[-1].scale * corners[piece.astype(int) + 1] - up * np.exp(-1j * tilt))
    site, face = np.nonzero(~top[:, None] | (np.arange(faces) == 0))
    panels = np.where(top[site], 0, faces * (piece[site].astype(int) - _is_flat(profile.tilts[0])) + face + 1)
    phi = 2 * np.pi * face / faces
    plan = (points.real + 1j * across)[site] * np.exp(1j * phi)
    order = np.argsort(panels, kind="stable")
    positions = np.stack([plan.real, plan.imag, points.imag[site]], axis=1)
    return (
        positions[order],
        unit_vectors(tilt[site], phi).T[order],
        panels[order] + _is_flat(profile.tilts[0]),
    )


def _is_flat(tilt: np.ndarray) -> np.ndarray:
    return np.abs(tilt) < 1e-9


def _groups(surface: Surface, faces: int, scale: float, triangular: bool) -> Iterator[_Group]:
    """Every group that fits at `scale`, each with the least scale at which it does."""
    profile, wedge = surface.profile, math.pi / faces
    radii = profile.corners()[1].real
    margins = 0.5 / np.cos(np.diff(profile.tilts, prepend=profile.tilts[0], append=profile.tilts[-1]) / 2)
    pitch, stagger = (math.sqrt(3) / 2, 0.5) if triangular else (1.0, 0.0)
    for piece, (share, tilt) in enumerate(zip(profile.shares, profile.tilts, strict=True)):
        outer = radii[piece + 1]
        if piece == 0 and _is_flat(tilt):
            yield from _top_groups(faces, scale, outer, margins[1], pitch, stagger)
            continue
        # Rows start at the face's lower edge, and the first has a site on its centre line.
        row, column = np.mgrid[
            : math.ceil(scale * share / pitch), : math.ceil(scale * outer * math.tan(wedge)) + 1
        ]
        up = margins[piece + 1] + pitch * row
        for side in (1, -1):
            across = column + stagger * (row % 2)
            sideways = (across / math.tan(wedge) + 0.5 / math.sin(wedge) + up * math.cos(tilt)) / outer
            least = np.maximum(sideways, (up + margins[piece]) / share).round(9)
            fits = (least <= scale) & ((across > 0) | (side > 0))
            for s, u, a in zip(least[fits].tolist(), up[fits].tolist(), across[fits].tolist(), strict=True):
                yield _Group(s, piece, faces, [(u, side * a)])


def _top_groups(
    faces: int, scale: float, apothem: float, margin: float, pitch: float, stagger: float
) -> Iterator[_Group]:
    """The flat top is one face, with a site on the axis and the symmetry it shares with the lattice."""
    reach = math.ceil(2 * scale * apothem / pitch)
    row, column = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    sites = pitch * row + 1j * (column + stagger * (row % 2))
    outward = (sites[:, None] * np.exp(-2j * np.pi * np.arange(faces) / faces)).real.max(axis=1)
    least = ((outward + margin) / apothem).round(9)
    order = math.gcd(faces, 6 if stagger else 4)
    first = (np.angle(sites) + 1e-9) % (2 * np.pi) < 2 * np.pi / order
    fits = first & (least <= scale)
    for s, site in zip(least[fits].tolist(), sites[fits], strict=True):
        images = site * np.exp(2j * np.pi * np.arange(order if site else 1) / order)
        yield _Group(s, 0, len(images), list(zip(images.real.round(12), images.imag.round(12), strict=True)))
