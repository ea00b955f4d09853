"""The designs of a study that are drawn in detail, each with its D_max sampled for plotting."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from objectives.directivity.bound import d_max_curve
from objectives.geometry.array import Array
from objectives.messages import InputError, log, muted, report
from objectives.metrics.registry import Metrics
from objectives.settings import Settings
from optimizer.pareto import thinned
from studies.analysis.results import Results

#: The most designs to draw in 2D and in 3D, and the number of elements past which fewer are.
_MOST = {2: (300, 64), 3: (40, 256)}
#: A shorter front is filled up to this many with the next best trials.
_FEWEST = 10


@dataclass(frozen=True, eq=False)
class Scan:
    """D_max in dB in and around the sector.

    low, high: its least and greatest at each θ, over the band and, in 3D, over φ.
    inside: which θ lie in the sector.
    sky: in 3D, its least over the band, as (θ in the sector, φ), at equal steps.
    """

    theta_deg: np.ndarray
    inside: np.ndarray
    low: np.ndarray
    high: np.ndarray
    phi_deg: np.ndarray | None = None
    sky: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """A trial, or with no trial number a baseline."""

    label: str
    trial: int | None
    array: Array
    metrics: Metrics
    scan: Scan

    @property
    def title(self) -> str:
        return self.label if self.trial is None else f"{self.label}, trial {self.trial}"

    @property
    def threshold_db(self) -> float:
        return 10 * math.log10(self.metrics["ndf"])


def scan_of(band: Sequence[Array], settings: Settings) -> Scan:
    """`band` is one array at each frequency."""
    flat, (start, stop) = band[0].dims == 2, np.degrees(settings.sector.theta)
    margin = min(45, 180 - (stop - start) / 2) if flat else 24
    first, last = (start - margin, stop + margin) if flat else (0, min(stop + margin, 180))
    within = np.linspace(start, stop, 541 if flat else 46)
    around = np.linspace(first, last, 271 if flat else 58)
    theta = np.concatenate([around[around < start], within, around[around > stop]])
    inside = (start <= theta) & (theta <= stop)
    phi_start, phi_stop = settings.phi_deg or (0, 360)
    phi = None if flat else np.linspace(phi_start, phi_stop, 121)
    levels = np.array(
        [d_max_curve(settings.model_of(array), settings, theta[:, None], phi) for array in band]
    )
    sky = None if flat else levels.min(axis=0)[inside]
    return Scan(theta, inside, levels.min(axis=(0, 2)), levels.max(axis=(0, 2)), phi, sky)


def leading_trials(results: Results) -> dict[int, str]:
    """The best designs with their labels, or with nothing feasible the nearest miss."""
    return results.best or dict.fromkeys(results.nearest_misses()[:1].tolist(), "nearest miss")


def detailed_trials(results: Results) -> dict[int, str]:
    """The trials to draw, with their labels: the front, or as much of it as is quick and small to draw."""
    leading, front = leading_trials(results), results.front
    if not leading:
        return {}
    most, usual = _MOST[results.definition.dims]
    elements = max(results.trials[k].metrics["elements"] for k in (*leading, *front))
    passes = max(len(results.definition.frequencies), 1) * (
        3 if results.definition.settings.active_panels else 1
    )
    room = max(int(most * min(usual / elements, 1) ** 2 / passes), 1)
    if not len(front):
        return dict.fromkeys(results.nearest_misses()[: min(room, _FEWEST)].tolist(), "near miss") | leading
    if len(front) > room:
        front = front[:: max(len(front) // (2 * room), 1)]
        keep = thinned(results.losses[front], room) if room > len(leading) else np.zeros(len(front), bool)
        front = front[keep]
    drawn = {*front.tolist(), *leading}
    chosen = {k: "front" for k in results.front.tolist() if k in drawn} | leading
    ranks = results.losses[results.feasible].argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1)
    ranked = np.flatnonzero(results.feasible)[ranks.argsort(kind="stable")][:_FEWEST].tolist()
    others = [k for k in ranked if k not in chosen][: max(min(room, _FEWEST) - len(results.front), 0)]
    return chosen | dict.fromkeys(others, "runner-up")


@threadpool_limits.wrap(1)
def designs_of(results: Results, labels: Mapping[int, str]) -> list[Design]:
    """The labelled trials and then the baselines. Those that cannot be laid out are left out."""
    own: list[Design] = []
    known: list[Design] = []
    try:
        with muted():
            for name, (array, metrics) in results.baselines.items():
                scan = scan_of(
                    results.across_band(array), replace(results.definition.settings, active_panels=None)
                )
                known.append(Design(name, None, array, metrics, scan))
        for trial, label in labels.items():
            report("Drawing designs", len(own) / len(labels))
            with muted():
                array = results.layout(trial)
                scan = scan_of(results.across_band(array), results.definition.settings)
            own.append(Design(label, trial, array, results.trials[trial].metrics, scan))
    except InputError as error:
        log.warning(f"the designs' shapes are not drawn: {error}")
    return own + known


def floor_of(results: Results) -> float | None:
    """The least D_max that the study's constraints accept, if they set one."""
    limits = (c.limit for c in results.goals.constraints if (c.metric, c.side) == ("min_db", "at_least"))
    return next(limits, None)
