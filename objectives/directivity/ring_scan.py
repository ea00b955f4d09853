"""D_max of a large round array on a whole grid of θ and φ, by separation of variables.

The elements of a ring differ only by a turn, so the field of element i is a Fourier series in φ:

    a_i(θ, φ) = Σ_m F_m[ring of i](θ) · exp(−jmφ_i) · exp(+jmφ)

A basis of the modes is then applied once to each ring's harmonics, and not to the fields in every
direction. Each block of the symmetry has only some of the harmonics, and its copies share them. With a
mirror F_m equals F_−m, so the series is one of cosines and sines, in real arithmetic.

The series is cut off, so a few of its values are checked against the direct sum.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from objectives.directivity.block_operator import BlockOperator
from objectives.directivity.reach import Bound
from objectives.geometry.directions import unit_vectors
from objectives.messages import report
from objectives.radiation.polarization import VECTORS, co_polar
from objectives.radiation.quadrature import azimuth_samples, blocks
from objectives.radiation.single import harmonic_waves
from objectives.settings import Settings

#: The series is the faster way from this many elements in all, and this many to a ring. In a smaller
#: array one element's kink also weighs more, and the series is less exact.
_LEAST_ELEMENTS, _LEAST_PER_RING = 600, 36
#: Modes that are summed at once, so that their values stay in the processor's cache.
_MODES_AT_ONCE = 128
#: The series' error weighs more in dB where D_max is low. Under this share of its mean over the sphere,
#: which is the NDF, the direct sum is used.
_WEAK_SHARE = 0.1
#: The values that are checked, and the most relative error in them: 0.0026 dB. `cos` has half of that.
_CHECKED, _MOST_ERROR = 12, 6e-4
#: A ring's harmonics under this share of the greatest are dropped. So an element on the axis keeps only
#: m = 0, and its azimuth, which means nothing, cannot spoil the symmetry.
_NEGLIGIBLE = 1e-5
#: A harmonic that a block lacks has no more than rounding in it, and any other has about 1 in each row.
_ABSENT = 1e-3
#: How far a normal may lean out of its meridian's plane, and still count as in it.
_LEAN = 1e-6


def supports(operator: BlockOperator, settings: Settings) -> bool:
    """Whether the array is round and large enough, and one series gives the wanted part of its fields."""
    if len(operator.model.array) < _LEAST_ELEMENTS or operator.rings is None:
        return False
    labels, azimuths = operator.rings
    if len(operator.model.array) < _LEAST_PER_RING * (labels.max() + 1):
        return False
    if operator.is_mirrored:  # each ring must be its own image
        x, y, _ = operator.normals.T
        return bool(np.abs(y * np.cos(azimuths) - x * np.sin(azimuths)).max() < _LEAN)
    return operator.components == 1 or settings.wanted_polarization in VECTORS


@dataclass(frozen=True)
class RingScan:
    """`bases` are those of `optimal_reach`, and `direct` is its result."""

    operator: BlockOperator
    bases: Sequence[np.ndarray]
    direct: Bound
    settings: Settings

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """D_max as (θ, φ)."""
        share = self.operator.wanted_share(self.settings.wanted_polarization)
        values = share * self.series(theta, phi).ravel()
        directions = unit_vectors(theta[:, None], phi).reshape(3, -1)

        is_direct = values <= _WEAK_SHARE * share * self.direct.ndf
        ranked = values.argsort()[is_direct.sum() :]
        checked = ranked[np.linspace(0, len(ranked) - 1, min(_CHECKED, len(ranked))).astype(int)]
        if not np.allclose(values[checked], self.direct.d_max(directions[:, checked]), _MOST_ERROR, 0):
            is_direct[:] = True
        values[is_direct] = self.direct.d_max(directions[:, is_direct])
        return values.reshape(len(theta), len(phi))

    def series(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """The sum in equation (4) as (θ, φ), unchecked."""
        operator = self.operator
        assert operator.rings is not None
        labels, azimuths = operator.rings
        harmonics, coefficients = self._coefficients(theta, labels, azimuths)
        at_elements = self._waves(azimuths.repeat(operator.ports_each), harmonics).conj()
        at_directions = self._waves(phi, harmonics)
        sizes = np.abs(coefficients).max(axis=1).T
        at_elements *= (sizes > _NEGLIGIBLE * sizes.max())[operator.ring_of_row, None]
        if operator.shares is not None:
            at_elements *= operator.shares[..., None]

        ring_of_orbit = operator.ring_of_row[: operator.rows // operator.order]
        in_blocks = operator.in_blocks(at_elements.reshape(operator.rows, -1))
        total = np.zeros((len(phi), len(theta)))
        for index, (basis, block) in enumerate(zip(self.bases, in_blocks, strict=True)):
            report("Scanning the sector", index / len(self.bases))
            present, patterns, amounts = _separated(block.reshape(*block.shape[:2], -1, len(harmonics)))
            if not len(present):  # as near the axis, where the fields hardly vary with φ
                continue
            around = np.einsum("cwm,pwm->cpm", amounts, at_directions[..., present])
            rings = np.resize(ring_of_orbit, len(patterns))
            total += _block_power(basis, rings, patterns, coefficients[present], around)
        return total.T

    def _coefficients(
        self, theta: np.ndarray, labels: np.ndarray, azimuths: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The harmonics m, and F as (m, θ, rings), for an element of each ring at φ = 0."""
        operator, count = self.operator, azimuth_samples(self.operator.model.variation())
        highest = (count - 1) // 2
        harmonics = np.arange(0 if operator.is_mirrored else -highest, highest + 1)
        firsts = np.unique(labels, return_index=True)[1]
        sources, phi = operator.sources[firsts], 2 * np.pi * np.arange(count) / count
        parts = []
        for part in blocks(len(theta), len(firsts) * count, "Expanding the fields", least=1):
            fields = operator.fields_of(sources, unit_vectors(theta[part, None], phi).reshape(3, -1))
            wanted = co_polar(fields, self.settings.wanted_polarization)
            spectra = fft.fft(wanted.reshape(len(wanted), -1, count), norm="forward", overwrite_x=True)
            parts.append(spectra[..., harmonics].T)
        to_zero = harmonic_waves(azimuths[firsts].repeat(operator.ports_each), harmonics).T
        if operator.is_mirrored:
            to_zero[1:] *= 2  # for m and −m
        return harmonics, np.concatenate(parts, axis=1) * to_zero[:, None]

    def _waves(self, azimuths: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
        """As (azimuths, waves, m): exp(+jmφ) alone, or with a mirror cos mφ and sin mφ."""
        waves = harmonic_waves(azimuths, harmonics)[:, None]
        return np.concatenate([waves.real, waves.imag], axis=1) if self.operator.is_mirrored else waves


def _separated(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A block's part of the waves (copies, rows, waves, m), as which m it has, and two factors.

    Every copy of a harmonic is a multiple of one pattern (rows, m), by an amount (copies, waves, m).
    """
    patterns = block[0].sum(axis=1)  # a copy has the cosine of a harmonic or its sine, and never both
    (present,) = (np.abs(patterns).max(axis=0) > _ABSENT).nonzero()
    patterns = patterns[:, present]
    overlaps = np.einsum("crwm,rm->cwm", block[..., present], patterns.conj())
    return present, patterns, overlaps / (np.abs(patterns) ** 2).sum(axis=0)


def _block_power(
    basis: np.ndarray, rings: np.ndarray, patterns: np.ndarray, coefficients: np.ndarray, around: np.ndarray
) -> np.ndarray:
    """Σ|u|² over the modes and the copies of one block, as (φ, θ).

    basis: (modes, rows). rings: the ring of each row. patterns: (rows, m).
    coefficients: (m, θ, rings). around: (copies, φ, m).
    """
    harmonics, thetas, ring_count = coefficients.shape
    order = rings.argsort(kind="stable")
    starts = rings[order].searchsorted(np.arange(ring_count + 1)).tolist()
    patterns, real = patterns[order].T, patterns.dtype
    power = np.zeros((*around.shape[:2], thetas))
    for first in range(0, len(basis), _MODES_AT_ONCE):
        # A real factor takes the real and the imaginary parts alike, at half of the cost.
        modes = np.ascontiguousarray(basis[first : first + _MODES_AT_ONCE, order].T).view(real)
        by_ring = np.empty((harmonics, ring_count, modes.shape[1]), real)
        for ring, (start, stop) in enumerate(itertools.pairwise(starts)):
            np.matmul(patterns[:, start:stop], modes[start:stop], out=by_ring[:, ring])
        by_theta = (coefficients @ by_ring.view(np.complex64)).view(real)
        functions = around.reshape(-1, harmonics) @ by_theta.reshape(harmonics, -1)
        parts = functions.view(np.float32).reshape(*power.shape, -1)
        power += np.vecdot(parts, parts)
    return power.sum(axis=0)
