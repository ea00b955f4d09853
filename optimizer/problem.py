"""A search problem: from parameter values to an array, its metrics, and how good they are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from objectives.elements.element import Element
from objectives.geometry.array import Array
from objectives.messages import InputError
from objectives.metrics.evaluator import score_band
from objectives.metrics.registry import Metric, Metrics
from objectives.settings import Settings
from optimizer.families.family import Family, Options
from optimizer.space import Values

#: For each frequency, rising: its ratio to the one that lengths refer to, and the element there.
Band = Sequence[tuple[float, Element]]
#: A value may be past its limit by this much, which is rounding error.
_SLACK = 1e-9
_LONGEST_ERROR = 500


@dataclass(frozen=True)
class Constraint:
    metric: str
    side: Literal["at_least", "at_most"]
    limit: float
    is_length: bool = False

    def __str__(self) -> str:
        sign = "≥" if self.side == "at_least" else "≤"
        return f"{self.metric} {sign} {self.limit:g}{' wavelengths' if self.is_length else ''}"

    def excess(self, value: float) -> float:
        """How far the value is past the limit, so at most 0 when it is met."""
        past = self.limit - value if self.side == "at_least" else value - self.limit
        return past - _SLACK


@dataclass(frozen=True)
class Goals:
    """The objectives, each with +1 to minimise or −1 to maximise, and the constraints."""

    signs: Mapping[str, int]
    constraints: Sequence[Constraint] = ()

    def outcome(self, metrics: Metrics) -> tuple[list[float] | None, dict[str, float]]:
        """A trial's values and named constraints, as Optuna keeps them."""
        if not metrics:
            return None, {}
        excesses = {f"{c.metric}.{c.side}": c.excess(metrics[c.metric]) for c in self.constraints}
        return [float(metrics[name]) for name in self.signs], excesses

    def losses(self, rows: Sequence[Metrics]) -> np.ndarray:
        """Objectives (B, M) with lower better. A failed trial has no metrics, and infinite losses."""
        table = [[sign * row[name] if row else np.inf for name, sign in self.signs.items()] for row in rows]
        return np.array(table, float).reshape(len(rows), len(self.signs))

    def excesses(self, rows: Sequence[Metrics]) -> np.ndarray:
        """How far each row is past each constraint, (B, C). A failed trial's are infinite."""
        table = [[c.excess(row[c.metric]) if row else np.inf for c in self.constraints] for row in rows]
        return np.array(table, float).reshape(len(rows), len(self.constraints))


@dataclass(frozen=True)
class Trial:
    """One evaluated design. A failed one has no metrics, and an error that says why."""

    values: Values
    metrics: Metrics = field(default_factory=dict)
    error: str = ""


@dataclass(frozen=True)
class Problem:
    """All that a worker needs to lay out a design and score it."""

    family: Family
    options: Options
    band: Band
    settings: Settings
    metrics: Mapping[str, Metric]

    def array(self, values: Values) -> Array:
        """A design's array, at the highest frequency."""
        return self.family.layout(values, self.options, self.band[-1][1])

    def score(self, arrays: Sequence[Array]) -> list[Metrics]:
        """Every metric of each array, the worst over the band."""
        by_frequency = [[_at_frequency(array, *frequency) for array in arrays] for frequency in self.band]
        return score_band(by_frequency, self.settings, self.metrics)

    def trials(self, designs: Sequence[Values]) -> list[Trial]:
        """Evaluate designs together. One that is refused, or that a user's function fails on, fails alone.

        Any other error, such as running out of memory, is not the design's. It is raised, and not stored.
        """
        try:
            rows = self.score([self.array(values) for values in designs])
        except InputError as error:
            if len(designs) == 1:
                reason = str(error)[:_LONGEST_ERROR].encode(errors="replace").decode()
                return [Trial(designs[0], error=reason or "it was refused")]
        except MemoryError:
            if len(designs) == 1:
                raise
        else:
            return [Trial(values, metrics) for values, metrics in zip(designs, rows, strict=True)]
        return [trial for values in designs for trial in self.trials([values])]


def _at_frequency(array: Array, ratio: float, element: Element) -> Array:
    return array if ratio == 1 and array.element is element else array.scaled(ratio, element)
