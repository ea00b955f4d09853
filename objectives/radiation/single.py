"""The paper's model in single precision: the one kernel that the tuned paths share.

It is tested against `PaperModel.fields`. Single precision doubles the width of the processor's vectors,
and NumPy's float32 sine is vectorised, where its complex exponential is not. So cosines and sines come
from one pass of sines over interleaved angles, which is then viewed as complex.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from objectives.elements.element import Element
from objectives.radiation.model import RadiationModel
from objectives.radiation.paper import is_paper


def has_single_precision(model: RadiationModel) -> bool:
    """Whether this kernel gives the model's fields: it is the paper's, with an element that opts in."""
    return is_paper(model) and model.array.element.single_precision


@dataclass(frozen=True, eq=False)
class Directions:
    """Unit vectors in the two forms that the kernel takes.

    vectors: (..., dims, K), for element factors.
    pairs: (..., dims + 1, 2K), for phases. Each vector stands twice, with a last coordinate that puts the
        first a quarter cycle ahead, so that its sine is the cosine.
    """

    vectors: np.ndarray
    pairs: np.ndarray

    @classmethod
    def of(cls, directions: np.ndarray) -> Self:
        *batch, dims, count = directions.shape
        vectors = directions.astype(np.float32, copy=False)
        pairs = np.zeros((*batch, dims + 1, 2 * count), np.float32)
        pairs[..., :dims, :] = vectors.repeat(2, axis=-1)
        pairs[..., dims, ::2] = np.pi / 2
        return cls(vectors, pairs)


@dataclass(frozen=True, eq=False)
class Sources:
    """The elements of one design, or of a batch of them.

    phases: (..., N, dims + 1): positions in radians, with a last coordinate of 1. Centre them first, since
        the error of a phase grows with its size.
    frames: (..., N, dims, dims).
    """

    element: Element
    phases: np.ndarray
    frames: np.ndarray

    @classmethod
    def of(cls, element: Element, positions: np.ndarray, frames: np.ndarray) -> Self:
        phases = np.ones((*positions.shape[:-1], positions.shape[-1] + 1), np.float32)
        phases[..., :-1] = 2 * np.pi * positions
        return cls(element, phases, frames.astype(np.float32, copy=False))

    def __getitem__(self, designs: np.ndarray) -> Self:
        return type(self)(self.element, self.phases[designs], self.frames[designs])

    def fields(self, directions: Directions, *scales: np.ndarray) -> np.ndarray:
        """Equation (1) as (..., N, K), times any real `scales`, which cost less here than afterward."""
        factors = self.element.field(self.frames, directions.vectors)
        for scale in scales:
            factors *= scale
        fields = self.waves(directions)
        fields *= factors
        return fields

    def opposite_fields(self, directions: Directions) -> tuple[np.ndarray, np.ndarray]:
        """`fields` toward the directions and toward their opposites, whose phases are the conjugates."""
        ahead = self.waves(directions)
        behind = ahead.conj()
        behind *= self.element.field(self.frames, -directions.vectors)
        ahead *= self.element.field(self.frames, directions.vectors)
        return ahead, behind

    def waves(self, directions: Directions) -> np.ndarray:
        """exp(+j2π r·û)."""
        angles = self.phases @ directions.pairs
        return np.sin(angles, out=angles).view(np.complex64)


def harmonic_waves(azimuths: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """exp(+jmφ) as (azimuths, harmonics). Whole turns are taken off first, in double precision."""
    angles = np.outer(azimuths, harmonics)
    angles = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    waves = np.empty(angles.shape, np.complex64)
    waves.real, waves.imag = np.cos(angles), np.sin(angles)
    return waves


@cache
def keep_scratch_memory() -> None:
    """Once it has freed one large block, glibc reuses smaller ones and stops faulting in new pages."""
    np.empty(1 << 24, np.uint8)
