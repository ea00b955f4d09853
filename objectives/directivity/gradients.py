"""The derivatives of D_max as elements move and tilt, in closed form and double precision.

With a the fields toward a direction and P the radiated-power matrix, D_max = aᵀ f(P) ā, where f is 1/λ on
the eigenvalues that count and 0 on the others. Each element's motion changes only its own row of fields,
so all the derivatives cost a few times one evaluation. The derivative of f(P) is that of Daleckii and
Krein: the inverse's, and a term for each cut mode, since the kept ones turn toward it.

With a symmetry, the elements of an orbit move together, and P splits into blocks as in gram.py.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from objectives.directivity.ndf import NdfRule
from objectives.directivity.svd import FLOOR_DB, decibels
from objectives.radiation.paper import PaperModel
from objectives.radiation.quadrature import blocks, quadrature

#: The 2D rule is exact at its usual size. The 3D one is not, and a solver would follow its error.
_FINENESS = {2: 1.0, 3: 2.0}
#: Below this σ²/σ_max², an eigenvalue of P is rounding error.
_NULL_EIGENVALUE = 1e-12


@dataclass(frozen=True, eq=False)
class Gradients:
    """levels_db: D_max, (K,). slopes: its derivatives, (3, orbits, K).

    They are in dB per wavelength outward, per wavelength upward, and per radian of tilt.
    """

    levels_db: np.ndarray
    slopes: np.ndarray
    ndf: int


def d_max_gradients(
    model: PaperModel, orbits: np.ndarray, outward: np.ndarray, rule: NdfRule, directions: np.ndarray
) -> Gradients:
    """D_max toward unit vectors (dims, K), and its derivatives.

    orbits: as `RadiationModel.symmetry` gives them. In 2D, a second row is the mirror image of the first.
    outward: (N, dims), the horizontal unit vector along which each element moves, and toward which it tilts.
    """
    order, size = orbits.shape
    dft = np.fft.fft(np.eye(order), norm="ortho")
    # An element on the axis stands in every row of its orbit, and shares its weight between them.
    on_axis = orbits[0, orbits[0] == orbits[-1]]

    def in_blocks(toward: np.ndarray) -> np.ndarray:
        """The fields and their three derivatives, (order, 4, size, K)."""
        rows = model.fields_and_slopes(toward, outward)
        if order == 1:
            return rows[None]
        rows[:, on_axis] *= order**-0.5
        by_turn = rows[np.arange(4)[:, None], orbits[:, None]]
        return (dft @ by_turn.reshape(order, -1)).reshape(by_turn.shape)

    # For each block: the conjugate of P, and then the same with its first factor differentiated.
    nodes, weights = quadrature(model.variation(), _FINENESS[model.array.dims], order)
    if (model.array.dims, order) == (2, 2):
        nodes, weights = _right_half(nodes, weights)
    products = np.zeros((order, 4 * size, size), complex)
    for part in blocks(len(weights), model.ports, "Integrating the radiated power"):
        rows = in_blocks(nodes[:, part])
        weighted = (rows[:, 0].conj() * weights[part]).transpose(0, 2, 1)
        products += rows.reshape(order, 4 * size, -1) @ weighted
    systems = [eigh(block[:size].conj(), driver="evd", check_finite=False) for block in products]
    powers = np.sort(np.concatenate([values for values, _ in systems]))[::-1]
    ndf = rule.modes(powers[powers > _NULL_EIGENVALUE * powers[0]])

    d_max, slopes = np.zeros(directions.shape[1]), np.zeros((3, size, directions.shape[1]))
    for part in blocks(len(d_max), model.ports, "Scanning the sector"):
        for rows, block, (values, vectors) in zip(
            in_blocks(directions[:, part]), products, systems, strict=True
        ):
            kept = values >= powers[ndf - 1]
            share, share_slopes = _one_block(rows, block[size:], values, vectors, kept)
            d_max[part] += share
            slopes[..., part] += share_slopes
    seen = d_max > 10 ** (FLOOR_DB / 10)
    per_db = np.divide(10 / np.log(10), d_max, out=np.zeros_like(d_max), where=seen)
    return Gradients(decibels(d_max), slopes * per_db, ndf)


def _right_half(nodes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Half of a 2D rule that is its own mirror image, for integrands that are too."""
    sides = np.sign(nodes[0].round(9))
    return nodes[:, sides >= 0], (weights * (1 + sides))[sides >= 0]


def _one_block(
    rows: np.ndarray, power_slopes: np.ndarray, values: np.ndarray, vectors: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A block's share of D_max (K,), and of its derivatives (3, size, K).

    power_slopes: (3·size, size), the integral of the differentiated fields times the conjugate fields.
    """
    fields, field_slopes = rows[0], rows[1:]

    def radiated(excitations: np.ndarray) -> np.ndarray:
        """With an excitation y, the change in xᴴ P y that each row causes is Re(y·this(x) + x·this(y))."""
        return (power_slopes @ excitations.conj()).reshape(3, len(fields), -1)

    amounts = vectors.conj().T @ fields.conj()  # of each mode, toward each direction
    best = vectors[:, kept] @ (amounts[kept] / values[kept, None])  # equation (7)
    d_max = (fields * best).real.sum(axis=0)
    slopes = 2 * (best * (field_slopes - radiated(best))).real

    for cut in np.flatnonzero(~kept & (values > _NULL_EIGENVALUE * values[-1])):
        divided_differences = 1 / (values[kept] * (values[kept] - values[cut]))
        mixed = vectors[:, kept] @ (amounts[kept] * divided_differences[:, None])
        mode = vectors[:, cut, None]
        change = mode * amounts[cut] * radiated(mixed) + mixed * radiated(mode) * amounts[cut].conj()
        slopes += 2 * change.real
    return d_max, slopes
