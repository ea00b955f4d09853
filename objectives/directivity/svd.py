"""The definition: the radiation operator, its plain SVD, and D_max. Faster paths are tested against it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from objectives.geometry.array import Array, unit_vectors
from objectives.messages import InputError
from objectives.radiation.quadrature import blocks, quadrature
from objectives.settings import NdfRule

#: The directivity of a direction that no element sees.
FLOOR_DB = -100.0


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


def radiation_operator(array: Array, directions: np.ndarray) -> np.ndarray:
    """Equation (1) as a (K, N) matrix from excitations to fields: h·exp(+j2π r·û).

    `directions` is (dims, K). Phases refer to the origin of the array's coordinates.
    """
    factors = array.element.field(array.frames, directions)
    return (factors * np.exp(2j * np.pi * (array.positions @ directions))).T


def directions_at(array: Array, theta_deg: ArrayLike, phi_deg: ArrayLike | None) -> np.ndarray:
    """A user's angles as unit vectors, (dims, ...)."""
    if array.dims == 2 and phi_deg is not None:
        raise InputError("a 2D array has no φ. Leave it out, and use a negative θ for the −x side.")
    phi = None if array.dims == 2 else np.radians(0.0 if phi_deg is None else phi_deg)
    if not (np.isfinite(theta_deg).all() and (phi is None or np.isfinite(phi).all())):
        raise InputError("a direction must be given by finite angles in degrees.")
    return unit_vectors(np.radians(theta_deg), phi)


@dataclass(frozen=True, eq=False)
class SingularSystem:
    """The SVD of an array's radiation operator.

    values: every singular value σ_n, falling.
    vectors: the right singular vectors v_n, as columns. They are excitations.
    ndf: how many modes the NDF rule keeps.
    """

    array: Array
    values: np.ndarray
    vectors: np.ndarray
    ndf: int

    def functions(self, theta_deg: ArrayLike, phi_deg: ArrayLike | None = None) -> np.ndarray:
        """The first NDF left singular functions u_n, as (..., NDF). They are orthonormal."""
        directions = directions_at(self.array, theta_deg, phi_deg)
        return self._functions(directions.reshape(self.array.dims, -1)).reshape(*directions.shape[1:], -1)

    def _functions(self, directions: np.ndarray) -> np.ndarray:
        kept = self.vectors[:, : self.ndf] / self.values[: self.ndf]
        return radiation_operator(self.array, directions) @ kept

    def d_max(self, directions: np.ndarray) -> np.ndarray:
        """Equation (4) at unit vectors (dims, K), with 4π in 3D. By equation (5) its mean is the NDF."""
        parts = blocks(directions.shape[1], len(self.array), "Scanning the sector")
        sums = [(np.abs(self._functions(directions[:, part])) ** 2).sum(axis=1) for part in parts]
        return all_directions(self.array) * np.concatenate(sums)


def all_directions(array: Array) -> float:
    """The measure of the circle or the sphere."""
    return 2 * np.pi if array.dims == 2 else 4 * np.pi


def singular_system(array: Array, ndf: str | int = "-20dB") -> SingularSystem:
    """The singular values, vectors and functions of the array's radiation operator."""
    return plain_svd(array, NdfRule.parse(ndf))


def plain_svd(array: Array, rule: NdfRule, fineness: float = 2.0) -> SingularSystem:
    directions, weights = quadrature(array, fineness)
    # The triangle of a QR factorisation has the operator's σ and v, and can be built a block at a time.
    triangle = np.zeros((len(array), len(array)), complex)
    for part in blocks(len(weights), len(array), "Integrating the radiated power"):
        root_weights = np.sqrt(all_directions(array) * weights[part, None])
        rows = root_weights * radiation_operator(array, directions[:, part])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    _, values, conjugate_vectors = np.linalg.svd(triangle)
    return SingularSystem(array, values, conjugate_vectors.conj().T, rule.modes(values**2))


def ndf_estimate(length: float) -> int:
    """Equation (12): the NDF of a continuous source `length` wavelengths long."""
    return int(np.ceil(2 * length - 1e-9))
