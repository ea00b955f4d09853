"""The spread of the metrics over random builds: of one array, or of every design on a study's front."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from objectives.messages import InputError, keyword, log, muted, report
from objectives.metrics.random_builds import LENGTH_ERRORS, PLACING_ERRORS, Builds, Errors
from objectives.metrics.registry import split_percentile
from objectives.metrics.tolerances import LOSSES, spread_of
from studies.analysis.subject import Subject
from studies.formats.units import to_wavelengths

Spread = dict[str, dict[str, float]]

#: For a user who names no error, to show what the command gives.
_USUAL_ERRORS = {"position": 0.02, "orientation_deg": 1, "phase_bits": 5, "amplitude_db": 0.5}


def builds_of(subject: Subject, errors: Mapping[str, Any], sampling: Mapping[str, Any]) -> Builds:
    """The study's own builds, if it has any, with the given errors, samples and seed in place of its own."""
    errors, own = dict(errors), subject.builds
    if own is None and not errors:
        can_move = subject.settings.model_of(subject.band[-1]).elements_can_move
        errors = {key: size for key, size in _USUAL_ERRORS.items() if can_move or key not in PLACING_ERRORS}
        log.info(f"None named, so using {_in_words(errors)}")
    for key in errors.keys() & LENGTH_ERRORS:
        errors[key] = to_wavelengths(errors[key], max(subject.frequencies, default=None))
    if own is None:
        return Builds(Errors(**errors), **sampling)
    builds = replace(own, errors=replace(own.errors, **errors), **sampling)
    in_use = vars(builds.errors) | {"samples": builds.samples}
    log.info(f"From the study's [errors], using {_in_words(in_use)} {keyword('seed', builds.seed)}")
    return builds


def _in_words(sizes: Mapping[str, Any]) -> str:
    return " ".join(keyword(key, f"{size:g}") for key, size in sizes.items() if size)


def spread(subject: Subject, builds: Builds, names: Sequence[str], percentiles: Sequence[float]) -> Spread:
    """The percentiles of the standard metrics, the losses, the named ones and a study's robust ones."""
    recorded = subject.results.definition.metrics if subject.results else {}
    robust = [split_percentile(name)[0] for name, metric in recorded.items() if metric.over_band]
    # Every spread has the losses, unless a metric of the user's own has taken the name.
    names = [name for name in (*names, *robust) if name in recorded or name not in LOSSES]
    return spread_of(subject.band, builds, subject.settings, subject.metrics(names), percentiles)


def front_spreads(
    subject: Subject, builds: Builds, names: Sequence[str], percentiles: Sequence[float]
) -> dict[int, Spread]:
    """The same for each design on the study's front, by its trial."""
    if (results := subject.results) is None:
        raise InputError(f"{keyword('front')} needs a study's folder, not a table.")
    results.check_has_front()
    spreads: dict[int, Spread] = {}
    for trial in results.front.tolist():
        report("Designs on the front", len(spreads) / len(results.front))
        band = results.across_band(results.layout(trial), subject.frequencies)
        with muted():
            spreads[trial] = spread(replace(subject, band=band), builds, names, percentiles)
    return spreads


def fragility(
    spreads: Mapping[int, Spread], names: Sequence[str], percentiles: Sequence[float]
) -> list[dict[str, float]]:
    """A row for each design: the bad end of the figures that matter most, and both ends of the named ones."""
    low, high = f"p{min(percentiles):g}", f"p{max(percentiles):g}"
    columns = [("variance_db2", high), ("range_db", "nominal"), ("range_db", high)]
    columns += [("min_db", "nominal"), ("min_db", low), ("total_loss_db", high)]
    if all("margin_db" in spread for spread in spreads.values()):
        columns += [("margin_db", "nominal"), ("margin_db", low)]
    columns += [(name, end) for name in names for end in ("nominal", low, high)]
    titles = {name if end == "nominal" else f"{name} {end}": (name, end) for name, end in columns}
    return [
        {"trial": trial} | {title: spread[name][end] for title, (name, end) in titles.items()}
        for trial, spread in spreads.items()
    ]
