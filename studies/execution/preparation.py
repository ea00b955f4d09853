"""What is settled before a run writes anything: its search, its sampler, its first designs and its header."""

import uuid
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from objectives.directivity.bound import check_fits
from objectives.geometry.panels import with_panels
from objectives.messages import InputError, keyword, log, naming_study_keys, on_command_line
from optimizer.problem import Problem, Trial
from optimizer.search.loop import Sampler
from optimizer.search.screening.estimates import AreaEstimator
from optimizer.space import Values
from studies.analysis.results import Results
from studies.config.definition import Definition
from studies.config.schema import FORMAT, STUDY_KEYS, StudyFile
from studies.config.study_files import plain
from studies.config.validation import validate
from studies.storage import folder
from studies.terminal.progress import progress_shown

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

#: A study starts from at most this many designs of an old front, or this many that missed its constraints.
_MOST_INHERITED, _MOST_NEAR_MISSES = 128, 16
#: Screening is suggested from this many elements and trials. It needs about the last number of trials.
_MANY_ELEMENTS, _MANY_TRIALS, _SCREENED_TRIALS = 1000, 1000, 350


def with_search(
    file: StudyFile, trials: int | None, sampler: "str | BaseSampler | None", seed: int | None = None
) -> StudyFile:
    """The study with the caller's choices in its `[search]`. Of a user's sampler, only the name is kept."""
    changes: dict[str, object] = {"trials": trials, "seed": seed, "sampler": sampler}
    is_custom = not (sampler is None or isinstance(sampler, str))
    if is_custom:
        _check_custom(sampler, seed)
        changes |= {"sampler": "custom", "sampler_class": type(sampler).__name__}
    content = file.as_dict()
    content["search"].update({key: value for key, value in changes.items() if value is not None})
    changed = validate(plain(content))
    if changed.search.sampler != "custom":
        changed.search.sampler_class = None
    elif not is_custom:
        name = changed.search.sampler_class or "an Optuna sampler"
        again = "as `sampler` from Python" if on_command_line() else "as `sampler`"
        raise InputError(
            f"the study is searched by a sampler of your own ({name}), which is not stored. Pass it again "
            f"{again}, or name a built-in one, such as {keyword('sampler', 'auto')}."
        )
    return changed


def _check_custom(sampler: object, seed: int | None) -> None:
    from optuna.samplers import BaseSampler

    if not isinstance(sampler, BaseSampler):
        raise InputError(
            f"{keyword('sampler')} must be a built-in sampler's name, or an instance of an Optuna sampler "
            f"such as optuna.samplers.NSGAIIISampler(seed=0), not {sampler!r}."
        )
    if seed is not None:
        raise InputError(
            f"{keyword('seed')} cannot reach a sampler of your own. Give it to the sampler instead, as in "
            f"{type(sampler).__name__}(seed={seed})."
        )


def ready_sampler(
    definition: Definition,
    problem: Problem,
    given: "str | BaseSampler | None",
    first: Sequence[Values],
    history: Sequence[Trial],
    verbose: bool,
) -> Sampler:
    """The run's sampler. A user's own is asked for its next designs here, so a misfit is refused early."""
    if definition.file.search.sampler == "screened":
        return definition.sampler(first, _estimator(definition, problem))
    if given is None or isinstance(given, str):
        return definition.sampler(first)
    from optimizer.search.custom import CustomSampler

    sampler = CustomSampler(
        definition.space, definition.goals, given, population=definition.population, first=first
    )
    if len(history) < definition.file.search.trials:
        with progress_shown(verbose):
            sampler.upcoming(history)
    return sampler


def _estimator(definition: Definition, problem: Problem) -> AreaEstimator:
    estimator = AreaEstimator(problem, definition.goals, definition.builtin_metrics)
    if estimator.unestimated:
        log.warning(
            f"screening has no estimate of {' or '.join(estimator.unestimated)}, and can only interpolate "
            f"between trials. Give it more trials, or use {keyword('sampler', 'auto')}."
        )
    return estimator


def suggest_screening(definition: Definition) -> None:
    """One line, for a long search of large arrays by the default sampler."""
    search = definition.file.search
    largest = definition.family.largest(definition.options, definition.space.parameters)
    if search.sampler == "auto" and search.trials >= _MANY_TRIALS and largest.elements >= _MANY_ELEMENTS:
        faster = f"{keyword('sampler', 'screened')} with {keyword('trials', _SCREENED_TRIALS)}"
        log.info(f"For arrays this large, {faster} usually finds as good a design much sooner.")


def try_out(definition: Definition, problem: Problem) -> None:
    """Refuse settings that no design of the family could work with, before anything is written."""
    if definition.has_own_family and definition.settings.model == "paper":
        return
    errors = []
    for values in definition.space.middle_and_ends():
        array = None
        try:
            array = problem.array(values)
            if definition.settings.active_panels and not definition.has_own_family:
                if array.panels is None:
                    raise InputError("active_panels needs flat panels, and this shape is curved. Remove it.")
                with_panels(array)
            moves_panels = definition.builds and definition.builds.moves_panels
            if moves_panels and array.panels is None and not definition.has_own_family:
                raise InputError(
                    "the errors of panels need flat panels, and this shape is curved. Remove them."
                )
            with naming_study_keys(STUDY_KEYS):
                check_fits(definition.settings.model_of(array), definition.settings)
            return
        except InputError as error:
            if array is None and definition.has_own_family:
                return  # the user's function may still work for other values
            errors.append(error)
    raise InputError(f"array: {errors[0]}")


def new_header(settings: StudyFile, inputs: Mapping[str, bytes], first: Sequence[Values]) -> dict[str, Any]:
    """What the journal and the database keep of a study besides its trials."""
    return {
        "format": FORMAT,
        "id": uuid.uuid4().hex,
        "settings": settings.as_dict(),
        "inputs": folder.fingerprints(inputs),
        "first": list(first),
    }


def inherited(old: Results, settings: StudyFile) -> list[Values]:
    """The old front, evenly thinned; or without one, the designs that came nearest to being feasible."""
    shared = settings.parameters.keys() & old.definition.file.parameters.keys()
    if not shared:
        raise InputError(f"{old.folder} shares no parameter with this study, so it cannot start from there.")
    numbers = old.front if len(old.front) else old.nearest_misses()[:_MOST_NEAR_MISSES]
    picks = numbers[np.linspace(0, len(numbers) - 1, min(len(numbers), _MOST_INHERITED)).round().astype(int)]
    log.info(f"Starting from {len(picks)} designs of {old.folder}")
    return [{name: value for name, value in old.trials[k].values.items() if name in shared} for k in picks]
