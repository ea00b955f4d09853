"""The keys of a study file, with their types and defaults."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from objectives.elements.analytic import is_builtin
from objectives.geometry.masks import is_written_out
from objectives.metrics.random_builds import LENGTH_ERRORS, Errors
from objectives.settings import DECLARATIONS, DEFAULTS

#: The version of the study folder's format: its files, and what each key, parameter and placement means.
FORMAT = 2
MAX_TRIALS = 1_000_000

Sampler = Literal["auto", "screened", "nsga2", "tpe", "qmc", "grid", "custom"]
#: In wavelengths, or text with a unit.
Length = int | float | str
_Point = Annotated[list[Length], Field(min_length=2, max_length=2)]
Count = Annotated[int, Field(ge=1)]


@dataclass(frozen=True)
class InputFile:
    """Marks a key whose text names a file, which is then copied into the study and checksummed.

    unless: tells a value that is not a file's name, such as that of a built-in element.
    """

    unless: Callable[[str], bool] | None = None

    def names_file(self, value: object) -> bool:
        return isinstance(value, str) and not (self.unless and self.unless(value))


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class FamilyOptions(Table):
    """The keys of `[array]` that belong to the family. It says which of them apply, and their defaults."""

    family: str
    length: Length | list[Length] | None = None
    elements: Count | Annotated[list[Count], Field(min_length=2, max_length=2)] | None = None
    spacing: Length | None = None
    segments: Annotated[int, Field(ge=1, le=40)] | None = None
    symmetric: bool | None = None
    placement: Literal["cell", "arc", "panel"] | None = None
    lattice: Literal["square", "triangular"] | None = None
    tile: Annotated[list[Annotated[int, Field(ge=1, le=4096)]], Field(min_length=2, max_length=2)] | None = (
        None
    )
    profile: Annotated[str | Annotated[list[_Point], Field(min_length=2)] | None, InputFile()] = None
    gaps: Annotated[list[Length], Field(min_length=2, max_length=2)] | None = None
    rings: list[Count] | None = None
    area: Annotated[float, Field(gt=0)] | None = None


#: The family's options, and those of them that are lengths.
OPTION_KEYS = tuple(key for key in FamilyOptions.model_fields if key != "family")
LENGTH_KEYS = ("length", "spacing")


class _Hardware(FamilyOptions):
    element: Annotated[str, InputFile(unless=is_builtin)] = "cos"
    pattern_values: Literal["db", "power", "field"] | None = None
    roll_deg: float = 0.0
    frequency: float | str | Annotated[list[float | str], Field(min_length=1, max_length=32)] | None = None


#: The settings whose text may name a file.
_SETTING_FILES = {"required_db": InputFile(unless=is_written_out)}


def _with_settings(table: str, base: type[Table]) -> Any:
    """`base` with a key for each setting that the settings record declares in this table."""
    keys: dict[str, Any] = {}
    for name, declaration in DECLARATIONS.items():
        if declaration.table == table:
            kind = declaration.kind | None if DEFAULTS[name] is None else declaration.kind
            marked = Annotated[kind, _SETTING_FILES[name]] if name in _SETTING_FILES else kind
            keys[name] = marked, DEFAULTS[name]
    return create_model(f"{table.title()}Table", __base__=base, __module__=__name__, **keys)


if TYPE_CHECKING:  # the settings' keys are read through `StudyFile.setting_keywords` alone
    ArrayTable = _Hardware
    CoverageTable = Table
else:
    ArrayTable = _with_settings("array", _Hardware)
    CoverageTable = _with_settings("coverage", Table)


class ObjectivesTable(Table):
    minimize: list[str] | None = None
    maximize: list[str] = []
    record: list[str] = []


class Limits(Table):
    at_least: Length | None = None
    at_most: Length | None = None


class SearchTable(Table):
    """A run writes the sampler "custom", and a `sampler_class`, when it is given a sampler of the user's."""

    sampler: Sampler = "auto"
    sampler_class: str | None = None
    trials: Annotated[int, Field(ge=1, le=MAX_TRIALS)] = 2000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    population: Annotated[int, Field(ge=8, le=4096)] | None = None
    grid_points: Annotated[int, Field(ge=2, le=MAX_TRIALS)] | None = None


def _error_sizes() -> Any:
    """A table with a key for each field of `Errors`."""
    keys: dict[str, Any] = {each.name: (each.type, each.default) for each in fields(Errors)}
    keys |= dict.fromkeys(LENGTH_ERRORS, (Length, 0))
    return create_model("ErrorSizes", __base__=Table, __module__=__name__, **keys)


if TYPE_CHECKING:  # these keys are read through `model_dump` alone
    _ErrorSizes = Table
else:
    _ErrorSizes = _error_sizes()


class ErrorsTable(_ErrorSizes):
    """The sizes of the errors, and the random builds over which a metric's percentile is taken."""

    samples: int = 40
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


class Registered(Table):
    """The names in a study that are the user's own, so that no later built-in of the same name is taken.

    families: with the dimensions of each.
    """

    families: dict[str, Annotated[int, Field(ge=2, le=3)]] = {}
    metrics: list[str] = []


class StudyFile(Table):
    """What a study file holds. Once resolved, it leaves nothing to a default."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(min_length=1, max_length=200)] = "study"
    plugins: Annotated[list[str], InputFile()] = []
    array: ArrayTable
    parameters: dict[str, Length | list[Length]] = {}
    coverage: CoverageTable = CoverageTable()
    objectives: ObjectivesTable = ObjectivesTable()
    constraints: dict[str, Limits] = {}
    errors: ErrorsTable | None = None
    search: SearchTable = SearchTable()
    registered: Registered = Registered()

    def as_dict(self) -> dict[str, Any]:
        unused = {"registered"} if self.registered == Registered() else None
        return self.model_dump(exclude_none=True, exclude=unused)

    def setting_keywords(self) -> dict[str, Any]:
        """The keywords of the settings record."""
        tables = {name: each.table for name, each in DECLARATIONS.items() if each.table}
        return {name: getattr(getattr(self, table), name) for name, table in tables.items()}

    def named_metrics(self) -> dict[str, str]:
        """Each metric that the file names, with the first key that names it."""
        places = {
            "objectives.minimize": self.objectives.minimize or [],
            "objectives.maximize": self.objectives.maximize,
            "constraints": list(self.constraints),
            "objectives.record": self.objectives.record,
        }
        named: dict[str, str] = {}
        for place, names in places.items():
            named |= {name: place for name in names if name not in named}
        return named


#: The tables that hold fixed keys.
TABLES: dict[str, type[Table]] = {
    "array": ArrayTable,
    "coverage": CoverageTable,
    "objectives": ObjectivesTable,
    "search": SearchTable,
    "errors": ErrorsTable,
    "registered": Registered,
}
#: Where a study file holds what is elsewhere a keyword, for messages.
STUDY_KEYS = {key: f"{name}.{key}" for name in ("array", "coverage") for key in TABLES[name].model_fields}
STUDY_KEYS |= {key: f"errors.{key}" for key in ErrorsTable.model_fields if key != "seed"}
