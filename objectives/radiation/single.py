"""Single-precision kernels that the tuned paths share."""

from functools import cache

import numpy as np

from objectives.settings import NdfRule

#: The weakest mode, as σ²/σ_max², that is trusted to single precision.
WEAKEST_MODE = 2e-3


def phase_rows(positions: np.ndarray) -> np.ndarray:
    """Centred positions (..., N, dims) as `waves` takes them: in radians, with a last coordinate of 1."""
    rows = np.ones((*positions.shape[:-1], positions.shape[-1] + 1), np.float32)
    rows[..., :-1] = 2 * np.pi * positions
    return rows


def paired(directions: np.ndarray) -> np.ndarray:
    """Each direction (..., dims, K) twice, with a coordinate that puts the first a quarter cycle ahead."""
    *batch, dims, count = directions.shape
    pairs = np.zeros((*batch, dims + 1, 2 * count), np.float32)
    pairs[..., :dims, :] = directions.repeat(2, axis=-1)
    pairs[..., dims, ::2] = np.pi / 2
    return pairs


def waves(rows: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """exp(j2π r·û) as (..., N, K). One pass of sines gives its real and imaginary parts, interleaved."""
    angles = rows @ pairs
    return np.sin(angles, out=angles).view(np.complex64)


def column_power(functions: np.ndarray) -> np.ndarray:
    """Σ|u_n|² down the columns of (..., modes, K)."""
    parts = functions.view(np.float32)
    squares = np.einsum("...nk,...nk->...k", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def too_weak(powers: np.ndarray, rule: NdfRule) -> bool:
    """Whether the rule keeps a mode that single precision cannot resolve, for σ² in falling order."""
    return bool(rule.level < WEAKEST_MODE and powers[: rule.count][-1] < WEAKEST_MODE * powers[0])


@cache
def keep_scratch_memory() -> None:
    """Once it has freed one large block, glibc reuses smaller ones and stops faulting in new pages."""
    np.empty(1 << 24, np.uint8)
