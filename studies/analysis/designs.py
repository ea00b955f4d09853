"""The designs of a study that are drawn in detail, each with its directivity sampled for plotting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from objectives.directivity.curves import d_max_curve
from objectives.geometry.array import Array
from objectives.geometry.directions import directions_at
from objectives.messages import InputError, log, muted, report
from objectives.metrics.registry import Metrics
from objectives.settings import Settings
from optimizer.pareto import thinned
from studies.analysis.baselines import baseline_array, broken_by, every_baseline
from studies.analysis.levels import level_metrics, ndf_threshold
from studies.analysis.results import Results

#: For 2D and 3D, the most designs to draw, and the number of elements past which fewer are. They keep the
#: designs of a page within about 3 MB and a few seconds.
_MOST_DRAWN, _USUAL_ELEMENTS = {2: 300, 3: 40}, {2: 64, 3: 256}
#: Switched panels take about this many times as long to draw.
_SWITCHING_COST = 3
#: A shorter front is filled up to this many with the next best trials.
_FEWEST_DRAWN = 10
#: For 2D and 3D: how far a curve goes past the sector, and its samples of θ in the sector and in all.
_MARGIN_DEG, _SAMPLES_INSIDE, _SAMPLES_AROUND = {2: 45, 3: 24}, {2: 541, 3: 46}, {2: 271, 3: 58}
_SAMPLES_OF_PHI = 121
#: A plot of D_max goes no further than this below its peak, and a sky map's colours span at least this,
#: so that a nearly even design looks even. Both in dB.
DEPTH_DB, _LEAST_SKY_SPAN_DB = 25, 3


@dataclass(frozen=True, eq=False)
class Scan:
    """D_max in dB, or the directivity with the study's feed, in and around the sector.

    low, high: its least and greatest at each θ, over the band and, in 3D, over φ.
    inside: which θ lie in the sector.
    sky: in 3D, its least over the band, as (θ in the sector, φ), at equal steps. With a requirement, it is
        the margin over that.
    required: the least and the greatest of any requirement over φ, as (2, θ in the sector).
    """

    theta_deg: np.ndarray
    inside: np.ndarray
    low: np.ndarray
    high: np.ndarray
    phi_deg: np.ndarray | None = None
    sky: np.ndarray | None = None
    required: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """A trial, or with no trial number a baseline. A baseline's label says if it breaks a constraint."""

    label: str
    trial: int | None
    array: Array
    metrics: Metrics
    settings: Settings
    scan: Scan
    breaks_constraint: bool = False

    @property
    def title(self) -> str:
        return self.label if self.trial is None else f"{self.label}, trial {self.trial}"

    @property
    def threshold(self) -> tuple[str, float] | None:
        return ndf_threshold(self.settings, self.metrics)


def scan_of(band: Sequence[Array], settings: Settings) -> Scan:
    """`band` is one array at each frequency."""
    theta, inside = _theta_samples(settings)
    phi_range = settings.sector.phi
    phi = None if phi_range is None else np.degrees(np.linspace(*phi_range, _SAMPLES_OF_PHI))
    models = map(settings.model_of, band)
    levels = np.array([d_max_curve(model, settings, theta[:, None], phi) for model in models])  # (band, θ, φ)
    sky, required = levels.min(axis=0)[inside], required_db_at(settings, theta[inside, None], phi)
    if required is not None:
        sky, required = sky - required, np.array([required.min(axis=1), required.max(axis=1)])
    low, high = levels.min(axis=(0, 2)), levels.max(axis=(0, 2))
    return Scan(theta, inside, low, high, phi, None if phi is None else sky, required)


def required_db_at(settings: Settings, theta_deg: ArrayLike, phi_deg: ArrayLike | None) -> np.ndarray | None:
    """Any requirement in dB, in the shape of the angles given, which lie in the sector."""
    if not settings.requirement:
        return None
    directions = directions_at(settings.dims, theta_deg, phi_deg)
    return settings.requirement.level_db(directions.reshape(settings.dims, -1)).reshape(directions.shape[1:])


def _theta_samples(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """θ in degrees, finely in the sector and coarsely around it, and the mask of those in the sector."""
    dims, (start, stop) = settings.dims, np.degrees(settings.sector.theta)
    if dims == 2:
        margin = min(_MARGIN_DEG[dims], 180 - (stop - start) / 2)
        first, last = start - margin, stop + margin
    else:
        first, last = max(start - _MARGIN_DEG[dims], 0), min(stop + _MARGIN_DEG[dims], 180)
    within = np.linspace(start, stop, _SAMPLES_INSIDE[dims])
    around = np.linspace(first, last, _SAMPLES_AROUND[dims])
    theta = np.concatenate([around[around < start], within, around[around > stop]])
    return theta, (start <= theta) & (theta <= stop)


def sky_limits(skies: Sequence[np.ndarray]) -> tuple[float, float]:
    """The ends in dB of one scale of colour for these maps."""
    lowest, highest = float(min(sky.min() for sky in skies)), float(max(sky.max() for sky in skies))
    spare = max(_LEAST_SKY_SPAN_DB - (highest - lowest), 0)
    return max(lowest - spare / 2, highest - DEPTH_DB), highest + spare / 2


def detailed_trials(results: Results) -> dict[int, str]:
    """The trials to draw, with their labels: the front, or as much of it as is quick and small to draw."""
    if not results.leading:
        return {}
    room = _room(results)
    fewest = min(room, _FEWEST_DRAWN)
    if not len(results.front):
        return dict.fromkeys(results.nearest_misses()[:fewest].tolist(), "near miss") | results.leading
    drawn = {*_spread_over_front(results, room), *results.leading}
    chosen = {trial: "front" for trial in results.front.tolist() if trial in drawn} | results.leading
    runners_up = [trial for trial in _by_summed_rank(results)[:_FEWEST_DRAWN] if trial not in chosen]
    return chosen | dict.fromkeys(runners_up[: max(fewest - len(results.front), 0)], "runner-up")


def _room(results: Results) -> int:
    """How many designs there is time and space to draw."""
    definition = results.definition
    elements = max(results.trials[trial].metrics["elements"] for trial in (*results.leading, *results.front))
    cost = max(elements / _USUAL_ELEMENTS[definition.dims], 1) ** 2 * max(len(definition.frequencies), 1)
    if definition.settings.active_panels:
        cost *= _SWITCHING_COST
    return max(int(_MOST_DRAWN[definition.dims] / cost), 1)


def _spread_over_front(results: Results, count: int) -> list[int]:
    front = results.front
    if len(front) <= count:
        return front.tolist()
    if count <= len(results.leading):
        return []
    candidates = front[:: max(len(front) // (2 * count), 1)]  # thinning takes the square of their number
    return candidates[thinned(results.losses[candidates], count)].tolist()


def _by_summed_rank(results: Results) -> list[int]:
    """The feasible trials, from the best by the sum of their ranks in the objectives."""
    feasible = np.flatnonzero(results.feasible)
    ranks = results.losses[feasible].argsort(axis=0, kind="stable").argsort(axis=0)
    return feasible[ranks.sum(axis=1).argsort(kind="stable")].tolist()


def designs_of(results: Results, labels: Mapping[int, str]) -> list[Design]:
    """The labelled trials and then the baselines. Those that cannot be laid out are left out."""
    baselines = every_baseline(results)
    own: list[Design] = []
    known: list[Design] = []
    total = len(labels) + len(baselines)
    try:
        for baseline in baselines:
            report("Drawing designs", len(known) / total)
            array = baseline_array(results, baseline.name)
            known.append(_drawn(results, baseline.label, None, array, baseline.metrics))
        for trial, label in labels.items():
            report("Drawing designs", (len(own) + len(known)) / total)
            own.append(design_of(results, trial, label))
    except InputError as error:
        log.warning(f"the designs' shapes are not drawn: {error}")
    return own + known


def design_of(results: Results, trial: int, label: str) -> Design:
    with muted():
        array = results.layout(trial)
    return _drawn(results, label, trial, array, results.trials[trial].metrics)


@threadpool_limits.wrap(1)
def _drawn(results: Results, label: str, trial: int | None, array: Array, metrics: Metrics) -> Design:
    settings, broken = results.definition.settings, broken_by(metrics, results.goals.constraints)
    with muted():
        scan = scan_of(results.across_band(array), settings)
    return Design(label, trial, array, metrics, settings, scan, bool(broken))


def rival_baseline(results: Results, designs: Sequence[Design]) -> Design | None:
    """The baseline to draw behind a design.

    It meets the constraints if any does, and is the best in the first objective, then in the worst direction.
    """
    name, sign = next(iter(results.goals.signs.items()))
    worst = level_metrics(results.definition.settings).worst

    def rank(design: Design) -> tuple[bool, float, float]:
        return design.breaks_constraint, sign * design.metrics.get(name, 0), -design.metrics[worst]

    return min((design for design in designs if design.trial is None), key=rank, default=None)


def floor_of(results: Results) -> float | None:
    """The least directivity that the study's constraints accept, if they set one."""
    limits = (c.limit for c in results.goals.constraints if (c.metric, c.side) == ("min_db", "at_least"))
    return next(limits, None)
