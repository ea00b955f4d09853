"""The built-in element factors, and their names."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from objectives.elements.element import Element
from objectives.messages import InputError

MAX_EXPONENT = 100


@dataclass(frozen=True)
class Isotropic(Element):
    """h = 1 in every direction."""

    axisymmetric = True
    single_precision = True

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return np.ones((*frames.shape[:-2], directions.shape[-1]), directions.dtype)

    def __str__(self) -> str:
        return "isotropic"


@dataclass(frozen=True)
class Cosine(Element):
    """Equation (2), raised to a field exponent: h = cos^q in front, and 0 behind."""

    exponent: float = 1.0

    axisymmetric = True
    single_precision = True
    kinks = (np.pi / 2,)

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        normals = np.ascontiguousarray(frames[..., -1, :])
        cosine = normals @ directions
        if self.exponent == 0:
            return (cosine > 0).astype(cosine.dtype)
        np.maximum(cosine, 0, out=cosine)
        return cosine if self.exponent == 1 else cosine**self.exponent

    def field_slope(self, frames: np.ndarray, frame_rates: np.ndarray, directions: np.ndarray) -> np.ndarray:
        cosine = frames[:, -1] @ directions
        in_front = cosine > 0
        slope = in_front * (frame_rates[:, -1] @ directions)
        if self.exponent != 1:
            slope[in_front] *= self.exponent * cosine[in_front] ** (self.exponent - 1)
        return slope

    def __str__(self) -> str:
        return "cos" if self.exponent == 1 else f"cos^{self.exponent:g}"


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
