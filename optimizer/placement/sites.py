"""What the rules for round and faceted surfaces share. Their lengths are in units of the spacing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from objectives.elements.element import Element
from objectives.geometry.array import Array, is_upright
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

    def array(self, element: Element, spacing: float = 1.0) -> Array:
        """The elements on these sites, with the lowest at z = 0."""
        positions = spacing * (self.positions - [0, 0, self.positions[:, 2].min()])
        # An element that faces straight up has no slope to point its x axis down, so a roll turns it outward.
        roll_deg = np.where(is_upright(self.normals), np.degrees(self.azimuths), 0.0)
        needs_roll = roll_deg.any() and not element.axisymmetric
        return Array(positions, self.normals, element, self.panels, roll_deg if needs_roll else None)


def scale_that(holds: Callable[[float], bool], scale: float) -> float:
    """A length of the profile, from `scale` up, at which the surface `holds` its elements."""
    while not holds(scale):
        scale *= _GROWTH
        if scale > LARGEST_SCALE:
            raise InputError("the surface is too slender to hold its elements. Lower the first tilt.")
    return scale
