"""One local solve: a minimax problem in epigraph form, by sequential quadratic programming (SciPy's SLSQP).

The unknowns are a chain's variables, a ceiling for each part of a metric, and the shortfall t. Every term
stays under its part's ceiling, every limit holds at every frequency, the chain stays convex and keeps its
size, and the cost is minimised.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize

from optimizer.families.freeform import ChainForm
from optimizer.refinement.terms import PARTS, Parts, Terms, metric_value

#: From the variables to the parts at each frequency.
Model = Callable[[np.ndarray], list[Parts]]

_MOST_STEPS = 80
#: The solve ends when t, and any broken limit, change by less than this.
_TOLERANCE = 1e-4
#: It also ends when this many designs in a row have gained less than this in all. Among many nearly equal
#: ripples, SLSQP would go on for dozens of steps to gain a few thousandths of a dB.
_PATIENCE, _WORTHWHILE = 8, 2e-3
#: What a broken constraint costs, against an objective, for each unit that it is broken by.
_PENALTY = 30.0
#: SLSQP starts as if the curvature were 1 in each unknown. These are the radians, and the wavelengths,
#: that count as 1. On 41 elements, from half to twice these all take 10 to 20 steps.
_TILT_UNIT, _LENGTH_UNIT = 2.0, 0.5


@dataclass(frozen=True)
class Limit:
    """sign × metric ≤ bound + t × leeway. A constraint has no leeway, and an objective has some."""

    metric: str
    sign: int
    bound: float
    leeway: float = 0.0

    def excess(self, band: Sequence[Parts]) -> float:
        """How far past the bound the worst frequency is."""
        return max(self.sign * metric_value(self.metric, parts) for parts in band) - self.bound

    @property
    def holds_terms_down(self) -> bool:
        return self.sign == PARTS[self.metric][0]


@dataclass(frozen=True)
class Aim:
    """Keep the `limits`, and minimise t plus a little of some other metrics.

    tie_breaks: the weight of each such metric, which is moved toward its better end. Without them, the end
    of a front would give up much of one objective for a last trace of another.
    """

    limits: Sequence[Limit]
    tie_breaks: Mapping[str, float] = field(default_factory=dict)

    def shortfall(self, band: Sequence[Parts]) -> float:
        """The least t that the objectives allow."""
        return max(limit.excess(band) / limit.leeway for limit in self.limits if limit.leeway)

    def cost(self, band: Sequence[Parts]) -> float:
        """What is minimised, with a penalty for any constraint that is broken."""
        weighted = [
            weight * PARTS[name][0] * metric_value(name, parts)
            for name, weight in self.tie_breaks.items()
            for parts in band
        ]
        broken = sum(max(limit.excess(band), 0) for limit in self.limits if not limit.leeway)
        return self.shortfall(band) + sum(weighted) / len(band) + _PENALTY * broken


class _Stalled(Exception):
    """It ends a solve from inside."""


def solve(model: Model, form: ChainForm, aim: Aim, start: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The best variables that it meets on its way from `start`, within `bounds` (2, variables)."""
    program = _Program(model, form, aim, start)
    first = program.first_point()
    unbounded = [(None, None)] * (len(first) - len(start))
    gradient = program.cost_gradient()
    room, size = program.room, program.size
    with suppress(_Stalled):
        minimize(
            lambda point: gradient @ point,
            first,
            jac=lambda point: gradient,
            method="SLSQP",
            bounds=[*(bounds / program.units).T, *unbounded],
            constraints=[
                {"type": "ineq", "fun": lambda p: room(p).values, "jac": lambda p: room(p).slopes},
                {"type": "eq", "fun": lambda p: size(p).values, "jac": lambda p: size(p).slopes},
            ],
            options={"maxiter": _MOST_STEPS, "ftol": _TOLERANCE},
        )
    return program.best


class _Program:
    """The constraints, at a point that lists the variables in their units, then the ceilings, and then t."""

    def __init__(self, model: Model, form: ChainForm, aim: Aim, start: np.ndarray) -> None:
        self._model, self._form, self._aim, self._start = model, form, aim, start
        self.units = np.where(form.is_tilt, _TILT_UNIT, _LENGTH_UNIT)
        self._first_band = model(start)
        held_down = [*(limit.metric for limit in aim.limits if limit.holds_terms_down), *aim.tie_breaks]
        capped = dict.fromkeys(part for metric in held_down for part in PARTS[metric][1])
        #: Where the ceiling of each frequency and part is in a point.
        self._ceilings = {
            key: len(start) + index
            for index, key in enumerate((f, part) for f in range(len(self._first_band)) for part in capped)
        }
        self._unknowns = np.eye(len(start) + len(self._ceilings) + 1)
        self.best, self._least_costs = start, [aim.cost(self._first_band)]
        self._latest = self.first_point().tobytes(), self._room(self.first_point(), self._first_band)

    def first_point(self) -> np.ndarray:
        ceilings = [self._first_band[f][part].values.max() for f, part in self._ceilings]
        return np.array([*self._start / self.units, *ceilings, self._aim.shortfall(self._first_band)])

    def cost_gradient(self) -> np.ndarray:
        """The cost is linear in a point, since the ceilings stand for the metrics."""
        gradient = self._unknowns[-1].copy()
        for (_, part), ceiling in self._ceilings.items():
            weights = [weight for name, weight in self._aim.tie_breaks.items() if part in PARTS[name][1]]
            gradient[ceiling] = sum(weights) / len(self._first_band)
        return gradient

    def variables(self, point: np.ndarray) -> np.ndarray:
        return point[: len(self.units)] * self.units

    def _by_point(self, slopes: np.ndarray) -> np.ndarray:
        """Derivatives by the variables, (M, variables), as derivatives by the whole point."""
        return (slopes * self.units) @ self._unknowns[: len(self.units)]

    def size(self, point: np.ndarray) -> Terms:
        """It is 0 when the chain has its size."""
        form = self._form
        size, by_length, by_tilt = form.chain(self.variables(point)).size()
        slopes = by_length @ form.to_lengths + by_tilt @ form.to_tilts
        return Terms(np.array([size / form.size - 1]), self._by_point(slopes[None] / form.size))

    def room(self, point: np.ndarray) -> Terms:
        """Each of these must stay at 0 or above. SLSQP asks for values and slopes apart, so they are kept."""
        if point.tobytes() != self._latest[0]:
            if not np.isfinite(point).all():
                raise _Stalled
            band = self._model(self.variables(point))
            self._keep_if_best(point, band)
            self._latest = point.tobytes(), self._room(point, band)
        return self._latest[1]

    def _keep_if_best(self, point: np.ndarray, band: Sequence[Parts]) -> None:
        costs = self._least_costs
        cost = self._aim.cost(band) + _PENALTY * abs(self.size(point).values[0])
        if cost < costs[-1]:
            self.best = self.variables(point)
        costs.append(min(cost, costs[-1]))
        if len(costs) > _PATIENCE and costs[-1 - _PATIENCE] - costs[-1] < _WORTHWHILE:
            raise _Stalled

    def _room(self, point: np.ndarray, band: Sequence[Parts]) -> Terms:
        turns = np.diff(self._unknowns[np.flatnonzero(self._form.is_tilt)], axis=0)
        rows = [Terms(turns @ point, turns)]
        for (frequency, part), ceiling in self._ceilings.items():
            values, slopes = band[frequency][part]
            rows.append(Terms(point[ceiling] - values, self._unknowns[ceiling] - self._by_point(slopes)))
        for frequency, parts in enumerate(band):
            rows += [self._within(limit, point, frequency, parts) for limit in self._aim.limits]
        return Terms(np.concatenate([row.values for row in rows]), np.vstack([row.slopes for row in rows]))

    def _within(self, limit: Limit, point: np.ndarray, frequency: int, parts: Parts) -> Terms:
        value, slopes = limit.bound + limit.leeway * point[-1], limit.leeway * self._unknowns[-1:]
        for part in PARTS[limit.metric][1]:
            if limit.holds_terms_down:
                ceiling = self._ceilings[frequency, part]
                value, slopes = value - point[ceiling], slopes - self._unknowns[ceiling]
            else:  # to push a part up, it is enough to push its greatest term
                greatest = parts[part].values.argmax()
                value += parts[part].values[greatest]
                slopes = slopes + self._by_point(parts[part].slopes[[greatest]])
        return Terms(np.array([value]), slopes)
