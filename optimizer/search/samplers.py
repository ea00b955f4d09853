"""The built-in samplers, as one Optuna sampler that proposes a generation of designs at a time.

A run calls `upcoming`, which skips Optuna's bookkeeping for each trial. An Optuna study calls the methods of
`BaseSampler`. Given the same results, both get the same designs.
"""

import math
import threading
import warnings
import zlib
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optimizer.problem import Goals, Trial
from optimizer.search.generations import Generations, Plan
from optimizer.search.screening.estimates import Estimator
from optimizer.space import Space, Values


def distributions(space: Space) -> dict[str, BaseDistribution]:
    """Each parameter's range, as Optuna describes it."""
    return {
        p.name: IntDistribution(int(p.low), int(p.high)) if p.integer else FloatDistribution(p.low, p.high)
        for p in space.parameters
    }


class GenerationSampler(optuna.samplers.BaseSampler):
    """Searches `space` by the strategy of this `name`. `first` are designs to try before any others.

    `goals` serve `upcoming` alone. In an Optuna study, it reads the directions from the study, and the values
    and constraints from the trials. A design follows from its trial's number, so threads need no reseeding.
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
        estimator: Estimator | None = None,
    ) -> None:
        self.space, self.goals = space, goals
        self._plan = Plan(name, population // 2, seed, grid_points, first, estimator)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._generations: Generations | None = None
        self._proposed: dict[int, list[Values]] = {}
        self._follower: _StudyFollower | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> tuple[Space, Goals, Plan]:
        """All else follows from the trials."""
        return self.space, self.goals, self._plan

    def __setstate__(self, state: tuple[Space, Goals, Plan]) -> None:
        self.space, self.goals, self._plan = state
        self._start_afresh()

    def upcoming(self, history: Sequence[Trial]) -> list[Values]:
        """The designs that follow the trials so far: the rest of their generation, and the next one."""
        if self._generations is None:
            counts = len(self.goals.signs), len(self.goals.constraints)
            self._generations = Generations(self.space, self._plan, *counts)
        current, done = divmod(len(history), self._plan.size)
        read = partial(self._read, history)
        self._proposed = {
            generation: self._proposed.get(generation) or self._generations.propose(generation, read)
            for generation in (current, current + 1)
        }
        return self._proposed[current][done:] + self._proposed[current + 1]

    def _read(self, history: Sequence[Trial], numbers: range) -> tuple[list[Values], np.ndarray, np.ndarray]:
        trials = history[numbers.start : numbers.stop]
        metrics = [trial.metrics for trial in trials]
        return [trial.values for trial in trials], self.goals.losses(metrics), self.goals.excesses(metrics)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return distributions(self.space)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            if self._follower is None or not self._follower.follows(study):
                self._follower = _StudyFollower(study, self.space, self._plan)
            return self._follower.design(study, trial.number)

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Like Optuna's own samplers, it draws at random what lies outside the space that it searches."""
        warnings.warn(
            f"'{param_name}' is drawn at random, since this sampler does not search it over this range. "
            "To search it, use the range in the study's [parameters], or one of Optuna's samplers.",
            stacklevel=1,
        )
        rng = np.random.default_rng([self._plan.seed, trial.number, zlib.crc32(param_name.encode())])
        sampler = optuna.samplers.RandomSampler(seed=int(rng.integers(1 << 32)))
        return sampler.sample_independent(study, trial, param_name, param_distribution)


class _StudyFollower:
    """Keeps a search in step with an Optuna study, in which trials can be added, or finish in any order.

    Each trial fills the slot of its number, whoever chose its parameters. One with no finite result counts
    as failed. If a result or a new constraint turns up after its generation was read, the search is rebuilt.
    """

    def __init__(self, study: optuna.Study, space: Space, plan: Plan) -> None:
        self._name, self._directions = study.study_name, study.directions
        self._signs = [-1 if direction == StudyDirection.MAXIMIZE else 1 for direction in study.directions]
        self._space, self._plan = space, plan
        self._generations = Generations(space, plan, len(self._signs), constraints=0)
        #: Designs that were proposed and that no trial has taken yet, by trial number.
        self._waiting: dict[int, Values] = {}
        self._constraints: list[str] = []
        #: How many trials the search has learnt from, and which of those had not finished then.
        self._learnt = 0
        self._unfinished: set[int] = set()

    def follows(self, study: optuna.Study) -> bool:
        return (study.study_name, study.directions) == (self._name, self._directions)

    def design(self, study: optuna.Study, number: int) -> Values:
        if number not in self._waiting:
            self._propose(number // self._plan.size, {t.number: t for t in study.get_trials(deepcopy=False)})
        return self._waiting.pop(number)

    def _propose(self, generation: int, trials: Mapping[int, FrozenTrial]) -> None:
        size = self._plan.size
        unread = range(self._learnt, max(generation - 1, 0) * size)
        complete = {n for n in (*self._unfinished, *unread) if _state(trials, n) == TrialState.COMPLETE}
        named = [name for number in sorted(complete) for name in trials[number].constraints]
        constraints = list(dict.fromkeys([*self._constraints, *named]))
        finished_late = not complete.isdisjoint(self._unfinished)
        if finished_late or constraints != self._constraints or generation < self._generations.next:
            self._generations = Generations(self._space, self._plan, len(self._signs), len(constraints))
        self._constraints, self._learnt = constraints, unread.stop
        self._unfinished = {n for n in (*self._unfinished, *unread) if not _state(trials, n).is_finished()}
        designs = self._generations.propose(generation, partial(self._read, trials))
        self._waiting.update(enumerate(designs, generation * size))

    def _read(
        self, trials: Mapping[int, FrozenTrial], numbers: range
    ) -> tuple[list[Values], np.ndarray, np.ndarray]:
        objectives = len(self._signs)
        outcomes = np.full((len(numbers), objectives + len(self._constraints)), np.inf)
        designs = []
        for row, number in zip(outcomes, numbers, strict=True):
            params = trials[number].params if number in trials else {}
            designs.append({name: params[name] for name in self._space.names if _is_finite(params.get(name))})
            if designs[-1] and _state(trials, number) == TrialState.COMPLETE:
                row[:] = self._outcome(trials[number])
        outcomes[~np.isfinite(outcomes).all(axis=1)] = np.inf
        return designs, outcomes[:, :objectives], outcomes[:, objectives:]

    def _outcome(self, trial: FrozenTrial) -> list[float]:
        """Its losses, then its excesses. As in Optuna, a constraint that it does not record is met."""
        recorded = {name: excess for name, excess in trial.constraints.items() if excess != -math.inf}
        losses = [sign * value for sign, value in zip(self._signs, trial.values, strict=True)]
        return losses + [recorded.get(name, 0.0) for name in self._constraints]


def _state(trials: Mapping[int, FrozenTrial], number: int) -> TrialState:
    """A pruner may show the sampler only some of the trials."""
    return trials[number].state if number in trials else TrialState.WAITING


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
