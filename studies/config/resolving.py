"""Checking a study's settings against its family and the metrics, and filling in every default."""

import math

from objectives.geometry.array import MAX_ELEMENTS, MAX_SIZE, check_size
from objectives.messages import InputError, at, log, naming_study_keys, suggestion
from objectives.metrics.registry import METRICS, user_metrics
from objectives.settings import NdfRule, Sector
from optimizer.families.registry import Family, find_family
from optimizer.placement.curves import default_count
from optimizer.problem import Constraint, Goals
from optimizer.space import Parameter, Space
from studies.config.schema import Length, Settings
from studies.formats.units import parse_frequency, to_wavelengths, warn_if_odd_spacing

_DEFAULTS: dict[int, dict[str, object]] = {
    2: {"length": 20.0, "placement": "arc"},
    3: {"elements": 256, "lattice": "square"},
}
_SAME_ACROSS_BAND = ("elements", "scan_deg")
#: The parameter by which a study in 2D, or in 3D, searches the array's size.
SIZES = {
    2: Parameter("length", 0.01, MAX_SIZE[2], "Total length in wavelengths", optional=True),
    3: Parameter("budget", 4, MAX_ELEMENTS, "Most elements to place", integer=True, optional=True),
}


def resolve(given: Settings) -> Settings:
    """The settings as they are stored: checked, and with nothing left to a default."""
    settings = given.model_copy(deep=True)
    with at("array.family"):
        family = find_family(settings.array.family)
    _resolve_array(settings, family)
    space = space_of(settings, family)
    for parameter in space.parameters:
        ends: list[Length] = [
            int(end) if parameter.integer else end for end in (parameter.low, parameter.high)
        ]
        settings.parameters.setdefault(parameter.name, ends)
    settings.parameters = {name: settings.parameters[name] for name in space.names}
    _check_size(settings, space, family.dims)
    coverage = settings.coverage
    with at("coverage"):
        Sector.from_degrees(family.dims, coverage.sector_deg, coverage.phi_deg)
    coverage.sector_deg = coverage.sector_deg or [-90.0 if family.dims == 2 else 0.0, 90.0]
    _resolve_goals(settings)
    search = settings.search
    search.population = search.population or {"tpe": 8, "nsga2": 50}.get(search.sampler, 32)
    search.trials = int(min(search.trials, space.size))
    if search.sampler == "grid" and space.free:
        search.grid_points = search.grid_points or max(int(search.trials ** (1 / len(space.free)) + 1e-9), 2)
    return settings


def frequencies_of(settings: Settings) -> list[float]:
    """The band in Hz, rising. Lengths in wavelengths refer to the last."""
    given = settings.array.frequency
    with at("array.frequency"):
        listed = [] if given is None else given if isinstance(given, list) else [given]
        return sorted({parse_frequency(frequency) for frequency in listed})


def wavelengths(settings: Settings, length: Length, place: str, end: int = -1) -> float:
    frequencies = frequencies_of(settings)
    with at(place), naming_study_keys({"frequency": "array.frequency"}):
        return to_wavelengths(length, frequencies[end] if frequencies else None)


def space_of(settings: Settings, family: Family) -> Space:
    options = {name: getattr(settings.array, name) for name in family.options}
    known = {p.name: p for p in (*family.parameters(**options), SIZES[family.dims])}
    for name in settings.parameters:
        if name not in known:
            hint = suggestion(name, known)
            if options.get("symmetric") and name in (
                p.name for p in family.parameters(**options | {"symmetric": False})
            ):
                hint = "Set array.symmetric = false to have it."
            raise InputError(f"parameters.{name}: this {family.name} has no such parameter. {hint}")
    chosen = [
        _narrowed(settings, p) for p in known.values() if p.name in settings.parameters or not p.optional
    ]
    with at("parameters"):
        return Space(chosen)


def _narrowed(settings: Settings, parameter: Parameter) -> Parameter:
    given, place = settings.parameters.get(parameter.name), f"parameters.{parameter.name}"
    if given is None:
        return parameter
    ends = given if isinstance(given, list) else [given, given]
    if parameter.name == "length":
        ends = [wavelengths(settings, end, place) for end in ends]
    with at(place):
        if len(ends) != 2 or any(isinstance(end, str) for end in ends):
            raise InputError(f"give one number to pin it or a pair [low, high] to narrow it, not {given!r}.")
        return parameter.narrowed(float(ends[0]), float(ends[1]))


def goals_of(settings: Settings) -> Goals:
    objectives, constraints = settings.objectives, []
    signs = dict.fromkeys(objectives.minimize or [], 1) | dict.fromkeys(objectives.maximize, -1)
    for name, limits in settings.constraints.items():
        metric, place = METRICS.get(name), f"constraints.{name}"
        found = []
        for side in ("at_least", "at_most"):
            if (limit := getattr(limits, side)) is None:
                continue
            if metric and metric.is_length:
                # A metric is the worst over the band, so its limit is in the wavelengths of that frequency.
                limit = wavelengths(settings, limit, place, end=0 if metric.better == "higher" else -1)
            elif isinstance(limit, str):
                raise InputError(f"{place}.{side} must be a plain number, not {limit!r}.")
            if metric and not metric.is_length and name not in _SAME_ACROSS_BAND:
                useful = "at_least" if metric.better == "higher" else "at_most"
                if side != useful and len(frequencies_of(settings)) > 1:
                    raise InputError(
                        f"{place}: over a band it is the worst value, so only {useful} can hold it."
                    )
            found.append(Constraint(name, side, limit))
        if not found or found[0].limit > found[-1].limit:
            raise InputError(f"{place} needs at_least, at_most, or both with at_least the lower.")
        constraints += found
    return Goals(signs, constraints)


def metric_names(settings: Settings) -> list[str]:
    """Every metric that the study records: the built-in ones, then the user's."""
    objectives = settings.objectives
    used = [*(objectives.minimize or []), *objectives.maximize, *settings.constraints, *objectives.record]
    return list(dict.fromkeys([*METRICS, *used]))


def _resolve_array(settings: Settings, family: Family) -> None:
    array, size = settings.array, SIZES[family.dims].name
    if isinstance(array.length, list) and family.dims == 2 and size not in settings.parameters:
        settings.parameters[size], array.length = array.length, None
    defaults = _DEFAULTS[family.dims] | dict(family.options)
    for key in ("length", "segments", "symmetric", "placement", "lattice"):
        if key not in defaults and getattr(array, key) is not None:
            reason = " A 3D array's size follows from array.elements." if key == "length" else ""
            raise InputError(f"array.{key} does not apply to the {family.name} family. Remove it.{reason}")
    if size in settings.parameters:
        key = "length" if family.dims == 2 else "elements"
        if getattr(array, key) is not None:
            raise InputError(f"array.{key} and parameters.{size} both set the size. Remove one.")
        del defaults[key]
    for key, value in defaults.items():
        if getattr(array, key) is None:
            setattr(array, key, value)
    with at("array.ndf"):
        NdfRule.parse(array.ndf)


def _check_size(settings: Settings, space: Space, dims: int) -> None:
    array = settings.array
    spacing = wavelengths(settings, array.spacing, "array.spacing")
    searched = next((p.high for p in space.parameters if p.name == SIZES[dims].name), None)
    if isinstance(array.length, list):
        raise InputError("array.length and parameters.length both set the size. Remove one.")
    length = searched or wavelengths(settings, array.length or 0, "array.length")
    for key, value in (("spacing", spacing), ("length", length if dims == 2 else 1)):
        if value < 1e-6:
            raise InputError(f"array.{key} must be above zero.")
    if dims == 2:
        count = array.elements or default_count(length, spacing)
        array.elements = array.elements if searched else count
        spacing = length / (count - 1) if count > 1 else spacing
    else:
        count = array.elements or int(length)
        length = spacing * math.sqrt(count / math.pi)  # no convex shape that holds them is smaller
    with at("array"):
        check_size(count, length, dims)
    warn_if_odd_spacing(spacing, "array")
    if array.frequency is not None:
        _warn_if_bare("array.length", array.length, 100)
        for name in sorted({"width", "height"} & settings.constraints.keys()):
            _warn_if_bare(f"constraints.{name}", settings.constraints[name].at_most, dims * length)


def _warn_if_bare(place: str, given: object, plausible: float) -> None:
    if isinstance(given, int | float) and given > plausible:
        log.warning(f'{place} is {given:g} wavelengths. If millimetres are meant, write "{given:g} mm".')


def _resolve_goals(settings: Settings) -> None:
    objectives = settings.objectives
    if objectives.minimize is None:
        objectives.minimize = [] if objectives.maximize else ["variance_db2", "range_db"]
    known = METRICS | user_metrics
    for place, names in (*objectives.model_dump().items(), ("constraints", settings.constraints)):
        for name in names:
            where = place if place == "constraints" else f"objectives.{place}"
            if name not in known:
                raise InputError(f"{where}: unknown metric '{name}'. {suggestion(name, known)}")
            if name in settings.parameters:
                raise InputError(f"{where}: '{name}' names both a metric and a parameter. Rename one.")
    named = objectives.minimize + objectives.maximize
    if not named or len(set(named)) < len(named):
        raise InputError("objectives: name at least one metric to minimize or maximize, and each only once.")
    goals_of(settings)
