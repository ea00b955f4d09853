"""Where elements go on a 2D support."""

import math
from functools import lru_cache

import numpy as np

from objectives.elements.element import Element
from objectives.geometry.array import Array
from objectives.geometry.outline import Outline
from objectives.messages import InputError
from optimizer.supports import Support


def default_count(length: float, spacing: float) -> int:
    """floor(2L) + 1 at half-wave spacing: the paper's count."""
    return math.floor(length / spacing + 1e-9) + 1


def on_curve(support: Support, length: float, count: int, placement: str, element: Element) -> Array:
    """Elements along a support `length` long, centred on x = 0 with the lowest at z = 0."""
    arcs, cells = _even_steps(count)
    if placement == "panel":
        arcs = _on_panels(support, count)
    points, tilts, pieces = support.at(arcs, cells if placement == "cell" else None)
    positions = (length * points).view(float).reshape(-1, 2)
    x, z = positions.T.tolist()  # for so few numbers, Python's min and max are quicker than NumPy's
    middle, bottom = (min(x) + max(x)) / 2, min(z)
    positions -= middle, bottom
    outline = Outline(support.shares, support.tilts, length, -complex(middle, bottom), arcs, support.smooth)
    panels = None if support.smooth else pieces + 1
    return Array(positions, np.degrees(tilts), element, panels, outline=outline)


@lru_cache(maxsize=64)
def _even_steps(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Arc lengths from 0 to 1 with both ends included, and the edges of the cells around them."""
    arcs = np.arange(count) / (count - 1) if count > 1 else np.array([0.5])
    cells = np.concatenate([[0], (arcs[:-1] + arcs[1:]) / 2, [1]])
    arcs.flags.writeable = cells.flags.writeable = False
    return arcs, cells


def _on_panels(support: Support, count: int) -> np.ndarray:
    """Arc lengths, from 0 to 1, of elements that each sit in the middle of an equal cell of one panel."""
    if support.smooth:
        raise InputError('placement = "panel" needs flat panels, and this support is curved. Use "cell".')
    starts, counts = support.corners()[0], _panel_counts(support, count)
    return np.concatenate(
        [starts[p] + support.shares[p] * (np.arange(n) + 0.5) / n for p, n in enumerate(counts) if n]
    )


def _panel_counts(support: Support, count: int) -> list[int]:
    """Share out the elements by D'Hondt's method: each goes to the panel whose cells would then be widest.

    A symmetric support takes them in mirror pairs, and so holds one fewer if the count is odd and no panel
    lies in the middle.
    """
    panels = len(support.shares)
    pairs = panels // 2 if support.symmetric and count > 1 else 0
    shares = support.shares[: panels - pairs]
    costs = [2] * pairs + [1] * (len(shares) - pairs)
    cell_widths = (shares[:, None] / np.arange(1, count + 1)).round(12)
    turns = np.argsort(-cell_widths, axis=None, kind="stable") // count

    counts, left = [0] * len(shares), count
    for panel in turns.tolist():
        if left < min(costs):
            break
        if costs[panel] <= left:
            counts[panel] += 1
            left -= costs[panel]
    return counts + counts[:pairs][::-1]
