"""Which panels to feed for each direction."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from objectives.directivity.bound import count_modes
from objectives.directivity.facing_sets import panel_areas
from objectives.directivity.panel_sets import FEW_PANELS, PanelSet, adjacent_sets, sets_of
from objectives.directivity.svd import decibels
from objectives.directivity.switched import TIE_DB, PanelSwitch
from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from objectives.geometry.panels import fed, panel_labels, with_panels
from objectives.geometry.sector import Sector
from objectives.messages import InputError, log
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings, takes_settings

MAX_DIRECTIONS = 200_000
_DEFAULT_STEP_DEG = {2: 1.0, 3: 5.0}
#: With many panels, each size of set that is tried is this factor larger than the last: 0.4 dB.
_SIZE_STEP = 1.1
#: A size is tried where the last one's level, scaled by their apertures, is within this of the threshold.
#: Directivity per aperture changes by less than that from one size to another.
_PREDICTION_SLACK_DB = 0.5
#: Once a set shows this share of all the aperture that a direction sees, more panels do not help.
_FULL_APERTURE = 0.99

#: Sets of one size after another, each with the indices of the directions to try them on. What those have
#: reached is brought up to date before the next is asked for.
_Attempts = Iterator[tuple[list[PanelSet], np.ndarray]]


def best_sets(
    model: RadiationModel, sets: Sequence[PanelSet], directions: np.ndarray, settings: Settings
) -> tuple[list[PanelSet], np.ndarray]:
    """For each direction, the set of panels with the highest D_max, and that D_max in dB."""
    winners, levels = PanelSwitch(model, sets, settings).best(directions)
    return [sets[winner] for winner in winners], decibels(levels)


@takes_settings()
def panel_schedule(
    array: Array,
    sector_deg: Sequence[float] | None = None,
    *,
    panels: Sequence[int] | None = None,
    threshold_db: float | None = None,
    step_deg: float | None = None,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Choose the panels of a faceted array to feed in each direction.

    They are the chosen `panels`, or the best `active_panels` adjacent ones. Without either, they are the
    fewest adjacent ones that reach the threshold, and where none do, the best there are.

    Parameters
    ----------
    array : Array
        Its panels are its `panels` labels, or else are found as planes.
    panels : list of int, optional
        Feed these in every direction.
    threshold_db : float, optional
        The directivity to reach. By default the level that is required, or else the whole array's NDF.
    step_deg : float, optional
        The most between directions. By default 1 in 2D and 5 in 3D.
    {settings}

    Returns
    -------
    list of dict
        For each direction: theta_deg, in 3D phi_deg, panels, elements_fed, d_max_db and meets_threshold.

    Examples
    --------
    >>> import hemiopt
    >>> roof = hemiopt.Array([[-0.6, 0], [-0.2, 0.3], [0.2, 0.3], [0.6, 0]], [-37, -37, 37, 37])
    >>> rows = hemiopt.panel_schedule(roof, (-60, 60), active_panels=1, step_deg=120)
    >>> [(row["theta_deg"], row["panels"]) for row in rows]
    [(-60.0, (1,)), (60.0, (2,))]
    """
    if not isinstance(array, Array):
        raise InputError(f"panel_schedule takes one Array, not a {type(array).__name__}.")
    chosen = Settings(array.dims, sector_deg, **settings)
    chosen.check_active_deg_is_used()
    if panels is not None and chosen.active_panels is not None:
        raise InputError("give either the panels to feed or the number of active panels, not both.")
    model = chosen.model_of(with_panels(array))
    angles = _angles(chosen.sector, _DEFAULT_STEP_DEG[array.dims] if step_deg is None else step_deg)
    directions = unit_vectors(*np.radians(angles))
    if threshold_db is not None and not math.isfinite(threshold_db):
        raise InputError("the threshold must be a finite level in dB.")
    if threshold_db is not None and chosen.requirement:
        log.warning(f"the threshold of {threshold_db:g} dB takes the place of the level that is required.")
    if threshold_db is None and chosen.requirement:
        thresholds = chosen.requirement.at_angles(np.radians(angles))
    else:
        level = _ndf_db(model, chosen) if threshold_db is None else threshold_db
        thresholds = np.full(directions.shape[1], level)

    if panels is not None:
        choices, levels = best_sets(model, [tuple(sorted(set(panels)))], directions, chosen)
    elif chosen.active_panels is not None:
        choices, levels = best_sets(model, sets_of(model.array, chosen.active_panels), directions, chosen)
    else:
        choices, levels = _fewest_to_reach(thresholds, model, directions, chosen)

    counts = {choice: int(fed(model.array, choice).sum()) for choice in set(choices)}
    return [
        dict(zip(("theta_deg", "phi_deg"), direction, strict=False))
        | {
            "panels": choice,
            "elements_fed": counts[choice],
            "d_max_db": level,
            "meets_threshold": level >= threshold,
        }
        for direction, choice, level, threshold in zip(
            angles.T.tolist(), choices, levels.tolist(), thresholds.tolist(), strict=True
        )
    ]


def _ndf_db(model: RadiationModel, settings: Settings) -> float:
    """Two polarisations share the modes of dual elements, so each can average only half of the NDF."""
    return 10 * math.log10(
        count_modes(model, settings) / (2 if settings.element_polarization == "dual" else 1)
    )


def _fewest_to_reach(
    thresholds: np.ndarray, model: RadiationModel, directions: np.ndarray, settings: Settings
) -> tuple[list[PanelSet], np.ndarray]:
    """Try ever larger sets on the directions that are still short, and keep the best so far."""
    choices: list[PanelSet] = [()] * len(thresholds)
    reached = np.full(len(thresholds), -np.inf)
    has_few = len(np.unique(panel_labels(model.array))) <= FEW_PANELS
    sizes = (
        _every_size(model.array, thresholds, reached)
        if has_few
        else _likely_sizes(model.array, directions, thresholds, reached)
    )
    for sets, tried in sizes:
        best, levels = best_sets(model, sets, directions[:, tried], settings)
        for index, choice, level in zip(tried.tolist(), best, levels, strict=True):
            if level > reached[index] + TIE_DB:
                choices[index], reached[index] = choice, level
    return choices, reached


def _every_size(array: Array, thresholds: np.ndarray, reached: np.ndarray) -> _Attempts:
    for sets in adjacent_sets(array):
        if not len(short := np.flatnonzero(reached < thresholds)):
            return
        yield sets, short


def _likely_sizes(
    array: Array, directions: np.ndarray, thresholds: np.ndarray, reached: np.ndarray
) -> _Attempts:
    """Large sets are costly, so a direction tries only the sizes whose aperture may be enough."""
    shown = np.maximum(panel_areas(array) @ directions, 0)
    most_by_size = np.sort(shown, axis=0)[::-1].cumsum(axis=0)
    # Where the last attempt showed no aperture, or there was none, nothing can be predicted.
    last_aperture = np.zeros(len(thresholds))
    is_open = np.ones(len(thresholds), bool)
    size = 0
    while is_open.any():
        size = min(max(size + 1, int(size * _SIZE_STEP)), len(shown))
        aperture = most_by_size[size - 1]
        is_full = aperture >= _FULL_APERTURE * most_by_size[-1]
        needed_gain_db = thresholds - _PREDICTION_SLACK_DB - reached
        may_reach = (last_aperture == 0) | (decibels(aperture) - decibels(last_aperture) >= needed_gain_db)
        if len(tried := np.flatnonzero(is_open & (may_reach | is_full))):
            yield sets_of(array, size), tried
            last_aperture[tried] = aperture[tried]
        is_open &= (reached < thresholds) & ~is_full


def _angles(sector: Sector, step_deg: float) -> np.ndarray:
    """θ, and in 3D φ, as (angles, K) in degrees: even steps from limit to limit."""
    limits = np.degrees(sector.box())
    if not 0 < step_deg < math.inf or np.prod(np.ptp(limits, axis=1) / step_deg) > MAX_DIRECTIONS:
        raise InputError(f"the step must be above 0° and give at most {MAX_DIRECTIONS:,} directions.")
    axes = [np.linspace(low, high, math.ceil((high - low) / step_deg - 1e-9) + 1) for low, high in limits]
    if sector.all_around:
        axes[1] = axes[1][:-1]
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1).round(9) + 0.0
