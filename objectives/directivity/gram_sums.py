"""The blocks of the Gram matrix: the mean over all directions of each row times each other's conjugate.

In general they are summed over a quadrature. A round array has far fewer rings than elements, and the
elements of a ring differ only by a turn. So one of each is expanded in azimuthal harmonics by an FFT, and
Parseval's theorem gives the rest: G[i, k] = Σ_m H_m[ring of i, ring of k] · exp(−jm(φ_i − φ_k)).
"""

import numpy as np
from scipy import fft
from scipy.linalg import blas

from objectives.directivity.block_operator import BlockOperator
from objectives.radiation.quadrature import blocks, quadrature, ring_quadrature
from objectives.radiation.single import harmonic_waves

#: Harmonics are the faster way when a wedge of the symmetry has this many elements for each ring.
_LEAST_PER_RING = 3
#: Entries of the harmonics' products that are held at once. It bounds the memory.
_MOST_ENTRIES = 1 << 18


def gram_blocks(operator: BlockOperator, fineness: float) -> list[np.ndarray]:
    """Each block's matrix over its independent rows. Only its lower triangle is sure to be filled."""
    if found := _few_rings(operator):
        return _by_harmonics(operator, *found, fineness)
    return _by_quadrature(operator, fineness)


def projected_blocks(operator: BlockOperator, fineness: float, vectors: list[np.ndarray]) -> list[np.ndarray]:
    """Vᴴ G V for a few columns V of each block. By quadrature that costs far less than G."""
    if found := _few_rings(operator):
        grams = _by_harmonics(operator, *found, fineness)
        return [columns.conj().T @ gram @ columns for columns, gram in zip(vectors, grams, strict=True)]
    return _by_quadrature(operator, fineness, vectors)


def _few_rings(operator: BlockOperator) -> tuple[np.ndarray, np.ndarray] | None:
    """Each element's ring and azimuth, if the array is round enough for harmonics."""
    if not (found := operator.rings):
        return None
    are_few = _LEAST_PER_RING * operator.basis.turns * (found[0].max() + 1) <= len(operator.model.array)
    return found if are_few else None


def _by_quadrature(
    operator: BlockOperator, fineness: float, vectors: list[np.ndarray] | None = None
) -> list[np.ndarray]:
    basis = operator.basis
    directions, weights = quadrature(operator.model.variation(), fineness, basis.turns)
    root_weights = np.sqrt(weights).astype(np.float32)
    sizes = [each.shape[1] for each in vectors] if vectors else [len(b.independent) for b in basis.blocks]
    grams = [np.zeros((size, size), np.complex64) for size in sizes]
    for part in blocks(len(weights), operator.rows, "Integrating the radiated power"):
        for component in operator.fields(directions[:, part], root_weights[part]):
            for index, copies in enumerate(basis.mix(component)):
                for rows in basis.blocks[index].independent_rows(copies) if sizes[index] else ():
                    if vectors:
                        rows = vectors[index].conj().T @ rows
                    # gram += rows·rowsᴴ. The transposes are in BLAS's own order, so nothing is copied.
                    blas.cherk(1 / len(copies), rows.T, 1.0, grams[index].T, trans=2, overwrite_c=1)
    return grams


def _by_harmonics(
    operator: BlockOperator, labels: np.ndarray, azimuths: np.ndarray, fineness: float
) -> list[np.ndarray]:
    firsts = np.unique(labels, return_index=True)[1]
    products = _ring_products(operator, firsts, fineness)
    harmonics = fft.fftfreq(len(products), 1 / len(products))
    phases = harmonic_waves((azimuths[firsts[labels]] - azimuths).repeat(operator.ports_each), harmonics)
    if operator.shares is not None:
        phases *= operator.shares

    # By symmetry, the products with the first of each orbit are all that there are.
    ring_of_row, orbits = operator.ring_of_row, operator.rows // operator.order
    conjugates = phases[:orbits].conj()
    with_firsts = np.empty((operator.rows, orbits), np.complex64)
    for ring, of_ring in enumerate(np.ascontiguousarray(products.transpose(1, 2, 0))):
        (rows,) = (ring_of_row == ring).nonzero()
        with_firsts[rows] = phases[rows] @ (of_ring[ring_of_row[:orbits]] * conjugates).T
    return operator.basis.blocks_of(with_firsts)


def _ring_products(operator: BlockOperator, firsts: np.ndarray, fineness: float) -> np.ndarray:
    """H as (harmonics, rings, rings): the mean over θ of the products of the rings' Fourier coefficients."""
    directions, weights = ring_quadrature(operator.model.variation(), fineness)
    sources, (_, rows, columns) = operator.sources[firsts], directions.shape
    spectra = []
    for part in np.array_split(np.arange(rows), min(len(firsts) * rows * columns // _MOST_ENTRIES + 1, rows)):
        root_weights = np.sqrt(weights[part]).astype(np.float32).repeat(columns)
        fields = operator.fields_of(sources, directions[:, part].reshape(3, -1), root_weights)
        spectra += list(
            fft.fft(fields.reshape(*fields.shape[:2], -1, columns), norm="forward", overwrite_x=True)
        )
    by_harmonic = np.ascontiguousarray(np.concatenate(spectra, axis=1).transpose(2, 0, 1))
    return by_harmonic @ by_harmonic.conj().transpose(0, 2, 1)
