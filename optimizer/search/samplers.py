"""The Optuna sampler that every study uses. It proposes a generation of designs at a time."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optimizer.problem import Goals, Trial
from optimizer.search import strategies
from optimizer.search.islands.evolution import IslandSearch
from optimizer.space import Space, Values


def distributions(space: Space) -> dict[str, BaseDistribution]:
    return {
        p.name: IntDistribution(int(p.low), int(p.high)) if p.integer else FloatDistribution(p.low, p.high)
        for p in space.parameters
    }


class GenerationSampler(optuna.samplers.BaseSampler):
    """A generation is half of the `population`, and depends on the results of all but the one before it.

    So one can be proposed while the other is evaluated, and the trials are the same for any number of
    workers, wherever a run was broken off. `first` are designs to try before any others.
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
        population //= 2
        self.space, self.goals, self._size = space, goals, population
        self._seed, self._told, self._known = seed, 0, 0
        self._first = space.values(space.points(space.table(first)))
        self._seen: set[bytes] = set()
        self._proposed: dict[int, list[Values]] = {}
        size, objectives = len(space.free), len(goals.signs)
        self._strategy: strategies.Strategy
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

    def upcoming(self, history: Sequence[Trial]) -> list[Values]:
        """The designs that follow the trials so far: the rest of their generation, and the next one."""
        current, done = divmod(len(history), self._size)
        for generation in (current, current + 1):
            if generation not in self._proposed:
                self._learn(history, generation)
                self._proposed[generation] = self._propose(generation)
        self._proposed = {generation: self._proposed[generation] for generation in (current, current + 1)}
        return self._proposed[current][done:] + self._proposed[current + 1]

    def _learn(self, history: Sequence[Trial], generation: int) -> None:
        """Take in what a generation depends on."""
        for told in range(self._told, generation - 1):
            trials = history[told * self._size : (told + 1) * self._size]
            points = self.space.points(self.space.table([trial.values for trial in trials]))
            metrics = [trial.metrics for trial in trials]
            self._strategy.tell(points, self.goals.losses(metrics), self.goals.excesses(metrics))
            self._told += 1
        unknown = history[self._known : generation * self._size]
        self._seen.update(row.tobytes() for row in self.space.table([trial.values for trial in unknown]))
        self._known = (generation + 1) * self._size

    def _propose(self, generation: int) -> list[Values]:
        """The strategy's designs, with any that has been proposed before moved until it is new."""
        points = self._strategy.ask(generation)
        values = self.space.values(points)
        given = self._first[generation * self._size :][: self._size]
        values[: len(given)] = given
        for slot, row in enumerate(values):
            if row.tobytes() in self._seen and len(self._seen) < self.space.size:
                rng = np.random.default_rng([self._seed, generation, 2, slot])
                spreads = np.minimum(np.geomspace(1e-3, 1e30, 256), 1)[:, None]
                moved = points[slot] + spreads * rng.normal(size=(len(spreads), points.shape[1]))
                others = self.space.values(np.abs((moved + 1) % 2 - 1))
                row[:] = next((other for other in others if other.tobytes() not in self._seen), row)
            self._seen.add(row.tobytes())
        return self.space.named(values)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return distributions(self.space)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        history = [from_optuna(earlier) for earlier in study.get_trials(deepcopy=False)[: trial.number]]
        return self.upcoming(history)[0]

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise ValueError(f"'{param_name}' is not one of this study's parameters, with its range")


def from_optuna(trial: FrozenTrial) -> Trial:
    """A trial's metrics are its user attributes."""
    if trial.state == TrialState.COMPLETE:
        return Trial(trial.params, trial.user_attrs)
    return Trial(trial.params, error=trial.user_attrs.get("error", "unfinished"))
