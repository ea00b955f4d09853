"""Surrogate-assisted differential evolution on islands, with restarts, in the unit cube of the parameters.

The search opens with random points. Then each island minimises one weighted sum of the objectives, and
starts again with new weights when it stalls (island.py). The rest of each generation is a local search from
the Pareto front (polishing.py). Both breed several candidates for each trial, and a kernel regression on
nearby trials picks the one to evaluate (archive.py, surrogate.py).

Two kinds of problem with a stepwise objective have a local search of their own: the fewest elements under
constraints (sizing.py), and the best design for each of a few counts (each_count.py). It takes every trial at
first, and the place of polishing once the islands have formed.

Even and odd generations have islands of their own, so each can be proposed while the other is evaluated.
`ask` changes nothing, and `tell` depends only on the trials. Replaying stored trials therefore restores
the search exactly.

The constants in this folder are empirical, not derived. A change to any of them changes the trials that
a seed gives, so judge it over many seeds with benchmarks/fronts.py and benchmarks/fewest.py.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from optimizer.search.islands.archive import Archive
from optimizer.search.islands.each_count import has_few_counts, polish_each_count
from optimizer.search.islands.island import Island, random_points
from optimizer.search.islands.polishing import polish
from optimizer.search.islands.sizing import downsize, is_stepwise

#: A stepwise search starts after the first of these counts of trials, and has every trial until the second.
_TRIALS_BEFORE_STEPWISE, _STEPWISE_TRIALS = 32, 400
#: The share of each generation that polishes the front.
_POLISHING_SHARE = 0.25
#: A step of differential evolution uses a parent, a leader and two other members.
_FEWEST_ISLAND_SLOTS = 4
#: An island should have two members for each parameter, within these limits.
_MEMBERS_PER_PARAMETER, _SMALL_ISLAND, _LARGE_ISLAND = 2, 8, 24
#: Weights come from a symmetric Dirichlet distribution. The first two islands get a high concentration, so
#: nearly equal weights and the middle of the front. Later ones get a low one, and spread along it.
_CENTRAL_ISLANDS, _CENTRAL_CONCENTRATION, _SPREAD_CONCENTRATION = 2, 20.0, 2.0

#: Proposes a number of points from the archive.
_LocalSearch = Callable[[Archive, int, np.random.Generator], np.ndarray]


class IslandSearch:
    """Proposes generations of `size` points. `snap` maps points to those that would be evaluated for them."""

    #: The first islands form once this many random trials have succeeded.
    _opening_trials = 160

    def __init__(
        self,
        dimensions: int,
        objectives: int,
        constraints: int,
        size: int,
        seed: int,
        snap: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._dimensions, self._objectives, self._size, self._seed = dimensions, objectives, size, seed
        self._archive = Archive(dimensions, objectives, constraints, size, snap)
        self._islands_by_parity: tuple[list[Island], list[Island]] = [], []
        # The islands fill the first slots of a generation, and polishing fills the rest.
        self._island_slots = max(round((1 - _POLISHING_SHARE) * size), _FEWEST_ISLAND_SLOTS)
        self._generations_told = 0
        self._islands_made = 0
        self._stepwise_search: _LocalSearch | None = None

    def ask(self, generation: int) -> np.ndarray:
        """The generation's points, (size, dimensions)."""
        rng = np.random.default_rng([self._seed, generation, 0])
        islands = self._islands_by_parity[generation % 2]
        if not (islands or self._stepwise_search):
            return self._opening_points(rng)
        points = random_points(rng, (self._size, self._dimensions))
        for island in islands:
            points[island.slots] = island.propose(points[island.slots], rng)
        taken = self._island_slots if islands else 0
        if taken < self._size:
            local_search = self._stepwise_search or polish
            points[taken:] = local_search(self._archive, self._size - taken, rng)
        return points

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        """Take in the next whole generation. A failed trial has infinite losses."""
        rng = np.random.default_rng([self._seed, self._generations_told, 1])
        islands = self._islands_by_parity[self._generations_told % 2]
        self._generations_told += 1
        rows = np.hstack([points, losses, excesses])
        self._archive.add(rows[np.isfinite(losses[:, 0])])
        for index, island in enumerate(islands):
            island.select(rows[island.slots])
            if island.has_stalled():
                islands[index] = self._new_island(island.slots, rng)
                islands[index].restart(rng)
        if not self._islands_made and not self._stepwise_search:
            self._stepwise_search = self._suited_search()
        opening = _STEPWISE_TRIALS if self._stepwise_search else self._opening_trials
        if not islands and len(self._archive.recent) >= opening:
            islands += self._first_islands(rng)

    def _opening_points(self, rng: np.random.Generator) -> np.ndarray:
        return random_points(rng, (self._size, self._dimensions))

    def _suited_search(self) -> _LocalSearch | None:
        """The stepwise search that the trials so far call for, if any."""
        archive = self._archive
        losses, excesses = archive.recent[:, archive.losses], archive.recent[:, archive.excesses]
        if len(losses) < _TRIALS_BEFORE_STEPWISE:
            return None
        if self._objectives == 1:
            return downsize if excesses.size and is_stepwise(losses[:, 0]) else None
        return polish_each_count if has_few_counts(archive) else None

    def _first_islands(self, rng: np.random.Generator) -> list[Island]:
        """One parity's islands. The best opening trials are dealt out in turn to those of both parities."""
        members = min(max(_MEMBERS_PER_PARAMETER * self._dimensions, _SMALL_ISLAND), _LARGE_ISLAND)
        count = max(self._island_slots // members, 1)
        edges = np.linspace(0, self._island_slots, count + 1).astype(int).tolist()
        islands = []
        for start, stop in pairwise(edges):
            turn = self._islands_made % (2 * count)
            island = self._new_island(slice(start, stop), rng)
            if self._stepwise_search:  # the best trials have converged already
                island.restart(rng)
            else:
                dealt = island.ranked(self._archive.recent)[turn :: 2 * count]
                island.members = np.resize(dealt, (stop - start, dealt.shape[1]))
            islands.append(island)
        return islands

    def _new_island(self, slots: slice, rng: np.random.Generator) -> Island:
        central = self._islands_made < _CENTRAL_ISLANDS
        concentration = _CENTRAL_CONCENTRATION if central else _SPREAD_CONCENTRATION
        self._islands_made += 1
        return Island(self._archive, slots, weights=rng.dirichlet(np.full(self._objectives, concentration)))
