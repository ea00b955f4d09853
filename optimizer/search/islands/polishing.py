"""Local search from the Pareto front, which also reaches the concave parts that a weighted sum misses.

A weighted Chebyshev distance with random weights picks a design of the front. Candidates step from it along
differences between its neighbours. They are chosen greedily by the additive ε-indicator: how far their
predicted losses lie beyond the front.
"""

import numpy as np
from scipy.spatial.distance import cdist

from optimizer.search.islands.archive import Archive
from optimizer.search.islands.island import CANDIDATES

#: Candidates bred for each trial: twice as many as on an island.
_CANDIDATES = 2 * CANDIDATES
#: Losses are measured in the front's span, plus this many scales so that a single design has a span too.
_SPAN_MARGIN = 0.1
#: The Chebyshev weights' Dirichlet concentration. Below 1, it favours the ends of the front.
_WEIGHT_CONCENTRATION = 0.7
#: The Chebyshev distance is taken from this many spans beyond the best of each loss.
_UTOPIA_OFFSET = 0.1
#: The nearest trials, whose differences give the steps their direction and size.
_NEIGHBOURS = 40
#: The natural logarithm of a step's scale factor is uniform in this range: factors of 0.3 to 2.7.
_LOG_SCALE_FACTORS = (-1.2, 1.0)
#: This share of coordinates also gets normal noise, of this many times the neighbours' deviation.
_NOISY_SHARE, _NOISE = 0.3, 0.3
#: Large enough that candidates predicted to be feasible come first.
_PENALTY = 1e4


def polish(archive: Archive, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` points near one part of the front, (count, dimensions)."""
    losses = archive.front[:, archive.losses]
    ideal = losses.min(axis=0)
    span = np.ptp(losses, axis=0) + _SPAN_MARGIN * archive.scales[archive.losses]
    front = (losses - ideal) / span

    weights = rng.dirichlet(np.full(len(span), _WEIGHT_CONCENTRATION))
    chebyshev = ((front + _UTOPIA_OFFSET) * weights).max(axis=1)
    centre = archive.front[chebyshev.argmin(), archive.point]

    steps = _steps(archive, centre, count * _CANDIDATES, rng)
    candidates = archive.predicted(centre + steps, around=centre[None])
    expected = (candidates[:, archive.losses] - ideal) / span
    chosen = _greedy_choice(front, expected, _PENALTY * archive.violation(candidates), count)
    return candidates[chosen, archive.point]


def _steps(archive: Archive, centre: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    known = np.vstack([archive.front[:, archive.point], archive.recent[:, archive.point]])
    distances = cdist(centre[None], known)[0]
    neighbours = known[distances.argsort(kind="stable")[:_NEIGHBOURS]]
    first, second = neighbours[rng.integers(len(neighbours), size=(2, count))]
    scale_factors = np.exp(rng.uniform(*_LOG_SCALE_FACTORS, (count, 1)))
    noise = _NOISE * neighbours.std(axis=0).mean() * rng.normal(size=first.shape)
    noise *= rng.random(first.shape) < _NOISY_SHARE
    return scale_factors * (first - second + noise)


def _greedy_choice(front: np.ndarray, expected: np.ndarray, penalties: np.ndarray, count: int) -> list[int]:
    """The candidates that gain most. Each feasible choice joins the front, so the next goes elsewhere."""
    gains = (front[:, None] - expected).max(axis=2).min(axis=0)
    chosen = []
    for _ in range(count):
        best = (gains - penalties).argmax()
        chosen.append(best)
        if not penalties[best]:
            gains = np.minimum(gains, (expected[best] - expected).max(axis=1))
        penalties[best] = np.inf
    return chosen
