"""The symmetry-adapted basis, in which the Gram matrix falls into blocks.

The ports are laid out in a table, with a row for each operation of the symmetry and a column for each
orbit. One small unitary matrix then mixes the rows into the group's irreducible representations.

- Turns alone are the cyclic group, whose matrix is the DFT. There are n blocks, each of N/n rows.
- With a mirror it is the dihedral group. Up to four blocks have N/2n rows. The others have N/n, and each
  comes as two copies that share one Gram matrix, so that it is decomposed only once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """The rows `span` of the mixed table, as `copies` equal parts.

    A port on a mirror or on the axis stands in the table more than once, which makes some rows of a part
    zero or multiples of others. The rest are `independent`. Row k is `amounts[k]` of number `sources[k]`
    among those, once they are scaled to keep the power.
    """

    span: slice
    copies: int
    independent: np.ndarray
    sources: np.ndarray
    amounts: np.ndarray

    def independent_rows(self, part: np.ndarray) -> np.ndarray:
        """Those of a part (..., rows, K), scaled to keep the power."""
        if len(self.independent) == len(self.sources):
            return part
        rows = part.take(self.independent, axis=-2)
        rows *= 1 / self.amounts[self.independent, None]
        return rows


class SymmetryBasis:
    """table: port indices (operations, orbits). shares: (rows, 1), or None if no port stands twice."""

    def __init__(self, orbits: np.ndarray, mirror_images: np.ndarray | None = None) -> None:
        self.turns, self.is_mirrored = len(orbits), mirror_images is not None
        self.table = orbits if mirror_images is None else _with_mirror(orbits, mirror_images)
        self._mixing, sizes = _representations(self.turns, self.is_mirrored)
        stays = self.table == self.table[0]  # the operations that leave each orbit's first port in place
        repeats = stays.sum(axis=0)
        self.shares = None
        if repeats.max() > 1:
            self.shares = np.tile(repeats**-0.5, len(self.table)).astype(np.float32)[:, None]

        # The mean of a representation over the operations that keep a port projects onto what it can excite.
        columns, means = self.table.shape[1], self._mixing @ (stays / repeats)
        self.blocks, start = [], 0
        for size in sizes:
            span = slice(start * columns, (start + size**2) * columns)
            if self.is_mirrored:
                projectors = (
                    means[start : start + size**2].reshape(size, size, -1) * (len(stays) / size) ** 0.5
                )
            else:  # a polarised port on the axis may belong to any block, so every row stays
                projectors = np.ones((1, 1, columns))
            self.blocks.append(Block(span, size, *_independent_rows(projectors)))
            start += size**2

    def mix(self, rows: np.ndarray) -> list[np.ndarray]:
        """Values (rows, K) in the order of the table, as (copies, size, K) for each block."""
        mixed = rows if len(self.table) == 1 else self._times(self._mixing, rows)
        return [mixed[block.span].reshape(block.copies, -1, rows.shape[1]) for block in self.blocks]

    def unmix(self, blocks: list[np.ndarray]) -> np.ndarray:
        """The inverse of `mix`."""
        rows = np.concatenate([block.reshape(-1, block.shape[-1]) for block in blocks])
        return self._times(self._mixing.conj().T, rows)

    def blocks_of(self, first_columns: np.ndarray) -> list[np.ndarray]:
        """The blocks of a matrix that has the symmetry, from its columns for the table's first row.

        By Schur's orthogonality, mixing the rows alone then gives them. They are over independent rows.
        """
        found = []
        for block, copies in zip(self.blocks, self.mix(first_columns), strict=True):
            whole = np.concatenate(copies, axis=1)
            whole *= (len(self.table) / block.copies) ** 0.5
            found.append(block.independent_rows(block.independent_rows(whole.T).T))
        return found

    def _times(self, matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
        by_operation = np.ascontiguousarray(rows).reshape(len(matrix), -1)
        if self.is_mirrored:  # the matrix is real, so it can take real and imaginary parts alike
            return (matrix @ by_operation.view(rows.real.dtype)).view(rows.dtype).reshape(rows.shape)
        return (matrix @ by_operation).reshape(rows.shape)


def _with_mirror(orbits: np.ndarray, images: np.ndarray) -> np.ndarray:
    """The turns of one orbit from each mirrored pair, and then the turns of its image."""
    turn, column = np.empty((2, len(images)), int)
    turn[orbits], column[orbits] = np.indices(orbits.shape)
    image = images[orbits[0]]
    kept = column[image] >= np.arange(len(image))
    turns = (turn[image[kept]] + np.arange(len(orbits))[:, None]) % len(orbits)
    return np.vstack([orbits[:, kept], orbits[turns, column[image[kept]]]])


@lru_cache(maxsize=64)
def _representations(turns: int, is_mirrored: bool) -> tuple[np.ndarray, list[int]]:
    """The mixing matrix, whose rows are the entries of each representation in turn, and their sizes."""
    if not is_mirrored:
        return np.fft.fft(np.eye(turns), norm="ortho").astype(np.complex64), [1] * turns
    angles, sign = np.tile(2 * np.pi * np.arange(turns) / turns, 2), np.repeat([1, -1], turns)
    rows, sizes = [], []
    for harmonic in range(turns // 2 + 1):
        cos, sin = np.cos(harmonic * angles), np.sin(harmonic * angles)
        if 2 * harmonic % turns == 0:
            rows += [cos, sign * cos]
            sizes += [1, 1]
        else:
            rows += [2**0.5 * each for each in (cos, -sign * sin, sin, sign * cos)]
            sizes += [2]
    return (np.array(rows) / (2 * turns) ** 0.5).astype(np.float32), sizes


def _independent_rows(projectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Block`'s last three, from each orbit's projector (size, size, orbits), of rank 0, 1 or 2."""
    size, _, orbits = projectors.shape
    diagonal, orbit = projectors.diagonal().T, np.arange(orbits)
    rank = diagonal.sum(axis=0).round()
    own = np.arange(size)[:, None]
    source = np.where(rank == size, own, diagonal.argmax(axis=0))  # of rank 1, the larger row stands for both
    amounts = projectors[own, source, orbit] / np.sqrt(np.maximum(diagonal[source, orbit], 0.25))
    is_independent = ((source == own) & (rank > 0)).ravel()
    numbers = np.maximum(is_independent.cumsum() - 1, 0)
    sources = numbers[(source * orbits + orbit).ravel()]
    return np.flatnonzero(is_independent), sources, (amounts * (rank > 0)).ravel().astype(np.float32)
