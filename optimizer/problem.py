"""A search problem: from parameter values to an array, its metrics, and how good they are."""

import math
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from objectives.elements.analytic import Element
from objectives.geometry.array import Array
from objectives.messages import InputError
from objectives.metrics.evaluator import Evaluator, Metrics
from objectives.metrics.registry import METRICS, Metric, worst_of
from optimizer.families.registry import Shape
from optimizer.placement.curves import default_count, on_curve
from optimizer.placement.surfaces import on_surface
from optimizer.space import Values
from optimizer.supports import Support, Surface


@dataclass(frozen=True)
class Constraint:
    metric: str
    side: Literal["at_least", "at_most"]
    limit: float

    def __str__(self) -> str:
        unit = " wavelengths" if self.metric in METRICS and METRICS[self.metric].is_length else ""
        return f"{self.metric} {'≥' if self.side == 'at_least' else '≤'} {self.limit:g}{unit}"

    def excess(self, value: float) -> float:
        """How far the value is past the limit, so at most 0 when met. Rounding error does not count."""
        past = self.limit - value if self.side == "at_least" else value - self.limit
        return past - 1e-9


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
    """All that a worker needs. The parameters `length` and `budget`, where searched, replace the fields.

    band: for each frequency, its ratio to the one that lengths refer to, and the element there.
    extra: the user's metrics to record.
    """

    shape: Shape
    dims: int
    length: float
    elements: int | None
    spacing: float
    placement: str
    lattice: str
    band: Sequence[tuple[float, Element]]
    evaluator: Evaluator
    extra: Mapping[str, Metric] = field(default_factory=dict)

    def array(self, values: Values) -> Array:
        shape, element = self.shape(dict(values)), self.band[-1][1]
        if self.dims == 2 and isinstance(shape, Support):
            length = values.get("length", self.length)
            count = self.elements or default_count(length, self.spacing)
            return on_curve(shape, length, count, self.placement, element)
        if self.dims == 3 and isinstance(shape, Surface):
            budget = int(values.get("budget", self.elements or 0))
            return on_surface(shape, budget, self.spacing, self.lattice, element)
        wanted = "Support" if self.dims == 2 else "Surface"
        raise InputError(f"a {self.dims}D family must return a {wanted}, not {type(shape).__name__}.")

    def score(self, arrays: Sequence[Array]) -> list[Metrics]:
        """Every metric of each array, the worst over the band."""
        by_frequency = []
        for ratio, element in self.band:
            there = [a if ratio == 1 and a.element is element else a.scaled(ratio, element) for a in arrays]
            rows = self.evaluator(there)
            for name, metric in self.extra.items():
                assert metric.function is not None
                for array, row in zip(there, rows, strict=True):
                    row[name] = float(metric.function(array, dict(row)))
            for row in rows:
                if not math.isfinite(sum(row.values())):
                    name = next(name for name, value in row.items() if not math.isfinite(value))
                    raise InputError(f"the metric {name} is {row[name]}")
            by_frequency.append(rows)
        metrics = {**METRICS, **self.extra}
        return [worst_of(rows, metrics) for rows in zip(*by_frequency, strict=True)]

    def trials(self, designs: Sequence[Values]) -> list[Trial]:
        """Evaluate designs together. One that raises fails alone, and keeps the reason."""
        try:
            rows = self.score([self.array(values) for values in designs])
        except Exception as error:
            if len(designs) > 1:
                return [trial for values in designs for trial in self.trials([values])]
            return [Trial(designs[0], error=_reason(error))]
        return [Trial(values, metrics) for values, metrics in zip(designs, rows, strict=True)]


def _reason(error: Exception) -> str:
    """What went wrong and, for an error in a user's function, at which of its lines."""
    text = str(error)
    if not isinstance(error, InputError):
        frames = traceback.extract_tb(error.__traceback__)
        entered = [frame for frame in frames if frame.filename != __file__] or frames
        last = [frame for frame in entered if frame.filename == entered[0].filename][-1]
        text = f"{type(error).__name__}: {text} ({Path(last.filename).name}, line {last.lineno})"
    return text[:500].encode(errors="replace").decode() or "it was refused"
