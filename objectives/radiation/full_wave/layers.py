"""The single-layer and double-layer operators of the 2D Helmholtz equation, by Galerkin's method.

Green's function is G = −(j/4) H₀⁽²⁾(kr). A function on a cell is a polynomial, known by its values at the
cell's Gauss-Legendre nodes. For cells that are far apart, Gauss's rule then needs only the kernel at the
nodes. For near ones, a finer rule is corrected by singularity subtraction: the static kernel is integrated
exactly over the source cell. That holds at any distance, so a body may be as thin as a sheet.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import j0, j1, y0, y1

from objectives.geometry.outline import dot

WAVENUMBER = 2 * np.pi
#: Nodes that the rules for near cells have beyond a cell's own, on the target and on the source. They
#: differ by one, so the nodes of the two rules never coincide.
_MORE_TARGET_NODES, _MORE_SOURCE_NODES = 3, 2
#: Past this many half-lengths from a cell's middle the finer rule needs no correction, and the recurrence
#: for the exact integrals would lose digits.
_CORRECTED_WITHIN = 3.0
#: Cells whose directions have a cosine below this are the two faces of a thin part of the body.
_BACK_TO_BACK = -0.8
#: Splits stay this far inside a cell, so that no node lies on a corner that it shares with the source.
_INSIDE = 1 - 1e-6
#: Rows of the operators that are filled at once, so that they stay in the processor's cache.
_ROWS_AT_ONCE = 48


@cache
def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on [−1, 1]."""
    return np.polynomial.legendre.leggauss(count)


@dataclass(frozen=True, eq=False)
class Cells:
    """Straight cells between `ends` (C + 1,), with `order` nodes each. There are Q = C × order nodes."""

    ends: np.ndarray
    order: int

    @cached_property
    def halves(self) -> np.ndarray:
        """The step from each cell's middle to its end, (C,)."""
        return np.diff(self.ends) / 2

    @cached_property
    def nodes(self) -> np.ndarray:
        return (self.ends[:-1, None] + self.halves[:, None] * (1 + gauss_rule(self.order)[0])).ravel()

    @cached_property
    def normals(self) -> np.ndarray:
        """Outward, at each node."""
        return np.repeat(1j * self.halves / np.abs(self.halves), self.order)

    @cached_property
    def weights(self) -> np.ndarray:
        """The length that each node stands for."""
        return np.outer(np.abs(self.halves), gauss_rule(self.order)[1]).ravel()

    @cached_property
    def coefficients(self) -> np.ndarray:
        """(powers, nodes): each node's Lagrange polynomial, scaled so that its integral over [−1, 1] is 1."""
        nodes, weights = gauss_rule(self.order)
        return np.linalg.inv(np.vander(nodes, increasing=True)) / weights

    def basis(self, places: np.ndarray) -> np.ndarray:
        """Those polynomials at `places` (...,) from −1 to 1, as (..., order)."""
        return np.polynomial.polynomial.polyvander(places, self.order - 1) @ self.coefficients


def layer_operators(cells: Cells, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """G and ∂G/∂n at the source, each (Q targets, Q sources), between basis functions of unit integral."""
    single, double = _at_nodes(cells.nodes, cells.normals)
    first, second = cells.halves[near]
    back_to_back = dot(first, second) < _BACK_TO_BACK * np.abs(first * second)
    for (targets, sources), rule in (
        (near[:, ~back_to_back], _whole_rule),
        (near[:, back_to_back], _split_rule),
    ):
        blocks = _near_blocks(cells, targets, sources, *rule(cells, targets, sources))
        for operator, block in zip((single, double), blocks, strict=True):
            by_cell = operator.reshape(len(cells.halves), cells.order, -1, cells.order)
            by_cell[targets, :, sources, :] = block
    return single, double


def _whole_rule(cells: Cells, targets: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights over the target cell, each (1, M) since every pair has the same."""
    nodes, weights = gauss_rule(cells.order + _MORE_TARGET_NODES)
    return nodes[None], weights[None]


def _split_rule(cells: Cells, targets: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same as (pairs, 3M), split opposite the source's ends, where its field across a thin body jumps."""
    nodes, weights = gauss_rule(cells.order + _MORE_TARGET_NODES)
    source_ends = cells.ends[np.stack([sources + 1, sources], axis=1)]
    opposite = ((source_ends - cells.ends[targets, None]) / cells.halves[targets, None]).real - 1
    edges = np.pad(opposite.clip(-_INSIDE, _INSIDE), ((0, 0), (1, 1)), constant_values=(-1, 1))
    halves = np.diff(edges)[..., None] / 2
    shape = len(targets), 3 * len(nodes)
    return (edges[:, :-1, None] + halves * (1 + nodes)).reshape(shape), (halves * weights).reshape(shape)


def _kernels(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """G, and −G′(r)/r, which times (target − source)·n is ∂G/∂n at the source."""
    phases = WAVENUMBER * distances
    green, slope = np.empty((2, *distances.shape), complex)
    green.real, green.imag = y0(phases) / -4, j0(phases) / -4
    scale = -WAVENUMBER / 4 / distances
    slope.real, slope.imag = scale * y1(phases), scale * j1(phases)
    return green, slope


def _at_nodes(nodes: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both kernels between all nodes. The Bessel functions of each pair serve both of its directions."""
    single, double = np.empty((2, len(nodes), len(nodes)), complex)
    for start in range(0, len(nodes), _ROWS_AT_ONCE):
        rows, onward = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        steps = nodes[rows, None] - nodes[onward]
        distances = np.abs(steps)
        np.fill_diagonal(distances, 1.0)  # a cell is near to itself, so these entries are replaced
        green, slope = _kernels(distances)
        single[rows, onward], single[onward, rows] = green, green.T
        double[rows, onward] = slope * dot(steps, normals[onward])
        double[onward, rows] = (slope * dot(steps, -normals[rows, None])).T
    return single, double


def _near_blocks(
    cells: Cells, targets: np.ndarray, sources: np.ndarray, outer: np.ndarray, outer_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both operators between pairs of cells, each (pairs, order, order), by a rule over the target."""
    inner, inner_weights = gauss_rule(cells.order + _MORE_SOURCE_NODES)
    # The target points (pairs, outer), in axes where the source cell runs from −1 to 1 and faces +j.
    points = cells.ends[targets, None] + cells.halves[targets, None] * (1 + outer)
    local = (points - cells.ends[sources, None]) / cells.halves[sources, None] - 1
    local.imag[targets == sources] = 0
    half_lengths = np.abs(cells.halves)[sources, None, None]

    green, slope = _kernels(half_lengths * np.abs(local[..., None] - inner))
    over_source = inner_weights[:, None] * cells.basis(inner)
    single = green @ over_source
    double = slope @ over_source * (half_lengths * local.imag[..., None])

    is_close = np.abs(local) < _CORRECTED_WITHIN
    log_errors, angle_errors = _static_errors(local[is_close], inner, inner_weights, cells.order)
    single[is_close] -= log_errors @ cells.coefficients / (2 * np.pi)
    scales = 2 * np.pi * half_lengths[np.nonzero(is_close)[0], 0]
    double[is_close] += angle_errors @ cells.coefficients / scales
    double[targets == sources] = 0  # the principal value on a straight cell

    over_target = (outer_weights[..., None] * cells.basis(outer)).transpose(0, 2, 1)
    return over_target @ single, over_target @ double


def _static_errors(
    points: np.ndarray, nodes: np.ndarray, weights: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """What a rule misses of ∫ tᵐ log|p − t| dt and ∫ tᵐ Im p / |p − t|² dt over [−1, 1], as (points, m)."""
    log_to_start, log_to_end = np.log(np.abs(points + 1)), np.log(np.abs(points - 1))
    # The Cauchy integrals ∫ tᵐ / (p − t) dt, by their recurrence.
    cauchy = [log_to_start - log_to_end + 1j * np.angle((points + 1) / (points - 1))]
    for power in range(1, count + 1):
        cauchy.append(points * cauchy[-1] - (2 / power if power % 2 else 0))
    integrals, raised = np.stack(cauchy, axis=1), np.arange(1, count + 1)
    # Integration by parts gives the logarithm's from them.
    at_ends = log_to_end[:, None] - (-1.0) ** raised * log_to_start[:, None]
    exact_log, exact_angle = (at_ends + integrals[:, 1:].real) / raised, -integrals[:, :-1].imag

    squares = (points.real[:, None] - nodes) ** 2 + points.imag[:, None] ** 2
    rule = weights[:, None] * np.vander(nodes, count, increasing=True)
    return exact_log - np.log(squares) @ rule / 2, exact_angle - (points.imag[:, None] / squares) @ rule
