"""The directions that count as a beam's main lobe, within which a sidelobe limit does not apply.

They are those near the aim, and near any direction that the array cannot tell from it:

- A straight line of like elements in 3D radiates a whole cone. Distances are then between cones.
- A flat array whose elements radiate alike to both sides has the mirror image of every beam.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from objectives.beams.rays import Rays, rays_about
from objectives.beams.zones import Fields, Zone, amplitudes_at, resolution
from objectives.radiation.model import RadiationModel

#: The rays along which an edge is found in 3D.
_RAYS = 48
#: Elements within this many wavelengths of a line or a plane lie on it. It allows for rounded tables.
_FLAT = 2e-3
#: Patterns that differ by less than this share are equal. It allows for the phase that `_FLAT` does.
_ALIKE = 0.03
#: A ray is followed in steps of this share of a lobe, so many at a time.
_STEP_SHARE, _STEPS_AT_ONCE = 1 / 24, 16


@dataclass(frozen=True, eq=False)
class MainLobe:
    """edges: its reach from the aim in radians, along evenly spaced `rays`.

    axis: that of a line of elements in 3D. Its rays are the two toward and away from the axis.
    mirror: the normal of the plane that mirrors every beam, on the aim's side.
    """

    rays: Rays
    edges: np.ndarray
    axis: np.ndarray | None = None
    mirror: np.ndarray | None = None

    @classmethod
    def round(cls, model: RadiationModel, aim: np.ndarray, width: float) -> Self:
        """The directions within `width` radians of the aim."""
        axis, mirror = _line_axis(model), None
        rays = rays_about(aim)
        if axis is None:
            mirror = _mirror_normal(model, aim)
        elif np.linalg.norm(across := axis - aim * (axis @ aim)) > 1e-9:
            rays = Rays(aim, across[None] / np.linalg.norm(across))
        else:
            axis = None  # at endfire the cone is the aim alone
        return cls(rays, np.full(len(rays.bearings(_RAYS)), width), axis, mirror)

    def reaching(self, edges: np.ndarray) -> Self:
        return replace(self, edges=np.minimum(edges, np.pi))

    @property
    def width_deg(self) -> float:
        """Its greatest reach."""
        return math.degrees(self.edges.max())

    def distances(self, directions: np.ndarray) -> np.ndarray:
        """From the aim or its nearest image to unit vectors (dims, K), in radians."""
        aim = self.rays.centre
        if self.axis is not None:
            return np.abs(_angles(self.axis, directions) - _angles(self.axis, aim))
        image = aim if self.mirror is None else _mirrored(aim, self.mirror)
        return np.minimum(_angles(aim, directions), _angles(image, directions))

    def outside(self, model: RadiationModel, precision: type = np.complex128) -> list[Zone]:
        """Zones that hold every other direction, or its mirror image."""
        pattern = model.fields, model.ports, resolution(model.variation())
        if self.axis is not None:
            # The cap about each end of the axis lies beyond the ray that points to that end.
            ends = zip((self.axis, -self.axis), self.edges, strict=True)
            caps = [(end, _angles(end, self.rays.centre) - edge) for end, edge in ends]
            return [
                Zone(*pattern, rays_about(-end), np.pi - radius, np.pi, precision=precision)
                for end, radius in caps
                if radius > 0
            ]
        if self.edges.min() >= np.pi:
            return []
        side = None if self.mirror is None else lambda directions: self.mirror @ directions >= 0
        return [Zone(*pattern, self.rays, self.edges, np.pi, side, precision)]


def half_power_edges(model: RadiationModel, excitations: np.ndarray, rays: Rays) -> np.ndarray:
    """How far along evenly spaced rays the power first falls to half of that at their centre, or π."""
    half = amplitudes_at(model.fields, excitations, rays.centre[:, None])[0] / math.sqrt(2)
    step = _STEP_SHARE * 2 * np.pi / resolution(model.variation())
    bearings = rays.bearings(_RAYS)
    edges = np.full(len(bearings), np.inf)
    for start in np.arange(0, np.pi, step * _STEPS_AT_ONCE):
        if not len(open_rays := np.flatnonzero(np.isinf(edges))):
            break
        distances = start + step * np.arange(_STEPS_AT_ONCE + 1)
        levels = along_rays(model.fields, excitations, rays, distances, bearings[open_rays])
        for ray, level in zip(open_rays, levels, strict=True):
            if below := int((level < half).argmax()):
                edges[ray] = np.interp(half, level[[below, below - 1]], distances[[below, below - 1]])
    return np.minimum(edges, np.pi)


def along_rays(
    fields: Fields, excitations: np.ndarray, rays: Rays, distances: np.ndarray, bearings: np.ndarray
) -> np.ndarray:
    """‖E‖ as (bearings, samples), at distances (samples,) or (bearings, samples)."""
    directions = rays.at(distances, bearings[:, None])
    return amplitudes_at(fields, excitations, directions).reshape(len(bearings), -1)


def _angles(direction: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.arccos(np.clip(direction @ others, -1, 1))


def _mirrored(directions: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return directions - 2 * np.multiply.outer(normal, normal @ directions)


def _principal_axes(model: RadiationModel) -> tuple[np.ndarray, np.ndarray]:
    """The axes of the elements' positions as rows, the longest last, and whether each has no extent."""
    offsets = model.array.positions - model.array.positions.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets).eigenvectors.T
    return axes, np.abs(offsets @ axes.T).max(axis=0) < _FLAT


def _probes(dims: int) -> np.ndarray:
    """Directions (dims, K) that share no symmetry with any array."""
    vectors = np.random.default_rng(0).normal(size=(dims, 24))
    return vectors / np.linalg.norm(vectors, axis=0)


def _line_axis(model: RadiationModel) -> np.ndarray | None:
    """The axis of a straight line in 3D, if its elements differ only by their position's phase."""
    axes, is_flat = _principal_axes(model)
    if is_flat.tolist() != [True, True, False]:
        return None
    probes, positions = _probes(3), model.array.positions[model.port_elements]
    centred = model.fields(probes) * np.exp(-2j * np.pi * (positions @ probes))
    factors = centred.reshape(len(centred), len(model.array), -1)
    return axes[-1] if np.abs(factors - factors[:, :1]).max() < _ALIKE * np.abs(factors).max() else None


def _mirror_normal(model: RadiationModel, aim: np.ndarray) -> np.ndarray | None:
    """The normal of a flat array that has the same pattern on both sides, however it is fed."""
    axes, is_flat = _principal_axes(model)
    normal = axes[0] * np.sign(axes[0] @ aim)
    if is_flat.sum() != 1 or abs(normal @ aim) < 1e-9:
        return None
    probes = _probes(len(aim))
    excitations = np.exp(2j * np.pi * np.random.default_rng(1).random(model.ports))
    front, back = (amplitudes_at(model.fields, excitations, u) for u in (probes, _mirrored(probes, normal)))
    return normal if np.abs(front - back).max() < _ALIKE * front.max() else None
