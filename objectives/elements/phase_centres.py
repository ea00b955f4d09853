"""The phase centre of a sampled far field, by weighted least squares on the phase steps between samples.

A source at c adds the phase 2π c·û, which may turn by more than half a cycle from one sample to the next.
So the fit starts from the shortest steps, those round a pole, which cannot wrap, and widens from there.
"""

import numpy as np

#: For each pass, how far the centre may still be off, in wavelengths: across the z axis, and along it.
_CENTRE_ERRORS = ((16, 16), (4, 8), (1, 4), (0, 2), (0, 0.5), (0, 0), (0, 0))
#: Steps are taken from about this many values of θ, and of φ.
_STARTS = 32
#: The centre is not moved along an axis that the steps weigh less than this share of the best one.
_UNSEEN = 1e-6


def phase_centre(theta: np.ndarray, phi: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The point (3,), in wavelengths, about which Eθ and Eφ (T, P, 2) vary least. Angles are in degrees."""
    centre = np.zeros(3)
    if min(len(theta), len(phi)) < 2:
        return centre
    starts = (np.unique(np.linspace(0, len(angles) - 2, _STARTS).astype(int)) for angles in (theta, phi))
    rows, columns = (each.ravel() for each in np.meshgrid(*starts))

    def sampled(row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The directions of these samples and their Cartesian fields, each (K, 3)."""
        axes = spherical_axes(theta[row], phi[column])
        vectors = np.einsum("cdk,kc->kd", axes, np.nan_to_num(values[row, column]))
        return np.cross(axes[0], axes[1], axis=0).T, vectors

    directions, fields = sampled(np.tile(rows, 2), np.tile(columns, 2))
    neighbours, next_fields = sampled(np.append(rows + 1, rows), np.append(columns, columns + 1))
    steps, products = 2 * np.pi * (neighbours - directions), (fields.conj() * next_fields).sum(axis=1)
    products *= np.hypot(*(directions + neighbours).T[:2])  # by area

    for across, along in _CENTRE_ERRORS:
        misses = np.angle(products * np.exp(-1j * steps @ centre))
        chance_of_wrap = ((steps * [across, across, along]) ** 2).sum(axis=1)
        # A step of half a cycle is a change of sign at a null, and says nothing of the centre.
        weights = np.abs(products) * np.exp(-chance_of_wrap) * np.cos(misses / 2) ** 4
        weighted = steps.T * weights
        centre += np.linalg.lstsq(weighted @ steps, weighted @ misses, _UNSEEN)[0]
    is_smoother = (products * np.exp(-1j * steps @ centre)).real.sum() > products.real.sum()
    return centre if is_smoother else np.zeros(3)


def spherical_axes(theta_deg: np.ndarray | float, phi_deg: np.ndarray) -> np.ndarray:
    """θ̂ and φ̂ as Cartesian components, (2, 3, ...). They are smooth in θ, even where it is negative."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    along_theta = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    return np.array([along_theta, [-np.sin(phi), np.cos(phi), np.zeros(phi.shape)]])


def position_waves(theta: np.ndarray, phi: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """exp(+j2π r·û) as (T, P, N), on a grid in degrees, for `positions` (N, 3) in wavelengths."""
    along_theta, along_phi = spherical_axes(theta[:, None], phi)
    directions = np.cross(along_theta, along_phi, axis=0)
    return np.exp(2j * np.pi * np.tensordot(directions, positions, (0, 1)))
