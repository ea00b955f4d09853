"""Pareto fronts of losses (B, M), where lower is better."""

import numpy as np


def non_dominated(losses: np.ndarray) -> np.ndarray:
    """Indices of the rows that no other row beats, by rising first loss, then second, then index.

    Rows that tie in every loss are all kept.
    """
    order = np.lexsort(losses.T[::-1])
    ranked = losses[order]
    if losses.shape[1] == 2 and len(order):
        leader = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
        best = ranked[:, 1] < np.append(np.inf, np.minimum.accumulate(ranked[:-1, 1]))
        return order[best[leader][leader.cumsum() - 1]]
    front = []
    while len(order):
        tied = (ranked == ranked[0]).all(axis=1)
        front += order[tied].tolist()
        alive = (ranked < ranked[0]).any(axis=1)
        order, ranked = order[alive], ranked[alive]
    return np.array(front, int)


def knee(front: np.ndarray) -> int:
    """The row nearest the ideal point, with each loss scaled by its span over the front."""
    span = np.ptp(front, axis=0)
    return int(np.linalg.norm((front - front.min(axis=0)) / np.where(span > 0, span, 1), axis=1).argmin())


def hypervolume(losses: np.ndarray, reference: np.ndarray) -> float:
    """The volume that the rows dominate, up to the reference point."""
    inside = losses[(losses < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    front = inside[non_dominated(inside)]
    widths = np.diff(front[:, 0], append=reference[0])
    if front.shape[1] == 1:
        return float(widths.sum())
    if front.shape[1] == 2:
        return float(widths @ (reference[1] - front[:, 1]))
    return sum(w * hypervolume(front[: k + 1, 1:], reference[1:]) for k, w in enumerate(widths.tolist()) if w)


def thinned(front: np.ndarray, size: int) -> np.ndarray:
    """A mask of `size` rows that stay spread over the front: one of the closest pair goes, in turn."""
    scaled = front / np.maximum(np.ptp(front, axis=0), 1e-12)
    gaps = ((scaled[:, None] - scaled) ** 2).sum(axis=2) + np.diag(np.full(len(front), np.inf))
    gaps[front.argmin(axis=0)] = np.inf  # the best in each loss always stays
    keep = np.ones(len(front), bool)
    for _ in range(len(front) - size):
        crowded = gaps.argmin() // len(front)
        keep[crowded], gaps[crowded], gaps[:, crowded] = False, np.inf, np.inf
    return keep
