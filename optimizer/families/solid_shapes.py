"""The built-in 3D families. What each parameter means is part of the stored format."""

import math
from collections.abc import Mapping
from dataclasses import replace

from optimizer.families.profiles import (
    ASPECT,
    STEEPEST_DEG,
    chain,
    elliptic,
    sorted_values,
    split_parameters,
    tilt_parameters,
)
from optimizer.families.shape_family import family_of
from optimizer.families.tiled import RingFamily, bands
from optimizer.placement.stacking import TileRing
from optimizer.space import Parameter
from optimizer.supports import Support, Surface

_FACES = Parameter("faces", 3, 16, "Flat faces around the axis", integer=True, limits=(3, 64))
_TOP = Parameter("top_share", 0.1, 0.9, "Share of the profile, from the axis to the base, that is flat")
_SLOPE = Parameter("tilt_deg", 5, 80, "Slope of the faces", limits=(5, 88))
_FRUSTUM = [_FACES, Parameter("tilt_deg", 5, 90, "Slope of the side faces", limits=(5, STEEPEST_DEG))]
_RIM = Parameter("rim_deg", 5, 90, "Tilt of the normal at the rim", limits=(5, STEEPEST_DEG))
_WALL = Parameter(
    "tilt_deg", 60, 120, "Tilt of the wall. Past 90° it faces downward", limits=(5, STEEPEST_DEG)
)
_WALL_ASPECT = Parameter(
    "aspect", 0.1, 3, "Length of the wall over the width of the narrower end", limits=(0.02, 20)
)


def pyramid(values: Mapping[str, float]) -> Surface:
    """A regular pyramid."""
    return Surface(Support([1], [values["tilt_deg"]]), int(values["faces"]))


def frustum(values: Mapping[str, float]) -> Surface:
    """A regular pyramid cut off by a flat top."""
    top = values["top_share"]
    return Surface(Support([top, 1 - top], [0, values["tilt_deg"]]), int(values["faces"]))


def dome(values: Mapping[str, float]) -> Surface:
    """A cap of a spheroid. An aspect of 1 with the rim at 90° is a hemisphere."""
    return Surface(Support(*elliptic(values["aspect"], 0, values["rim_deg"]), smooth=True))


def _revolved_parameters(segments: int) -> list[Parameter]:
    # A tip that is steeper or shorter than this would make a needle, too slender to hold elements.
    tip, *others = tilt_parameters(segments)
    splits = [split.narrowed(0.1, 0.99) for split in split_parameters(segments - 1, "the way down")]
    faces = replace(_FACES, meaning="Flat faces around the axis; round if not named", optional=True)
    return [tip.narrowed(0, 80), *others, *splits, faces]


def revolved(values: Mapping[str, float]) -> Surface:
    """A convex profile turned about z, round or with flat faces: cones, capped cylinders and more."""
    return Surface(Support(*chain(values)), int(values["faces"]) if "faces" in values else None)


def cone(values: Mapping[str, float]) -> Surface:
    """An open cone, with no cap. At 90° it is a cylinder, and past that it has downtilt."""
    return _wall(values, None)


def prism(values: Mapping[str, float]) -> Surface:
    """An open ring of flat faces, with no cap. At 90° they are upright, and past that they have downtilt."""
    return _wall(values, int(values["faces"]))


def _wall(values: Mapping[str, float], faces: int | None) -> Surface:
    """`aspect` is against the narrower end. With downtilt that is the base, so the top's radius is more."""
    narrowing = max(-math.cos(math.radians(values["tilt_deg"])), 0)
    return Surface(Support([1], [values["tilt_deg"]]), faces, opening=0.5 / values["aspect"] + narrowing)


def _side_tiles(values: Mapping[str, float]) -> list[TileRing]:
    return bands(values["faces"], sorted_values(values, "tilt_"))


def _top_and_side_tiles(values: Mapping[str, float]) -> list[TileRing]:
    return bands(values["faces"], [0, values["tilt_deg"]])


def _tiled_revolved_parameters(segments: int) -> list[Parameter]:
    return [*_revolved_parameters(segments)[:segments], _FACES]


SOLID_FAMILIES = [
    family_of(pyramid, [_FACES, _SLOPE], dims=3),
    family_of(frustum, [*_FRUSTUM, _TOP], dims=3),
    family_of(dome, [ASPECT, _RIM], dims=3),
    family_of(revolved, _revolved_parameters, dims=3, segments=3),
    family_of(cone, [_WALL, _WALL_ASPECT], dims=3),
    family_of(prism, [_FACES, _WALL, _WALL_ASPECT], dims=3),
]
#: What the faceted solids become with `array.tile`. The tile sets every length, so only the angles are left.
TILED_SOLIDS = {
    family.name: family
    for family in (
        RingFamily("pyramid", "", _side_tiles, [_FACES, replace(_SLOPE, limits=(5, STEEPEST_DEG))].copy),
        RingFamily("frustum", "", _top_and_side_tiles, _FRUSTUM.copy),
        RingFamily("revolved", "", _side_tiles, _tiled_revolved_parameters, {"segments": 3}),
        RingFamily("prism", "", _side_tiles, [_FACES, _WALL].copy),
    )
}
