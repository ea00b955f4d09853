"""Equations (1) and (4) for a batch of 2D arrays, in single precision on an even grid of directions."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from objectives.elements.analytic import Element
from objectives.geometry.array import plane_frames, unit_vectors
from objectives.radiation.single import column_power, paired, phase_rows, too_weak, waves
from objectives.settings import NdfRule

#: Entries of the operator to work on at once, so that they stay in the processor's cache.
_CACHED_ENTRIES = 1 << 16


def mirror_symmetric(positions: np.ndarray, normals: np.ndarray, element: Element) -> np.ndarray:
    """Which centred designs (B, N, 2) read backward as their own mirror image."""
    vectors = np.concatenate([positions, normals], axis=2)
    same = np.abs(vectors - vectors[:, ::-1] * [-1, 1, -1, 1]).max(axis=(1, 2)) < 1e-7
    return same & (element.axisymmetric and positions.shape[1] > 1)


@lru_cache(maxsize=64)
def _half_grid(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Half of the grid's directions, and the same for `waves`: θ up to 90°, then 180° − θ for each."""
    quarter = 2 * np.pi * (np.arange(size // 4) + 0.5) / size
    directions = unit_vectors(np.append(quarter, np.pi - quarter)).astype(np.float32)
    return directions, paired(directions)


class PlanarOperator:
    """The radiation operators of designs, transposed, as blocks that are orthogonal to each other.

    A mirror-symmetric array has an even and an odd block, each over half of the circle.

    ndf: for each design after `solve`; 0 where a finer grid is needed, and −1 where none would do.
    """

    def __init__(self, positions: np.ndarray, normals: np.ndarray, element: Element, mirror: bool) -> None:
        designs, count, _ = positions.shape
        self._element, self._mirror = element, mirror
        self._rows = [(count + 1) // 2, count // 2] if mirror else [count]
        self._phases = phase_rows(positions[:, : self._rows[0]])
        self._frames = plane_frames(normals[:, : self._rows[0]].astype(np.float32))
        self._modes = [np.empty((designs, rows, rows), np.complex64) for rows in self._rows]
        self._scale = np.empty((designs, 1), np.float32)
        self.ndf = np.full(designs, count)

    def solve(self, designs: np.ndarray, size: int, rule: NdfRule, error: float) -> np.ndarray:
        """Find the designs' modes on a grid of `size` directions, and give D_max there.

        `error` is what that grid may leave in σ²/σ_max².
        """
        samples = np.empty((len(designs), size), np.float32)
        columns = size // 2 if self._mirror else size
        step = max(_CACHED_ENTRIES // (self._rows[0] * size), 1)
        for start in range(0, len(designs), step):
            part = designs[start : start + step]
            blocks = self._on_grid(part, size)
            modes, self.ndf[part] = _modes(blocks, rule, error)
            for stored, found in zip(self._modes, modes, strict=True):
                stored[part] = found
            samples[start : start + step, :columns] = columns * _power(modes, blocks)
        self._scale[designs] = columns
        quarters = samples.reshape(len(designs), 4, -1)
        if self._mirror:
            quarters[:, 2:] = quarters[:, 1::-1]
        quarters[:, 1::2] = quarters[:, 1::2, ::-1]
        return samples

    def at(self, theta: np.ndarray) -> np.ndarray:
        """D_max of the solved designs, each in its own directions (B, P)."""
        sides = []
        for angles in (theta, -theta)[: len(self._rows)]:
            directions = unit_vectors(angles.astype(np.float32)).transpose(1, 0, 2)
            factors = self._element.field(self._frames, directions)
            sides.append(waves(self._phases, paired(directions)) * factors)
        return self._scale * _power(self._modes, self._split(*sides) if self._mirror else sides)

    def _on_grid(self, designs: np.ndarray, size: int) -> list[np.ndarray]:
        directions, pairs = _half_grid(size)
        frames, ahead = self._frames[designs], waves(self._phases[designs], pairs)
        # The other half of the circle is opposite to this one, and has conjugate phases.
        behind = ahead.conj()
        behind *= self._element.field(frames, -directions)
        ahead *= self._element.field(frames, directions)
        if not self._mirror:
            return [np.concatenate([ahead, behind], axis=2)]
        quarters = (*ahead.shape[:2], 2, -1)
        return self._split(ahead.reshape(quarters), behind.reshape(quarters)[:, :, ::-1])

    def _split(self, right: np.ndarray, left: np.ndarray) -> list[np.ndarray]:
        """Even and odd blocks, from the rows at θ and at −θ. An element on the axis is even."""
        designs, (rows, pairs) = len(right), self._rows
        even = right + left
        even[:, pairs:] *= math.sqrt(0.5)
        right -= left
        return [even.reshape(designs, rows, -1), right.reshape(designs, rows, -1)[:, :pairs]]


def _power(modes: list[np.ndarray], blocks: list[np.ndarray]) -> np.ndarray:
    first, *others = (column_power(kept @ block) for kept, block in zip(modes, blocks, strict=True))
    return sum(others, first)


def _modes(blocks: list[np.ndarray], rule: NdfRule, error: float) -> tuple[list[np.ndarray], np.ndarray]:
    """Matrices that turn each block into orthonormal functions spanning the kept modes, and the NDF.

    If no mode is cut, the inverse of a Cholesky factor serves. That the Gram matrix still has such a
    factor after a shift by the NDF level proves that none is.
    """
    designs, count = len(blocks[0]), sum(block.shape[1] for block in blocks)
    # LAPACK works in place on the transposes, which are in its own order, and on one triangle of them.
    grams = [np.zeros((designs, block.shape[1], block.shape[1]), np.complex64) for block in blocks]
    strongest = np.zeros(designs, np.float32)
    for block, gram in zip(blocks, grams, strict=True):
        for rows, triangle in zip(block, gram, strict=True):
            blas.cherk(1.0, rows.T, 0.0, triangle.T, 2, 0, 1)
        size = np.abs(gram)
        row_sums = np.einsum("bmn->bm", size) + np.einsum("bmn->bn", size) - size.diagonal(0, 1, 2)
        np.maximum(strongest, row_sums.max(axis=1), out=strongest)
    shifted = [gram.copy() for gram in grams]
    for gram in shifted:
        gram.reshape(designs, -1)[:, :: gram.shape[1] + 1] -= (max(rule.level, 0.01) + error) * strongest[
            :, None
        ]
    ndf = np.full(designs, count)
    for design in range(designs):
        cut = (rule.count or count) < count
        for gram in shifted:
            cut = cut or lapack.cpotrf(gram[design].T, 0, 0, 1)[1] != 0
        if cut:
            ndf[design] = _cut([gram[design] for gram in grams], rule, error)
        else:
            for gram in grams:
                lapack.ctrtri(lapack.cpotrf(gram[design].T, 0, 0, 1)[0], 0, 0, 1)
    return grams, ndf


def _cut(grams: list[np.ndarray], rule: NdfRule, error: float) -> int:
    """Overwrite one design's Gram blocks with its kept modes, as rows v^H / σ, and give the NDF."""
    systems = [lapack.cheevd(gram.T)[:2] for gram in grams]
    powers = np.sort(np.concatenate([values for values, _ in systems]))[::-1]
    ndf = rule.modes(powers)
    if too_weak(powers, rule):
        return -1
    weakest = powers[ndf - 1]
    # Weak modes magnify quadrature error, and so does a narrow gap at the cut.
    gap = weakest - powers[ndf] if ndf < len(powers) else weakest
    if rule.margin(powers) < error or gap < 50 * error * powers[0]:
        return 0
    for (values, vectors), gram in zip(systems, grams, strict=True):
        gram[:] = (vectors * ((values >= weakest) / np.sqrt(np.maximum(values, weakest)))).T
    return ndf
