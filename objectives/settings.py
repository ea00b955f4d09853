"""The settings record: how an array is scored. It is built from the public keywords, and passed whole.

Each field of `Settings` declares one setting. The Python keywords and their help, the command's flags, the
study file's keys, the report's facts and the check that studies are comparable all follow from it.

The command line reads the declarations to build its help, so nothing heavy is imported at the top.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from objectives.declarations import Declaration, Function, as_keywords, setting
from objectives.messages import InputError, keyword, suggestion

if TYPE_CHECKING:
    from objectives.directivity.ndf import NdfRule
    from objectives.geometry.array import Array
    from objectives.geometry.requirement import Requirement
    from objectives.geometry.sector import Sector
    from objectives.radiation.model import RadiationModel

FEED_NAMES = ("max", "matched", "lit", "phase")
DEFAULT_ACTIVE_DEG = 70.0


@dataclass(frozen=True, eq=False)
class Settings:
    """The settings for arrays of `dims` dimensions, as users give them. Making one checks them."""

    dims: int
    sector_deg: Sequence[float] | None = setting(
        None,
        "coverage",
        list[float],
        "--sector",
        "LO,HI",
        "The range of θ in degrees. By default -90 to 90 in 2D, and 0 to 90 in 3D.",
    )
    phi_deg: Sequence[float] | None = setting(
        None,
        "coverage",
        list[float],
        "--phi-range",
        "LO,HI",
        "In 3D, the range of φ in degrees, which may cross 0°, as 300 to 60 does. By default all of it.",
    )
    required_db: float | str | Sequence[Sequence[float]] | None = setting(
        None,
        "coverage",
        float | str | list[list[float]],
        "--required",
        "DB",
        "The directivity that is needed, which gives the margin metrics: a level, pairs of θ and level such "
        "as 0:20,60:23, or a table of θ, optionally φ, and level.",
    )
    orbit_altitude: str | float | None = setting(
        None,
        "coverage",
        str | float,
        "--orbit-altitude",
        "HEIGHT",
        'Such as "550 km". The level that is needed then rises from the zenith with the path to a satellite.',
    )
    ndf: str | int = setting(
        "-20dB",
        "array",
        str | int,
        "--ndf",
        "RULE",
        'The modes that count: a level below the strongest, a count, or "all". By default "-20dB".',
    )
    active_panels: int | None = setting(
        None,
        "array",
        int,
        "--active-panels",
        "K",
        "Feed only this many adjacent panels, the best for each direction. By default all are fed.",
    )
    model: str = setting(
        "paper",
        "array",
        str,
        "--model",
        "NAME",
        'The radiation model: "paper", the default, or in 2D "full-wave", for slots in a conducting body.',
    )
    element_polarization: str | None = setting(
        None,
        "array",
        str,
        "--element-polarization",
        "KIND",
        'The elements\' polarisation: "x", "y", "rhcp", "lhcp", "dual", or "file" for a pattern\'s own '
        'fields. By default none: fields are scalar. The full-wave model takes "y", its default, or "x".',
    )
    polarization: str | None = setting(
        None,
        "coverage",
        str,
        "--polarization",
        "KIND",
        'The wanted polarisation: "theta", "phi", "rhcp", "lhcp", or in each direction the "best" or '
        '"worst". By default a circular element\'s own hand, "worst" for dual ones, and otherwise "best".',
    )
    feed: str = setting(
        "max",
        "array",
        str,
        "--feed",
        "NAME",
        'The excitations: "max", the default, reaches D_max. "matched" is the conjugate of each element\'s '
        'field. "lit" feeds equally those that face the beam, and "phase" all of them.',
    )
    active_deg: float | None = setting(
        None,
        "array",
        float,
        "--active-deg",
        "DEG",
        'For the "lit" feed, the most that a fed element\'s normal is from the beam. By default 70.',
    )
    quantity: str = setting(
        "directivity",
        None,
        str,
        "--quantity",
        "NAME",
        '"directivity", the default, or for embedded patterns "realized": gain after mismatch and losses.',
    )

    def __post_init__(self) -> None:
        count = self.active_panels
        if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 1):
            raise InputError(f"the number of active panels must be a whole number from 1 up, not {count!r}.")
        # Deriving these checks the values behind them. They then travel to workers with the record.
        _ = self.sector, self.requirement, self.rule
        self.model_class.check_settings(self)
        self._check_polarizations()
        self._check_feed()
        _check_choice("quantity", self.quantity, ("directivity", "realized"))

    def _check_polarizations(self) -> None:
        from objectives.radiation.polarization import POLARIZATIONS

        given, known = self.element_polarization, self.model_class.element_polarizations
        if given is not None and given not in known:
            raise InputError(
                f"the {self.model} model has no elements of polarisation '{given}'. "
                f"{suggestion(str(given), filter(None, known))}"
            )
        if self.polarization is not None:
            _check_choice("polarization", self.polarization, POLARIZATIONS)

    def _check_feed(self) -> None:
        _check_choice("feed", self.feed, FEED_NAMES)
        angle = self.active_deg
        if angle is not None and (
            isinstance(angle, bool) or not (isinstance(angle, Real) and 0 < angle <= 180)
        ):
            raise InputError(f"{keyword('active_deg')} must be above 0° and at most 180°, not {angle!r}.")
        if (
            self.polarization == "worst"
            and self.feed in ("lit", "phase")
            and self.element_polarization != "dual"
        ):
            raise InputError(
                f"the {self.feed} feed can choose its polarisation only with dual elements, so it has no "
                f"worst. Name a fixed one, such as {keyword('polarization', 'rhcp')}."
            )

    def check_active_deg_is_used(self) -> None:
        """For scoring. A beam has a method of its own, so the record itself cannot refuse this."""
        if self.active_deg is not None and self.feed != "lit":
            raise InputError(
                f"{keyword('active_deg')} is for {keyword('feed', 'lit')}. Add that, or leave it out."
            )

    def check_suits(self, components: int, gives_gain: bool) -> None:
        """Refuse what a model with these fields cannot give."""
        if self.polarization is not None and components == 1:
            raise InputError(
                "scalar elements have no polarisation to choose from. "
                f"Give {keyword('element_polarization')} too, or leave out {keyword('polarization')}."
            )
        if self.quantity == "realized" and not gives_gain:
            raise InputError(
                "realised gain needs a solver's embedded patterns, with a known incident power. "
                f"Give them with {keyword('embedded', True)}, or leave out {keyword('quantity')}."
            )

    @cached_property
    def sector(self) -> "Sector":
        from objectives.geometry.sector import Sector

        return Sector.from_degrees(self.dims, self.sector_deg, self.phi_deg)

    @cached_property
    def requirement(self) -> "Requirement | None":
        from objectives.geometry.requirement import Requirement

        if self.required_db is not None:
            return Requirement.of(self.required_db, self.orbit_altitude, self.sector)
        if self.orbit_altitude is not None:
            raise InputError(
                f"{keyword('orbit_altitude')} needs {keyword('required_db')}, the zenith's level. Give it."
            )
        return None

    @cached_property
    def rule(self) -> "NdfRule":
        from objectives.directivity.ndf import NdfRule

        return NdfRule.parse(self.ndf)

    @cached_property
    def model_class(self) -> "type[RadiationModel]":
        from objectives.radiation.known_models import find_model

        return find_model(self.model)

    def model_of(self, array: "Array") -> "RadiationModel":
        """How the array radiates under these settings."""
        model = array.element.own_model(array)
        if model is None:
            model = self.model_class.from_settings(array, self)
        elif self.model != DEFAULTS["model"] or self.element_polarization not in (None, "file"):
            unused = "model" if self.model != DEFAULTS["model"] else "element_polarization"
            raise InputError(f"embedded patterns bring their own fields. Leave out {keyword(unused)}.")
        self.check_suits(model.components, model.gives_gain)
        return model

    @property
    def polarization_in_use(self) -> str | None:
        """The elements' polarisation: the one given, or else the model's default."""
        return self.element_polarization or self.model_class.element_polarizations[0]

    @property
    def is_polarized(self) -> bool:
        """Whether these settings give two components of field. Embedded patterns have two without them."""
        return self.model == "paper" and self.element_polarization is not None

    @property
    def components(self) -> int:
        """Those of the fields that these settings give, for any array but one with embedded patterns."""
        return 2 if self.is_polarized else self.model_class.components

    @property
    def wanted_polarization(self) -> str:
        """The one given, or else the default for the elements."""
        defaults = {"rhcp": "rhcp", "lhcp": "lhcp", "dual": "worst"}
        return self.polarization or defaults.get(str(self.element_polarization), "best")

    @property
    def lit_deg(self) -> float:
        """`active_deg`, or its default."""
        return DEFAULT_ACTIVE_DEG if self.active_deg is None else float(self.active_deg)

    def changed(self, **settings: Any) -> "Settings":
        """These settings with some replaced. Those that belong to a model or a feed go with it."""
        if settings.get("model", self.model) != self.model:
            settings = {"element_polarization": None, "polarization": None} | settings
        if settings.get("feed", "lit") != "lit":
            settings = {"active_deg": None} | settings
        return replace(self, **settings)

    def keywords(self, without: Collection[str] = ()) -> dict[str, Any]:
        """The public keywords that give these settings."""
        return {name: getattr(self, name) for name in DECLARATIONS if name not in without}

    def in_words(self) -> dict[str, str]:
        """Each setting that is in use, in words that are equal when it is, however it was spelt."""
        in_use = self.keywords((*SECTOR_KEYWORDS, "quantity")) | {
            "required_db": self.requirement,
            "element_polarization": self.polarization_in_use,
            "polarization": self.is_polarized and self.wanted_polarization,
            "feed": self.feed != DEFAULTS["feed"] and self.feed,
            "active_deg": self.feed == "lit" and f"{self.lit_deg:g}°",
        }
        others = {name: str(value) for name, value in in_use.items() if value}
        return {"sector": str(self.sector), **others, "ndf": str(self.rule)}


def _check_choice(name: str, given: object, known: Collection[str]) -> None:
    if not isinstance(given, str) or given not in known:
        raise InputError(f"{keyword(name)} cannot be '{given}'. {suggestion(str(given), known)}")


DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in fields(Settings) if each.metadata
}
DEFAULTS: dict[str, Any] = {name: each.default for name, each in DECLARATIONS.items()}
#: The settings that mean nothing to a function or command that is given its own directions.
SECTOR_KEYWORDS = ("sector_deg", "phi_deg", "required_db", "orbit_altitude")


def takes_settings(without: Collection[str] = ()) -> Callable[[Function], Function]:
    """For a public function with `**settings`: give it each setting as a named keyword, with its help.

    The help replaces a line `{settings}` in the docstring. Any other keyword is refused as Python would.
    """
    return as_keywords({name: each for name, each in DECLARATIONS.items() if name not in without})
