"""The other ways to search the unit cube: Optuna's NSGA-II and TPE, a Sobol sequence, and a grid.

Each proposes a generation from the seed, the generation's number and the trials it has been told of.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import NSGAIISampler, TPESampler
from optuna.samplers.nsgaii import PolynomialMutation, SBXCrossover
from optuna.trial import FrozenTrial, TrialState, create_trial

from optimizer.space import Space


@contextmanager
def quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)


class _ThroughOptuna:
    def __init__(self, dimensions: int, objectives: int, population: int, seed: int) -> None:
        self._population, self._seed, self._generation = population, seed, 0
        self._cube: dict[str, BaseDistribution] = {
            f"x{k}": FloatDistribution(0, 1) for k in range(dimensions)
        }
        with quiet_optuna():
            self._study = optuna.create_study(
                directions=["minimize"] * objectives, sampler=optuna.samplers.RandomSampler()
            )

    def _rng(self, generation: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, generation])

    def _finished(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> list[FrozenTrial]:
        self._generation += 1
        return [
            create_trial(
                params=dict(zip(self._cube, point, strict=True)),
                distributions=self._cube,
                values=loss,
                constraints={str(k): value for k, value in enumerate(excess)},
            )
            for point, loss, excess in zip(points.tolist(), losses.tolist(), excesses.tolist(), strict=True)
            if math.isfinite(loss[0])
        ]


class _Breeder(NSGAIISampler):
    """Optuna's NSGA-II, given its populations, which it would otherwise find by rereading every trial."""

    def __init__(self, size: int, seed: int, parents: list[FrozenTrial], children: list[FrozenTrial]) -> None:
        super().__init__(
            population_size=size, crossover=SBXCrossover(), mutation=PolynomialMutation(), seed=seed
        )
        self._parents, self._children = parents, children

    def get_trial_generation(self, study: optuna.Study, trial: FrozenTrial) -> int:
        return 1

    def get_parent_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self._parents

    def get_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self._children


class Nsga2(_ThroughOptuna):
    def __init__(self, dimensions: int, objectives: int, population: int, seed: int) -> None:
        super().__init__(dimensions, objectives, population, seed)
        self._parents: list[FrozenTrial] = []

    def ask(self, generation: int) -> np.ndarray:
        rng = self._rng(generation)
        points = rng.random((self._population, len(self._cube)))
        if len(self._parents) > 3:
            with quiet_optuna():
                breeder = _Breeder(2 * self._population, int(rng.integers(1 << 32)), self._parents, [])
            for point in points:
                child = breeder.sample_relative(self._study, self._parents[0], self._cube)
                point[:] = [child.get(name, drawn) for name, drawn in zip(self._cube, point, strict=True)]
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        children = self._finished(points, losses, excesses)
        for number, child in enumerate(children, self._generation * self._population):
            child.number = number
        if children:
            with quiet_optuna():
                self._parents = _Breeder(2 * self._population, 0, self._parents, children).select_parent(
                    self._study, 1
                )


class Tpe(_ThroughOptuna):
    def ask(self, generation: int) -> np.ndarray:
        with quiet_optuna():
            seed = int(self._rng(generation).integers(1 << 32))
            self._study.sampler = TPESampler(seed=seed, multivariate=True, constant_liar=True)
            asked = [self._study.ask(self._cube) for _ in range(self._population)]
            points = np.array([[trial.params[name] for name in self._cube] for trial in asked])
            for trial in asked:  # the model learns from stored trials alone, as it does on a resume
                self._study.tell(trial, state=TrialState.FAIL)
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        self._study.add_trials(self._finished(points, losses, excesses))


class Listed:
    """A sequence of points that takes no notice of the results."""

    def __init__(self, points: Iterator[np.ndarray], population: int) -> None:
        self._points, self._population, self._taken = points, population, 0

    def ask(self, generation: int) -> np.ndarray:
        skipped, self._taken = (
            generation * self._population - self._taken,
            (generation + 1) * self._population,
        )
        return np.array(list(itertools.islice(self._points, skipped, skipped + self._population)))

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        pass


def sobol(dimensions: int, seed: int) -> Iterator[np.ndarray]:
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, rng=np.random.default_rng(seed))
    while True:
        yield from sequence.random(256)


def grid(space: Space, points_per_axis: int, seed: int) -> Iterator[np.ndarray]:
    """An even grid with both ends of each range, then the points that each halving of its step adds.

    The first grid comes in order if it is small. The others are shuffled, so any part covers the cube.
    """
    rng, seen = np.random.default_rng(seed), set()
    for level in range(24):
        counts = [((points_per_axis - 1) << level) + 1] * len(space.free)
        total = math.prod(counts)
        for start in range(0, total, 1024):
            if total > 1 << 20:
                cells = rng.integers(counts[0], size=(1024, len(counts)))
            else:
                if not start:
                    order = rng.permutation(total) if level else np.arange(total)
                cells = np.transpose(np.unravel_index(order[start : start + 1024], counts))
            values = space.values(cells / (counts[0] - 1))
            for row, point in zip(values, space.points(values), strict=True):
                if row.tobytes() not in seen:
                    seen.add(row.tobytes())
                    yield point
        if len(seen) >= space.size:
            break
    yield from sobol(len(space.free), seed)
