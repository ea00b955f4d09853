"""The far field of each slot, by reciprocity and the combined-field integral equation.

A plane wave u = exp(+jk r·û) from the direction û induces a current on the closed body, and a slot's pattern
is that current integrated over its aperture. The total field vanishes inside the body. Asking only that its
value, or only that its normal derivative, is zero just inside the surface fails at the resonances of the
interior. Asking it of ∂/∂n + jk, as Burton and Miller did, has one solution at every frequency.

With S and K the single-layer and double-layer operators, the right side is always (∂/∂n + jk) u:

- E along the axis: (½ + Kᵀ + jk S) acts on the current ∂E/∂n.
- H along the axis: (W + jk (½ − K)) acts on the current H. W is the hypersingular operator.

The transposed system is solved once for each slot, and then serves every direction.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.sparse on first use, which only slots with H along the axis make
from numpy.polynomial import polynomial
from scipy.linalg import lu_factor, lu_solve

from objectives.geometry.outline import arc_lengths
from objectives.radiation.full_wave.layers import WAVENUMBER, Cells, gauss_rule, layer_operators


@dataclass(frozen=True)
class Slot:
    """width: in wavelengths. taper: the aperture field from −1 to 1 across it, with a mean of 1.

    order: nodes in each cell, so the current is a polynomial of one degree less. A narrow slot samples the
        current nearly at a point, and needs one more for the same accuracy.
    solve: from cells, their near pairs and the apertures (Q, N), to the slots' sources (Q, N).
    """

    width: float
    taper: Callable[[np.ndarray], np.ndarray]
    order: int
    solve: Callable[[Cells, np.ndarray, np.ndarray], np.ndarray]


def _solve_e_along_axis(cells: Cells, near: np.ndarray, apertures: np.ndarray) -> np.ndarray:
    single, transposed = layer_operators(cells, near)
    single *= 1j * WAVENUMBER
    transposed += single
    transposed[np.diag_indices_from(transposed)] += 1 / (2 * cells.weights)
    return _solve_transposed(transposed.T, apertures) / 2


def _solve_h_along_axis(cells: Cells, near: np.ndarray, apertures: np.ndarray) -> np.ndarray:
    single, double = layer_operators(cells, near)
    values, slopes = _continuous_basis(cells)
    # Maue's identity: between continuous functions f and g, W is ∫∫ G (f′g′ − k² n·n′ f g).
    normals = np.stack([cells.normals.real, cells.normals.imag], axis=1)
    on_values = single * (-(WAVENUMBER**2) * normals @ normals.T)
    double *= 1j * WAVENUMBER
    on_values -= double
    on_values[np.diag_indices_from(on_values)] += 1j * WAVENUMBER / (2 * cells.weights)
    transposed = slopes @ (slopes @ single).T + values @ (values @ on_values).T
    return values.T @ _solve_transposed(transposed.T, values @ apertures) * (1j * WAVENUMBER / 2)


def _solve_transposed(matrix: np.ndarray, right_sides: np.ndarray) -> np.ndarray:
    """Solve matrixᵀ x = b. A matrix in column order is factorised in its place."""
    factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
    return lu_solve(factors, right_sides, trans=1, check_finite=False)


def _continuous_basis(cells: Cells) -> "tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]":
    """Functions that are continuous around the body, and their slopes, in the cells' basis: (functions, Q).

    They are the Lagrange polynomials of Chebyshev points, where neighbours share the point between them.
    """
    count, degree = len(cells.halves), cells.order - 1
    nodes, weights = gauss_rule(cells.order)
    coefficients = np.linalg.inv(np.vander(-np.cos(np.linspace(0, np.pi, cells.order)), increasing=True))
    values = np.abs(cells.halves)[:, None, None] * polynomial.polyval(nodes, coefficients) * weights
    slopes = np.broadcast_to(
        polynomial.polyval(nodes, polynomial.polyder(coefficients)) * weights, values.shape
    )

    cell, function, node = np.indices(values.shape).reshape(3, -1)
    places = (cell * degree + function) % (count * degree), cell * cells.order + node
    return scipy.sparse.csr_array((values.ravel(), places)), scipy.sparse.csr_array((slopes.ravel(), places))


#: The slot of each polarisation. The first is the default.
SLOTS = {
    "y": Slot(0.4, lambda across: np.pi / 2 * np.cos(np.pi / 2 * across), 5, _solve_e_along_axis),
    "x": Slot(0.1, np.ones_like, 6, _solve_h_along_axis),
}


def apertures_of(cells: Cells, middles: np.ndarray, width: float, slot: Slot) -> np.ndarray:
    """The mean of each basis function over each slot, weighted by the slot's field, as (Q, N).

    `middles` are distances along the surface, so a slot on a corner folds around it.
    """
    arcs = arc_lengths(cells.ends)
    halves = np.abs(cells.halves)
    # From each slot's middle to each cell's, the short way around the body.
    offsets = ((arcs[:-1] + halves)[:, None] - middles + arcs[-1] / 2) % arcs[-1] - arcs[-1] / 2
    starts = np.maximum(offsets - halves[:, None], -width / 2)
    stops = np.minimum(offsets + halves[:, None], width / 2)
    cell, port = overlaps = np.nonzero(stops > starts)

    nodes, weights = gauss_rule(cells.order + 1)
    half_overlaps = (stops - starts)[overlaps][:, None] / 2
    places = starts[overlaps][:, None] + half_overlaps * (1 + nodes)
    field = slot.taper(2 * places / width) * weights * half_overlaps / width
    basis = cells.basis((places - offsets[overlaps][:, None]) / halves[cell, None]) / halves[cell, None, None]
    apertures = np.zeros((len(halves), cells.order, len(middles)))
    apertures[cell, :, port] = np.einsum("pm,pmn->pn", field, basis)
    return apertures.reshape(-1, len(middles))


def far_fields(cells: Cells, sources: np.ndarray, centre: complex, count: int) -> np.ndarray:
    """The patterns (N, count) toward x + jz = exp(j2πm / count), with phases that refer to `centre`.

    A slot in an endless plane would have 1 along its normal. `count` is even, since the waves from opposite
    directions are each other's conjugates.
    """
    directions = np.exp(2j * np.pi * np.arange(count // 2) / count)
    phases = WAVENUMBER * np.outer((cells.nodes - centre).conj(), directions).real
    facing = np.outer(cells.normals.conj(), directions).real
    waves = np.exp(1j * phases)
    return sources.T @ np.hstack([(1 + facing) * waves, (1 - facing) * waves.conj()])
