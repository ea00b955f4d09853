"""Multi-fidelity modelling with an additive correction: a quick estimate, plus its error as learnt so far.

The error is the trials' outcomes less their estimates, and is fitted by kernel regression. Besides a design's
parameters the regression sees its profile, since the error depends on where the extremes lie: on round
surfaces that cut what was left of it by a third. A metric with no estimate has an estimate of zero, so that
the regression alone predicts it.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from objectives.messages import InputError
from objectives.metrics.projected_area import ESTIMATED, PROFILE_SIZE, ProjectedArea
from objectives.metrics.registry import Metrics, split_percentile
from optimizer.problem import Goals, Problem
from optimizer.search.islands.surrogate import predict
from optimizer.space import Space, Values

#: A correction is fitted to this many of the nearest trials of each design.
_NEIGHBOURS = 24
#: Whole rings and rows make the error rough, so the fit does not pass through every trial.
_RIDGE = 1e-3


class Estimates(NamedTuple):
    """outcomes: (B, K), the losses and then the excesses. They are infinite for a design that fails.

    profiles: (B, any), a few levels in dB that describe each design's estimated D_max.
    """

    outcomes: np.ndarray
    profiles: np.ndarray


Estimator = Callable[[Sequence[Values]], Estimates]


class AreaEstimator:
    """The `Estimator` of a study. It lays out each design in full, so it sees every ring and row.

    builtin: the names of the study's metrics that are not the user's own.
    unestimated: the objectives and constrained metrics that it knows nothing of.
    """

    def __init__(self, problem: Problem, goals: Goals, builtin: Collection[str]) -> None:
        self._problem, self._goals = problem, goals
        named = dict.fromkeys([*goals.signs, *(constraint.metric for constraint in goals.constraints)])
        # A percentile over random builds moves with the metric itself.
        sources = {name: split_percentile(name)[0] for name in named if name in builtin}
        self._sources = {name: source for name, source in sources.items() if source in ESTIMATED}
        self.unestimated = [name for name in named if name not in self._sources]
        self._area = ProjectedArea(problem.settings, set(self._sources.values()))

    def __call__(self, designs: Sequence[Values]) -> Estimates:
        rows, profiles = zip(*map(self._estimate, designs), strict=True)
        return Estimates(
            np.hstack([self._goals.losses(rows), self._goals.excesses(rows)]), np.array(profiles)
        )

    def _estimate(self, design: Values) -> tuple[Metrics, np.ndarray]:
        try:
            found, profile = self._area.estimate(self._problem.array(design))
        except InputError:
            return {}, np.zeros(PROFILE_SIZE)
        estimates = {name: found[source] for name, source in self._sources.items()}
        return estimates | dict.fromkeys(self.unestimated, 0.0), profile


class CorrectedModel:
    """Predicts the outcomes of points in the unit cube of a `space`."""

    def __init__(self, space: Space, estimator: Estimator) -> None:
        self._space, self._estimator = space, estimator
        #: For each trial, its point and profile, and its outcomes less their estimates.
        self._places: KDTree | None = None
        self._errors = np.empty(0)

    def learn(self, points: np.ndarray, outcomes: np.ndarray) -> None:
        """Take in more trials. A failed one's outcomes are infinite."""
        places, estimates = self._estimated(points)
        with np.errstate(invalid="ignore"):  # both are infinite for a design that cannot be laid out
            errors = outcomes - estimates
        if self._places is not None:
            places, errors = np.vstack([self._places.data, places]), np.vstack([self._errors, errors])
        self._places, self._errors = KDTree(places), errors

    def outcomes(self, points: np.ndarray) -> np.ndarray:
        """(B, K). A design is expected to fail, with infinite outcomes, if the nearest trial did."""
        places, estimates = self._estimated(points)
        if self._places is None:
            return estimates
        _, nearest = self._places.query(places, k=range(1, min(_NEIGHBOURS, self._places.n) + 1))
        succeeded = np.isfinite(self._errors[:, 0])
        fitted = np.unique(nearest[succeeded[nearest]])
        if not len(fitted):
            return np.full_like(estimates, np.inf)
        errors = self._errors[fitted]
        corrections = predict(self._places.data[fitted], errors, places, _RIDGE)
        # Far from the trials a fit can run wild, so it is held within the errors that were seen.
        corrections = corrections.clip(errors.min(axis=0), errors.max(axis=0))
        return np.where(succeeded[nearest[:, :1]], estimates + corrections, np.inf)

    def _estimated(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places where the regression sees the points, and their estimated outcomes."""
        outcomes, profiles = self._estimator(self._space.named(self._space.values(points)))
        return np.hstack([points, np.arcsinh(profiles)]), outcomes  # arcsinh draws in the poorest designs
