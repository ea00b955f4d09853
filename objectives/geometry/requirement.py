"""The directivity that is needed in each direction: a mask that is linear in dB between its points.

With an orbit, the spreading loss of the path to a satellite is added, on a spherical Earth.
"""

import math
import re
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from objectives.geometry.directions import spherical_angles
from objectives.geometry.masks import NUMBER, mask_grid, mask_rows
from objectives.geometry.sector import Sector
from objectives.geometry.simplifying import needed_points
from objectives.messages import InputError, keyword

EARTH_RADIUS_KM = 6371.0
#: Altitudes from a high platform's to beyond the Moon's. Any other was given in the wrong unit.
_ALTITUDES_KM = (10.0, 500_000.0)
_KM_PER = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "nmi": 1.852}
#: A point is a corner if the mask would be this many dB off without it. Grids are broken at corners.
_CORNER_DB = 0.02


@dataclass(frozen=True, eq=False)
class Requirement:
    """levels (T, P) in dB, at rising `theta_deg` (T,) and `phi_deg` (P,). One φ stands for all."""

    sector: Sector
    theta_deg: np.ndarray
    phi_deg: np.ndarray
    levels: np.ndarray
    altitude_km: float | None

    @classmethod
    def of(cls, required: Any, altitude: str | float | None, sector: Sector) -> Self:
        """From a level, rows of (θ, level) or of (θ, φ, level), or the same written out as text."""
        rows = mask_rows(required, sector)
        theta, phi, levels = mask_grid(rows, sector)
        if altitude is not None and max(map(abs, sector.theta)) > math.pi / 2 + 1e-9:
            raise InputError(
                f"a satellite is seen only above the horizon, and the sector is {sector}. Keep θ within 90°, "
                f"or leave out {keyword('orbit_altitude')}."
            )
        return cls(sector, theta, phi, levels, None if altitude is None else _kilometres(altitude))

    def __str__(self) -> str:
        low, high = self.levels.min(), self.levels.max()
        if low == high:
            mask = f"{low:g} dB"
        elif not self.depends_on_phi and len(self.theta_deg) <= 6:
            points = zip(self.theta_deg.round(4) + 0.0, self.levels[:, 0], strict=True)
            mask = ", ".join(f"{level:g} dB at {theta:g}°" for theta, level in points)
        else:
            content = np.concatenate([self.theta_deg, self.phi_deg, self.levels.ravel()]).round(6) + 0.0
            mask = f"a table from {low:g} to {high:g} dB (checksum {zlib.crc32(content.tobytes()):08x})"
        return mask if self.altitude_km is None else f"{mask}, plus the extra path to {self.altitude_km:g} km"

    @property
    def depends_on_phi(self) -> bool:
        return len(self.phi_deg) > 1

    def level_db(self, directions: np.ndarray) -> np.ndarray:
        """Toward unit vectors (dims, ...). Outside the sector it means nothing."""
        if len(directions) == 2:
            from_centre = (np.arctan2(*directions) - self.sector.centre + np.pi) % (2 * np.pi) - np.pi
            return self.at_angles(np.array([self.sector.centre + from_centre]))
        return self.at_angles(spherical_angles(directions))

    def at_angles(self, angles: np.ndarray) -> np.ndarray:
        """At θ, and in 3D φ, as (angles, ...) in radians."""
        theta = np.degrees(angles[0])
        if self.depends_on_phi:
            row, down = _place(theta, self.theta_deg)
            first = self.phi_deg[0]
            phi = (np.degrees(angles[1]) - first) % 360 + first
            column, across = _place(phi, np.append(self.phi_deg, first + 360))
            in_plane = [
                (1 - down) * self.levels[row, each] + down * self.levels[row + 1, each]
                for each in (column, (column + 1) % len(self.phi_deg))
            ]
            mask = (1 - across) * in_plane[0] + across * in_plane[1]
        else:
            mask = np.interp(theta, self.theta_deg, self.levels[:, 0])
        return mask if self.altitude_km is None else mask + path_loss_db(angles[0], self.altitude_km)

    @cached_property
    def corners(self) -> list[np.ndarray]:
        """The θ, and in 3D the φ, at which the mask bends, in radians. φ is given over several turns."""
        found = [self.theta_deg[_corners(self.theta_deg, self.levels)]]
        if self.sector.phi is not None:
            phi = self.phi_deg[_corners(self.phi_deg, self.levels.T)] if self.depends_on_phi else np.empty(0)
            found.append(np.add.outer(360 * np.arange(-2, 3), phi).ravel())
        return [np.radians(each) for each in found]


def path_loss_db(theta: np.ndarray, altitude_km: float) -> np.ndarray:
    """20·log10 of the slant range over the altitude, at angles from the zenith in radians."""
    # The station's place from the Earth's centre, across the line of sight and along it.
    across, along = EARTH_RADIUS_KM * np.sin(theta), EARTH_RADIUS_KM * np.cos(theta)
    slant = np.sqrt((EARTH_RADIUS_KM + altitude_km) ** 2 - across**2) - along
    return 20 * np.log10(slant / altitude_km)


def _kilometres(altitude: str | float) -> float:
    text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", str(altitude).lower())  # as in 35,786 km
    match = re.fullmatch(rf"\s*({NUMBER})\s*([a-z]*)\s*", text)
    kilometres = float(match[1]) * _KM_PER.get(match[2] or "km", math.nan) if match else math.nan
    if not _ALTITUDES_KM[0] <= kilometres <= _ALTITUDES_KM[1]:
        raise InputError(
            f"{keyword('orbit_altitude')} must be from {_ALTITUDES_KM[0]:g} to {_ALTITUDES_KM[1]:,.0f} km, "
            f'with its unit, such as "550 km", and not {altitude!r}.'
        )
    return kilometres


def _place(values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The interval between rising `points` that holds each value, and its share of the way along."""
    position = np.interp(values, points, np.arange(len(points)))
    interval = np.minimum(position.astype(int), len(points) - 2)
    return interval, position - interval


def _corners(angles: np.ndarray, levels: np.ndarray) -> list[int]:
    """The rows of levels (T, P) at which the mask bends."""

    def off_chord(first: int, last: int) -> np.ndarray:
        along = (angles[first : last + 1, None] - angles[first]) / (angles[last] - angles[first])
        chord = levels[first] + along * (levels[last] - levels[first])
        return np.abs(levels[first : last + 1] - chord).max(axis=1)

    return needed_points(len(angles), off_chord, _CORNER_DB)
