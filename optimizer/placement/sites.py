"""What the rules for round and faceted surfaces share. Their lengths are in units of the spacing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from objectives.messages import InputError

#: The longest profile that is tried. No array within the size limits needs more.
LARGEST_SCALE = 4096.0
_GROWTH = 1.25


class Sites(NamedTuple):
    """positions, normals: (N, 3). azimuths: (N,), the φ toward which each element's x axis points."""

    positions: np.ndarray
    normals: np.ndarray
    azimuths: np.ndarray
    panels: np.ndarray | None = None


def scale_that(holds: Callable[[float], bool], scale: float) -> float:
    """A length of the profile, from `scale` up, at which the surface `holds` its elements."""
    while not holds(scale):
        scale *= _GROWTH
        if scale > LARGEST_SCALE:
            raise InputError("the surface is too slender to hold its elements. Lower the first tilt.")
    return scale
