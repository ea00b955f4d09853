"""One island: differential evolution (DE/current-to-pbest/1) on a weighted sum with adaptive penalties.

A restarted island first scatters its members: over the whole cube, or about a point of the front as in
basin hopping. Costs are in units of the archive's scales, and lengths in sides of the unit cube.
"""

import numpy as np

from optimizer.search.islands.archive import Archive

# Breeding.
#: Candidates bred for each trial. The surrogate picks one.
CANDIDATES = 12
#: The leaders, DE's "pbest", are the best sixth of the members, and at least two.
_MEMBERS_PER_LEADER, _FEWEST_LEADERS = 6, 2
#: DE's scale factor F, which is drawn afresh for each candidate, and its crossover rate CR.
_SCALE_FACTORS, _CROSSOVER_RATE = (0.45, 1.1), 0.9
#: About this share of children also jump in one coordinate, by a normal step of this deviation.
_JUMP_SHARE, _JUMP_LENGTH = 0.1, 0.3

# Penalties. They start light, so that an island can cross infeasible regions.
_FIRST_PENALTY, _PENALTY_LIMITS = 0.4, (0.1, 1e4)
#: A new island's penalty is raised by this factor, at most this many times, while the trial that it
#: likes best breaks the constraint by this many scales more than the front does.
_FIRST_RAISE, _MOST_FIRST_RAISES, _TOLERATED_EXCESS = 1.5, 20, 0.25
#: Each generation, a penalty rises if more than this share of the members break its constraint,
_MANY_BROKEN, _PENALTY_RISE = 0.75, 1.15
#: and falls if fewer than this share do. That holds the members near the constraint's edge.
_FEW_BROKEN, _PENALTY_FALL = 0.25, 0.96

# Stalling.
#: Over this many of its generations, an island must gain this much, and this share of its gap to the front.
_STALL_GENERATIONS, _LEAST_PROGRESS, _LEAST_SHARE_OF_GAP = 6, 0.02, 0.15

# Restarting.
#: The share of restarts that scatter about a point of the front, for one generation.
_HOPPING_SHARE = 0.7
#: Their deviation is log-uniform, from this length to this many times as much.
_SHORTEST_HOP, _HOP_RANGE = 0.02, 7.5
#: The other restarts scatter over the whole cube, for this many generations.
_RANDOM_GENERATIONS = 3
#: Random points are drawn this far beyond each face of the cube, and moved back onto it.
_OVERHANG = 0.2


class Island:
    """A small population that fills `slots` of every other generation. `members` are rows of the archive."""

    def __init__(self, archive: Archive, slots: slice, weights: np.ndarray) -> None:
        self.slots = slots
        self.members = archive.front[:0]
        self._archive = archive
        self._weights = weights
        self._penalties = np.full_like(archive.scales[archive.excesses], _FIRST_PENALTY)
        # While it scatters: for how many more generations, about which point if any, and how widely.
        self._scattering = 0
        self._origin: np.ndarray | None = None
        self._spread = 0.0
        # The members' costs at the last selection, and the best member of each recent generation.
        self._costs = np.empty(0)
        self._bests: list[np.ndarray] = []
        self._raise_first_penalties()

    def cost(self, rows: np.ndarray) -> np.ndarray:
        """The weighted sum of each row's scaled losses, plus its penalties. Infinite for a failed trial."""
        archive = self._archive
        weighted = (rows[..., archive.losses] * (self._weights / archive.scales[archive.losses])).sum(axis=-1)
        return np.where(np.isfinite(weighted), weighted + archive.violation(rows, self._penalties), np.inf)

    def ranked(self, rows: np.ndarray) -> np.ndarray:
        """The rows, from the lowest cost."""
        return rows[self.cost(rows).argsort(kind="stable")]

    def restart(self, rng: np.random.Generator) -> None:
        """Choose where an island with no members looks for them."""
        if rng.random() >= _HOPPING_SHARE:
            self._scattering = _RANDOM_GENERATIONS
            return
        front = self._archive.front
        origin = front[rng.integers(len(front)), self._archive.point]
        redrawn = rng.random(len(origin)) < 1 / len(origin)  # one coordinate, on average
        self._origin = np.where(redrawn, random_points(rng, origin.shape), origin)
        self._spread = _SHORTEST_HOP * _HOP_RANGE ** rng.random()
        self._scattering = 1

    def propose(self, at_random: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A point for each slot. `at_random` are the ones to use if it scatters over the whole cube."""
        if not self._scattering:
            return self._children(rng)
        if self._origin is None:
            return at_random
        return (self._origin + self._spread * rng.normal(size=at_random.shape)).clip(0, 1)

    def select(self, children: np.ndarray) -> None:
        """Let each child replace its parent unless it is worse. While scattering, keep the best of all."""
        if self._scattering:
            self.members = self.ranked(np.vstack([self.members, children]))[: len(children)]
            self._scattering -= 1
            return
        parent_costs, child_costs = self.cost(np.array([self.members, children]))
        self.members = np.where((child_costs <= parent_costs)[:, None], children, self.members)
        self._costs = np.minimum(parent_costs, child_costs)
        self._bests = [*self._bests[-_STALL_GENERATIONS:], self.members[self._costs.argmin()]]
        self._adapt_penalties()

    def has_stalled(self) -> bool:
        """Whether it has converged, or is too slow to catch up with the front."""
        if len(self._bests) <= _STALL_GENERATIONS:
            return False
        lowest, median = self._costs.min(), np.median(self._costs)
        if not np.isfinite(median):
            return True
        gained = max(float(self.cost(self._bests[0]) - lowest), 0)
        # Members that still differ have more to gain, so half of their spread counts as progress.
        progress = gained + (median - lowest) / 2
        gap = lowest - self.cost(self._archive.front).min()
        return bool(progress < max(_LEAST_SHARE_OF_GAP * gap, _LEAST_PROGRESS))

    def _children(self, rng: np.random.Generator) -> np.ndarray:
        """For each member, the candidate with the lowest predicted cost."""
        point = self._archive.point
        parents = self.members[:, point]
        size, dimensions = parents.shape
        draws = (CANDIDATES, size)

        leader_count = max(size // _MEMBERS_PER_LEADER, _FEWEST_LEADERS)
        leaders = self.ranked(self.members)[rng.integers(leader_count, size=draws), point]
        first = rng.integers(size, size=draws)
        second = (first + rng.integers(1, size, size=draws)) % size  # any member but the first
        scale_factors = rng.uniform(*_SCALE_FACTORS, (*draws, 1))
        steps = scale_factors * (leaders - parents + parents[first] - parents[second])
        steps *= rng.random(steps.shape) < _CROSSOVER_RATE

        # A member's candidates share one jump, or the surrogate would nearly always pick one without it.
        jumps = _JUMP_LENGTH * rng.normal(size=parents.shape)
        steps += jumps * (rng.random(parents.shape) < _JUMP_SHARE / dimensions)

        candidates = self._archive.predicted(parents + steps, around=parents)
        return candidates[self.cost(candidates).argmin(axis=0), np.arange(size), point]

    def _raise_first_penalties(self) -> None:
        """Keep the island from heading for designs that are far from feasible."""
        archive = self._archive
        front_excesses = np.maximum(archive.front[0, archive.excesses], 0)
        tolerated = front_excesses + _TOLERATED_EXCESS * archive.scales[archive.excesses]
        for _ in range(_MOST_FIRST_RAISES):
            best = archive.recent[self.cost(archive.recent).argmin()]
            too_far = best[archive.excesses] > tolerated
            if not too_far.any():
                break
            self._penalties[too_far] *= _FIRST_RAISE

    def _adapt_penalties(self) -> None:
        share_broken = (self.members[:, self._archive.excesses] > 0).mean(axis=0)
        factors = np.where(share_broken < _FEW_BROKEN, _PENALTY_FALL, 1.0)
        factors[share_broken > _MANY_BROKEN] = _PENALTY_RISE
        self._penalties = (self._penalties * factors).clip(*_PENALTY_LIMITS)


def random_points(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Random points, some of them on the faces of the cube, where optima often lie."""
    return ((1 + 2 * _OVERHANG) * rng.random(shape) - _OVERHANG).clip(0, 1)
