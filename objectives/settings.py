"""The settings record: how an array is scored. It is built from the public keywords, and passed whole.

Each field of `Settings` declares one setting. The Python keywords and their help, the command's flags, the
study file's keys, the report's facts and the check that studies are comparable all follow from it.

The command line reads the declarations to build its help, so nothing heavy is imported at the top.
"""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from numbers import Integral
from textwrap import fill
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from objectives.messages import InputError, keyword

if TYPE_CHECKING:
    from objectives.directivity.ndf import NdfRule
    from objectives.geometry.array import Array
    from objectives.geometry.sector import Sector
    from objectives.radiation.model import RadiationModel

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Declaration:
    """How users meet a setting.

    table, kind: the table of the study file that holds it, and the type of its value there.
    flag, metavar: the command's option, and what its help calls the value.
    meaning: for help texts. It says what the default is.
    """

    table: Literal["array", "coverage"]
    kind: Any
    flag: str
    metavar: str
    meaning: str


def _setting(default: Any, *declaration: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(*declaration)})


@dataclass(frozen=True)
class Settings:
    """The settings for arrays of `dims` dimensions, as users give them. Making one checks them."""

    dims: int
    sector_deg: Sequence[float] | None = _setting(
        None,
        "coverage",
        list[float],
        "--sector",
        "LO,HI",
        "The range of θ in degrees. By default -90 to 90 in 2D, and 0 to 90 in 3D.",
    )
    phi_deg: Sequence[float] | None = _setting(
        None,
        "coverage",
        list[float],
        "--phi-range",
        "LO,HI",
        "In 3D, the range of φ in degrees. By default all of it.",
    )
    ndf: str | int = _setting(
        "-20dB",
        "array",
        str | int,
        "--ndf",
        "RULE",
        'The modes that count: a level below the strongest, a count, or "all". By default "-20dB".',
    )
    active_panels: int | None = _setting(
        None,
        "array",
        int,
        "--active-panels",
        "K",
        "Feed only this many adjacent panels, the best for each direction. By default all are fed.",
    )
    model: str = _setting(
        "paper",
        "array",
        str,
        "--model",
        "NAME",
        'The radiation model: "paper", the default, or in 2D "full-wave", for slots in a conducting body.',
    )
    element_polarization: str | None = _setting(
        None,
        "array",
        str,
        "--element-polarization",
        "AXIS",
        'With the full-wave model, the slots\' electric field: "y", along the axis and the default, or "x".',
    )

    def __post_init__(self) -> None:
        count = self.active_panels
        if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 1):
            raise InputError(f"the number of active panels must be a whole number from 1 up, not {count!r}.")
        # Deriving these checks the values behind them. They then travel to workers with the record.
        _ = self.sector, self.rule
        self.model_class.check_settings(self)
        self._check_element_polarization()

    def _check_element_polarization(self) -> None:
        given, known = self.element_polarization, self.model_class.element_polarizations
        if given is None or given in known:
            return
        if not known:
            raise InputError(
                f"the {self.model} model is scalar, so it has no polarisation. Leave out "
                f"{keyword('element_polarization')}, or in 2D use {keyword('model', 'full-wave')}."
            )
        choices = " or ".join(keyword("element_polarization", each) for each in known)
        raise InputError(f"the {self.model} model has no elements of polarisation '{given}'. Use {choices}.")

    @cached_property
    def sector(self) -> "Sector":
        from objectives.geometry.sector import Sector

        return Sector.from_degrees(self.dims, self.sector_deg, self.phi_deg)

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
        return self.model_class.from_settings(array, self)

    @property
    def polarization_in_use(self) -> str | None:
        """The elements' polarisation: the one given, or else the model's default."""
        return self.element_polarization or next(iter(self.model_class.element_polarizations), None)

    def changed(self, **settings: Any) -> "Settings":
        """These settings with some replaced. Another model does not inherit this one's polarisation."""
        if settings.get("model", self.model) != self.model:
            settings = {"element_polarization": None} | settings
        return replace(self, **settings)

    def keywords(self, without: Collection[str] = ()) -> dict[str, Any]:
        """The public keywords that give these settings."""
        return {name: getattr(self, name) for name in DECLARATIONS if name not in without}

    def in_words(self) -> dict[str, str]:
        """Each setting that is in use, in words that are equal when it is, however it was spelt."""
        in_use = self.keywords(SECTOR_KEYWORDS) | {"element_polarization": self.polarization_in_use}
        others = {name: str(value) for name, value in in_use.items() if value}
        return {"sector": str(self.sector), **others, "ndf": str(self.rule)}


DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in fields(Settings) if each.metadata
}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(Settings) if each.metadata}
#: The settings that mean nothing to a function or command that is given its own directions.
SECTOR_KEYWORDS = ("sector_deg", "phi_deg")


def takes_settings(without: Collection[str] = ()) -> Callable[[Function], Function]:
    """For a public function with `**settings`: give it each setting as a named keyword, with its help.

    The help replaces a line `{settings}` in the docstring. Any other keyword is refused as Python would.
    """
    names = [name for name in DECLARATIONS if name not in without]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: p for name, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name])
            for name in names
            if name not in own
        ]

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords:
                if name not in own and name not in names:
                    raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{name}'")
            return function(*arguments, **keywords)

        checked.__signature__ = signature.replace(parameters=[*own.values(), *added])  # type: ignore[attr-defined]
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{settings}", _help(names))
        return checked  # type: ignore[return-value]

    return decorate


def _help(names: Sequence[str]) -> str:
    """NumPy-style entries for a docstring's Parameters."""
    entries = []
    for name in names:
        kind, meaning = DECLARATIONS[name].kind, DECLARATIONS[name].meaning
        entries.append(f"{name} : {kind.__name__ if type(kind) is type else kind}, optional")
        entries.append(fill(meaning, 100, initial_indent="    ", subsequent_indent="    "))
    return "\n".join(entries)
