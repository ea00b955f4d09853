"""The metrics of other curves that follow from D_max: the margin over a requirement, and the EIRP."""

from functools import lru_cache

import numpy as np

from objectives.directivity.reach import Bound
from objectives.directivity.svd import decibels
from objectives.directivity.switched import switched_bound
from objectives.geometry.directions import unit_vectors
from objectives.metrics.sector_metrics import Statistics, sector_statistics
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings


@lru_cache(maxsize=1)
def shared_bound(model: RadiationModel, settings: Settings) -> Bound:
    """A design's metrics are computed in a row, and all of them need this."""
    return switched_bound(model, settings)


@lru_cache(maxsize=1)
def _margins(model: RadiationModel, settings: Settings) -> Statistics:
    bound, requirement = shared_bound(model, settings), settings.requirement
    assert requirement is not None

    def margin(angles: np.ndarray) -> np.ndarray:
        return decibels(bound.at_angles(angles)) - requirement.at_angles(angles)

    symmetry = 1 if requirement.depends_on_phi else bound.symmetry
    return sector_statistics(margin, model, settings, bound.ndf, symmetry, requirement.corners)


def _is_flat(settings: Settings) -> bool:
    """Whether one level is needed everywhere, so that the standard metrics give the margins."""
    assert settings.requirement is not None
    return settings.requirement.altitude_km is None and not np.ptp(settings.requirement.levels)


def margin_db(model: RadiationModel, settings: Settings, metrics: dict[str, float]) -> float:
    if settings.requirement and _is_flat(settings):
        return metrics["min_db"] - float(settings.requirement.levels[0, 0])
    return float(_margins(model, settings).lowest)


def margin_range_db(model: RadiationModel, settings: Settings, metrics: dict[str, float]) -> float:
    if _is_flat(settings):
        return metrics["range_db"]
    margins = _margins(model, settings)
    return float(margins.highest - margins.lowest)


def margin_variance_db2(model: RadiationModel, settings: Settings, metrics: dict[str, float]) -> float:
    return metrics["variance_db2"] if _is_flat(settings) else _margins(model, settings).variance


def eirp_db(model: RadiationModel, settings: Settings, metrics: dict[str, float]) -> float:
    """The least of directivity × Σ|I|² / max|I|², where the greatest is over elements."""
    bound = shared_bound(model, settings)

    def eirp(angles: np.ndarray) -> np.ndarray:
        ratios = bound.power_ratio(unit_vectors(*angles.reshape(len(angles), -1)))
        return decibels(bound.at_angles(angles) * ratios.reshape(angles.shape[1:]))

    return float(sector_statistics(eirp, model, settings, bound.ndf, bound.symmetry).lowest)
