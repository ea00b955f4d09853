"""The chosen designs scored again with another feed, which shows what D_max owes to superdirectivity.

A study of D_max is checked with the matched feed. A study of any other feed is set beside D_max.
"""

from objectives.messages import report
from objectives.metrics.registry import Metrics
from objectives.settings import Settings
from studies.analysis.design_checks import outcome_of, scored_again
from studies.analysis.levels import level_metrics
from studies.analysis.results import Results
from studies.analysis.sizes import is_costly

#: A greater loss with the matched feed gets a note, in dB. The six baselines lose 0.1 to 1.1 dB.
_NOTABLE_LOSS_DB = 2.0


def other_feed(settings: Settings) -> str:
    return "matched" if settings.feed == "max" else "max"


def feed_metrics(settings: Settings) -> list[str]:
    """The metrics that are set side by side."""
    return [level_metrics(settings).worst, "mean_db"]


def other_feed_figures(results: Results) -> dict[int, Metrics]:
    """By trial: those that are stored or quick to score. Within `results.completing()`, all of them."""
    found = {}
    for trial in results.best:
        if metrics := outcome_of(results, "feed", trial, _score, costly=is_costly(results, trial)):
            found[trial] = metrics
    return found


def _score(results: Results, trial: int) -> Metrics:
    settings = results.definition.settings
    report(f"Checking trial {trial} with the {other_feed(settings)} feed", 0.0)
    return scored_again(results, trial, settings.changed(feed=other_feed(settings)), feed_metrics(settings))


def feed_notes(results: Results, figures: dict[int, Metrics]) -> list[str]:
    """A sentence on the design that loses most with the matched feed, if that is more than usual."""
    settings = results.definition.settings
    if settings.feed != "max" or not figures:
        return []
    worst = level_metrics(settings).worst
    losses = {trial: results.trials[trial].metrics[worst] - other[worst] for trial, other in figures.items()}
    trial = max(losses, key=losses.__getitem__)
    if losses[trial] < _NOTABLE_LOSS_DB:
        return []
    return [
        f"Trial {trial} ({results.best[trial]}) loses {losses[trial]:.1f} dB of {worst} with the matched "
        "feed, so its D_max there rests on superdirective excitations. To search for "
        'what plain phasing reaches, set feed = "matched" under [array] in a new study.'
    ]
