"""The built-in 3D families. What each parameter means is part of the stored format."""

from collections.abc import Mapping

from optimizer.families.family import family_of
from optimizer.families.profiles import ASPECT, chain, elliptic, split_parameters, tilt_parameters
from optimizer.space import Parameter
from optimizer.supports import Support, Surface

_FACES = Parameter("faces", 3, 16, "Flat faces around the axis", integer=True)
_TOP = Parameter("top_share", 0.1, 0.9, "Share of the profile, from the axis to the base, that is flat")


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
    meaning = "Flat faces around the axis; round if not named"
    faces = Parameter("faces", 3, 16, meaning, integer=True, optional=True)
    return [tip.narrowed(0, 80), *others, *splits, faces]


def revolved(values: Mapping[str, float]) -> Surface:
    """A convex profile turned about z, round or with flat faces: cones, capped cylinders and more."""
    return Surface(Support(*chain(values)), int(values["faces"]) if "faces" in values else None)


SOLID_FAMILIES = [
    family_of(pyramid, [_FACES, Parameter("tilt_deg", 5, 80, "Slope of the faces")], dims=3),
    family_of(frustum, [_FACES, Parameter("tilt_deg", 5, 90, "Slope of the side faces"), _TOP], dims=3),
    family_of(dome, [ASPECT, Parameter("rim_deg", 5, 90, "Tilt of the normal at the rim")], dims=3),
    family_of(revolved, _revolved_parameters, dims=3, segments=3),
]
