"""The Optuna sampler that every study uses. It proposes a generation of designs at a time."""

import itertools
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optimizer import strategies
from optimizer.evolution import IslandSearch
from optimizer.problem import Goals, Trial
from optimizer.space import Space, Values


class Strategy(Protocol):
    def ask(self) -> np.ndarray: ...
    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None: ...


def distributions(space: Space) -> dict[str, BaseDistribution]:
    return {
        p.name: IntDistribution(int(p.low), int(p.high)) if p.integer else FloatDistribution(p.low, p.high)
        for p in space.parameters
    }


class GenerationSampler(optuna.samplers.BaseSampler):
    """A generation depends only on the seed and on the generations before it.

    So the trials are the same for any number of workers, and wherever a run was broken off.
    `first` are designs to try before any others.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        *,
        name: str,
        population: int,
        seed: int,
        grid_points: int = 2,
        first: Sequence[Values] = (),
    ) -> None:
        self.space, self.goals, self.population = space, goals, population
        self._seed, self._generation = seed, 0
        self._first = space.values(space.points(space.table(first)))
        self._seen: set[bytes] = set()
        self._proposed: list[Values] = []
        size, objectives = len(space.free), len(goals.signs)
        self._strategy: Strategy
        if not size:
            self._strategy = strategies.Listed(itertools.repeat(np.empty(0)), population)
        elif name == "auto":
            constraints = len(goals.constraints)
            self._strategy = IslandSearch(size, objectives, constraints, population, seed, self._snap)
        elif name in ("nsga2", "tpe"):
            kind = strategies.Nsga2 if name == "nsga2" else strategies.Tpe
            self._strategy = kind(size, objectives, population, seed)
        else:
            points = (
                strategies.sobol(size, seed) if name == "qmc" else strategies.grid(space, grid_points, seed)
            )
            self._strategy = strategies.Listed(points, population)

    def _snap(self, points: np.ndarray) -> np.ndarray:
        return self.space.points(self.space.values(points))

    def remaining(self, history: Sequence[Trial]) -> list[Values]:
        """The designs that complete the generation which follows, or ends, the trials so far."""
        while len(history) >= (self._generation + 1) * self.population:
            start = self._generation * self.population
            self._learn(history[start : start + self.population])
        if not self._proposed:
            self._proposed = self._propose()
        return self._proposed[len(history) % self.population :]

    def _learn(self, trials: Sequence[Trial]) -> None:
        values, metrics = self.space.table([t.values for t in trials]), [t.metrics for t in trials]
        self._seen.update(row.tobytes() for row in values)
        self._strategy.tell(
            self.space.points(values), self.goals.losses(metrics), self.goals.excesses(metrics)
        )
        self._generation, self._proposed = self._generation + 1, []

    def _propose(self) -> list[Values]:
        """The strategy's designs, with any that has been tried before moved until it is new."""
        points = self._strategy.ask()
        values = self.space.values(points)
        given = self._first[self._generation * self.population :][: self.population]
        values[: len(given)] = given
        fresh: set[bytes] = set()
        for slot, row in enumerate(values):
            spread, rng = 1e-3, None
            while (key := row.tobytes()) in fresh or key in self._seen:
                if len(self._seen) + len(fresh) >= self.space.size or spread > 1e6:
                    break
                rng = rng or np.random.default_rng([self._seed, self._generation, 2, slot])
                moved = points[slot] + spread * rng.normal(size=points.shape[1])
                row[:] = self.space.values(np.abs((moved[None] + 1) % 2 - 1))[0]
                spread *= 2 if spread < 1 else 1.001
            fresh.add(row.tobytes())
        return self.space.named(values)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return distributions(self.space)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        history = [from_optuna(earlier) for earlier in study.get_trials(deepcopy=False)[: trial.number]]
        return self.remaining(history)[0]

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise ValueError(f"'{param_name}' is not one of this study's parameters, with its range")


def from_optuna(trial: FrozenTrial) -> Trial:
    """A trial's metrics are its user attributes."""
    if trial.state == TrialState.COMPLETE:
        return Trial(trial.params, trial.user_attrs)
    return Trial(trial.params, error=trial.user_attrs.get("error", "unfinished"))
