"""The fixed directions at which refinement follows D_max."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.geometry.directions import unit_vectors
from objectives.geometry.sector import Sector
from objectives.radiation.quadrature import Variation

#: For 2D and 3D, the samples around a whole circle for each harmonic. On the presets' refined designs they
#: miss an extreme by less than the accuracy in docs/model.md.
_SAMPLES_PER_HARMONIC = {2: 16, 3: 6}
#: Harmonics added to those of the array's extent, for its element and for its change as it is refined.
_MARGIN = 20
#: Samples along each angle of a patch. A patch is under half a ripple wide, so it holds one peak at most.
_PATCH = {2: 6, 3: 4}


@dataclass(frozen=True, eq=False)
class Samples:
    """directions: (dims, K). weights: (K,), for means over the sector. patches: (M, size), of indices.

    A solver sees only the highest and lowest sample of each patch, which keeps its problem small.
    """

    directions: np.ndarray
    weights: np.ndarray
    patches: np.ndarray

    @classmethod
    def over(cls, sector: Sector, variation: Variation, symmetry: int, mirrored: bool) -> Self:
        """For a curve that repeats `symmetry` times about z, and may be `mirrored` in θ = 0 or φ = 0."""
        box, dims = sector.box(symmetry), variation.dims
        if mirrored and dims == 2 and abs(sector.centre) < 1e-12:
            box[0, 0] = 0
        if mirrored and sector.all_around:
            box[1, 1] /= 2

        patch, axes, weights = _PATCH[dims], [], np.ones(())
        for (low, high), harmonics in zip(
            box, (variation.harmonics, variation.harmonics_about_z), strict=False
        ):
            wanted = _SAMPLES_PER_HARMONIC[dims] * (harmonics + _MARGIN) * (high - low) / (2 * np.pi)
            count = patch * math.ceil((wanted + 1) / patch)
            axes.append(np.linspace(low, high, count))
            trapezoid = np.r_[0.5, np.ones(count - 2), 0.5]
            weights = np.multiply.outer(weights, trapezoid)
        angles = np.meshgrid(*axes, indexing="ij")
        indices: np.ndarray = np.arange(weights.size).reshape(weights.shape)
        if dims == 3:
            weights = weights * np.sin(angles[0])
            indices = indices.reshape(-1, patch, len(axes[1]) // patch, patch).swapaxes(1, 2)
        directions = unit_vectors(*angles).reshape(dims, -1)
        return cls(directions, weights.ravel() / weights.sum(), indices.reshape(-1, patch ** (dims - 1)))
