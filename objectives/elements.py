"""Element factors: the field of one element, as a function of direction in its own frame."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from objectives.messages import InputError

MAX_EXPONENT = 100
_CUT_SAMPLES = 1 << 14
_NEGLIGIBLE_HARMONIC = 2e-5


class Element(ABC):
    """A real, non-negative element factor h. Its scale does not matter."""

    #: Whether h depends only on the angle from the normal.
    axisymmetric: bool = True
    #: Angles from the normal, in radians, at which h is not smooth.
    kinks: tuple[float, ...] = ()

    @abstractmethod
    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """h for `frames` (..., N, dims, dims) and `directions` (..., dims, K), as (..., N, K).

        The rows of a frame are the element's own axes, with its normal last.
        The result has the precision of the arguments.
        """

    @cached_property
    def bandwidth(self) -> int:
        """The highest harmonic that matters in the 2D cut of h. Quadratures are sized by it."""
        theta = 2 * np.pi * (np.arange(_CUT_SAMPLES) + 0.5) / _CUT_SAMPLES
        cut = self.field(np.eye(2)[None], np.stack([np.sin(theta), np.cos(theta)]))[0]
        harmonics = np.abs(np.fft.rfft(cut)) / _CUT_SAMPLES
        significant = np.flatnonzero(harmonics > _NEGLIGIBLE_HARMONIC * np.sqrt(np.mean(cut**2)))
        return int(significant.max(initial=0))


@dataclass(frozen=True)
class Isotropic(Element):
    """h = 1 in every direction."""

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return np.ones((*frames.shape[:-2], directions.shape[-1]), directions.dtype)


@dataclass(frozen=True)
class Cosine(Element):
    """Equation (2), raised to a field exponent: h = cos^q in front, and 0 behind."""

    exponent: float = 1.0
    kinks = (np.pi / 2,)

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        cosine = np.ascontiguousarray(frames[..., -1, :]) @ directions
        if self.exponent == 0:
            return (cosine > 0).astype(cosine.dtype)
        np.maximum(cosine, 0, out=cosine)
        return cosine if self.exponent == 1 else cosine**self.exponent


def is_builtin(name: str) -> bool:
    """Whether `name` is spelt like a built-in element, and so is not a file name."""
    return bool(re.fullmatch(r"isotropic|cos(\s*\^[^/\\]*)?", name.strip(), re.IGNORECASE))


@cache
def builtin_element(name: str) -> Element:
    """The element called `cos`, `cos^q` or `isotropic`."""
    text = name.lower().replace(" ", "")
    if text == "isotropic":
        return Isotropic()
    match = re.fullmatch(r"cos(?:\^(\d+\.?\d*|\.\d+))?", text)
    if not match or float(match[1] or 1) > MAX_EXPONENT:
        raise InputError(
            f"unknown element '{name}'. Use cos, isotropic, or cos^q with a field exponent q "
            f"from 0 to {MAX_EXPONENT}, such as cos^1.5."
        )
    return Cosine(float(match[1] or 1))
