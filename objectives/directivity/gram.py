"""D_max of one array from the Gram matrix of its radiation operator, in single precision.

The Gram matrix's eigenvalues are σ², and its eigenvectors the v_n. An n-fold symmetry makes it
block-circulant, so a DFT over each orbit splits it into n small blocks, each integrated over one wedge.
Where single precision or the quadrature could change the answer, the plain SVD takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, eigh

from objectives.directivity.svd import plain_svd
from objectives.geometry.array import Array
from objectives.geometry.symmetry import orbits
from objectives.messages import report
from objectives.radiation.quadrature import blocks, quadrature
from objectives.radiation.single import column_power, paired, phase_rows, too_weak, waves
from objectives.settings import NdfRule

#: Quadratures to try in turn, each with the error it may leave in a σ²/σ_max² near the cut.
_ATTEMPTS = {2: ((1.0, 3e-6),), 3: ((1.0, 7e-5), (2.0, 1.2e-5), (4.0, 0.0))}


@dataclass(frozen=True)
class Bound:
    """An array's D_max as a function of unit vectors (dims, K), with what is known about it."""

    d_max: Callable[[np.ndarray], np.ndarray]
    ndf: int
    symmetry: int = 1


def directivity_bound(array: Array, rule: NdfRule) -> Bound:
    operator = _BlockOperator(array)
    for fineness, error in _ATTEMPTS[array.dims]:
        systems = [eigh(gram, driver="evd", check_finite=False) for gram in operator.grams(fineness)]
        powers = np.sort(np.concatenate([values for values, _ in systems]))[::-1][: len(array)]
        ndf = rule.modes(powers)
        if too_weak(powers, rule):
            break
        # One kink counts for less among many elements. A count may part modes that mix easily.
        if rule.margin(powers) > error * (30 if rule.count else min(256 / len(array), 1)):
            weakest = powers[ndf - 1]
            modes = [(v[:, s >= weakest] / np.sqrt(s[s >= weakest])).conj().T for s, v in systems]
            return Bound(operator.summing(modes), ndf, len(systems))
        if rule.count and rule.margin(powers) < 1e-4:
            break
    report("Taking the plain SVD", 0.0)
    system = plain_svd(array, rule)
    return Bound(system.d_max, system.ndf)


class _BlockOperator:
    """The radiation operator, transposed, in the basis of the array's rotational symmetry."""

    def __init__(self, array: Array) -> None:
        table = orbits(array)
        self.array, self.order = array, len(table)
        self.phases = phase_rows((array.positions - array.positions.mean(axis=0))[table.ravel()])
        self.frames = array.frames[table.ravel()].astype(np.float32)
        self.dft = np.fft.fft(np.eye(self.order), norm="ortho").astype(np.complex64)
        # An element on the axis stands in every row of its orbit, and shares its weight between them.
        self.on_axis = np.flatnonzero(np.tile(table[0] == table[-1], self.order) & (self.order > 1))

    def at(self, directions: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
        """The blocks (order, P, K), with each direction's column multiplied by `scale`."""
        factors = self.array.element.field(self.frames, directions.astype(np.float32))
        factors[self.on_axis] *= self.order**-0.5
        if scale is not None:
            factors *= scale.astype(np.float32)
        rows = waves(self.phases, paired(directions))
        rows *= factors
        if self.order > 1:
            rows = self.dft @ rows.reshape(self.order, -1)
        return rows.reshape(self.order, -1, directions.shape[1])

    def grams(self, fineness: float) -> np.ndarray:
        """The lower triangles of the Gram matrix's blocks, averaged over all directions."""
        directions, weights = quadrature(self.array, fineness, self.order)
        size = len(self.phases) // self.order
        grams = np.zeros((self.order, size, size), np.complex64)
        for part in blocks(len(weights), len(self.phases), "Integrating the radiated power"):
            for gram, rows in zip(grams, self.at(directions[:, part], np.sqrt(weights[part])), strict=True):
                blas.cherk(1.0, rows.T, 1.0, gram.T, trans=2, overwrite_c=1)
        if size > 512:
            report("Finding the singular system", 0.0)
        return grams

    def summing(self, modes: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """Equation (4), for each block's kept modes as rows v^H / σ."""

        def d_max(directions: np.ndarray) -> np.ndarray:
            total = np.zeros(directions.shape[1])
            for part in blocks(len(total), len(self.phases), "Scanning the sector"):
                for kept, rows in zip(modes, self.at(directions[:, part]), strict=True):
                    total[part] += column_power(kept @ rows)
            return total

        return d_max
