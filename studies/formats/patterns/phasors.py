"""A file's complex components, and how each polarisation basis turns into Eθ and Eφ.

Time runs as exp(+jωt). Ludwig's third definition has x = Eθ cos φ − Eφ sin φ and y = Eθ sin φ + Eφ cos φ.
For either pair (a, b), the right-hand component is (a + jb)/√2 and the left-hand one (a − jb)/√2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from objectives.elements.phase_centres import spherical_axes
from objectives.messages import InputError

#: The components of each: θ, φ; x, y; right, left from x and y; right, left from either pair; x, y, z.
Basis = Literal["spherical", "ludwig", "ludwig circular", "circular", "cartesian"]

NO_PHASES = "it gives magnitudes with no phases"

_FREE_SPACE_OHMS = 376.730313
#: Times r·E in peak volts for 1 W, it gives a field whose square is the gain: 4π|E|²/(2η).
GAIN_PER_VOLT = math.sqrt(2 * math.pi / _FREE_SPACE_OHMS)
#: The field on the axis shows how circular components are defined if it is above this part of the peak.
_LEAST_AXIAL_FIELD = 0.01


@dataclass(frozen=True)
class Feed:
    """What a file says of the port that was fed.

    to_gain: the factor that makes |field|² the realised gain, for an incident wave of phase zero. It is
        None if the file has no such scale, and `why_not` then says why.
    total_is_gain: whether the square of the file's total is the realised gain, which then sets the scale.
    ohms: the impedance that the incident wave refers to.
    phase_origin: "array" if the format's phases always refer to the origin of the solver's coordinates.
    """

    to_gain: complex | None = None
    why_not: str = "it gives neither the realised gain nor the incident power"
    total_is_gain: bool = False
    ohms: float | None = None
    phase_origin: str | None = None


@dataclass(frozen=True)
class Phasors:
    """components: (2 or 3, ...) in single precision, which times `peak` are the file's own numbers."""

    components: np.ndarray
    basis: Basis
    peak: float
    feed: Feed

    @classmethod
    def of(cls, components: Sequence[np.ndarray], basis: Basis, feed: Feed) -> Self:
        """Dividing by the peak keeps any file within the range of single precision."""
        peak = max(float(np.abs(part).max()) for each in components for part in (each.real, each.imag))
        scaled = np.empty((len(components), len(components[0])), np.complex64)
        for row, component in zip(scaled, components, strict=True):
            np.divide(component, peak or 1.0, out=row, casting="same_kind")
        return cls(scaled, basis, peak, feed)

    def picked(self, samples: np.ndarray) -> Self:
        return replace(self, components=self.components[:, samples])

    def spherical(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Eθ and Eφ as (T, P, 2), for components on a grid of the file's own θ (T,) and φ (P,) in degrees."""
        if self.basis == "cartesian":
            return np.einsum("cdtp,dtp->tpc", spherical_axes(theta[:, None], phi), self.components)
        first, second = self.components
        if self.basis in ("circular", "ludwig circular"):
            first, second = (first + second) / math.sqrt(2), (first - second) / (1j * math.sqrt(2))
        turned = self.basis.startswith("ludwig")
        if turned or (self.basis == "circular" and _is_ludwig(first, second, theta, phi)):
            first, second = _turned(first, second, -phi)
        return np.stack([first, second], axis=-1)


def _turned(first: np.ndarray, second: np.ndarray, angle_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return first * cos - second * sin, first * sin + second * cos


def _is_ludwig(first: np.ndarray, second: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> bool:
    """Whether a linear pair (T, P) is Ludwig's x and y, and not θ and φ.

    Solvers build circular components on either. At θ = 0, x and y are the same at every φ, while Eθ and
    Eφ turn with it.
    """
    if not (phi % 360).any():
        return False  # the two agree
    row = np.abs(theta).argmin()
    given = np.isfinite(first[row])
    pair = np.array([first[row, given], second[row, given]])
    is_null = np.abs(pair).max() < _LEAST_AXIAL_FIELD * np.nanmax(np.abs([first, second]))
    if theta[row] != 0 or len(np.unique(phi[given] % 360)) < 2 or is_null:
        raise InputError(
            "its circular components may be built on θ and φ or on Ludwig's x and y, and it has no field "
            "at θ = 0° to show which"
        )
    as_spherical = np.array(_turned(pair[0], pair[1], phi[given]))
    return bool(pair.var(axis=1).sum() < as_spherical.var(axis=1).sum())
