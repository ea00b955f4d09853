"""The other ways to search the unit cube: Optuna's NSGA-II and TPE, a Sobol sequence, and a grid.

Each proposes a generation of `size` points from the seed, the generation's number and the trials that it
has been told of.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import NSGAIISampler, TPESampler
from optuna.samplers.nsgaii import PolynomialMutation, SBXCrossover
from optuna.trial import FrozenTrial, TrialState, create_trial

from optimizer.space import Space

#: NSGA-II proposes random points until it has this many parents.
_FEWEST_PARENTS = 4
#: A grid's step is halved at most this many times. Its points are made in blocks of this many.
_GRID_LEVELS, _GRID_BLOCK = 24, 1024
#: A grid with more points than this is too large to shuffle, so its points are drawn at random.
_LARGEST_LISTED_GRID = 1 << 20


class Strategy(Protocol):
    """A way to search the unit cube, a generation at a time."""

    def ask(self, generation: int) -> np.ndarray:
        """The generation's points, (size, dimensions). Generations are asked for in rising order."""

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        """Take in the next generation's results, a row for each point. A failed trial's are infinite."""


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Within the block, Optuna logs only errors, and does not warn that a feature is experimental."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)


class _ThroughOptuna:
    """What the strategies that use one of Optuna's samplers share: a study in memory, on the unit cube."""

    def __init__(self, dimensions: int, objectives: int, size: int, seed: int) -> None:
        self._size, self._seed = size, seed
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
        """The trials that did not fail, as Optuna's."""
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
    """NSGA-II with simulated binary crossover and polynomial mutation. It keeps 2 × `size` parents."""

    def __init__(self, dimensions: int, objectives: int, size: int, seed: int) -> None:
        super().__init__(dimensions, objectives, size, seed)
        self._parents: list[FrozenTrial] = []
        self._generations_told = 0

    def ask(self, generation: int) -> np.ndarray:
        rng = self._rng(generation)
        points = rng.random((self._size, len(self._cube)))
        if len(self._parents) >= _FEWEST_PARENTS:
            with quiet_optuna():
                breeder = _Breeder(2 * self._size, int(rng.integers(1 << 32)), self._parents, [])
            for point in points:
                child = breeder.sample_relative(self._study, self._parents[0], self._cube)
                point[:] = [child.get(name, drawn) for name, drawn in zip(self._cube, point, strict=True)]
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        self._generations_told += 1
        children = self._finished(points, losses, excesses)
        for number, child in enumerate(children, self._generations_told * self._size):
            child.number = number  # Optuna's crowding distance tells trials apart by their numbers
        if children:
            with quiet_optuna():
                breeder = _Breeder(2 * self._size, 0, self._parents, children)
                self._parents = breeder.select_parent(self._study, generation=1)


class Tpe(_ThroughOptuna):
    """The multivariate tree-structured Parzen estimator. A "constant liar" spreads each generation out."""

    def ask(self, generation: int) -> np.ndarray:
        with quiet_optuna():
            seed = int(self._rng(generation).integers(1 << 32))
            self._study.sampler = TPESampler(seed=seed, multivariate=True, constant_liar=True)
            asked = [self._study.ask(self._cube) for _ in range(self._size)]
            points = np.array([[trial.params[name] for name in self._cube] for trial in asked])
            for trial in asked:  # the model learns from stored trials alone, as it does on a resume
                self._study.tell(trial, state=TrialState.FAIL)
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        self._study.add_trials(self._finished(points, losses, excesses))


class Listed:
    """A sequence of points that takes no notice of the results."""

    def __init__(self, points: Iterator[np.ndarray], size: int) -> None:
        self._points, self._size = points, size
        self._taken = 0

    def ask(self, generation: int) -> np.ndarray:
        skipped = generation * self._size - self._taken
        self._taken += skipped + self._size
        return np.array(list(itertools.islice(self._points, skipped, skipped + self._size)))

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        pass


def sobol(dimensions: int, seed: int) -> Iterator[np.ndarray]:
    """A scrambled Sobol sequence, drawn a power of two at a time as its balance needs."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, rng=np.random.default_rng(seed))
    while True:
        yield from sequence.random(256)


def grid(space: Space, points_per_axis: int, seed: int) -> Iterator[np.ndarray]:
    """An even grid with both ends of each range, then the points that each halving of its step adds.

    The first grid comes in order if it is small. The others are shuffled, so any part covers the cube.
    """
    rng = np.random.default_rng(seed)
    seen: set[bytes] = set()
    for level in range(_GRID_LEVELS):
        steps = (points_per_axis - 1) * 2**level
        for indices in _grid_indices(steps + 1, len(space.free), rng, shuffled=level > 0):
            values = space.values(indices / steps)
            for row, point in zip(values, space.points(values), strict=True):
                if row.tobytes() not in seen:
                    seen.add(row.tobytes())
                    yield point
        if len(seen) >= space.size:
            break
    yield from sobol(len(space.free), seed)  # a generation must be filled even when the grid is used up


def _grid_indices(
    points_per_axis: int, dimensions: int, rng: np.random.Generator, shuffled: bool
) -> Iterator[np.ndarray]:
    """Blocks of one grid's points, as whole indices (block, dimensions)."""
    total = points_per_axis**dimensions
    starts = range(0, total, _GRID_BLOCK)
    if total > _LARGEST_LISTED_GRID:
        for _ in starts:
            yield rng.integers(points_per_axis, size=(_GRID_BLOCK, dimensions))
        return
    order = rng.permutation(total) if shuffled else np.arange(total)
    for start in starts:
        block = order[start : start + _GRID_BLOCK]
        yield np.transpose(np.unravel_index(block, [points_per_axis] * dimensions))
