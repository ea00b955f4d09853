"""Excitations that steer a beam, and the pattern they radiate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from objectives.beams.lobes import lobes
from objectives.beams.switching import best_sets
from objectives.directivity.svd import FLOOR_DB, decibels, directions_at, plain_svd, radiation_operator
from objectives.geometry.array import Array
from objectives.geometry.panels import fed, sets_of, with_panels
from objectives.messages import InputError, suggestion
from objectives.radiation.quadrature import blocks, quadrature
from objectives.settings import NdfRule

METHODS = ("max", "phase")


@dataclass(frozen=True, eq=False)
class Beam:
    """A steered beam.

    excitations: the complex I_m of equation (1), the largest of magnitude 1. An unfed element has 0.
    panels: those that are fed, or None for the whole array.
    figures: directivity_db in the steered direction; beamwidth_deg at half power, along θ, and in 3D
        cross_beamwidth_deg; sidelobe_db below the main lobe's peak, or None if there is no other lobe;
        squint_deg from the steered direction to that peak; dynamic_range_db of the fed amplitudes;
        and elements_fed.
    """

    array: Array
    excitations: np.ndarray
    panels: tuple[int, ...] | None
    figures: dict[str, float | None]

    def pattern_db(self, theta_deg: ArrayLike, phi_deg: ArrayLike | None = None) -> np.ndarray:
        """The directive gain of equation (A2), in dB."""
        directions = directions_at(self.array, theta_deg, phi_deg)
        power = intensity(self.array, self.excitations, directions.reshape(self.array.dims, -1))
        return decibels(power / radiated_power(self.array, self.excitations)).reshape(directions.shape[1:])


def intensity(array: Array, excitations: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """|E|² as (K, ...), for excitations (N, ...)."""
    parts = blocks(directions.shape[1], len(array), "Computing the pattern")
    return np.concatenate(
        [np.abs(radiation_operator(array, directions[:, p]) @ excitations) ** 2 for p in parts]
    )


def radiated_power(array: Array, excitations: np.ndarray, fineness: float = 2.0) -> np.ndarray:
    """The mean of |E|² over all directions: the denominator of equation (A2)."""
    directions, weights = quadrature(array, fineness)
    return weights @ intensity(array, excitations, directions)


def phase_excitations(array: Array, directions: np.ndarray) -> np.ndarray:
    """Equation (8), as (N, K)."""
    return np.exp(-2j * np.pi * (array.positions @ directions))


def max_excitations(array: Array, directions: np.ndarray, rule: NdfRule) -> np.ndarray:
    """Equations (6) and (7), as (N, K): the field Σ u_n*(θ0) u_n is radiated by Σ u_n*(θ0) v_n / σ_n."""
    system = plain_svd(array, rule)
    kept = system.vectors[:, : system.ndf] / system.values[: system.ndf]
    return kept @ (radiation_operator(array, directions) @ kept).conj().T


def steer(
    array: Array, directions: np.ndarray, method: str, rule: NdfRule, active_panels: int | None
) -> tuple[np.ndarray, Sequence[tuple[int, ...] | None]]:
    """Excitations (N, K) for each direction, and the panels they feed."""
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggestion(method, METHODS)}")
    choices: Sequence[tuple[int, ...] | None] = [None] * directions.shape[1]
    if active_panels is not None:
        array = with_panels(array)
        choices, _ = best_sets(array, sets_of(array, active_panels), directions, rule)
    excitations = np.zeros((len(array), directions.shape[1]), complex)
    for choice in dict.fromkeys(choices):
        rows = np.ones(len(array), bool) if choice is None else fed(array, choice)
        columns = np.array([each == choice for each in choices])
        part, toward = array.subset(rows), directions[:, columns]
        found = max_excitations(part, toward, rule) if method == "max" else phase_excitations(part, toward)
        excitations[np.ix_(rows, columns)] = found
    return excitations, choices


def beam(
    array: Array,
    theta_deg: float,
    phi_deg: float | None = None,
    *,
    method: str = "max",
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
) -> Beam:
    """Steer toward a direction with the most directivity ("max"), or by phase alone ("phase")."""
    if np.size(theta_deg) != 1 or np.size(0 if phi_deg is None else phi_deg) != 1:
        raise InputError("a beam points in one direction. Call beam once for each.")
    direction = directions_at(array, theta_deg, phi_deg).reshape(-1, 1)
    columns, (panels,) = steer(array, direction, method, NdfRule.parse(ndf), active_panels)
    excitations = columns[:, 0] / max(np.abs(columns).max(), 1e-300)
    power = max(float(radiated_power(array, excitations)), 1e-300)

    def gain_db(directions: np.ndarray) -> np.ndarray:
        return decibels(intensity(array, excitations, directions) / power)

    directivity = float(gain_db(direction)[0])
    if directivity <= FLOOR_DB:
        raise InputError(f"no element radiates toward θ = {theta_deg:g}°, so no beam can point there.")
    amplitudes = np.abs(excitations)[np.abs(excitations) > 1e-9]
    figures = {
        "directivity_db": directivity,
        **lobes(array, gain_db, direction[:, 0], np.radians(phi_deg or 0.0)),
        "dynamic_range_db": float(20 * np.log10(amplitudes.max() / amplitudes.min())),
        "elements_fed": len(amplitudes),
    }
    return Beam(array, excitations, panels, figures)
