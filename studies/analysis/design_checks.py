"""What the checks on a study's best designs share: scoring one again, and keeping what was found."""

from collections.abc import Callable
from typing import TypeVar

from threadpoolctl import threadpool_limits

from objectives.messages import InputError, muted
from objectives.metrics.registry import STANDARD, Metrics
from objectives.settings import Settings
from optimizer.problem import Problem
from studies.analysis.results import Results

T = TypeVar("T")


def outcome_of(
    results: Results, name: str, trial: int, check: Callable[[Results, int], T], *, costly: bool
) -> T | None:
    """What `check` finds of one of the best designs, or what it found before under this `name`.

    It is None if the check is too `costly` to wait for, or cannot be made, as when a family of the user's
    own may not be loaded. Such a family always counts as costly, so that looking at a study runs no code.
    """
    try:
        return results.derived.get(
            f"{name}: {results.best[trial]}",
            results.trials[trial].values,
            lambda: check(results, trial),
            costly=costly or results.definition.has_own_family,
        )
    except (InputError, MemoryError):
        return None


def standard_problem(results: Results, settings: Settings) -> Problem:
    """The study's problem with these settings, and with only the standard metrics."""
    return Problem(results.loaded_family(), results.definition.options, results.band, settings, STANDARD)


def scored_again(results: Results, trial: int, settings: Settings, names: list[str]) -> Metrics:
    """The named metrics of a design under other settings, or none if those settings refuse it."""
    problem = standard_problem(results, settings)
    with muted(), threadpool_limits(1):  # as trials are scored, for the same digits
        (scored,) = problem.trials([results.trials[trial].values])
    return {name: scored.metrics[name] for name in names} if scored.metrics else {}
