"""Element factors: the field of one element, as a function of direction in its own frame."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from objectives.messages import InputError

MAX_EXPONENT = 100
_CUT_SAMPLES = 1 << 14


class Bandwidth(NamedTuple):
    """The harmonics in an element factor, by which quadratures are sized.

    tail: the last that matters in h, which its kinks set. body: the last in h², which its beamwidth sets.
    """

    tail: int
    body: int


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

    def bandwidth(self, dims: int) -> Bandwidth:
        return _bandwidth(self, dims)


@lru_cache(maxsize=128)
def _bandwidth(element: Element, dims: int) -> Bandwidth:
    """From the 2D cut, or in 3D from great circles through the normal and one that passes it by."""
    theta = 2 * np.pi * (np.arange(_CUT_SAMPLES) + 0.5) / _CUT_SAMPLES
    circles = [np.stack([np.sin(theta), np.cos(theta)])]
    if dims == 3:
        planes = [[[1, 0], [0, 0], [0, 1]], [[0, 0], [1, 0], [0, 1]], [[0.6, -0.48], [0.8, 0.36], [0, 0.8]]]
        circles = list(np.array(planes) @ circles[0])
    cuts = np.array([element.field(np.eye(dims)[None], circle)[0] for circle in circles])
    field, power = (np.abs(np.fft.rfft(values, norm="forward")).max(axis=0) for values in (cuts, cuts**2))
    tail, body = field > 2e-5 * np.sqrt(power[0]), power > 3e-4 * power[0]
    return Bandwidth(
        int(np.flatnonzero(tail).max(initial=0)), min(int(np.flatnonzero(body).max(initial=0)), 100)
    )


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
