"""Resolving a new study: checking its file against the family and the metrics, and filling in every default.

A stored study is resolved already, so no later change of a default can alter it.
"""

import math
from pathlib import Path

from objectives.geometry.array import check_size
from objectives.messages import InputError, at, log, naming_study_keys
from objectives.metrics.percentiles import Percentiles, find_with_percentiles
from objectives.metrics.registry import MARGINS, STANDARD, split_percentile, user_metrics
from objectives.settings import DECLARATIONS, Settings
from optimizer.families.family import Family
from optimizer.families.freeform import is_gap
from optimizer.families.registry import find_family, user_families
from optimizer.placement.curves import default_count
from optimizer.space import Space
from studies.config.definition import USUAL_POPULATION, Definition
from studies.config.family_notices import warn_of_unused_placement
from studies.config.schema import LENGTH_KEYS, OPTION_KEYS, STUDY_KEYS, CoverageTable, Length, StudyFile
from studies.formats.patterns.files import own_file_first
from studies.formats.units import warn_if_odd_spacing

#: Designs in flight at a time. TPE learns most from small generations, and NSGA-II has Optuna's default.
#: A user's sampler was probably written to see each result before it proposes again, so it gets the fewest.
_POPULATIONS = {"tpe": 8, "nsga2": 50, "custom": 8}
#: A bare length of more wavelengths than this, in a study with a frequency, was probably meant as mm.
_PLAUSIBLE_LENGTH = 100


def resolve(given: StudyFile, base: Path = Path()) -> Definition:
    """The study as it is stored. Its plugins must have been run, and its paths start from `base`."""
    file = given.model_copy(deep=True)
    file.array.element = own_file_first(file.array.element, base)
    family = _resolve_family(file, base)
    _resolve_options(file, base, family)
    _resolve_parameters(file, Definition(file, base).space)
    _resolve_settings(file, base, family.dims)
    _resolve_size(file, base, family)
    _resolve_goals(file, base)
    _warn_of_unused_keys(given, Definition(file, base))
    return resolve_search(file, base)


def resolve_search(given: StudyFile, base: Path) -> Definition:
    """The study with its `[search]` resolved. That table alone may change when a study is resumed."""
    definition = Definition(given.model_copy(deep=True), base)
    search, space = definition.file.search, definition.space
    search.population = search.population or _POPULATIONS.get(search.sampler, USUAL_POPULATION)
    search.trials = int(min(search.trials, space.size))
    if search.sampler == "grid" and space.free:
        most_that_fit = int(search.trials ** (1 / len(space.free)) + 1e-9)
        search.grid_points = search.grid_points or max(most_that_fit, 2)
    return definition


def _resolve_family(file: StudyFile, base: Path) -> Family:
    name = file.array.family
    if name in file.registered.families and name not in user_families:
        return Definition(file, base).family  # it explains that the family must be registered again
    with at("array.family"):
        family = find_family(name)
    file.registered.families = {name: family.dims} if name in user_families else {}
    return Definition(file, base).family


def _resolve_options(file: StudyFile, base: Path, family: Family) -> None:
    array, defaults = file.array, family.options
    for key in OPTION_KEYS:
        if key not in defaults and getattr(array, key) is not None:
            refusal = f"array.{key} does not apply to the {family.name} family. Remove it."
            raise InputError(f"{refusal} {family.why_not(key)}".strip())

    option, parameter = family.size_option, family.size_parameter.name
    if isinstance(array.elements, list):
        _resolve_range_of_counts(file, base, family, *array.elements)
    if isinstance(getattr(array, option), list) and parameter not in file.parameters:
        file.parameters[parameter] = getattr(array, option)
        setattr(array, option, None)
    if parameter in file.parameters:
        if getattr(array, option) is not None:
            raise InputError(f"array.{option} and parameters.{parameter} both set the size. Remove one.")
        defaults.pop(option, None)
    for key, value in defaults.items():
        if getattr(array, key) is None:
            setattr(array, key, value)


def _resolve_range_of_counts(file: StudyFile, base: Path, family: Family, fewest: int, most: int) -> None:
    """A pair of `elements` searches the size. A curve's size is its length, at the given spacing."""
    array, parameter = file.array, family.size_parameter
    if parameter.name in file.parameters or array.length is not None:
        other = "array.length" if array.length is not None else f"parameters.{parameter.name}"
        raise InputError(f"a pair of array.elements and {other} both set the size. Remove one.")
    if family.size_option == "elements":
        with at("array.elements"):
            parameter.narrowed(fewest, most)
    elif family.size_option == "length" and "spacing" in family.options:
        if not 2 <= fewest <= most:
            raise InputError("array.elements: give a pair from 2 up, with the lower count first.")
        given = family.options["spacing"] if array.spacing is None else array.spacing
        spacing = Definition(file, base).wavelengths(given, "array.spacing")
        if spacing <= 0:
            raise InputError("array.spacing must be above zero.")
        with at("array.elements"):
            check_size(most, (most - 1) * spacing, family.dims)
        # Rounded up, as the search rounds its values to nine decimals and a shorter curve holds one fewer.
        array.length = [math.ceil((count - 1) * spacing * 1e9 - 1e-3) / 1e9 for count in (fewest, most)]
        array.elements = None
    else:
        raise InputError(f"array.elements cannot be searched in the {family.name} family. Give one count.")


def _resolve_parameters(file: StudyFile, space: Space) -> None:
    ranges: dict[str, Length | list[Length]] = {}
    for parameter in space.parameters:
        ends: list[Length] = [
            int(end) if parameter.integer else end for end in (parameter.low, parameter.high)
        ]
        ranges[parameter.name] = file.parameters.get(parameter.name, ends)
    file.parameters = ranges


def _resolve_size(file: StudyFile, base: Path, family: Family) -> None:
    """Check the largest array that the study can make, and state its count unless the size is searched."""
    definition = Definition(file, base)
    options = definition.options
    for key in LENGTH_KEYS:
        if options[key] is not None and options[key] < 1e-6:
            raise InputError(f"array.{key} must be above zero.")
    size = family.largest(options, definition.space.parameters)
    model = definition.settings.model_class
    with at("array"), naming_study_keys(STUDY_KEYS):
        model.check_size(size.elements, size.extent)
        check_size(size.elements, size.extent, family.dims)
    if not (family.keeps_own_size or family.size_parameter.name in file.parameters):
        file.array.elements = size.elements

    warn_if_odd_spacing(size.spacing, "array")
    if file.array.frequency is not None:
        _warn_if_bare("array.length", file.array.length, _PLAUSIBLE_LENGTH)
        for name in sorted({"width", "height"} & file.constraints.keys()):
            _warn_if_bare(f"constraints.{name}", file.constraints[name].at_most, family.dims * size.extent)


def _warn_if_bare(place: str, given: object, plausible: float) -> None:
    if isinstance(given, int | float) and given > plausible:
        log.warning(f'{place} is {given:g} wavelengths. If millimetres are meant, write "{given:g} mm".')


def _warn_of_unused_keys(given: StudyFile, definition: Definition) -> None:
    """Keys that other keys leave with nothing to do. Release 1.0.0 took them, so they are not refused."""
    resolved = definition.file
    array, is_builtin_family = given.array, not resolved.registered.families
    is_round = is_builtin_family and "faces" not in resolved.parameters and not resolved.array.tile
    if array.lattice == "triangular" and is_round:
        log.warning("array.lattice has no effect on a round surface, whose elements lie in rings.")
    warn_of_unused_placement(given, definition)
    if given.search.grid_points and given.search.sampler != "grid":
        log.warning('search.grid_points has no effect without sampler = "grid".')
    if definition.dims == 2 and array.elements and array.spacing not in (None, 0.5) and resolved.array.length:
        options = definition.options
        if default_count(options["length"], options["spacing"]) != array.elements:
            log.warning("array.spacing has no effect in 2D when array.elements is given too.")
    if gaps := definition.options["gaps"]:
        narrowed = [p.name for p in definition.space.parameters if is_gap(p) and [p.low, p.high] != gaps]
        if narrowed:
            log.warning(
                f"parameters.{narrowed[0]} is narrower than array.gaps, but does not hold that gap: all the "
                "gaps move within array.gaps to keep the size. Remove it to search the whole range."
            )


def _resolve_settings(file: StudyFile, base: Path, dims: int) -> None:
    """Add the settings one at a time, so that an error can name the one that caused it."""
    keywords = {}
    for name, value in Definition(file, base).setting_keywords().items():
        keywords[name] = value
        place = "coverage" if DECLARATIONS[name].table == "coverage" else STUDY_KEYS[name]
        with at(place), naming_study_keys(STUDY_KEYS):
            settings = Settings(dims, **keywords)
    with naming_study_keys(STUDY_KEYS):
        settings.check_active_deg_is_used()
        settings.check_suits(settings.components, gives_gain=False)
    stated = {
        "element_polarization": settings.polarization_in_use,
        "active_deg": settings.lit_deg if settings.feed == "lit" else None,
    }
    file.array = file.array.model_copy(update=stated)
    default_sector = [math.degrees(limit) for limit in settings.sector.theta]
    file.coverage = CoverageTable(
        **{"sector_deg": default_sector} | file.coverage.model_dump(exclude_none=True)
    )


def _resolve_goals(file: StudyFile, base: Path) -> None:
    objectives, settings = file.objectives, Definition(file, base).settings
    if objectives.minimize is None:
        evenness = (
            ["margin_variance_db2", "margin_range_db"]
            if settings.requirement
            else ["variance_db2", "range_db"]
        )
        objectives.minimize = [] if objectives.maximize else evenness
    own = {*user_metrics, *file.registered.metrics} - STANDARD.keys()
    builds = Definition(file, base).builds
    for name, place in file.named_metrics().items():
        with at(place), naming_study_keys(STUDY_KEYS):
            if name not in own and builds and (plain := split_percentile(name)[0]) in own:
                # A percentile of the user's own metric. Recording that metric keeps it the user's.
                objectives.record = objectives.record + [plain] * (plain not in file.named_metrics())
            elif name not in own:
                find_with_percentiles([name], builds)[name].check(settings, settings.components)
            if name in file.parameters:
                raise InputError(f"'{name}' names both a metric and a parameter. Rename one.")
    file.registered.metrics = [name for name in file.named_metrics() if name in own]
    if settings.requirement:
        _check_names_of_margins(file)

    named = objectives.minimize + objectives.maximize
    if not named or len(set(named)) < len(named):
        raise InputError("objectives: name at least one metric to minimize or maximize, and each only once.")
    _ = Definition(file, base).goals
    if builds:
        with naming_study_keys(STUDY_KEYS):
            Percentiles(builds).check_used(Definition(file, base).metrics, settings)


def _check_names_of_margins(file: StudyFile) -> None:
    """A requirement adds their columns unasked, and the summary and pictures read them."""
    for name in MARGINS:
        if name in file.parameters:
            raise InputError(
                f"with coverage.required_db, '{name}' is a metric. Rename the family's parameter."
            )
        if name in file.registered.metrics:
            log.warning(
                f"your own metric {name} takes the place of the built-in one, so the summary and pictures "
                "read it as if it were measured against coverage.required_db. Rename it to have both."
            )
