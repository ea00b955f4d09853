"""Whether a chosen design is flatter than a baseline only because it is lower.

Variance and range reward a design for losing directivity where it has most, even if it gains none where it
has least. The metrics show when that has happened. The two curves, sampled on one grid, then show
whether the design is below the baseline in every direction.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from objectives.directivity.curves import d_max_curve
from objectives.messages import muted, report
from objectives.metrics.registry import Metrics
from studies.analysis.baselines import Baseline, baseline_array
from studies.analysis.design_checks import outcome_of
from studies.analysis.levels import LevelMetrics, level_metrics
from studies.analysis.results import Results
from studies.analysis.shown_metrics import unit_of
from studies.analysis.sizes import QUICK_WORK, is_costly, scoring_work, sized_options

#: For 2D and 3D, the accuracy in dB of the metrics (docs/model.md). A smaller difference is not counted.
_ACCURACY_DB = {2: 0.005, 3: 0.02}
#: A gain in the worst direction below this, in dB, is no reason to prefer a design.
_NEGLIGIBLE_GAIN_DB = 0.02
#: For 2D and 3D, the samples in each period of the fastest ripple that D_max can have, and the widest step.
_SAMPLES_PER_RIPPLE, _WIDEST_STEP_DEG = {2: 16, 3: 4}, {2: 0.25, 3: 2.0}
#: For 2D and 3D, an allowance in dB for what those samples miss of the least gap between two curves.
_GAP_ERROR_DB = {2: 0.0005, 3: 0.02}
#: Past this much work, the curves are not compared, since that would double a long wait.
_MOST_WORK = 16 * QUICK_WORK


def flatness_notes(results: Results, baselines: Sequence[Baseline]) -> list[str]:
    """A sentence for each chosen design that has the baselines' size and is flatter only by being lower."""
    notes, accuracy = [], _ACCURACY_DB[results.definition.dims]
    names = level_metrics(results.definition.settings)
    for trial in results.best:
        if sized_options(results, trial) != sized_options(results, results.knee):
            continue
        own = results.trials[trial].metrics
        if higher := [each for each in baselines if _is_only_lower(own, each.metrics, names, accuracy)]:
            strongest = max(higher, key=lambda each: (not each.broken, each.metrics[names.worst]))
            notes.append(_sentence(results, trial, strongest))
    return notes


def _is_only_lower(own: Metrics, other: Metrics, names: LevelMetrics, accuracy: float) -> bool:
    is_flatter = own[names.range] < other[names.range] - accuracy or (
        math.sqrt(own[names.variance]) < math.sqrt(other[names.variance]) - accuracy
    )
    gains_nothing = own[names.worst] < other[names.worst] + _NEGLIGIBLE_GAIN_DB
    return is_flatter and gains_nothing and own["mean_db"] < other["mean_db"] - accuracy


def _sentence(results: Results, trial: int, baseline: Baseline) -> str:
    own, other = results.trials[trial].metrics, baseline.metrics
    name = level_metrics(results.definition.settings).worst
    text = f"Trial {trial} ({results.best[trial]}) is flatter than the {baseline.name} only by being lower. "
    if gaps := _known_gaps(results, trial, baseline):
        text += _gaps_in_words(results, *gaps)
    gain = own[name] - other[name]
    worst = "no better" if gain < 0.0005 else f"only {gain:.3f} dB better"
    text += (
        f"Its {'worst direction' if name == 'min_db' else 'margin'} is {worst} "
        f"({own[name]:.3f} against {other[name]:.3f} {unit_of(results, name)}), and "
        f"its mean is {other['mean_db'] - own['mean_db']:.2f} dB lower."
    )
    return text + (f" That baseline {baseline.breach}, though." if baseline.broken else "")


def _gaps_in_words(results: Results, least: float, most: float) -> str:
    band = ", at every frequency" if len(results.definition.frequencies) > 1 else ""
    error = _GAP_ERROR_DB[results.definition.dims]
    if least > error:
        return f"It is below it in every direction of the sector{band}, by {least:.3f} to {most:.3f} dB. "
    if least > -_NEGLIGIBLE_GAIN_DB:
        above = math.ceil(1000 * (error - least)) / 1000
        return f"It is up to {most:.3f} dB below it, and nowhere more than {above:.3f} dB above{band}. "
    return ""


def _known_gaps(results: Results, trial: int, baseline: Baseline) -> list[float] | None:
    """The result of `_gaps`, unless the design's peak rises above the baseline's or it cannot be had."""
    peak_gain = results.trials[trial].metrics["max_db"] - baseline.metrics["max_db"]
    if peak_gain > _NEGLIGIBLE_GAIN_DB or scoring_work(results, trial) > _MOST_WORK:
        return None
    gaps = partial(_gaps, name=baseline.name)
    return outcome_of(results, f"gaps to the {baseline.name}", trial, gaps, costly=is_costly(results, trial))


def _gaps(results: Results, trial: int, name: str) -> list[float]:
    """The least and the greatest of the baseline's D_max less the trial's, over the sector and the band."""
    report(f"Comparing trial {trial} with the {name}", 0.0)
    settings = results.definition.settings
    with muted(), threadpool_limits(1):
        arrays = results.layout(trial), baseline_array(results, name)
        extent = max(np.linalg.norm(np.ptp(array.positions, axis=0)) for array in arrays)
        ripple_deg = math.degrees(1 / max(float(extent), 1))
        step = min(ripple_deg / _SAMPLES_PER_RIPPLE[settings.dims], _WIDEST_STEP_DEG[settings.dims])
        limits = np.degrees(settings.sector.box())
        angles = np.ix_(*(np.linspace(low, high, math.ceil((high - low) / step) + 1) for low, high in limits))
        own, other = (
            np.array([d_max_curve(settings.model_of(each), settings, *angles) for each in band])
            for band in map(results.across_band, arrays)
        )
    return [float((other - own).min()), float((other - own).max())]
