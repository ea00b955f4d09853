"""The modes of one block of the Gram matrix, in single precision. A block is given by its lower triangle.

D_max needs only an orthonormal basis of the modes that count, and not the modes themselves.

- Where all of them surely count, the inverse Cholesky factor is such a basis.
- Where a few are cut, they are found and deflated, and the inverse Cholesky factor serves for the rest.
- Where many are cut, the basis is the eigenvectors that are kept.

Eigenvectors come from Householder's tridiagonal form. Turning them back from it is most of the work, so
that is done only for those that are needed. LAPACK is given transposes where it can be, since they are
in its own order.
"""

import numpy as np
from scipy.linalg import blas, eigh, eigh_tridiagonal, lapack

#: Steps of the power method, and the factor that then nearly always lifts its estimate above σ_max².
_POWER_STEPS, _POWER_HEADROOM = 6, 1.3
#: Up to this many rows, it is as fast to find every eigenvector.
_SMALL_BLOCK = 24
#: LAPACK's workspace, in columns: enough for its blocked routines.
_WORK_COLUMNS = 128
#: With more than this share of the modes cut, those that are kept make the cheaper basis.
_MOST_DEFLATED = 1 / 3


class BlockModes:
    """powers: the block's eigenvalues, which are its σ²."""

    def __init__(self, triangle: np.ndarray) -> None:
        self._triangle, self._reflectors = triangle, None
        if len(triangle) <= _SMALL_BLOCK:
            self.powers, self._vectors = eigh(triangle, driver="evd", check_finite=False)
            return
        work = _WORK_COLUMNS * len(triangle)
        self._reflectors, diagonal, beside, self._scales, _ = lapack.chetrd(triangle, lower=1, lwork=work)
        self.powers, self._vectors = eigh_tridiagonal(diagonal, beside, check_finite=False)

    def vectors(self, chosen: np.ndarray) -> np.ndarray:
        """The eigenvectors that a mask picks, as columns."""
        vectors = self._vectors[:, chosen].astype(np.complex64)
        if self._reflectors is not None and vectors.size:
            work = _WORK_COLUMNS * (vectors.shape[1] + _WORK_COLUMNS)
            vectors[1:] = lapack.cunmqr("L", "N", self._reflectors[1:, :-1], self._scales, vectors[1:], work)[
                0
            ]
        return vectors

    def correct(self, chosen: np.ndarray, projected: np.ndarray) -> None:
        """The Rayleigh-Ritz method. `projected` is Vᴴ G V for the chosen vectors, with a more exact G."""
        if chosen.any():
            self.powers[chosen], mixing = eigh(projected, driver="evd", check_finite=False)
            self._vectors = self._vectors.astype(np.complex64, copy=False)
            self._vectors[:, chosen] = self._vectors[:, chosen] @ mixing

    def basis(self, weakest: float) -> np.ndarray:
        """Rows B that make the modes with σ² ≥ `weakest` orthonormal, and give nothing of the others."""
        cut = self.powers < weakest
        if not cut.any():
            return inverse_factor(self._triangle)
        if cut.mean() > _MOST_DEFLATED:
            return (self.vectors(~cut) / np.sqrt(self.powers[~cut])).conj().T
        weak = self.vectors(cut)
        # The weak modes are made strong, so that the factor is well conditioned, and then projected out.
        basis = inverse_factor(self._triangle + (self.powers.max() * weak) @ weak.conj().T)
        basis -= (basis @ weak) @ weak.conj().T
        return basis


def inverse_factor(triangle: np.ndarray) -> np.ndarray:
    """L⁻¹, where G = L Lᴴ."""
    return lapack.ctrtri(lapack.cpotrf(triangle.T)[0], overwrite_c=1)[0].T if len(triangle) else triangle


def all_above(share: float, triangles: list[np.ndarray]) -> bool:
    """Whether every eigenvalue of these blocks is surely above this share of the greatest.

    A matrix has a Cholesky factor just when its eigenvalues are all positive. So two of them show that
    the spectrum lies between a floor and a ceiling.
    """
    filled = sorted((triangle for triangle in triangles if len(triangle)), key=len)
    ceiling = _POWER_HEADROOM * _greatest_eigenvalue_estimate(filled[-1])
    if not all(_is_positive(triangle.copy(), -share * ceiling) for triangle in filled):
        return False
    return all(_is_positive(-triangle, ceiling) for triangle in filled)


def _is_positive(triangle: np.ndarray, shift: float) -> bool:
    """Whether a matrix plus `shift` on its diagonal is positive definite. It overwrites the matrix."""
    triangle.flat[:: len(triangle) + 1] += shift
    return lapack.cpotrf(triangle.T, clean=0, overwrite_a=1)[1] == 0


def _greatest_eigenvalue_estimate(triangle: np.ndarray) -> float:
    """By the power method, from a fixed vector with no pattern in it."""
    vector = np.cos(np.arange(len(triangle)) ** 2).astype(np.complex64)
    size = blas.scnrm2(vector)
    for _ in range(_POWER_STEPS):
        vector = blas.chemv(1 / max(size, 1e-30), triangle.T, vector)
        size = blas.scnrm2(vector)
    return float(size)
