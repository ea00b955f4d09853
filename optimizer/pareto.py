"""Pareto fronts of losses (B, M), where lower is better.

One or two objectives need only a sort and a sweep. More go to moocore, whose algorithms are exact.
"""

import numpy as np


def non_dominated(losses: np.ndarray) -> np.ndarray:
    """Indices of the rows that no other row beats, by rising first loss, then second, then index.

    Rows that tie in every loss are all kept.
    """
    order = np.lexsort(losses.T[::-1])
    if not len(order):
        return order
    ranked = losses[order]
    starts_a_tie = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    distinct = ranked[starts_a_tie]
    unbeaten = _unbeaten(distinct)
    return order[unbeaten[starts_a_tie.cumsum() - 1]]


def _unbeaten(ranked: np.ndarray) -> np.ndarray:
    """A mask of the non-dominated rows, among distinct ones in lexicographic order."""
    if ranked.shape[1] > 2:
        import moocore

        # Only the order within each loss matters, and ranks are finite even where losses are not.
        ranks = [np.unique(column, return_inverse=True)[1] for column in ranked.T]
        return moocore.is_nondominated(np.column_stack(ranks))
    # Only an earlier row can beat a row, and it does unless the last loss is a new low.
    lowest_so_far = np.minimum.accumulate(ranked[:, -1])
    return np.append(True, ranked[1:, -1] < lowest_so_far[:-1])


def knee(front: np.ndarray) -> int:
    """The row nearest the ideal point, with each loss scaled by its span over the front."""
    span = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(span > 0, span, 1)
    return int(np.linalg.norm(scaled, axis=1).argmin())


def hypervolume(losses: np.ndarray, reference: np.ndarray) -> float:
    """The volume that the rows dominate, up to the reference point (M,)."""
    inside = losses[(losses < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    if inside.shape[1] > 2:
        import moocore

        return float(moocore.hypervolume(inside, ref=reference))
    front = inside[non_dominated(inside)]
    widths = np.diff(front[:, 0], append=reference[0])
    if front.shape[1] == 1:
        return float(widths.sum())
    heights = reference[1] - front[:, 1]
    return float(widths @ heights)


def thinned(front: np.ndarray, size: int) -> np.ndarray:
    """A mask of `size` rows that stay spread over the front: one of the closest pair goes, in turn."""
    scaled = front / np.maximum(np.ptp(front, axis=0), 1e-12)
    squared_gaps = ((scaled[:, None] - scaled) ** 2).sum(axis=2)
    np.fill_diagonal(squared_gaps, np.inf)
    squared_gaps[front.argmin(axis=0)] = np.inf  # the best in each loss always stays
    keep = np.ones(len(front), bool)
    for _ in range(len(front) - size):
        crowded = squared_gaps.argmin() // len(front)
        keep[crowded] = False
        squared_gaps[crowded] = squared_gaps[:, crowded] = np.inf
    return keep
