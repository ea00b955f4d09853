"""What a study's levels in dB are: their name, the metrics that judge them, and what the NDF says of them."""

import math
from typing import NamedTuple

from objectives.elements.element import Element
from objectives.metrics.registry import Metrics
from objectives.radiation.polarization import VECTORS
from objectives.settings import Settings

_POLARIZATION_NAMES = {
    "theta": "θ polarisation",
    "phi": "φ polarisation",
    "rhcp": "RHCP",
    "lhcp": "LHCP",
    "best": "best polarisation",
    "worst": "worst polarisation",
}
#: For each kind of element whose axes matter: their angles from its x axis in degrees, and what they are.
#: A circular element's roll changes only its phase.
_ELEMENT_AXES = {
    "x": ((0,), "each element's polarisation"),
    "y": ((90,), "each element's polarisation"),
    "dual": ((0, 90), "each element's two polarisations"),
    "file": ((0,), "each pattern's x axis"),
}


class LevelMetrics(NamedTuple):
    """The names of the metrics of the worst direction, and of evenness."""

    worst: str
    range: str
    variance: str


def level_metrics(settings: Settings) -> LevelMetrics:
    """With a requirement, those of the margin over it."""
    if settings.requirement:
        return LevelMetrics("margin_db", "margin_range_db", "margin_variance_db2")
    return LevelMetrics("min_db", "range_db", "variance_db2")


def level_name(settings: Settings) -> str:
    """For an axis: such as "D_max", or "directivity, lit feed, RHCP"."""
    parts = ["D_max"] if settings.feed == "max" else ["directivity", f"{settings.feed} feed"]
    if settings.is_polarized:
        parts.append(_POLARIZATION_NAMES[settings.wanted_polarization])
    return ", ".join(parts)


def beam_level_name(settings: Settings) -> str:
    """For the axis of a beam's pattern. It has the whole field, unless one fixed polarisation is wanted."""
    is_fixed = settings.is_polarized and settings.wanted_polarization in VECTORS
    return f"directivity, {_POLARIZATION_NAMES[settings.wanted_polarization]}" if is_fixed else "directivity"


def level_notes(settings: Settings) -> list[str]:
    """What the metrics in dB describe, unless it is the paper's scalar D_max."""
    if level_name(settings) == "D_max":
        return []
    text = "D_max" if settings.feed == "max" else f"the directivity with the {settings.feed} feed"
    if settings.is_polarized:
        name = _POLARIZATION_NAMES[settings.wanted_polarization]
        text += f", in {name}" if name.isupper() else f", in the {name}"
    return [f"The levels in dB are those of {text}."]


def ndf_share(settings: Settings) -> float | None:
    """The share of the NDF that the level is held to, or None where the paper's requirement does not apply.

    It rests on D_max's mean over all directions being the NDF. Two polarisations share that mean, equally
    for dual elements. One has it all only if every element radiates that one, toward any direction. Linear
    elements on a 3D surface do not, since their axes differ. A feed reaches some unknown part of it.
    """
    if settings.requirement or settings.feed != "max":
        return None
    if settings.element_polarization == "dual":
        return 0.5
    kind = settings.element_polarization
    are_alike = kind in (None, "rhcp", "lhcp") or (settings.dims == 2 and kind in ("x", "y"))
    return 1.0 if are_alike and settings.wanted_polarization in ("best", kind) else None


def ndf_threshold(settings: Settings, metrics: Metrics) -> tuple[str, float] | None:
    """The name and the level in dB of the paper's requirement on a design, if it applies."""
    share = ndf_share(settings)
    if share is None:
        return None
    return "NDF" if share == 1 else "NDF/2", 10 * math.log10(share * metrics["ndf"])


def element_axes(settings: Settings, element: Element) -> tuple[list[float], str]:
    """The axes to draw on a 3D element, as degrees from the x axis of its frame, and their meaning."""
    angles, meaning = _ELEMENT_AXES.get(str(settings.element_polarization), ((), ""))
    return ([element.roll_deg + angle for angle in angles] if settings.dims == 3 else []), meaning
