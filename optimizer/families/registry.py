"""The families by name: those that are built in, and users' own."""

from collections.abc import Sequence
from functools import partial

from objectives.messages import InputError, suggestion
from objectives.user_code import call_users
from optimizer.families.family import Family
from optimizer.families.freeform import FREEFORM_FAMILIES
from optimizer.families.given import GIVEN_FAMILIES
from optimizer.families.plane_shapes import PLANE_FAMILIES
from optimizer.families.shape_family import FAMILY_KINDS, Shape, SurfaceFamily
from optimizer.families.solid_shapes import SOLID_FAMILIES, TILED_SOLIDS
from optimizer.families.tiled import TILE_FAMILIES, with_tiles
from optimizer.space import Parameter

#: The families that people start from.
FAMILIES: dict[str, Family] = {
    family.name: family for family in (*PLANE_FAMILIES, *SOLID_FAMILIES, *TILE_FAMILIES, *GIVEN_FAMILIES)
}
#: With those that refinement makes studies of.
BUILTIN_FAMILIES: dict[str, Family] = {**FAMILIES, **{f.name: f for f in FREEFORM_FAMILIES.values()}}
#: The families of release 1.0.0. No user's family has these names, but one may have any later name.
FIRST_FAMILIES = frozenset(
    {
        "line",
        "arc",
        "ellipse",
        "angle",
        "trapezoid",
        "polyline",
        "spline",
        "pyramid",
        "frustum",
        "dome",
        "revolved",
    }
)

#: Shapes that people ask for by name, and that are one value of a family's parameters.
_SPECIAL_CASES = {
    "cylinder": "A cylinder is the cone family with parameters.tilt_deg = 90.",
    "hemisphere": "A hemisphere is the dome family with parameters.aspect = 1 and rim_deg = 90.",
}

user_families: dict[str, Family] = {}


def register_family(name: str, shape: Shape, parameters: Sequence[Parameter], dims: int = 2) -> None:
    """Add a family of your own, which a study can then name in `array.family`.

    Parameters
    ----------
    name : str
        It stays yours if a later release adds a family of that name.
    shape : callable
        `shape(values)` takes a dict of the parameters' values. It returns a `Support` in 2D or a `Surface`
        in 3D, which the study scales and fills with elements; or an `Array`, which is used as it is, with
        the study's element.
    parameters : list of Parameter
    dims : 2 or 3

    Examples
    --------
    >>> import hemiopt
    >>> def roof(values):
    ...     return hemiopt.Support([1, 1], [-values["slope_deg"], values["slope_deg"]])
    >>> hemiopt.register_family("roof", roof, [hemiopt.Parameter("slope_deg", 20, 80)])
    >>> study = hemiopt.run({"array": {"family": "roof", "length": 6}}, "results/roof", trials=8)
    >>> len(study.layout())
    13
    """
    names = [parameter.name for parameter in parameters]
    if name in FIRST_FAMILIES or dims not in FAMILY_KINDS:
        raise InputError(f"family '{name}' needs a name that is not built in, and dims of 2 or 3.")
    if len({*names, "length", "budget"}) < len(names) + 2:
        raise InputError(f"family '{name}' needs distinct parameter names, other than length and budget.")
    listed, summary = tuple(parameters), (shape.__doc__ or "").strip()
    user_families[name] = FAMILY_KINDS[dims](name, summary, partial(call_users, shape), lambda: listed)


def find_family(name: str) -> Family:
    """A user's family comes before a built-in one of the same name."""
    known = BUILTIN_FAMILIES | user_families
    if name not in known:
        raise InputError(f"unknown family '{name}'. {_SPECIAL_CASES.get(name) or suggestion(name, known)}")
    return known[name]


def tiled(family: Family) -> Family:
    """What a family becomes with `array.tile`. It stays as it is if it has tiles, or can have none."""
    if family is not user_families.get(family.name):
        return TILED_SOLIDS.get(family.name, family)
    return with_tiles(family) if isinstance(family, SurfaceFamily) else family
