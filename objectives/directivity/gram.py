"""A tuned path for one array: D_max from its Gram matrix, in single precision.

The Gram matrix is the radiated-power matrix. Its eigenvalues are σ², and its eigenvectors the v_n. A
symmetry splits it into blocks, which gram_sums.py integrates and block_modes.py decomposes. This module
decides which modes count.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from objectives.directivity import ring_scan
from objectives.directivity.block_modes import BlockModes, all_above, inverse_factor
from objectives.directivity.block_operator import BlockOperator, PolarizedBlocks, block_operator
from objectives.directivity.gram_sums import gram_blocks, projected_blocks
from objectives.directivity.ndf import NdfRule
from objectives.directivity.reach import Bound, needs_modes, optimal_reach, trapezoidal, weighted_reach
from objectives.directivity.symmetry_basis import Block, SymmetryBasis
from objectives.messages import report
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarized import PolarizedModel
from objectives.radiation.single import has_single_precision
from objectives.settings import Settings

#: The weakest mode, as σ²/σ_max², that is trusted to single precision. Its error there is about 0.001 dB.
WEAKEST_SINGLE_MODE = 2e-3
#: For 2D and 3D: each fineness of quadrature to try, with the error that it may leave in a σ²/σ_max².
_ATTEMPTS = {2: ((1.0, 3e-6),), 3: ((1.0, 7e-5), (2.0, 1.2e-5), (4.0, 0.0))}
#: Those errors come from the elements' kinks, and one kink counts for less past this many elements.
_ERRORS_STATED_AT = 256
#: A count may part modes that mix easily, so it needs this many times the margin that a level does. One
#: mode weighs more in a small array, so the factor rises below this many ports.
_COUNT_CAUTION, _FEW_PORTS = 30, 64
#: Modes nearer than this are as good as equal, and no finer quadrature would tell them apart.
_EQUAL_MODES = 1e-4
#: Blocks larger than this take long enough to decompose that the user is told.
_SLOW_BLOCK = 512
#: The modes within this many times the error are corrected together. Any other mode moves them by about
#: the error over this number, at most.
_WINDOW_OVER_ERROR = 10


def supports(model: RadiationModel) -> bool:
    if type(model) is PolarizedModel:
        return model.array.element.single_precision
    return has_single_precision(model)


class _Solved(NamedTuple):
    """For each block: G's lower triangle, and if asked for, rows that make its kept modes orthonormal."""

    grams: list[np.ndarray]
    bases: list[np.ndarray]
    ndf: int


def gram_bound(model: RadiationModel, settings: Settings) -> Bound | None:
    """None where single precision or the quadrature could change which modes count."""
    operator = block_operator(model, settings)
    if not (solved := _solved(operator, settings.rule, with_bases=needs_modes(settings))):
        return None
    blocks = operator.basis.blocks
    if needs_modes(settings):
        return _optimal_bound(operator, solved, settings)
    whole = list(map(_filled, solved.grams))
    grams = [
        _for_every_row(_for_every_row(gram, block).T, block).T
        for gram, block in zip(whole, blocks, strict=True)
    ]
    return weighted_reach(operator, grams, solved.ndf, settings)


def _optimal_bound(operator: BlockOperator, solved: _Solved, settings: Settings) -> Bound:
    each_basis = map(_for_every_row, solved.bases, operator.basis.blocks)
    if not ring_scan.supports(operator, settings):
        return optimal_reach(operator, list(map(trapezoidal, each_basis)), solved.ndf, settings)
    bases = list(each_basis)
    direct = optimal_reach(operator, bases, solved.ndf, settings)
    return replace(direct, on_rings=ring_scan.RingScan(operator, bases, direct, settings))


def gram_ndf(model: RadiationModel, settings: Settings) -> int | None:
    """The NDF alone, which needs no eigenvectors."""
    solved = _solved(block_operator(model, settings), settings.rule, with_bases=False)
    return solved.ndf if solved else None


def power_matrix(model: RadiationModel) -> np.ndarray:
    """The model's own `power_matrix`, summed in single precision. It is the conjugate of G."""
    kind = PolarizedBlocks if isinstance(model, PolarizedModel) else BlockOperator
    (triangle,) = gram_blocks(kind(model, SymmetryBasis(np.arange(model.ports)[None])), 2.0)
    return _filled(triangle).conj().astype(complex)


def _filled(triangle: np.ndarray) -> np.ndarray:
    """A Hermitian matrix, from its lower triangle."""
    return np.tril(triangle) + np.tril(triangle, -1).conj().T


def _for_every_row(matrix: np.ndarray, block: Block) -> np.ndarray:
    """A matrix with a column for each of the block's independent rows, as one with a column for every row."""
    if len(block.independent) == len(block.sources):
        return matrix
    if not len(block.independent):
        return np.zeros((len(matrix), len(block.sources)), matrix.dtype)
    return matrix[:, block.sources] * block.amounts


def _solved(operator: BlockOperator, rule: NdfRule, with_bases: bool) -> _Solved | None:
    ports = operator.model.ports
    fineness, error = _ATTEMPTS[operator.model.array.dims][0]
    grams = gram_blocks(operator, fineness)
    if max(map(len, grams)) > _SLOW_BLOCK:
        report("Finding the singular system", 0.0)
    if (rule.count or ports) >= ports and all_above(max(rule.level, WEAKEST_SINGLE_MODE) + error, grams):
        return _Solved(grams, list(map(inverse_factor, grams)) if with_bases else [], ports)

    modes = list(map(BlockModes, grams))
    if (powers := _settled_powers(operator, modes, rule)) is None:
        return None
    ndf = rule.modes(powers)
    return _Solved(grams, [block.basis(powers[ndf - 1]) for block in modes] if with_bases else [], ndf)


def _settled_powers(operator: BlockOperator, modes: list[BlockModes], rule: NdfRule) -> np.ndarray | None:
    """Every σ² in falling order, once no doubt is left about which modes count. None if some is.

    While the quadrature's error could move a mode across the cut, the modes near the cut are integrated
    again on a finer one. So are the strongest, which set the level.
    """
    ports, attempts = operator.model.ports, _ATTEMPTS[operator.model.array.dims]
    caution = _caution(rule, ports)
    for attempt, (_, error) in enumerate(attempts):
        pairs = zip(modes, operator.copies, strict=True)
        powers = np.sort(np.concatenate([block.powers.repeat(copies) for block, copies in pairs]))[::-1][
            :ports
        ]
        if rule.may_keep_below(WEAKEST_SINGLE_MODE, powers):
            return None
        if rule.margin(powers) > error * caution:
            return powers
        if attempt + 1 == len(attempts) or (rule.count and rule.margin(powers) < _EQUAL_MODES):
            break

        places = np.array([rule.cut(powers), powers[0]])
        window = _WINDOW_OVER_ERROR * error * caution * powers[0]
        near = [(np.abs(block.powers[:, None] - places) < window).any(axis=1) for block in modes]
        vectors = [block.vectors(chosen) for block, chosen in zip(modes, near, strict=True)]
        finer = projected_blocks(operator, attempts[attempt + 1][0], vectors)
        for block, chosen, projected in zip(modes, near, finer, strict=True):
            block.correct(chosen, projected)
    return None


def _caution(rule: NdfRule, ports: int) -> float:
    """The margin that the rule needs, as a multiple of an attempt's stated error."""
    if rule.count:
        return _COUNT_CAUTION * max(_FEW_PORTS / ports, 1)
    return min(_ERRORS_STATED_AT / ports, 1)
