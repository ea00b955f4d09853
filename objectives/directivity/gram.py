"""A tuned path for one array: D_max from the eigenvectors of its Gram matrix, in single precision.

The Gram matrix is the radiated-power matrix. Its eigenvalues are σ², and its eigenvectors the v_n. An
n-fold symmetry makes it block-circulant, so a DFT over each orbit splits it into n small blocks, each
integrated over one wedge of the sphere.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, eigh

from objectives.directivity.ndf import NdfRule
from objectives.messages import report
from objectives.radiation.model import RadiationModel
from objectives.radiation.quadrature import blocks, quadrature
from objectives.radiation.single import Directions, Sources, column_power, has_single_precision

#: The weakest mode, as σ²/σ_max², that is trusted to single precision. Its error there is about 0.001 dB.
WEAKEST_SINGLE_MODE = 2e-3
#: For 2D and 3D: each fineness of quadrature to try, with the error that it may leave in a σ²/σ_max².
_ATTEMPTS = {2: ((1.0, 3e-6),), 3: ((1.0, 7e-5), (2.0, 1.2e-5), (4.0, 0.0))}
#: Those errors come from the elements' kinks, and one kink counts for less past this many elements.
_ERRORS_STATED_AT = 256
#: A count may part modes that mix easily, so it needs this many times the margin that a level does.
_COUNT_CAUTION = 30
#: Modes nearer than this are as good as equal, and no finer quadrature would tell them apart.
_EQUAL_MODES = 1e-4
#: Blocks larger than this take long enough to decompose that the user is told.
_SLOW_BLOCK = 512


@dataclass(frozen=True)
class Bound:
    """An array's D_max, as a function of unit vectors (dims, K), with what is known about it.

    symmetry: D_max repeats this many times about z.
    """

    d_max: Callable[[np.ndarray], np.ndarray]
    ndf: int
    symmetry: int = 1


def supports(model: RadiationModel) -> bool:
    return has_single_precision(model)


def gram_bound(model: RadiationModel, rule: NdfRule) -> Bound | None:
    """D_max, or None where single precision or the quadrature could change which modes count."""
    operator = _BlockOperator(model)
    caution = _COUNT_CAUTION if rule.count else min(_ERRORS_STATED_AT / model.ports, 1)
    for fineness, error in _ATTEMPTS[model.array.dims]:
        systems = [eigh(gram, driver="evd", check_finite=False) for gram in operator.grams(fineness)]
        powers = np.sort(np.concatenate([values for values, _ in systems]))[::-1][: model.ports]
        if rule.may_keep_below(WEAKEST_SINGLE_MODE, powers):
            return None
        if rule.margin(powers) > error * caution:
            ndf = rule.modes(powers)
            modes = [_unit_modes(values, vectors, powers[ndf - 1]) for values, vectors in systems]
            return Bound(operator.summing(modes), ndf, operator.order)
        if rule.count and rule.margin(powers) < _EQUAL_MODES:
            return None
    return None


def _unit_modes(powers: np.ndarray, vectors: np.ndarray, weakest: float) -> np.ndarray:
    """One block's kept modes, as rows vᴴ / σ."""
    kept = powers >= weakest
    return (vectors[:, kept] / np.sqrt(powers[kept])).conj().T


class _BlockOperator:
    """The radiation operator, transposed, in the basis of the model's rotational symmetry."""

    def __init__(self, model: RadiationModel) -> None:
        array, orbits = model.array, model.symmetry()
        self.order, self._rows = len(orbits), orbits.size
        self._variation = model.variation()
        centred = array.positions - array.positions.mean(axis=0)
        self._sources = Sources.of(array.element, centred[orbits.ravel()], array.frames[orbits.ravel()])
        self._dft = np.fft.fft(np.eye(self.order), norm="ortho").astype(np.complex64)
        # An element on the axis stands in every row of its orbit, and shares its weight between them.
        on_axis = np.tile(orbits[0] == orbits[-1], self.order) & (self.order > 1)
        shares = np.where(on_axis, self.order**-0.5, 1).astype(np.float32)
        self._row_scales = [shares[:, None]] if on_axis.any() else []

    def _blocks_at(self, directions: np.ndarray, *column_scales: np.ndarray) -> np.ndarray:
        """The blocks, (order, P, K)."""
        rows = self._sources.fields(Directions.of(directions), *self._row_scales, *column_scales)
        if self.order > 1:
            rows = self._dft @ rows.reshape(self.order, -1)
        return rows.reshape(self.order, -1, directions.shape[1])

    def grams(self, fineness: float) -> np.ndarray:
        """The lower triangles of the Gram matrix's blocks, averaged over all directions."""
        directions, weights = quadrature(self._variation, fineness, self.order)
        root_weights = np.sqrt(weights).astype(np.float32)
        size = self._rows // self.order
        grams = np.zeros((self.order, size, size), np.complex64)
        for part in blocks(len(weights), self._rows, "Integrating the radiated power"):
            for gram, rows in zip(
                grams, self._blocks_at(directions[:, part], root_weights[part]), strict=True
            ):
                # gram += rows·rowsᴴ. The transposes are in BLAS's own order, so nothing is copied.
                blas.cherk(1.0, rows.T, 1.0, gram.T, trans=2, overwrite_c=1)
        if size > _SLOW_BLOCK:
            report("Finding the singular system", 0.0)
        return grams

    def summing(self, modes: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """Equation (4), given each block's kept modes."""

        def d_max(directions: np.ndarray) -> np.ndarray:
            total = np.zeros(directions.shape[1])
            for part in blocks(len(total), self._rows, "Scanning the sector"):
                for kept, rows in zip(modes, self._blocks_at(directions[:, part]), strict=True):
                    total[part] += column_power(kept @ rows)
            return total

        return d_max
