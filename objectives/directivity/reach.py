"""What a feed reaches in each direction, from the modes of an operator. Every path to the modes ends here.

With G the Gram matrix and a the wanted part of the fields toward a direction, D_max is aᴴ G⁻¹ a over the
modes that count: equation (4). Any other weights z reach |zᴴa|² / zᴴ G z: equation (A2).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from objectives.directivity.operator import Operator
from objectives.directivity.weights import candidate_weights, lowest
from objectives.geometry.directions import unit_vectors
from objectives.radiation.polarization import VECTORS, co_polar, received_power, total_power
from objectives.radiation.quadrature import blocks
from objectives.settings import Settings

#: From unit vectors (dims, K) to values (K,).
OverDirections = Callable[[np.ndarray], np.ndarray]
#: BLAS slows on bands of fewer rows, and more bands than this would skip few more zeros.
_LEAST_BAND_ROWS, _MOST_BANDS = 64, 8


@dataclass(frozen=True)
class Bound:
    """What an array reaches under some settings.

    d_max: the directivity, linear, when the beam is steered to each direction. With a feed it is the feed's.
    power_ratio: that beam's whole power over the greatest that one element is given.
    symmetry: the wedge from φ = 0 to 360° over this number stands for all, by turns and any mirror.
    is_mirrored: both sides of that wedge are mirrors of the array.
    on_rings: a faster `d_max` for every pair of some θ and φ, where there is one.
    """

    d_max: OverDirections
    power_ratio: OverDirections
    ndf: int
    symmetry: int = 1
    is_mirrored: bool = False
    on_rings: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def at_angles(self, angles: np.ndarray) -> np.ndarray:
        """`d_max` at θ, or θ and φ, as (1 or 2, K). Or on a product grid of them, as (2, θ, φ)."""
        if self.on_rings and angles.ndim == 3:
            return self.on_rings(angles[0, :, 0], angles[1, 0])
        return self.d_max(unit_vectors(*angles.reshape(len(angles), -1))).reshape(angles.shape[1:])


def needs_modes(settings: Settings) -> bool:
    """Whether the feed is the optimal one. Any other sets each weight by a rule, and cuts no mode."""
    return settings.feed == "max" and settings.quantity == "directivity"


def optimal_reach(operator: Operator, bases: Sequence[np.ndarray], ndf: int, settings: Settings) -> Bound:
    """`bases` turn each block's fields into the functions of the modes that count, of mean power 1."""
    return _bound(operator, _Optimal(operator, bases, settings), ndf, settings)


def weighted_reach(operator: Operator, grams: Sequence[np.ndarray], ndf: int, settings: Settings) -> Bound:
    """`grams` are the blocks of G, as means over all directions."""
    return _bound(operator, _Weighted(operator, grams, settings), ndf, settings)


def _bound(operator: Operator, feed: "_Optimal | _Weighted", ndf: int, settings: Settings) -> Bound:
    share = operator.wanted_share(settings.wanted_polarization)

    def scan(function: OverDirections, directions: np.ndarray) -> np.ndarray:
        values = np.empty(directions.shape[1])
        for part in blocks(len(values), operator.rows, "Scanning the sector"):
            values[part] = function(directions[:, part])
        return values

    def power_ratio(directions: np.ndarray) -> np.ndarray:
        rows = feed.weights(directions)
        ports = rows if operator.shares is None else rows / operator.shares
        return _ratio(total_power(rows), operator.element_powers(ports).max(axis=0))

    return Bound(
        lambda directions: share * scan(feed.level, directions),
        lambda directions: scan(power_ratio, directions),
        ndf,
        operator.order,
        operator.is_mirrored,
    )


@dataclass(frozen=True)
class _Optimal:
    operator: Operator
    bases: Sequence[np.ndarray]
    settings: Settings

    def _functions(self, directions: np.ndarray) -> np.ndarray:
        """The wanted part of the singular functions of every block and copy in turn, (NDF, K)."""
        fields, polarization = self.operator.fields(directions), self.settings.wanted_polarization
        if len(fields) == 1 or polarization in VECTORS:
            return self._of(co_polar(fields, polarization))
        return co_polar(np.array([self._of(component) for component in fields]), polarization)

    def _of(self, rows: np.ndarray) -> np.ndarray:
        blocks = self.operator.in_blocks(rows)
        count = sum(len(block) * len(basis) for basis, block in zip(self.bases, blocks, strict=True))
        functions, start = np.empty((count, rows.shape[1]), np.result_type(rows, self.bases[0])), 0
        for bands, block in zip(self._bands, blocks, strict=True):
            for copy in block:
                for band in bands:
                    np.matmul(band, copy[: band.shape[1]], out=functions[start : start + len(band)])
                    start += len(band)
        return functions

    @cached_property
    def _bands(self) -> list[list[np.ndarray]]:
        return list(map(_trimmed_bands, self.bases))

    def level(self, directions: np.ndarray) -> np.ndarray:
        return total_power(self._functions(directions))

    def weights(self, directions: np.ndarray) -> np.ndarray:
        """Equation (7)."""
        functions, blocks, start = self._functions(directions), [], 0
        for basis, copies in zip(self.bases, self.operator.copies, strict=True):
            part = functions[start : start + copies * len(basis)]
            blocks.append(basis.conj().T @ part.reshape(copies, len(basis), directions.shape[1]))
            start += len(part)
        return self.operator.from_blocks(blocks)


def trapezoidal(basis: np.ndarray) -> np.ndarray:
    """An equally orthonormal basis whose upper right corner is zeros, which a scan skips: its QL factor."""
    rows, columns = basis.shape
    if rows < 2 * _LEAST_BAND_ROWS or not np.triu(basis, columns - rows + 1).any():
        return basis
    return qr(basis[::-1, ::-1], mode="r", check_finite=False)[0][::-1, ::-1].copy()


def _trimmed_bands(basis: np.ndarray) -> list[np.ndarray]:
    """A basis as bands of rows, each without its last columns where those are zero.

    Half of an inverse Cholesky factor is zeros, and BLAS's own triangular product gains nothing from that.
    """
    if len(basis) < 2 * _LEAST_BAND_ROWS or basis[0, -1]:
        return [basis]
    bands = np.array_split(basis, min(len(basis) // _LEAST_BAND_ROWS, _MOST_BANDS))
    return [band[:, : np.flatnonzero(band.any(axis=0)).max(initial=0) + 1] for band in bands]


@dataclass(frozen=True)
class _Weighted:
    operator: Operator
    grams: Sequence[np.ndarray]
    settings: Settings

    def weights(self, directions: np.ndarray) -> np.ndarray:
        fields = self.operator.fields(directions)
        candidates = candidate_weights(self.operator, fields, directions, self.settings)
        if len(candidates) == 1:
            return candidates[0]
        return lowest(candidates, [self._level_of(rows, fields) for rows in candidates])

    def level(self, directions: np.ndarray) -> np.ndarray:
        fields = self.operator.fields(directions)
        candidates = candidate_weights(self.operator, fields, directions, self.settings)
        return np.min([self._level_of(rows, fields) for rows in candidates], axis=0)

    def _level_of(self, rows: np.ndarray, fields: np.ndarray) -> np.ndarray:
        field = np.einsum("crk,rk->ck", fields, rows.conj()).astype(complex)
        if self.settings.quantity == "realized":
            spent = total_power(rows)
        else:
            pairs = zip(self.grams, self.operator.in_blocks(rows), strict=True)
            spent = np.sum([np.einsum("cnk,cnk->k", z.conj(), gram @ z).real for gram, z in pairs], axis=0)
        return _ratio(received_power(field, self.settings.wanted_polarization), spent)


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Zero where nothing is fed."""
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
