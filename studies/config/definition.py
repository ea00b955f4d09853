"""A study's definition: its file, and everything that follows from the file."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from objectives.elements.analytic import is_builtin
from objectives.messages import InputError, at, muted, naming_study_keys, suggestion
from objectives.metrics.percentiles import percentile_metric
from objectives.metrics.random_builds import LENGTH_ERRORS, Builds, Errors
from objectives.metrics.registry import (
    ON_DEMAND,
    STANDARD,
    Metric,
    missing_margins,
    split_percentile,
    user_metrics,
)
from objectives.settings import Settings
from optimizer.families.family import Family
from optimizer.families.registry import BUILTIN_FAMILIES, tiled, user_families
from optimizer.problem import Band, Constraint, Goals, Problem
from optimizer.space import Parameter, Space, Values
from studies.config.given_profile import profile_points
from studies.config.schema import LENGTH_KEYS, OPTION_KEYS, STUDY_KEYS, Length, StudyFile
from studies.formats.patterns.files import read_elements
from studies.formats.requirements import required_levels
from studies.formats.units import parse_frequency, to_wavelengths

if TYPE_CHECKING:
    from optimizer.search.samplers import GenerationSampler
    from optimizer.search.screening.estimates import Estimator

T = TypeVar("T")
#: Where a study has no one count, errors are drawn for this many elements at a time. Stored results need it.
_ERROR_BLOCK = 64
USUAL_POPULATION = 32


class Definition:
    """All of it is derived on first use, from a resolved `file` whose paths start from the folder `base`.

    Only `family`, `space`, `problem` and `sampler` need a family or metric of the user's own to be
    registered, so a study can be read without running its code.
    """

    def __init__(self, file: StudyFile, base: Path) -> None:
        self.file, self.base = file, base

    @property
    def has_own_family(self) -> bool:
        return self.file.array.family in self.file.registered.families

    @property
    def knows_family(self) -> bool:
        """Whether the family is built in, or has been registered in this process."""
        return not self.has_own_family or self.file.array.family in user_families

    @property
    def family(self) -> Family:
        name = self.file.array.family
        family = (
            _users(user_families, name, "family") if self.has_own_family else _builtin(BUILTIN_FAMILIES, name)
        )
        return tiled(family) if self.file.array.tile else family

    @property
    def dims(self) -> int:
        return self.file.registered.families.get(self.file.array.family) or self.family.dims

    @cached_property
    def frequencies(self) -> list[float]:
        """The band in Hz, rising. Lengths in wavelengths refer to the last."""
        given = self.file.array.frequency
        listed = [] if given is None else given if isinstance(given, list) else [given]
        with at("array.frequency"):
            return sorted({parse_frequency(frequency) for frequency in listed})

    def wavelengths(self, length: Length, place: str, end: int = -1) -> float:
        """A length that the file gives at `place`, in wavelengths of one end of the band."""
        with at(place), naming_study_keys(STUDY_KEYS):
            return to_wavelengths(length, self.frequencies[end] if self.frequencies else None)

    @cached_property
    def options(self) -> dict[str, Any]:
        """The family's options, with lengths in wavelengths."""
        options = {key: getattr(self.file.array, key) for key in OPTION_KEYS}
        for key in LENGTH_KEYS:
            if options[key] is not None:
                options[key] = self.wavelengths(options[key], f"array.{key}")
        if options["gaps"] is not None:
            options["gaps"] = self.gap_range(options["gaps"], "array.gaps")
        if options["profile"] is not None:
            with muted():  # a run says once how the table is read
                options["profile"] = self.read_profile()
        return options

    def read_profile(self) -> np.ndarray:
        """The points of `array.profile`, in wavelengths."""
        given, frequency = self.file.array.profile, max(self.frequencies, default=None)
        assert given is not None
        return profile_points(given, self.base, frequency, self.dims)

    def gap_range(self, ends: Sequence[Length], place: str) -> list[float]:
        """The least and the greatest gap that are given at `place`, in wavelengths."""
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"{place} takes two lengths: the least gap and the greatest.")
        low, high = (self.wavelengths(end, place) for end in ends)
        if not 0 < low < high:
            raise InputError(
                f"{place}: give a range above zero with the lower end first, not {low:g} to {high:g}."
            )
        return [low, high]

    @cached_property
    def settings(self) -> Settings:
        with naming_study_keys(STUDY_KEYS):
            return Settings(self.dims, **self.setting_keywords())

    def setting_keywords(self) -> dict[str, Any]:
        """The keywords of the settings record, with a requirement's file read."""
        keywords = self.file.setting_keywords()
        with at("coverage.required_db"):
            return keywords | {"required_db": required_levels(keywords["required_db"], self.base)}

    @cached_property
    def builds(self) -> Builds | None:
        """The random builds of `[errors]`, which are the same for every design."""
        if self.file.errors is None:
            return None
        sizes, count = self.file.errors.model_dump(exclude={"samples", "seed"}), self.file.array.elements
        sizes |= {key: self.wavelengths(sizes[key], f"errors.{key}") for key in LENGTH_ERRORS}
        block = count if isinstance(count, int) else _ERROR_BLOCK
        with at("errors"):
            return Builds(Errors(**sizes), self.file.errors.samples, self.file.errors.seed, block)

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        """Every metric that the study records, the standard ones first. Of the user's, only the name."""
        metrics = dict(STANDARD)
        own = {name: Metric(name, "", "lower", "") for name in self.file.registered.metrics}
        for name in self.file.named_metrics():
            if name not in own and self.builds and split_percentile(name)[1] is not None:
                metrics[name] = percentile_metric(name, self.builds, own)
            else:
                metrics[name] = own.get(name) or _builtin(STANDARD | ON_DEMAND, name)
        has_requirement = self.file.setting_keywords()["required_db"] is not None
        return metrics | missing_margins(metrics) if has_requirement else metrics

    @cached_property
    def goals(self) -> Goals:
        objectives = self.file.objectives
        signs = dict.fromkeys(objectives.minimize or [], 1) | dict.fromkeys(objectives.maximize, -1)
        constraints = []
        for name, limits in self.file.constraints.items():
            found = [self._constraint(name, side, limit) for side, limit in limits if limit is not None]  # type: ignore[arg-type]
            if not found or found[0].limit > found[-1].limit:
                raise InputError(
                    f"constraints.{name} needs at_least, at_most, or both with at_least the lower."
                )
            constraints += found
        return Goals(signs, constraints)

    def _constraint(self, name: str, side: Literal["at_least", "at_most"], limit: Length) -> Constraint:
        metric, place = self.metrics[name], f"constraints.{name}"
        if metric.is_length:
            # A metric is the worst over the band, so its limit is in the wavelengths of that frequency.
            end = 0 if metric.better == "higher" else -1
            return Constraint(name, side, self.wavelengths(limit, place, end), is_length=True)
        if isinstance(limit, str):
            raise InputError(f"{place}.{side} must be a plain number, not {limit!r}.")
        useful = "at_least" if metric.better == "higher" else "at_most"
        varies = len(self.frequencies) > 1 and not metric.same_across_band
        if side != useful and varies and name in self.builtin_metrics:
            raise InputError(f"{place}: over a band it is the worst value, so only {useful} can hold it.")
        return Constraint(name, side, limit)

    @cached_property
    def known_parameters(self) -> dict[str, Parameter]:
        """The family's parameters and the rolls that the file names, with their own ranges."""
        family, options = self.family, self.options
        return {
            p.name: p for p in [*family.parameters(options), *family.rolls(self.file.parameters, options)]
        }

    @cached_property
    def space(self) -> Space:
        """The parameters, with the file's ranges."""
        known = self.known_parameters
        for name in self.file.parameters:
            if name not in known:
                hint = self.family.why_not(name) or suggestion(name, known)
                if any(p.name == name for p in self.family.parameters(self.options | {"symmetric": False})):
                    hint = "Set array.symmetric = false to have it."
                raise InputError(f"parameters.{name}: this {self.family.name} has no such parameter. {hint}")
        chosen = [
            self._narrowed(p) for p in known.values() if p.name in self.file.parameters or not p.optional
        ]
        with at("parameters"):
            return Space(chosen)

    def _narrowed(self, parameter: Parameter) -> Parameter:
        given, place = self.file.parameters.get(parameter.name), f"parameters.{parameter.name}"
        if given is None:
            return parameter
        ends = given if isinstance(given, list) else [given, given]
        if parameter is self.family.size_parameter and self.family.size_option in LENGTH_KEYS:
            ends = [self.wavelengths(end, place) for end in ends]
        with at(place):
            if len(ends) != 2 or any(isinstance(end, str) for end in ends):
                raise InputError(
                    f"give one number to pin it or a pair [low, high] to narrow it, not {given!r}."
                )
            return parameter.narrowed(float(ends[0]), float(ends[1]))

    def band(self, frequencies: Sequence[float] = ()) -> Band:
        """The element at each frequency, by default the study's own."""
        array, frequencies = self.file.array, frequencies or self.frequencies
        with at("array.element"), naming_study_keys(STUDY_KEYS):
            elements = read_elements(
                array.element if is_builtin(array.element) else self.base / array.element,
                frequencies,
                values=array.pattern_values,
                roll_deg=array.roll_deg,
                dims=self.dims,
            )
            self.settings.model_class.check_element(elements[-1], self.settings)
        ratios = [frequency / self.frequencies[-1] for frequency in frequencies] or [1.0]
        return list(zip(ratios, elements, strict=True))

    @property
    def builtin_metrics(self) -> dict[str, Metric]:
        """Those of `metrics` that need none of the user's code."""
        own = set(self.file.registered.metrics)
        return {
            name: each for name, each in self.metrics.items() if not own & {name, split_percentile(name)[0]}
        }

    def own_metrics(self) -> dict[str, Metric]:
        """Those of `metrics` that are the user's, as they are registered now."""
        return {name: _users(user_metrics, name, "metric") for name in self.file.registered.metrics}

    def problem(self, band: Band) -> Problem:
        return Problem(self.family, self.options, band, self.settings, self.metrics | self.own_metrics())

    @property
    def population(self) -> int:
        """Designs in flight at a time."""
        return self.file.search.population or USUAL_POPULATION

    def sampler(
        self, first: Sequence[Values] = (), estimator: "Estimator | None" = None
    ) -> "GenerationSampler":
        """The built-in sampler. `first` are designs to try before others.

        It is `auto` in place of a user's own, and in place of `screened` if there is no `estimator`.
        """
        from optimizer.search.samplers import GenerationSampler

        search = self.file.search
        is_at_hand = search.sampler != "custom" and (search.sampler != "screened" or estimator)
        return GenerationSampler(
            self.space,
            self.goals,
            name=search.sampler if is_at_hand else "auto",
            population=self.population,
            seed=search.seed,
            grid_points=search.grid_points or 2,
            first=first,
            estimator=estimator,
        )


def _builtin(known: Mapping[str, T], name: str) -> T:
    if name not in known:
        raise InputError(f"the study uses '{name}', which this release does not have. Upgrade hemiopt.")
    return known[name]


def _users(registered: Mapping[str, T], name: str, kind: str) -> T:
    if name not in registered:
        raise InputError(
            f"the study uses the {kind} '{name}', which was registered from Python. Register it again in the "
            "script that calls this. For the command line, put it in a file that the study's `plugins` lists."
        )
    return registered[name]
