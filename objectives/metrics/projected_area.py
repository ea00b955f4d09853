"""Quick estimates of a large array's metrics, from the area that it shows to each direction.

In the limit of geometrical optics D_max is 4π·A(û)/λ², where A is the projected area. Each element is taken
to own a square of half a wavelength, or in 2D a strip. The estimates are good to some tenths of a dB, apart
from an offset. They serve to rank designs, and are never stored or shown.
"""

import math
from collections.abc import Collection

import numpy as np

from objectives.directivity.svd import decibels
from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from objectives.geometry.measures import extents
from objectives.geometry.panels import panel_labels
from objectives.metrics.registry import Metrics
from objectives.settings import Settings

#: The metrics that have an estimate. The last four are exact.
ESTIMATED = (
    *("variance_db2", "range_db", "mean_db", "min_db", "max_db"),
    *("margin_db", "margin_range_db", "margin_variance_db2", "scan_deg", "min_spacing"),
    *("elements", "panels", "width", "height"),
)
#: The levels in a profile. They are evenly spaced, so one less than this divides the steps along θ.
PROFILE_SIZE = 9
#: For 2D and 3D, the steps along θ and φ. A prime number of steps around z falls differently on each face.
_STEPS = {2: (176,), 3: (24, 17)}
#: An element's area counts half where its power is this share of its peak, 25 dB down, since the NDF rule
#: cuts weak modes. Of 0.003, 0.01 and 0.03, it fitted the cos, cos^2 and patch elements best.
_WEAK_POWER = 0.003
#: No direction is taken to see less than this share of the area: an aperture still radiates along itself.
_LEAST_SHARE = 0.02
#: If the estimate varies by less than this along the sector's widest circle, one φ stands for all.
_ROUND_DB = 0.02


class ProjectedArea:
    """Estimates the metrics of these `names`, which are among `ESTIMATED`, over the sector of `settings`."""

    def __init__(self, settings: Settings, names: Collection[str]) -> None:
        self._settings, self._names = settings, names
        limits = zip(settings.sector.box(), _STEPS[settings.dims], strict=True)
        axes = [np.linspace(low, high, steps + 1) for (low, high), steps in limits]
        angles = np.array(np.meshgrid(*axes, indexing="ij"))
        weights = np.sin(angles[0]) if settings.dims == 3 else np.ones(angles.shape[1:])
        weights[[0, -1]] /= 2  # the trapezoid rule
        if settings.dims == 3:
            weights[:, [0, -1]] /= 2
        self._weights = weights / weights.sum()
        #: Unit vectors, as (dims, θ) or (dims, θ, φ).
        self._directions = unit_vectors(*angles).astype(np.float32)
        self._widest_circle = np.sin(axes[0]).argmax()
        self._required_db = settings.requirement.at_angles(angles) if settings.requirement else 0.0

    def estimate(self, array: Array) -> tuple[Metrics, np.ndarray]:
        """The metrics, and a profile: the least level at each of a few θ, in dB from the mean."""
        directions = self._directions
        if array.dims == 3 and np.ptp(self._levels_db(array, directions[:, self._widest_circle])) < _ROUND_DB:
            directions = directions[..., :1]
        levels = self._levels_db(array, directions.reshape(array.dims, -1)).reshape(directions.shape[1:])
        margins = levels - self._required_db
        width, height = extents(array.positions[None])[0]
        # Only neighbours in the list are compared. To compare all would cost as much as the rest together.
        gaps = np.linalg.norm(np.diff(array.positions, axis=0), axis=1)
        found = {
            "variance_db2": self._variance(levels),
            "range_db": np.ptp(levels),
            "mean_db": self._mean(levels),
            "min_db": levels.min(),
            "max_db": levels.max(),
            "margin_db": margins.min(),
            "margin_range_db": np.ptp(margins),
            "margin_variance_db2": self._variance(margins),
            "elements": len(array),
            "panels": 0 if array.panels is None else len(np.unique(array.panels)),
            "min_spacing": gaps.min() if len(gaps) else 0,
            "width": width,
            "height": height,
        }
        if "scan_deg" in self._names:
            cosines = array.normals @ self._directions.reshape(array.dims, -1)
            found["scan_deg"] = np.degrees(np.arccos(cosines.max(axis=0).min().clip(-1, 1)))
        circles = levels.reshape(len(levels), -1)[:: (len(levels) - 1) // (PROFILE_SIZE - 1)]
        return {name: float(found[name]) for name in self._names}, circles.min(axis=1) - found["mean_db"]

    def _levels_db(self, array: Array, directions: np.ndarray) -> np.ndarray:
        """The estimate of D_max toward unit vectors (dims, K)."""
        settings = self._settings
        frames = array.frames.astype(np.float32)
        cosines = frames[:, -1] @ directions
        power = np.abs(array.element.field(frames, directions)) ** 2
        least_cosine = max(math.cos(math.radians(settings.lit_deg)), 0) if settings.feed == "lit" else 0
        weak = _WEAK_POWER * (power.max() or 1)
        areas = cosines * (cosines > least_cosine) * power / (power + weak)
        if settings.active_panels:
            labels = panel_labels(array)
            of_each_panel = (np.unique(labels)[:, None] == labels) @ areas
            areas = np.sort(of_each_panel, axis=0)[-settings.active_panels :]
        seen = np.hypot(areas.sum(axis=0, dtype=float), _LEAST_SHARE * len(array))
        return decibels(np.pi * seen / (2 if array.dims == 2 else 1))

    def _mean(self, levels: np.ndarray) -> float:
        return (self._weights * levels).sum()

    def _variance(self, levels: np.ndarray) -> float:
        return self._mean((levels - self._mean(levels)) ** 2)
