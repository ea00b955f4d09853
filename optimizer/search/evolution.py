"""The search behind the `auto` sampler, in the unit cube of the free parameters.

Islands of differential evolution each chase one weighting of the objectives, and start again elsewhere
when they stall. The rest of each generation polishes the front. Every slot breeds several candidates,
and a kernel model of nearby trials picks the one to evaluate.

Even and odd generations have islands of their own, so each can be proposed while the other is evaluated.
`ask` changes nothing, and `tell` depends only on the trials. Replaying stored trials therefore restores
the search exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from optimizer.pareto import non_dominated, thinned
from optimizer.search.surrogate import predict

_OPENING_TRIALS = 160
_POLISHING_SHARE = 0.25
_CANDIDATES = 12
#: Generations over which an island must make progress.
_PATIENCE = 6
#: The share of new islands that start near the front, and not just anywhere.
_HOPPING_SHARE = 0.7
_FRONT_SIZE = 128


@dataclass(eq=False)
class _Island:
    """A small population. A row of `members` is a point, then its losses, then its constraint excesses."""

    slots: slice
    weights: np.ndarray
    penalties: np.ndarray
    members: np.ndarray
    #: The point to scatter newcomers about, or None for the whole cube, and for how many generations.
    origin: np.ndarray | None = None
    spread: float = 0.0
    scattering: int = 0
    bests: list[np.ndarray] = field(default_factory=list)


class IslandSearch:
    """`snap` maps points to the ones that would be evaluated for them."""

    def __init__(
        self,
        dimensions: int,
        objectives: int,
        constraints: int,
        population: int,
        seed: int,
        snap: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._population, self._seed, self._snap = population, seed, snap
        self._x = slice(0, dimensions)
        self._f = slice(dimensions, dimensions + objectives)
        self._g = slice(dimensions + objectives, dimensions + objectives + constraints)
        self._generation = self._lives = 0
        self._front = self._recent = np.empty((0, self._g.stop))
        self._scales = np.ones(self._g.stop)
        self._islands: tuple[list[_Island], list[_Island]] = [], []
        self._explorers = max(round((1 - _POLISHING_SHARE) * population), 4)

    def ask(self, generation: int) -> np.ndarray:
        rng, islands = np.random.default_rng([self._seed, generation, 0]), self._islands[generation % 2]
        points = _anywhere(rng, (self._population, self._x.stop))
        for island in islands:
            if not island.scattering:
                points[island.slots] = self._evolve(island, rng)
            elif island.origin is not None:
                size = points[island.slots].shape
                near = island.origin + island.spread * rng.normal(size=size)
                points[island.slots] = near.clip(0, 1)
        if islands and self._explorers < self._population:
            points[self._explorers :] = self._polish(self._population - self._explorers, rng)
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        """Take in a whole generation. A failed trial has infinite losses."""
        rng = np.random.default_rng([self._seed, self._generation, 1])
        islands = self._islands[self._generation % 2]
        self._generation += 1
        rows = np.hstack([points, losses, excesses])
        sound = np.isfinite(losses[:, 0])
        self._recent = np.vstack([self._recent, rows[sound]])[-max(640, 4 * self._population) :]
        if not len(self._recent):
            return
        low, middle = np.sort(self._recent, axis=0)[[len(self._recent) // 20, len(self._recent) // 2]]
        self._scales = np.where(middle - low > 1e-9, middle - low, np.maximum(self._recent.std(axis=0), 1e-9))
        self._update_front(rows[sound])
        for index, island in enumerate(islands):
            if not self._select(island, rows[island.slots]):
                islands[index] = self._restarted(island.slots, rng)
        if not islands and len(self._recent) >= _OPENING_TRIALS:
            count = max(self._explorers // min(max(2 * self._x.stop, 8), 24), 1)
            for start, stop in pairwise(np.linspace(0, self._explorers, count + 1).astype(int).tolist()):
                island = self._born(slice(start, stop), rng)
                ranked = self._recent[self._cost(island, self._recent).argsort(kind="stable")]
                share = ranked[(self._lives - 1) % (2 * count) :: 2 * count]
                island.members = np.resize(share, (stop - start, rows.shape[1]))
                islands.append(island)

    def _violation(self, rows: np.ndarray, penalties: np.ndarray | float = 1.0) -> np.ndarray:
        return (np.maximum(rows[..., self._g], 0) * (penalties / self._scales[self._g])).sum(axis=-1)

    def _cost(self, island: _Island, rows: np.ndarray) -> np.ndarray:
        weighted = (rows[..., self._f] * (island.weights / self._scales[self._f])).sum(axis=-1)
        return np.where(np.isfinite(weighted), weighted + self._violation(rows, island.penalties), np.inf)

    def _update_front(self, rows: np.ndarray) -> None:
        """Keep the feasible front, thinned where it is crowded; until there is one, the nearest miss."""
        pool = np.vstack([rows, self._front])
        violation = self._violation(pool)
        pool = pool[violation == violation.min()]
        front = pool[non_dominated(pool[:, self._f])]
        front = front[np.append(True, np.diff(front[:, self._f], axis=0).any(axis=1))]
        if len(front) > 1.25 * _FRONT_SIZE:
            front = front[thinned(front[:, self._f], _FRONT_SIZE)]
        self._front = front

    def _born(self, slots: slice, rng: np.random.Generator) -> _Island:
        objectives = self._f.stop - self._f.start
        weights = rng.dirichlet(np.full(objectives, 20.0 if self._lives < 2 else 2.0))
        self._lives += 1
        island = _Island(slots, weights, np.full(self._g.stop - self._g.start, 0.4), self._front[:0])
        # Light penalties let it cut corners, but its goal must not lie far outside what can be met.
        nearest = np.maximum(self._front[0, self._g], 0)
        for _ in range(20):
            goal = self._recent[self._cost(island, self._recent).argmin()]
            far = goal[self._g] > nearest + 0.25 * self._scales[self._g]
            if not far.any():
                break
            island.penalties[far] *= 1.5
        return island

    def _select(self, island: _Island, children: np.ndarray) -> bool:
        """Let children replace worse parents, and say whether the island is worth going on with."""
        if island.scattering:
            pool = np.vstack([island.members, children])
            island.members = pool[self._cost(island, pool).argsort(kind="stable")[: len(children)]]
            island.scattering -= 1
            return True
        costs = self._cost(island, np.array([island.members, children]))
        island.members = np.where((costs[1] <= costs[0])[:, None], children, island.members)
        costs = costs.min(axis=0)
        best = island.members[costs.argmin()]
        # A constraint that most members break is worth more than its penalty says.
        broken = (island.members[:, self._g] > 0).mean(axis=0)
        island.penalties = (
            island.penalties * np.where(broken > 0.75, 1.15, np.where(broken < 0.25, 0.96, 1))
        ).clip(0.1, 1e4)
        island.bests = [*island.bests[-_PATIENCE:], best]
        return len(island.bests) <= _PATIENCE or not self._stalled(island, costs)

    def _stalled(self, island: _Island, costs: np.ndarray) -> bool:
        """Whether the island has converged, or is too slow to catch up with the front."""
        lowest, typical = costs.min(), np.median(costs)
        if not np.isfinite(typical):
            return True
        progress = max(float(self._cost(island, island.bests[0]) - lowest), 0) + (typical - lowest) / 2
        return bool(progress < max(0.15 * (lowest - self._cost(island, self._front).min()), 0.02))

    def _restarted(self, slots: slice, rng: np.random.Generator) -> _Island:
        island = self._born(slots, rng)
        island.scattering = 3
        if rng.random() < _HOPPING_SHARE:
            origin = self._front[rng.integers(len(self._front)), self._x]
            redrawn = rng.random(len(origin)) < 1 / len(origin)
            island.origin = np.where(redrawn, _anywhere(rng, origin.shape), origin)
            island.spread, island.scattering = 0.02 * 7.5 ** rng.random(), 1
        return island

    def _evolve(self, island: _Island, rng: np.random.Generator) -> np.ndarray:
        """DE/current-to-pbest/1, with a rare long jump of one coordinate."""
        parents = island.members[:, self._x]
        size, dimensions = parents.shape
        draws = (_CANDIDATES, size)
        ranked = self._cost(island, island.members).argsort(kind="stable")
        leaders = parents[ranked[rng.integers(max(size // 6, 2), size=draws)]]
        first = rng.integers(size, size=draws)
        second = (first + rng.integers(1, size, size=draws)) % size
        steps = rng.uniform(0.45, 1.1, (*draws, 1)) * (leaders - parents + parents[first] - parents[second])
        steps *= rng.random(steps.shape) < 0.9
        steps += 0.3 * rng.normal(size=parents.shape) * (rng.random(parents.shape) < 0.1 / dimensions)
        candidates = self._predicted(parents + steps, parents)
        return candidates[self._cost(island, candidates).argmin(axis=0), np.arange(size), self._x]

    def _polish(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Steps from one part of the front, chosen for how far they should push it out."""
        front, losses = self._front[:, self._x], self._front[:, self._f]
        span = np.ptp(losses, axis=0) + 0.1 * self._scales[self._f]
        scaled = (losses - losses.min(axis=0)) / span
        aim = rng.dirichlet(np.full(len(span), 0.7))
        centre = front[((scaled + 0.1) * aim).max(axis=1).argmin()]
        pool = np.vstack([front, self._recent[:, self._x]])
        nearby = pool[cdist(centre[None], pool)[0].argsort(kind="stable")[:40]]
        draws = count * 2 * _CANDIDATES
        one, other = nearby[rng.integers(len(nearby), size=(2, draws))]
        reach = np.exp(rng.uniform(-1.2, 1.0, (draws, 1)))
        noise = 0.3 * nearby.std(axis=0).mean() * rng.normal(size=one.shape) * (rng.random(one.shape) < 0.3)
        candidates = self._predicted(centre + reach * (one - other + noise), centre[None])
        expected = (candidates[:, self._f] - losses.min(axis=0)) / span
        gain = (scaled[:, None] - expected).max(axis=2).min(axis=0)
        handicap = 1e4 * self._violation(candidates)
        chosen = []
        for _ in range(count):
            pick = (gain - handicap).argmax()
            chosen.append(pick)
            if not handicap[pick]:
                gain = np.minimum(gain, (expected[pick] - expected).max(axis=1))
            handicap[pick] = np.inf
        return candidates[chosen, self._x]

    def _predicted(self, points: np.ndarray, around: np.ndarray) -> np.ndarray:
        """Rows for untried points, with the outcomes that the trials nearest to `around` suggest."""
        flat = self._snap(points.reshape(-1, points.shape[-1]).clip(0, 1))
        pool = np.vstack([self._front, self._recent])
        known = pool[cdist(around, pool[:, self._x]).mean(axis=0).argsort(kind="stable")[:80]]
        expected = predict(known[:, self._x], known[:, self._f.start :], flat)
        return np.hstack([flat, expected]).reshape(*points.shape[:-1], -1)


def _anywhere(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Random points, some of them on the faces of the cube, where optima often lie."""
    return (1.4 * rng.random(shape) - 0.2).clip(0, 1)
