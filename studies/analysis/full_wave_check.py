"""The chosen designs of a 2D study, scored again by the full-wave model where that is quick."""

from objectives.elements.analytic import builtin_element, is_builtin
from objectives.messages import report
from objectives.metrics.registry import Metrics
from objectives.settings import Settings
from studies.analysis.design_checks import outcome_of, scored_again
from studies.analysis.levels import level_metrics
from studies.analysis.results import Results

#: The most wavelengths of width plus height, summed over the band. Three such designs take about a second.
_LARGEST_CHECKED = 60


def full_wave_metrics(settings: Settings) -> list[str]:
    """Those that are shown. The others do not depend on the model, or follow from these."""
    names = level_metrics(settings)
    return [names.variance, names.range, names.worst, "mean_db"]


def full_wave_figures(results: Results) -> dict[int, Metrics]:
    """By trial. It leaves out any design that the full-wave model refuses, or that would be slow."""
    definition, element = results.definition, results.definition.file.array.element
    # The slots stand for the default element, and say nothing about a study of another.
    has_default_element = is_builtin(element) and builtin_element(element.strip()) == builtin_element("cos")
    if definition.dims != 2 or definition.settings.model != "paper" or not has_default_element:
        return {}
    if not _has_slots_polarization(definition.settings, definition.file.array.roll_deg):
        return {}
    found = {}
    for trial in results.best:
        own = results.trials[trial].metrics
        size = (own["width"] + own["height"]) * max(len(definition.frequencies), 1)
        if size > _LARGEST_CHECKED:
            continue
        if metrics := outcome_of(results, "full-wave", trial, _score, costly=False):
            found[trial] = metrics
    return found


def _has_slots_polarization(settings: Settings, roll_deg: float) -> bool:
    """Whether the study is scalar, or wants the whole field of elements that are polarised as slots are."""
    kind, wanted = settings.element_polarization, settings.wanted_polarization
    like_slots = (("x", "best"), ("x", "theta"), ("y", "best"), ("y", "phi"))
    return kind is None or ((kind, wanted) in like_slots and not roll_deg)


def _score(results: Results, trial: int) -> Metrics:
    """It is empty for a shape such as a line, which encloses no body."""
    report(f"Checking trial {trial} in full wave", 0.0)
    own = results.definition.settings
    settings = own.changed(model="full-wave", element_polarization=own.element_polarization)
    return scored_again(results, trial, settings, full_wave_metrics(settings))
