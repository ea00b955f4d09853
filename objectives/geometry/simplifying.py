"""The points that a chain of samples needs, by the Ramer-Douglas-Peucker method."""

from collections.abc import Callable

import numpy as np


def needed_points(count: int, off_chord: Callable[[int, int], np.ndarray], tolerance: float) -> list[int]:
    """Rising indices, with both ends, such that every other point is within the tolerance of a chord.

    `off_chord(first, last)` gives how far each point from `first` to `last` is from the chord between them.
    """
    kept, spans = [0, count - 1], [(0, count - 1)]
    while spans:
        first, last = spans.pop()
        distances = off_chord(first, last)
        if distances.max() > tolerance:
            farthest = first + int(distances.argmax())
            kept.append(farthest)
            spans += [(first, farthest), (farthest, last)]
    return sorted(kept)
