"""How an array's metrics and beams spread when it is built and fed imperfectly, by Monte Carlo."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from objectives.beams.feeds import steer
from objectives.beams.gain import reached_db
from objectives.directivity.svd import FLOOR_DB
from objectives.geometry.array import Array
from objectives.geometry.panels import find_panels
from objectives.messages import InputError, log, muted, report
from objectives.metrics.evaluator import score
from objectives.metrics.random_builds import Build, Builds, Errors
from objectives.metrics.registry import STANDARD, Metric, Metrics, find_metrics, with_margins, worst_of
from objectives.metrics.worst_beams import AimedBeams, WorstBeam, spread_beams
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings, takes_settings

#: What the nominal excitations lose on a build. Only a build has them, so they are not in the registry.
LOSSES = {
    name: Metric(name, "dB", "lower", meaning)
    for name, meaning in {
        "feed_loss_db": "Mean loss of the beams from the feed's errors",
        "total_loss_db": "Mean loss of the beams from all errors",
        "worst_loss_db": "Loss of the worst beam from all errors",
    }.items()
}
#: Beams spread across the sector, over which the losses are taken. Over ±90° they are 5° apart.
_BEAMS = 37
#: For 2D and 3D, the builds that are scored together. In 2D a batch is much faster, with the same results.
_BUILDS_AT_ONCE = {2: 16, 3: 1}


@takes_settings()
def tolerance(
    array: Array | Sequence[Array],
    errors: Errors,
    sector_deg: Sequence[float] | None = None,
    *,
    samples: int = 200,
    seed: int = 0,
    percentiles: Sequence[float] = (5, 50, 95),
    metrics: Sequence[str] = (),
    **settings: Any,
) -> dict[str, dict[str, float]]:
    """The spread of each metric over random builds of an array.

    Parameters
    ----------
    array : Array, or list of Array
        A list is one array at rising frequencies, and gives the worst over them. Position errors are
        then in wavelengths of the last.
    errors : Errors
    samples, seed : int
        How many builds to draw, and the seed that fixes them.
    percentiles : list of float
    metrics : list of str
        More metrics to compute, as in `evaluate`.
    {settings}

    Returns
    -------
    dict of dict
        For each metric, its "nominal" value and its percentiles, as "p5" and so on. The metrics are what a
        build reaches once it is calibrated. Three more give the directivity lost if it is fed with the
        nominal excitations instead, over beams spread across the sector: feed_loss_db, the mean loss from
        the feed's errors alone; total_loss_db, the mean loss from all errors; and worst_loss_db, that of
        the worst beam. The metrics of beams, such as sidelobe_db, are those of the nominal excitations too.

    Examples
    --------
    By Ruze's formula, phase errors of 20° cost about half a dB.

    >>> import hemiopt
    >>> line = hemiopt.Array([[n / 2, 0] for n in range(41)], [0] * 41)
    >>> spread = hemiopt.tolerance(line, hemiopt.Errors(phase_deg=20), (-45, 45), samples=30)
    >>> round(spread["feed_loss_db"]["p50"], 1)
    0.5
    """
    band = [array] if isinstance(array, Array) else list(array)
    if not all(isinstance(each, Array) for each in band) or len({each.dims for each in band}) != 1:
        raise InputError("tolerance takes an Array, or a list of one Array at rising frequencies.")
    if not isinstance(errors, Errors):
        raise InputError(f"errors must be an Errors, such as Errors(position=0.02), not {errors!r}.")
    chosen = Settings(band[0].dims, sector_deg, **settings)
    return spread_of(band, Builds(errors, samples, seed), chosen, find_metrics(metrics), percentiles)


def spread_of(
    band: Sequence[Array],
    builds: Builds,
    settings: Settings,
    metrics: Mapping[str, Metric],
    percentiles: Sequence[float],
) -> dict[str, dict[str, float]]:
    """`tolerance`, for settings and metrics that are already found."""
    percents = list(percentiles) if np.iterable(percentiles) else None
    if percents is None or not all(isinstance(p, Real) and 0 <= p <= 100 for p in percents):
        raise InputError("use a list of percentiles from 0 to 100.")
    if nested := [name for name, metric in metrics.items() if metric.over_band]:
        raise InputError(f"{nested[0]} is a percentile already. Name the metric itself, without its suffix.")
    warn_if_ineffective(builds.errors, settings)
    metrics = with_margins(metrics, settings)
    nominal = worst_of(score(_models(band, builds, settings), settings, metrics), metrics)
    with_losses = {**metrics, **{name: loss for name, loss in LOSSES.items() if name not in metrics}}
    rows, redrawn = sampled(band, builds, settings, with_losses)
    if redrawn:
        log.warning(
            f"{redrawn:,} random build(s) had a shape that the {settings.model} model refuses, such as a "
            "surface that crosses itself. Others were drawn in their place."
        )

    return {
        name: {"nominal": nominal.get(name, 0.0)}
        | {f"p{p:g}": float(np.percentile([row[name] for row in rows], p)) for p in percents}
        for name in with_losses
    }


def warn_if_ineffective(errors: Errors, settings: Settings) -> None:
    if errors.orientation_deg and not settings.model_class.elements_can_turn:
        log.warning(
            f"the orientation error has no effect in the {settings.model} model, where an element faces as "
            "the surface does. Position errors bend that surface."
        )


def is_as_fed(metric: Metric) -> bool:
    """Whether a build has this metric with the nominal excitations. It is calibrated for any other."""
    return metric in LOSSES.values() or isinstance(metric.function, WorstBeam)


def sampled(
    band: Sequence[Array], builds: Builds, settings: Settings, metrics: Mapping[str, Metric]
) -> tuple[list[Metrics], int]:
    """The `metrics` of each build, the worst over the band, and how many draws had to be made again."""
    models = _models(band, builds, settings)
    as_fed = {name: metric for name, metric in metrics.items() if is_as_fed(metric)}
    calibrated = {name: metric for name, metric in metrics.items() if name not in as_fed}
    designs = [_Nominal(model, settings, as_fed) for model in models]

    rows, redrawn, at_once = [], 0, _BUILDS_AT_ONCE[settings.dims]
    for start in range(0, builds.samples, at_once):
        report("Sampling builds", start / builds.samples)
        with muted():
            made = [
                builds.of(models, settings, sample)
                for sample in range(builds.samples)[start : start + at_once]
            ]
            by_frequency = []
            for design, built in zip(designs, zip(*(each for each, _ in made), strict=True), strict=True):
                figures = [design.figures_of(build) for build in built]
                if calibrated:
                    scores = score([build.model for build in built], settings, STANDARD | calibrated)
                    figures = [own | more for own, more in zip(figures, scores, strict=True)]
                by_frequency.append(figures)
        rows += [worst_of(each, metrics) for each in zip(*by_frequency, strict=True)]
        redrawn += sum(refused for _, refused in made)
    return rows, redrawn


def _models(band: Sequence[Array], builds: Builds, settings: Settings) -> list[RadiationModel]:
    """The design at each frequency. Its panels are labelled, since a build no longer has their planes."""
    builds.check(settings.model_of(band[-1]))
    if settings.active_panels is not None or builds.moves_panels:
        panels = find_panels(band[-1])
        band = [each if each.panels is panels else replace(each, panels=panels) for each in band]
    return [settings.model_of(each) for each in band]


class _Nominal:
    """The array as designed, at one frequency, with the beams that the `metrics` need."""

    def __init__(self, model: RadiationModel, settings: Settings, metrics: Mapping[str, Metric]) -> None:
        self._model, self._settings, self._metrics = model, settings, metrics

    def figures_of(self, build: Build) -> Metrics:
        """What the nominal excitations give on a build."""
        figures = {}
        for name, metric in self._metrics.items():
            if isinstance(metric.function, WorstBeam):
                angles, excitations = self._spread_beams
                misfed = AimedBeams(angles, build.misfed(excitations)[build.working])
                figures[name] = metric.function.of(build.model, misfed, self._settings)
        if wanted := self._metrics.keys() - figures.keys():
            figures |= {name: loss for name, loss in self._losses(build).items() if name in wanted}
        return figures

    def _losses(self, build: Build) -> Metrics:
        directions, excitations, levels = self._loss_beams
        feed = build.misfed(excitations)
        loss = levels - reached_db(build.model, feed[build.working], directions, self._settings)
        losses = {"total_loss_db": float(loss.mean()), "worst_loss_db": float(loss.max())}
        if "feed_loss_db" in self._metrics:
            feed_loss = levels - reached_db(self._model, feed, directions, self._settings)
            losses["feed_loss_db"] = float(feed_loss.mean())
        return losses

    @cached_property
    def _spread_beams(self) -> AimedBeams:
        return spread_beams(self._model, self._settings)

    @cached_property
    def _loss_beams(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their directions, excitations and levels."""
        directions = self._settings.sector.spread(_BEAMS)
        excitations, _ = steer(self._model, directions, self._settings.feed, self._settings)
        levels = reached_db(self._model, excitations, directions, self._settings)
        seen = levels > FLOOR_DB
        if not seen.any():
            raise InputError("no element radiates into the sector. Check the normals and the sector.")
        return directions[:, seen], excitations[:, seen], levels[seen]
