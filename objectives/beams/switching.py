"""Which panels to feed for each direction."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from objectives.directivity.gram import directivity_bound
from objectives.directivity.svd import decibels
from objectives.geometry.array import Array, unit_vectors
from objectives.geometry.panels import adjacent_sets, fed, sets_of, with_panels
from objectives.messages import InputError
from objectives.settings import NdfRule, Sector

MAX_DIRECTIONS = 200_000


def best_sets(
    array: Array, sets: Sequence[tuple[int, ...]], directions: np.ndarray, rule: NdfRule
) -> tuple[list[tuple[int, ...]], np.ndarray]:
    """For each direction, the set of panels with the highest D_max, and that D_max in dB."""
    bounds = (directivity_bound(array.subset(fed(array, panels)), rule) for panels in sets)
    curves = np.array([decibels(bound.d_max(directions)) for bound in bounds])
    first_best = (curves >= curves.max(axis=0) - 1e-4).argmax(axis=0)
    return [sets[index] for index in first_best], curves.max(axis=0)


def panel_schedule(
    array: Array,
    sector_deg: Sequence[float] | None = None,
    *,
    phi_deg: Sequence[float] | None = None,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
    panels: Sequence[int] | None = None,
    threshold_db: float | None = None,
    step_deg: float | None = None,
) -> list[dict[str, Any]]:
    """A row for each direction: theta_deg, (phi_deg,) panels, elements_fed, d_max_db, meets_threshold.

    It feeds the chosen `panels`, or the best `active_panels` adjacent ones, or else the fewest adjacent
    ones that reach the threshold, and where none do, the best there are. The threshold is by default
    the whole array's NDF. Directions are at most `step_deg` apart: by default 1° in 2D and 5° in 3D.
    """
    if panels is not None and active_panels is not None:
        raise InputError("give either the panels to feed or the number of active panels, not both.")
    array, rule = with_panels(array), NdfRule.parse(ndf)
    step = (1.0 if array.dims == 2 else 5.0) if step_deg is None else step_deg
    angles = _angles(Sector.from_degrees(array.dims, sector_deg, phi_deg), step)
    directions = unit_vectors(*np.radians(angles))
    if threshold_db is None:
        threshold_db = 10 * math.log10(directivity_bound(array, rule).ndf)
    if not math.isfinite(threshold_db):
        raise InputError("the threshold must be a finite level in dB.")
    if panels is not None:
        levels = iter([[tuple(sorted(set(panels)))]])
    else:
        levels = adjacent_sets(array) if active_panels is None else iter([sets_of(array, active_panels)])
    chosen: dict[int, tuple[int, ...]] = {}
    reached = np.full(directions.shape[1], -np.inf)
    for sets in levels:
        short = np.flatnonzero(reached < threshold_db)
        if not len(short):
            break
        for index, choice, level in zip(
            short.tolist(), *best_sets(array, sets, directions[:, short], rule), strict=True
        ):
            if level > reached[index] + 1e-4:
                chosen[index], reached[index] = choice, level
    counts = {choice: int(fed(array, choice).sum()) for choice in set(chosen.values())}
    return [
        {
            **dict(zip(("theta_deg", "phi_deg"), angles[:, index].tolist(), strict=False)),
            "panels": chosen[index],
            "elements_fed": counts[chosen[index]],
            "d_max_db": level,
            "meets_threshold": level >= threshold_db,
        }
        for index, level in enumerate(reached.tolist())
    ]


def _angles(sector: Sector, step_deg: float) -> np.ndarray:
    limits = np.degrees(sector.box())
    if not 0 < step_deg < math.inf or np.prod(np.ptp(limits, axis=1) / step_deg) > MAX_DIRECTIONS:
        raise InputError(f"the step must be above 0° and give at most {MAX_DIRECTIONS:,} directions.")
    axes = [np.linspace(low, high, math.ceil((high - low) / step_deg - 1e-9) + 1) for low, high in limits]
    if sector.all_around:
        axes[1] = axes[1][:-1]
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1).round(9) + 0.0
