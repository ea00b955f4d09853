"""Which singular functions count: the number of degrees of freedom, or NDF."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.messages import InputError

#: Modes this far below the strongest (σ²/σ_max², −200 dB) are rounding error, and never count.
NULL_MODE = 1e-20


@dataclass(frozen=True)
class NdfRule:
    """The modes with σ²/σ_max² ≥ `level` count, and at most `count` of them.

    Its methods take `powers`: every σ², in falling order.
    """

    level: float = NULL_MODE
    count: int | None = None

    @classmethod
    def parse(cls, rule: str | int) -> Self:
        """From a level such as "-20dB", a count, or "all"."""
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

    def __str__(self) -> str:
        if self.count:
            return str(self.count)
        return "all" if self.level == NULL_MODE else f"{10 * math.log10(self.level):.6g}dB"

    def modes(self, powers: np.ndarray) -> int:
        """The NDF."""
        above = int(np.count_nonzero(powers >= self.level * powers[0]))
        return min(above, self.count or above)

    def cut(self, powers: np.ndarray) -> float:
        """The σ² that parts the modes that count from the others."""
        kept = self.modes(powers)
        if kept == self.count and kept < len(powers):
            return (float(powers[kept - 1]) + float(powers[kept])) / 2
        return self.level * float(powers[0])

    def margin(self, powers: np.ndarray) -> float:
        """The change in σ², as a share of σ_max², that would alter which modes count."""
        return float(np.abs(powers - self.cut(powers)).min() / powers[0])

    def may_keep_below(self, share: float, powers: np.ndarray) -> bool:
        """Whether a mode weaker than this share of σ_max² may count, which a fast path cannot resolve."""
        return bool(self.level < share and powers[: self.count][-1] < share * powers[0])


def ndf_estimate(length: float) -> int:
    """Equation (12): the NDF of a continuous source `length` wavelengths long."""
    return math.ceil(2 * length - 1e-9)
