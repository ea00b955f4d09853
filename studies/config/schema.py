"""The keys of a study file, with their types and defaults."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from objectives.messages import InputError, suggestion

#: The version of the study folder's format: its files, and what each parameter and placement means.
FORMAT = 1
MAX_TRIALS = 1_000_000

Sampler = Literal["auto", "nsga2", "tpe", "qmc", "grid"]
Length = int | float | str


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class ArraySettings(_Table):
    """A key left as None takes a default that depends on the family."""

    family: str
    length: Length | list[Length] | None = None
    elements: Annotated[int, Field(ge=1)] | None = None
    spacing: Length = 0.5
    segments: Annotated[int, Field(ge=1, le=40)] | None = None
    symmetric: bool | None = None
    placement: Literal["arc", "panel"] | None = None
    lattice: Literal["square", "triangular"] | None = None
    element: str = "cos"
    pattern_values: Literal["db", "power", "field"] | None = None
    roll_deg: float = 0.0
    ndf: str | int = "-20dB"
    active_panels: Annotated[int, Field(ge=1)] | None = None
    frequency: float | str | Annotated[list[float | str], Field(min_length=1, max_length=32)] | None = None


class CoverageSettings(_Table):
    sector_deg: list[float] | None = None
    phi_deg: list[float] | None = None


class ObjectiveSettings(_Table):
    minimize: list[str] | None = None
    maximize: list[str] = []
    record: list[str] = []


class Limits(_Table):
    at_least: Length | None = None
    at_most: Length | None = None


class SearchSettings(_Table):
    sampler: Sampler = "auto"
    trials: Annotated[int, Field(ge=1, le=MAX_TRIALS)] = 2000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    population: Annotated[int, Field(ge=8, le=4096)] | None = None
    grid_points: Annotated[int, Field(ge=2, le=MAX_TRIALS)] | None = None


class Settings(_Table):
    format: int = FORMAT
    name: Annotated[str, Field(min_length=1, max_length=200)] = "study"
    plugins: list[str] = []
    array: ArraySettings
    parameters: dict[str, Length | list[Length]] = {}
    coverage: CoverageSettings = CoverageSettings()
    objectives: ObjectiveSettings = ObjectiveSettings()
    constraints: dict[str, Limits] = {}
    search: SearchSettings = SearchSettings()

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


_TABLES: dict[str, type[_Table]] = {
    "array": ArraySettings,
    "coverage": CoverageSettings,
    "objectives": ObjectiveSettings,
    "search": SearchSettings,
}


def check_format(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"this study has format version {version}, and this release reads up to {FORMAT}. "
            "Upgrade hemiopt."
        )


def validate(content: Mapping[str, Any]) -> Settings:
    check_format(content.get("format"))
    try:
        return Settings.model_validate({"array": {}, **content})
    except ValidationError as invalid:
        # A misspelt key also shows as a missing one, and is the better clue.
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_explained(errors)) from None


def _explained(errors: list[Any]) -> str:
    first = errors[0]
    table, *rest = map(str, first["loc"])
    depth = 3 if table == "constraints" else 2 if table in (*_TABLES, "parameters") else 1
    path = [table, *rest][:depth]
    place, given = ".".join(path), first["input"]
    if first["type"] == "extra_forbidden":
        model = Limits if table == "constraints" else _TABLES[table] if rest else Settings
        homes = [f"under [{name}]" for name, other in _TABLES.items() if path[-1] in other.model_fields]
        if path[-1] in Settings.model_fields and rest:
            homes = ["at the top of the file, before any table"]
        hint = f"It belongs {homes[0]}." if homes else suggestion(path[-1], model.model_fields)
        if table == "array" and not homes and not hint.startswith("Did"):
            hint += " A family's own parameters go under [parameters]."
        return f"unknown key '{place}'. {hint}"
    if first["type"] == "missing":
        return f"{place} is missing. Name a family under [array]; `hemiopt list` shows them."
    if first["type"] == "literal_error":
        annotation = _TABLES[table].model_fields[path[1]].annotation
        choices = [c for part in get_args(annotation) for c in get_args(part) or [part] if isinstance(c, str)]
        return f"{place} cannot be {given!r}. {suggestion(str(given), choices)}"
    if first["type"] == "model_type":
        example = "{ at_least = 17 } or { at_most = 17 }" if table == "constraints" else f"[{table}]"
        return f"{place} must be a table, such as {example}, not {given!r}."
    alike = [error for error in errors if error["loc"][:depth] == first["loc"][:depth]]
    telling = next((error for error in alike if not error["type"].endswith("_type")), first)
    return f"{place} cannot be {telling['input']!r}: {telling['msg'].replace('Input', 'it', 1)}."
