"""A tuned path for a batch of 2D arrays: D_max on an even grid of directions, in single precision.

D_max needs only an orthonormal basis of the kept modes, and not the modes themselves. So where no mode is
cut, this is Cholesky QR: the inverse Cholesky factor of the Gram matrix makes the fields orthonormal, at a
fraction of the cost of an SVD. Where some are cut, it takes the Gram matrix's eigenvectors.

A mirror-symmetric array splits into even and odd excitations, which radiate orthogonal fields. Each is a
block of half the size, and needs only half of the circle.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from objectives.directivity.gram import WEAKEST_SINGLE_MODE
from objectives.directivity.ndf import NdfRule
from objectives.elements.element import Element
from objectives.geometry.array import plane_frames
from objectives.geometry.directions import unit_vectors
from objectives.radiation.polarization import total_power
from objectives.radiation.single import Directions, Sources

#: What `PlanarOperator.ndf` holds for a design that this grid cannot solve, and that no grid can.
NEEDS_FINER_GRID, NEEDS_DOUBLE_PRECISION = 0, -1
#: Entries of the operator to work on at once, so that they stay in the processor's cache.
_CACHED_ENTRIES = 1 << 17
#: Cholesky QR is used only if every σ²/σ_max² is above this. Weaker modes magnify the grid's error, and
#: need the checks that come with the eigenvalues.
_WEAKEST_CHOLESKY_MODE = 0.01
#: The kept modes mix with the others by about the grid's error over the gap between them. The gap must
#: be this many times that error.
_GAP_OVER_ERROR = 50


@lru_cache(maxsize=64)
def _half_grid(size: int) -> Directions:
    """The half of a grid of `size` directions that has x > 0: θ up to 90°, then 180° − θ for each."""
    quarter = 2 * np.pi * (np.arange(size // 4) + 0.5) / size
    return Directions.of(unit_vectors(np.append(quarter, np.pi - quarter)))


class PlanarOperator:
    """The radiation operators of centred designs (B, N, 2), transposed, as one block or as even and odd.

    matched: give the directivity of the matched feed, |a|⁴ / aᴴGa, in place of D_max.
    ndf: for each design after `solve`, its NDF, or `NEEDS_FINER_GRID` or `NEEDS_DOUBLE_PRECISION`.
    """

    def __init__(
        self,
        positions: np.ndarray,
        normals: np.ndarray,
        element: Element,
        mirror: bool,
        matched: bool = False,
    ) -> None:
        designs, count, _ = positions.shape
        self._mirror, self._matched = mirror, matched
        self._level = _matched_power if matched else _power
        self._block_rows = [(count + 1) // 2, count // 2] if mirror else [count]
        needed = slice(self._block_rows[0])
        frames = plane_frames(normals[:, needed].astype(np.float32))
        self._sources = Sources.of(element, positions[:, needed], frames)
        self._bases = [np.empty((designs, rows, rows), np.complex64) for rows in self._block_rows]
        self._columns = np.empty((designs, 1), np.float32)
        self.ndf = np.full(designs, count)

    def solve(self, designs: np.ndarray, size: int, rule: NdfRule, error: float) -> np.ndarray:
        """Find the modes of the listed designs on a grid, and give D_max there as (designs, size).

        The grid is θ = (k + ½)·360°/size. `error` is what it may leave in σ²/σ_max².
        """
        samples = np.empty((len(designs), size), np.float32)
        columns = size // 2 if self._mirror else size
        step = max(_CACHED_ENTRIES // (self._block_rows[0] * size), 1)
        for start in range(0, len(designs), step):
            part = designs[start : start + step]
            blocks = self._on_grid(part, size)
            grams = [_gram_triangles(block) for block in blocks]
            # The matched feed needs G itself. The bases are found all the same, since they count the modes.
            forms = [_half_diagonal(gram) for gram in grams] if self._matched else None
            self.ndf[part] = _make_orthonormal_bases(grams, rule, error)
            bases = forms or grams
            for stored, found in zip(self._bases, bases, strict=True):
                stored[part] = found
            samples[start : start + step, :columns] = columns * self._level(bases, blocks)
        self._columns[designs] = columns

        # Put the quarters of the circle in order. The second and fourth were computed backward.
        quarters = samples.reshape(len(designs), 4, -1)
        if self._mirror:
            quarters[:, 2:] = quarters[:, 1::-1]
        quarters[:, 1::2] = quarters[:, 1::2, ::-1]
        return samples

    def at(self, theta: np.ndarray) -> np.ndarray:
        """D_max of the solved designs, each in its own directions (B, P)."""

        def fields(angles: np.ndarray) -> np.ndarray:
            directions = unit_vectors(angles.astype(np.float32)).transpose(1, 0, 2)
            return self._sources.fields(Directions.of(directions))

        blocks = self._even_and_odd(fields(theta), fields(-theta)) if self._mirror else [fields(theta)]
        return self._columns * self._level(self._bases, blocks)

    def _on_grid(self, designs: np.ndarray, size: int) -> list[np.ndarray]:
        ahead, behind = self._sources[designs].opposite_fields(_half_grid(size))
        if not self._mirror:
            return [np.concatenate([ahead, behind], axis=2)]
        # −θ is opposite to 180° − θ, so swapping the two quarters behind gives the mirror image of ahead.
        quarters = (*ahead.shape[:2], 2, -1)
        return self._even_and_odd(ahead.reshape(quarters), behind.reshape(quarters)[:, :, ::-1])

    def _even_and_odd(self, at_theta: np.ndarray, at_minus_theta: np.ndarray) -> list[np.ndarray]:
        """The two blocks, from the first half of the elements. It overwrites `at_theta`."""
        designs, (rows, pairs) = len(at_theta), self._block_rows
        even = at_theta + at_minus_theta
        even[:, pairs:] *= math.sqrt(0.5)  # an element on the axis has no partner, and no odd part
        odd = at_theta
        odd -= at_minus_theta
        return [even.reshape(designs, rows, -1), odd.reshape(designs, rows, -1)[:, :pairs]]


def _power(bases: list[np.ndarray], blocks: list[np.ndarray]) -> np.ndarray:
    """The sum in equation (4), over every block."""
    first, *others = (total_power(basis @ block) for basis, block in zip(bases, blocks, strict=True))
    return sum(others, first)


def _half_diagonal(triangles: np.ndarray) -> np.ndarray:
    """From the lower triangle of G, the L for which aᴴGa = 2·Re(aᴴLa)."""
    return triangles * (1 - np.eye(triangles.shape[1], dtype=np.float32) / 2)


def _matched_power(forms: list[np.ndarray], blocks: list[np.ndarray]) -> np.ndarray:
    """Equation (A2) for the excitations ā, with sums over every block."""
    aimed = radiated = np.zeros(1, np.float32)
    for form, block in zip(forms, blocks, strict=True):
        parts = np.ascontiguousarray(block).view(np.float32)
        products = np.einsum("bnk,bnk->bk", parts, (form @ block).view(np.float32))
        aimed = aimed + total_power(block)
        radiated = radiated + 2 * (products[:, ::2] + products[:, 1::2])
    return aimed * (aimed / np.maximum(radiated, np.finfo(np.float32).tiny))


def _make_orthonormal_bases(grams: list[np.ndarray], rule: NdfRule, error: float) -> np.ndarray:
    """Overwrite each block's Gram matrices (B, rows, rows), and give the NDF.

    They become the matrices that turn the block into orthonormal functions of the kept modes. LAPACK is
    given transposes throughout. They are in its own order, so it works on them in place.
    """
    designs, count = len(grams[0]), sum(gram.shape[1] for gram in grams)

    # A Gram matrix that still has a Cholesky factor after this shift has no eigenvalue below it.
    shift = (max(rule.level, _WEAKEST_CHOLESKY_MODE) + error) * _largest_eigenvalue_bound(grams)
    shifted = [gram.copy() for gram in grams]
    for gram in shifted:
        diagonals = gram.reshape(designs, -1)[:, :: gram.shape[1] + 1]
        diagonals -= shift[:, None]

    ndf = np.full(designs, count)
    for design in range(designs):
        keeps_all = (rule.count or count) >= count
        for gram in shifted:
            keeps_all = keeps_all and lapack.cpotrf(gram[design].T, 0, 0, 1)[1] == 0
        if keeps_all:
            for gram in grams:  # in place: the upper factor, and then its inverse
                lapack.ctrtri(lapack.cpotrf(gram[design].T, 0, 0, 1)[0], 0, 0, 1)
        else:
            ndf[design] = _keep_strongest([gram[design] for gram in grams], rule, error)
    return ndf


def _gram_triangles(block: np.ndarray) -> np.ndarray:
    """The lower triangle of rows·rowsᴴ for each design."""
    grams = np.zeros((len(block), block.shape[1], block.shape[1]), np.complex64)
    for rows, triangle in zip(block, grams, strict=True):
        blas.cherk(1.0, rows.T, 0.0, triangle.T, 2, 0, 1)  # by position, since keywords cost more here
    return grams


def _largest_eigenvalue_bound(grams: list[np.ndarray]) -> np.ndarray:
    """For each design, Gershgorin's bound on σ_max²: the largest sum of magnitudes along a row."""
    bound = np.zeros(len(grams[0]), np.float32)
    for triangle in grams:
        sizes = np.abs(triangle)
        row_sums = np.einsum("bmn->bm", sizes) + np.einsum("bmn->bn", sizes) - sizes.diagonal(0, 1, 2)
        np.maximum(bound, row_sums.max(axis=1), out=bound)
    return bound


def _keep_strongest(grams: list[np.ndarray], rule: NdfRule, error: float) -> int:
    """Overwrite one design's Gram blocks with its kept modes, as rows vᴴ / σ, and give the NDF."""
    systems = [lapack.cheevd(gram.T)[:2] for gram in grams]
    powers = np.sort(np.concatenate([values for values, _ in systems]))[::-1]
    if rule.may_keep_below(WEAKEST_SINGLE_MODE, powers):
        return NEEDS_DOUBLE_PRECISION
    ndf = rule.modes(powers)
    weakest = powers[ndf - 1]
    gap = weakest - powers[ndf] if ndf < len(powers) else weakest
    if rule.margin(powers) < error or gap < _GAP_OVER_ERROR * error * powers[0]:
        return NEEDS_FINER_GRID
    for (values, vectors), gram in zip(systems, grams, strict=True):
        inverse_sigma = (values >= weakest) / np.sqrt(np.maximum(values, weakest))
        gram[:] = (vectors * inverse_sigma).T
    return ndf
