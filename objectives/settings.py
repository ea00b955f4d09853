"""What an evaluation is asked for: the sector to scan, and which modes count."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.messages import InputError

#: Modes this far below the strongest (σ²/σ_max², −200 dB) are rounding error, and never count.
NULL_MODE = 1e-20


@dataclass(frozen=True)
class Sector:
    """A range of θ and, in 3D, of φ. Radians."""

    theta: tuple[float, float]
    phi: tuple[float, float] | None = None

    @classmethod
    def from_degrees(
        cls, dims: int, theta_deg: Sequence[float] | None = None, phi_deg: Sequence[float] | None = None
    ) -> Self:
        if dims == 2:
            if phi_deg is not None:
                raise InputError("a 2D array has no range of φ. Leave it out.")
            return cls(_range("the sector", (-90, 90) if theta_deg is None else theta_deg, -360, 360))
        theta, phi = (0, 90) if theta_deg is None else theta_deg, (0, 360) if phi_deg is None else phi_deg
        return cls(
            _range("a 3D sector is a range of θ from the zenith, and", theta, 0, 180),
            _range("the range of φ", phi, -360, 720),
        )

    @property
    def centre(self) -> float:
        return (self.theta[0] + self.theta[1]) / 2

    @property
    def all_around(self) -> bool:
        """Whether a 3D sector takes in every φ."""
        return self.phi is not None and self.phi[1] - self.phi[0] > 2 * math.pi - 1e-9

    def box(self, symmetry: int = 1) -> np.ndarray:
        """Lower and upper limits, (angles, 2), of a part that stands for the whole sector."""
        if self.phi is None:
            return np.array([self.theta])
        return np.array([self.theta, (0, 2 * math.pi / symmetry) if self.all_around else self.phi])


def _range(what: str, limits: Sequence[float], lowest: float, highest: float) -> tuple[float, float]:
    if np.shape(limits) != (2,) or not all(math.isfinite(limit) for limit in limits):
        raise InputError(f"{what} must be two finite angles in degrees, not {limits}.")
    low, high = limits
    if low >= high:
        raise InputError(f"{what} must run from the lower angle to a higher one, not {low:g} to {high:g}.")
    if low < lowest or high > highest or high - low > 360:
        raise InputError(
            f"{what} must lie within {lowest}° to {highest}° and span at most a turn, "
            f"not {low:g} to {high:g}."
        )
    return math.radians(low), math.radians(high)


@dataclass(frozen=True)
class NdfRule:
    """Which singular functions count: those with σ²/σ_max² ≥ `level`, and at most `count` of them."""

    level: float = NULL_MODE
    count: int | None = None

    @classmethod
    def parse(cls, rule: str | int) -> Self:
        text = str(rule).lower().replace("−", "-").replace(" ", "")
        if text == "all":
            return cls()
        if re.fullmatch(r"\d{1,9}", text) and int(text) > 0:
            return cls(count=int(text))
        if match := re.fullmatch(r"(-\d+\.?\d*)db", text):
            return cls(level=max(10 ** (float(match[1]) / 10), NULL_MODE))
        raise InputError(
            f"'{rule}' is not an NDF rule. Give a level below zero such as \"-20dB\", "
            'a count of modes such as 41, or "all".'
        )

    def modes(self, powers: np.ndarray) -> int:
        """The NDF, for σ² in falling order."""
        above = int(np.count_nonzero(powers >= self.level * powers[0]))
        return min(above, self.count or above)

    def margin(self, powers: np.ndarray) -> float:
        """The change in σ², as a share of σ_max², that would alter which modes count."""
        kept = self.modes(powers)
        shares = powers / powers[0]
        if kept == self.count and kept < len(shares):
            return float(shares[kept - 1] - shares[kept]) / 2
        return float(np.abs(shares - self.level).min())
