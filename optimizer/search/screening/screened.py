"""The island search with pre-screening by a low-fidelity model, for designs that are costly to score.

The island search breeds a dozen or more candidates for each trial. Here the corrected estimates of
estimates.py pick among them, and among the random points that it opens with.

No screened design is kept. So a generation follows from the seed and the trials alone, and resuming costs
one estimate for each trial. The constants are empirical: judge a change to them over many seeds with
benchmarks/screening.py.
"""

import numpy as np

from optimizer.search.islands.evolution import IslandSearch
from optimizer.search.islands.island import random_points
from optimizer.search.screening.estimates import CorrectedModel, Estimator
from optimizer.space import Space

#: Random points that are screened for each opening trial.
_OPENING_CANDIDATES = 10


class ScreenedSearch(IslandSearch):
    """Proposes generations of `size` points."""

    _opening_trials = 48

    def __init__(
        self, space: Space, objectives: int, constraints: int, size: int, seed: int, estimator: Estimator
    ) -> None:
        super().__init__(len(space.free), objectives, constraints, size, seed, space.snapped)
        self._model = CorrectedModel(space, estimator)
        self._archive.model = self._model.outcomes

    def tell(self, points: np.ndarray, losses: np.ndarray, excesses: np.ndarray) -> None:
        self._model.learn(points, np.hstack([losses, excesses]))
        super().tell(points, losses, excesses)

    def _opening_points(self, rng: np.random.Generator) -> np.ndarray:
        """The random points with the least sum of ranks, over the losses and the broken constraints."""
        points = self._archive.snap(random_points(rng, (_OPENING_CANDIDATES * self._size, self._dimensions)))
        outcomes = self._model.outcomes(points)
        outcomes[:, self._objectives :] = np.maximum(outcomes[:, self._objectives :], 0)
        ranks = np.sum([np.searchsorted(np.sort(column), column) for column in outcomes.T], axis=0)
        return points[ranks.argsort(kind="stable")[: self._size]]
