"""Support families: named parameters, and the function that makes a shape from their values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from objectives.messages import InputError, suggestion
from optimizer.space import Parameter
from optimizer.supports import Support, Surface

Shape = Callable[[Mapping[str, float]], Support | Surface]
_SAMPLES = 1024


@dataclass(frozen=True)
class Family:
    """`parameters` is given the study's values of the `[array]` keys that `options` names."""

    name: str
    summary: str
    dims: int
    shape: Shape
    parameters: Callable[..., Sequence[Parameter]]
    options: Mapping[str, int | bool]

    def forms(self) -> list[tuple[dict[str, int | bool], Sequence[Parameter]]]:
        """The default options with their parameters, and then the asymmetric form if there is one."""
        variants = [{}, {"symmetric": False}] if "symmetric" in self.options else [{}]
        return [(o, self.parameters(**o)) for o in ({**self.options, **variant} for variant in variants)]


FAMILIES: dict[str, Family] = {}
user_families: dict[str, Family] = {}


def register_family(name: str, shape: Shape, parameters: Sequence[Parameter], dims: int = 2) -> None:
    """Let studies use `shape(values)`, which returns a `Support`, or with `dims=3` a `Surface`."""
    names = [parameter.name for parameter in parameters]
    if name in FAMILIES or dims not in (2, 3):
        raise InputError(f"family '{name}' needs a name that is not built in, and dims of 2 or 3.")
    if len({*names, "length", "budget"}) < len(names) + 2:
        raise InputError(f"family '{name}' needs distinct parameter names, other than length and budget.")
    listed = tuple(parameters)
    user_families[name] = Family(name, (shape.__doc__ or "").strip(), dims, shape, lambda: listed, {})


def find_family(name: str) -> Family:
    known = FAMILIES | user_families
    if name not in known:
        raise InputError(f"unknown family '{name}'. {suggestion(name, known)}")
    return known[name]


def _builtin(
    parameters: Callable[..., Sequence[Parameter]], dims: int = 2, **options: int | bool
) -> Callable[[Shape], Shape]:
    def register(shape: Shape) -> Shape:
        summary = (shape.__doc__ or "").partition("\n")[0]
        FAMILIES[shape.__name__] = Family(shape.__name__, summary, dims, shape, parameters, options)
        return shape

    return register


def _lean(symmetric: bool) -> list[Parameter]:
    meaning = "Turn toward −x or +x, as a share of the turn that would make one end vertical"
    return [] if symmetric else [Parameter("lean", -1, 1, meaning)]


def _leaning(tilts: np.ndarray, reach: float, values: Mapping[str, float]) -> np.ndarray:
    return tilts + values.get("lean", 0) * (90 - reach)


def _tilts(count: int, lowest: float, order: str) -> list[Parameter]:
    return [
        Parameter(f"tilt_{k}_deg", lowest, 90, f"Tilt of segment {k} {order}", rising="tilt")
        for k in range(1, count + 1)
    ]


def _splits(count: int, along: str) -> list[Parameter]:
    return [
        Parameter(f"split_{k}", 0.01, 0.99, f"Place of corner {k}, as a share of {along}", rising="split")
        for k in range(1, count + 1)
    ]


def _chain(values: Mapping[str, float]) -> tuple[list[float], list[float]]:
    """Lengths and tilts from tilt_k_deg and split_k. With as many splits as tilts, the first is flat."""
    tilts = sorted(value for name, value in values.items() if name.startswith("tilt_"))
    splits = sorted(value for name, value in values.items() if name.startswith("split_"))
    return [b - a for a, b in pairwise([0, *splits, 1])], [0.0] * (len(splits) + 1 - len(tilts)) + tilts


@_builtin(lambda: [Parameter("tilt_deg", -90, 90, "Direction of the normal")])
def line(values: Mapping[str, float]) -> Support:
    """A straight line."""
    return Support([1], [values["tilt_deg"]])


_SPAN = Parameter("span_deg", 1, 180, "Turn of the normal from end to end")


@_builtin(lambda symmetric: [_SPAN, *_lean(symmetric)], symmetric=True)
def arc(values: Mapping[str, float]) -> Support:
    """An arc of a circle. A span of 180° is the paper's semi-circumference."""
    reach = values["span_deg"] / 2
    tilts = reach * np.arange(1 - _SAMPLES, _SAMPLES, 2) / _SAMPLES
    return Support(np.ones(_SAMPLES), _leaning(tilts, reach, values), smooth=True)


def _elliptic(aspect: float, start_deg: float, stop_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """Lengths and tilts along x = sin t, z = aspect·cos t, between two tilts of the normal."""
    ends = np.radians([start_deg, stop_deg])
    first, last = np.arctan2(np.sin(ends), aspect * np.cos(ends))
    t = first + (last - first) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    run, fall = np.cos(t), aspect * np.sin(t)
    return np.hypot(run, fall), np.degrees(np.arctan2(fall, run))


_ASPECT = Parameter("aspect", 0.2, 5, "Vertical semi-axis over the horizontal one")


@_builtin(lambda symmetric: [_ASPECT, _SPAN, *_lean(symmetric)], symmetric=True)
def ellipse(values: Mapping[str, float]) -> Support:
    """An arc about the top of an ellipse."""
    reach = values["span_deg"] / 2
    lengths, tilts = _elliptic(values["aspect"], -reach, reach)
    return Support(lengths, _leaning(tilts, reach, values), smooth=True)


def _angle_parameters(symmetric: bool) -> list[Parameter]:
    split = [] if symmetric else [Parameter("split", 0.05, 0.95, "Share of the length on the left side")]
    return [Parameter("opening_deg", 10, 180, "Inside angle between the sides"), *split, *_lean(symmetric)]


@_builtin(_angle_parameters, symmetric=True)
def angle(values: Mapping[str, float]) -> Support:
    """Two sides that meet at an apex. The paper's opens by 63.2°."""
    reach, split = 90 - values["opening_deg"] / 2, values.get("split", 0.5)
    return Support([split, 1 - split], _leaning(np.array([-reach, reach]), reach, values))


def _trapezoid_parameters(symmetric: bool) -> list[Parameter]:
    sides = {"side": "both sides"} if symmetric else {"left": "the left side", "right": "the right side"}
    slopes = [Parameter(f"{side}_deg", 0, 90, f"Slope of {words}") for side, words in sides.items()]
    top = Parameter("top_share", 0.02, 0.9, "Share of the length on the flat top")
    split = [] if symmetric else [Parameter("split", 0.05, 0.95, "Share of the rest on the left side")]
    return [*slopes, top, *split]


@_builtin(_trapezoid_parameters, symmetric=True)
def trapezoid(values: Mapping[str, float]) -> Support:
    """A flat top between two sides. The paper's has sides at 60° and a third on top."""
    left, right = (values[name if name in values else "side_deg"] for name in ("left_deg", "right_deg"))
    top, split = values["top_share"], values.get("split", 0.5)
    return Support([(1 - top) * split, top, (1 - top) * (1 - split)], [-left, 0, right])


def _polyline_parameters(segments: int, symmetric: bool) -> list[Parameter]:
    if symmetric:
        return _tilts(segments // 2, 0, "from the top") + _splits((segments - 1) // 2, "the way down")
    return [
        Parameter(f"normal_{k}_deg", -90, 90, f"Normal of segment {k} from the left", rising="normal")
        for k in range(1, segments + 1)
    ] + _splits(segments - 1, "the length from the left")


@_builtin(_polyline_parameters, segments=6, symmetric=True)
def polyline(values: Mapping[str, float]) -> Support:
    """A convex chain of straight segments. A symmetric one with an odd number has a flat top."""
    lengths, tilts = _chain(values)
    if normals := sorted(value for name, value in values.items() if name.startswith("normal_")):
        return Support(lengths, normals)
    if len(tilts) > sum(name.startswith("tilt_") for name in values):
        return Support([*lengths[:0:-1], 2 * lengths[0], *lengths[1:]], [-t for t in tilts[:0:-1]] + tilts)
    return Support(lengths[::-1] + lengths, [-tilt for tilt in tilts[::-1]] + tilts)


@_builtin(_polyline_parameters, segments=6, symmetric=True)
def spline(values: Mapping[str, float]) -> Support:
    """A smooth convex curve: the quadratic B-spline that has the polyline as its control polygon."""
    polygon = polyline(values)
    assert isinstance(polygon, Support)
    if len(polygon.shares) == 1:
        return Support([1], np.degrees(polygon.tilts), smooth=True)
    # Each corner becomes a parabola, which reaches to the middle of an inner side and the end of an outer.
    legs = polygon.shares * np.exp(1j * polygon.tilts)
    legs[1:-1] /= 2
    t = (np.arange(128) + 0.5) / 128
    steps = (np.outer(legs[:-1], 1 - t) + np.outer(legs[1:], t)).ravel()
    return Support(np.abs(steps), np.degrees(np.angle(steps)), smooth=True)


_FACES = Parameter("faces", 3, 16, "Flat faces around the axis", integer=True)


@_builtin(lambda: [_FACES, Parameter("tilt_deg", 5, 80, "Slope of the faces")], dims=3)
def pyramid(values: Mapping[str, float]) -> Surface:
    """A regular pyramid."""
    return Surface(Support([1], [values["tilt_deg"]]), int(values["faces"]))


_TOP = Parameter("top_share", 0.1, 0.9, "Share of the profile, from the axis to the base, that is flat")


@_builtin(lambda: [_FACES, Parameter("tilt_deg", 5, 90, "Slope of the side faces"), _TOP], dims=3)
def frustum(values: Mapping[str, float]) -> Surface:
    """A regular pyramid cut off by a flat top."""
    top = values["top_share"]
    return Surface(Support([top, 1 - top], [0, values["tilt_deg"]]), int(values["faces"]))


@_builtin(lambda: [_ASPECT, Parameter("rim_deg", 5, 90, "Tilt of the normal at the rim")], dims=3)
def dome(values: Mapping[str, float]) -> Surface:
    """A cap of a spheroid. An aspect of 1 with the rim at 90° is a hemisphere."""
    return Surface(Support(*_elliptic(values["aspect"], 0, values["rim_deg"]), smooth=True))


def _revolved_parameters(segments: int) -> list[Parameter]:
    tip, *others = _tilts(segments, 0, "from the top")
    splits = [split.narrowed(0.1, 0.99) for split in _splits(segments - 1, "the way down")]
    faces = Parameter("faces", 3, 16, "Flat faces around the axis; round if not named", True, optional=True)
    return [tip.narrowed(0, 80), *others, *splits, faces]


@_builtin(_revolved_parameters, dims=3, segments=3)
def revolved(values: Mapping[str, float]) -> Surface:
    """A convex profile turned about z, round or with flat faces: cones, capped cylinders and more."""
    return Surface(Support(*_chain(values)), int(values["faces"]) if "faces" in values else None)
