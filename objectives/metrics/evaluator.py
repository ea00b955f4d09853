"""From arrays to metrics: the one interface that 2D and 3D share."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np

from objectives.geometry.array import Array
from objectives.geometry.measures import distances, extents, least_distance
from objectives.geometry.scan_angles import scan_angles
from objectives.messages import InputError
from objectives.metrics import batch
from objectives.metrics.cautions import warn_if_misleading
from objectives.metrics.levels import shared_bound
from objectives.metrics.registry import STANDARD, Metric, Metrics, find_metrics, with_margins, worst_of
from objectives.metrics.sector_metrics import sector_metrics
from objectives.radiation.model import RadiationModel
from objectives.radiation.single import keep_scratch_memory
from objectives.settings import Settings, takes_settings


def score(
    models: Sequence[RadiationModel], settings: Settings, metrics: Mapping[str, Metric] = STANDARD
) -> list[Metrics]:
    """The `metrics` of each model. Those that a tuned path supports are scored together."""
    settings.check_active_deg_is_used()
    components = min((model.components for model in models), default=settings.components)
    for metric in metrics.values():
        metric.check(settings, components)
    keep_scratch_memory()
    groups = defaultdict(list)
    for index, model in enumerate(models):
        alike = (len(model.array), model.array.element) if batch.supports(model, settings) else index
        groups[alike].append(index)
    rows: dict[int, Metrics] = {}
    for indices in groups.values():
        rows.update(zip(indices, _standard([models[index] for index in indices], settings), strict=True))
        for index in indices:
            _add_named(rows[index], models[index], settings, metrics)
    shared_bound.cache_clear()
    return [rows[index] for index in range(len(models))]


def _add_named(
    row: Metrics, model: RadiationModel, settings: Settings, metrics: Mapping[str, Metric]
) -> None:
    for metric in metrics.values():
        if metric.function:
            row[metric.name] = metric.function(model, settings, row)
            if not math.isfinite(row[metric.name]):
                raise InputError(f"the metric {metric.name} is {row[metric.name]}")


def _standard(models: list[RadiationModel], settings: Settings) -> list[Metrics]:
    """The standard metrics of one model, or of several with the same number and kind of elements."""
    first = models[0].array
    positions = np.array([model.array.positions for model in models])
    normals = np.array([model.array.normals for model in models])
    wedges = 1

    if batch.supports(models[0], settings):
        closest, diameters = distances(positions).T
        radiated = batch.batch_metrics(positions, normals, diameters, first.element, settings)
    else:
        closest = np.array([least_distance(first.positions)])
        bound = shared_bound(models[0], settings)
        wedges = bound.symmetry if bound.is_mirrored else 1
        radiated = np.full((len(models), len(batch.COLUMNS)), np.nan)
    for index in np.flatnonzero(np.isnan(radiated[:, 0])):
        found = sector_metrics(models[index], shared_bound(models[index], settings), settings)
        radiated[index] = [found[name] for name in batch.COLUMNS]

    counts = np.full(len(models), len(first))
    table = np.column_stack(
        [radiated, counts, closest, extents(positions), scan_angles(normals, settings.sector, wedges)]
    )
    if not np.isfinite(table).all():
        raise FloatingPointError("a standard metric is not finite")
    rows = [dict(zip(STANDARD, row, strict=True)) for row in table.tolist()]
    for row in rows:
        row["ndf"], row["elements"] = int(row["ndf"]), len(first)
    return rows


def score_band(
    band: Sequence[Sequence[Array]], settings: Settings, metrics: Mapping[str, Metric] = STANDARD
) -> list[Metrics]:
    """The worst over a band of each design's `metrics`. `band` lists the designs at each frequency."""
    metrics = with_margins(metrics, settings)
    by_frequency = [score(list(map(settings.model_of, arrays)), settings, metrics) for arrays in band]
    at_each = {name: metric for name, metric in metrics.items() if not metric.over_band}
    rows = [worst_of(each, at_each) for each in zip(*by_frequency, strict=True)]
    for function in dict.fromkeys(metric.over_band for metric in metrics.values() if metric.over_band):
        for row, design in zip(rows, zip(*band, strict=True), strict=True):
            row.update(function(design, settings, metrics))
    return rows


@overload
def evaluate(
    array: Array, sector_deg: Sequence[float] | None = None, *, metrics: Sequence[str] = (), **settings: Any
) -> Metrics: ...
@overload
def evaluate(
    array: Sequence[Array],
    sector_deg: Sequence[float] | None = None,
    *,
    metrics: Sequence[str] = (),
    **settings: Any,
) -> list[Metrics]: ...
@takes_settings()
def evaluate(
    array: Array | Sequence[Array],
    sector_deg: Sequence[float] | None = None,
    *,
    metrics: Sequence[str] = (),
    **settings: Any,
) -> Metrics | list[Metrics]:
    """Score an array by D_max, the most directivity that any excitation reaches, over a sector.

    Parameters
    ----------
    array : Array, or list of Array
        A list is much faster than a loop. Its arrays are all 2D or all 3D.
    metrics : list of str
        More metrics to compute, built in or registered by `register_metric`.
    {settings}

    Returns
    -------
    dict, or list of dict
        variance_db2, range_db, mean_db, min_db and max_db of D_max in dB; coverage_deg; ndf; elements;
        min_spacing, width and height in wavelengths; scan_deg; then any other `metrics`; and with
        `required_db`, margin_db, margin_range_db and margin_variance_db2.

    Examples
    --------
    >>> import hemiopt
    >>> import numpy as np
    >>> tilts = np.radians(np.linspace(-90, 90, 41))
    >>> semicircle = hemiopt.Array(20 / np.pi * np.c_[np.sin(tilts), np.cos(tilts)], np.degrees(tilts))
    >>> scores = hemiopt.evaluate(semicircle, (-90, 90))
    >>> round(scores["mean_db"], 2), round(scores["variance_db2"], 2)
    (18.16, 0.67)
    """
    arrays = [array] if isinstance(array, Array) else list(array)
    if not all(isinstance(each, Array) for each in arrays) or len({each.dims for each in arrays}) > 1:
        raise InputError("evaluate takes an Array, or a list of Arrays that are all 2D or all 3D.")
    if not arrays:
        return []
    chosen = Settings(arrays[0].dims, sector_deg, **settings)
    rows = score_band([arrays], chosen, find_metrics(metrics))
    if not isinstance(array, Array):
        return rows
    warn_if_misleading(array, chosen)
    return rows[0]
