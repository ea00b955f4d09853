"""From a strategy's points in the unit cube to generations of designs, none of which repeats another.

A generation is half of the population, and depends on the results of all but the one before it. So one can
be proposed while the other is evaluated, and the trials are the same for any number of workers, wherever
a run was broken off.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.search import strategies
from optimizer.search.islands.evolution import IslandSearch
from optimizer.search.screening.estimates import Estimator
from optimizer.search.screening.screened import ScreenedSearch
from optimizer.space import Space, Values

#: A repeated design is moved by the first of these normal deviations that makes it new. They grow from a
#: thousandth of the cube to all of it, and the many at the end find a nearly full space's last designs.
_MOVES = np.minimum(np.geomspace(1e-3, 1e30, 256), 1)[:, None]

#: Gives the designs, losses (B, objectives) and excesses (B, constraints) of a range of trial numbers.
Reader = Callable[[range], tuple[Sequence[Values], np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Plan:
    """How to search: a strategy's `name`, the `size` of a generation, and designs to try `first`.

    Only the grid uses `grid_points`, and only the screened search an `estimator`.
    """

    name: str
    size: int
    seed: int
    grid_points: int
    first: Sequence[Values]
    estimator: Estimator | None


class Generations:
    """The state of one search. It follows from the plan and the trials, so it is never stored."""

    def __init__(self, space: Space, plan: Plan, objectives: int, constraints: int) -> None:
        self._space, self._plan = space, plan
        self._strategy = self._new_strategy(objectives, constraints)
        self._first = space.values(space.points(space.table(plan.first)))
        self._seen: set[bytes] = set()
        self._generations_told = 0
        #: The earliest generation that can still be proposed.
        self.next = 0

    def propose(self, generation: int, read: Reader) -> list[Values]:
        """The designs of `next` or any later generation."""
        space, size = self._space, self._plan.size
        while self._generations_told < generation - 1:
            start = self._generations_told * size
            designs, losses, excesses = read(range(start, start + size))
            self._strategy.tell(space.points(space.table(designs)), losses, excesses)
            self._generations_told += 1
        if generation > self.next:  # the trials between were stored by an earlier run, or added by the user
            designs, _, _ = read(range(self.next * size, generation * size))
            self._seen.update(row.tobytes() for row in space.table(designs))
        self.next = generation + 1

        points = self._strategy.ask(generation)
        values = space.values(points)
        given = self._first[generation * size : (generation + 1) * size]
        values[: len(given)] = given
        for slot, row in enumerate(values):
            if row.tobytes() in self._seen and len(self._seen) < space.size:
                rng = np.random.default_rng([self._plan.seed, generation, 2, slot])
                unseen = (
                    other for other in self._moved(points[slot], rng) if other.tobytes() not in self._seen
                )
                row[:] = next(unseen, row)
            self._seen.add(row.tobytes())
        return space.named(values)

    def _moved(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Designs ever further from a point."""
        moved = point + _MOVES * rng.normal(size=(len(_MOVES), len(point)))
        reflected_into_cube = np.abs((moved + 1) % 2 - 1)
        return self._space.values(reflected_into_cube)

    def _new_strategy(self, objectives: int, constraints: int) -> strategies.Strategy:
        dimensions, size, seed = len(self._space.free), self._plan.size, self._plan.seed
        if not dimensions:
            return strategies.Listed(itertools.repeat(np.empty(0)), size)
        match self._plan.name:
            case "auto":
                return IslandSearch(dimensions, objectives, constraints, size, seed, self._space.snapped)
            case "screened":
                assert self._plan.estimator
                return ScreenedSearch(self._space, objectives, constraints, size, seed, self._plan.estimator)
            case "nsga2":
                return strategies.Nsga2(dimensions, objectives, size, seed)
            case "tpe":
                return strategies.Tpe(dimensions, objectives, size, seed)
            case "qmc":
                return strategies.Listed(strategies.sobol(dimensions, seed), size)
            case "grid":
                return strategies.Listed(strategies.grid(self._space, self._plan.grid_points, seed), size)
        raise ValueError(f"there is no strategy named '{self._plan.name}'")
