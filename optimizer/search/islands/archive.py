"""What the island search remembers: its recent trials, and an elitist archive of the Pareto front."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from optimizer.pareto import non_dominated, thinned
from optimizer.search.islands.surrogate import predict

#: It keeps this many recent trials, or this many generations if that is more. So a step's cost is bounded.
_RECENT_TRIALS, _RECENT_GENERATIONS = 640, 4
#: The front is thinned to the first size whenever it outgrows the second.
_FRONT_SIZE, _LARGEST_FRONT = 128, 160
#: The trials that one prediction is fitted to. Its cost grows as their cube.
_MODEL_TRIALS = 80
#: A column that varies by less than this counts as constant.
_SMALLEST_SCALE = 1e-9


class Archive:
    """A trial is a row, whose columns are its `point`, its `losses` and its constraints' `excesses`.

    recent: the latest trials that did not fail.
    front: the feasible non-dominated trials; until there is one, those nearest to feasible.
    scales: a typical difference among good trials, for each column. It makes unlike metrics comparable.
    model: if it is set, it predicts the outcomes of points, with infinite ones for a likely failure.
    """

    def __init__(
        self,
        dimensions: int,
        objectives: int,
        constraints: int,
        generation_size: int,
        snap: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        columns = dimensions + objectives + constraints
        self.point = slice(0, dimensions)
        self.losses = slice(dimensions, dimensions + objectives)
        self.excesses = slice(dimensions + objectives, columns)
        self.recent = np.empty((0, columns))
        self.front = np.empty((0, columns))
        self.scales = np.ones(columns)
        self._capacity = max(_RECENT_TRIALS, _RECENT_GENERATIONS * generation_size)
        self.snap = snap
        self.model: Callable[[np.ndarray], np.ndarray] | None = None

    def add(self, rows: np.ndarray) -> None:
        """Take in the trials of a generation that did not fail."""
        self.recent = np.vstack([self.recent, rows])[-self._capacity :]
        if len(self.recent):
            self._update_scales()
            self._update_front(rows)

    def violation(self, rows: np.ndarray, penalties: np.ndarray | float = 1.0) -> np.ndarray:
        """For each row, the sum of its scaled excesses over the constraints that it breaks."""
        broken_by = np.maximum(rows[..., self.excesses], 0)
        return (broken_by * (penalties / self.scales[self.excesses])).sum(axis=-1)

    def predicted(self, points: np.ndarray, around: np.ndarray) -> np.ndarray:
        """Rows for untried points (..., dimensions), from the `model` or the trials nearest `around`."""
        queries = self.snap(points.reshape(-1, points.shape[-1]).clip(0, 1))
        known = np.vstack([self.front, self.recent])
        if self.model:
            outcomes = self.model(queries)
            outcomes = np.where(np.isfinite(outcomes), outcomes, known[:, self.losses.start :].max(axis=0))
        else:
            distances = cdist(around, known[:, self.point]).mean(axis=0)
            nearest = known[distances.argsort(kind="stable")[:_MODEL_TRIALS]]
            outcomes = predict(nearest[:, self.point], nearest[:, self.losses.start :], queries)
        return np.hstack([queries, outcomes]).reshape(*points.shape[:-1], -1)

    def _update_scales(self) -> None:
        """From the 5th percentile to the median, which very poor designs do not move."""
        count = len(self.recent)
        low, median = np.sort(self.recent, axis=0)[[count // 20, count // 2]]
        deviation = np.maximum(self.recent.std(axis=0), _SMALLEST_SCALE)
        self.scales = np.where(median - low > _SMALLEST_SCALE, median - low, deviation)

    def _update_front(self, rows: np.ndarray) -> None:
        pool = np.vstack([rows, self.front])
        violation = self.violation(pool)
        pool = pool[violation == violation.min()]
        front = pool[non_dominated(pool[:, self.losses])]
        differs_from_previous = np.diff(front[:, self.losses], axis=0).any(axis=1)
        front = front[np.append(True, differs_from_previous)]
        if len(front) > _LARGEST_FRONT:
            front = front[thinned(front[:, self.losses], _FRONT_SIZE)]
        self.front = front
