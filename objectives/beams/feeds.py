"""Feeds: the ways to choose excitations that point a beam in a direction."""

from collections.abc import Callable, Sequence

import numpy as np

from objectives.beams.switching import best_sets
from objectives.directivity.panel_sets import PanelSet, sets_of
from objectives.directivity.svd import in_best_polarization, plain_svd
from objectives.geometry.panels import fed, with_panels
from objectives.messages import InputError, suggestion
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

#: From a model and unit vectors (dims, K), to excitations (ports, K).
Feed = Callable[[RadiationModel, np.ndarray, Settings], np.ndarray]


def max_excitations(model: RadiationModel, directions: np.ndarray, settings: Settings) -> np.ndarray:
    """Equations (6) and (7): the field Σ u_n*(θ0) u_n is radiated by Σ u_n*(θ0) v_n / σ_n."""
    system = plain_svd(model, settings.rule)
    return system.unit_modes @ in_best_polarization(system.functions_at(directions)).conj().T


def phase_excitations(model: RadiationModel, directions: np.ndarray, settings: Settings) -> np.ndarray:
    """Equation (8): equal amplitudes, with phases that make up for each element's position."""
    positions = model.array.positions[model.port_elements]
    return np.exp(-2j * np.pi * (positions @ directions))


FEEDS: dict[str, Feed] = {"max": max_excitations, "phase": phase_excitations}


def steer(
    model: RadiationModel, directions: np.ndarray, method: str, settings: Settings
) -> tuple[np.ndarray, Sequence[PanelSet | None]]:
    """Excitations (ports, K) for each direction, and with switching the panels that each one feeds."""
    if method not in FEEDS:
        raise InputError(f"unknown method '{method}'. {suggestion(method, FEEDS)}")
    feed = FEEDS[method]
    if settings.active_panels is None:
        return feed(model, directions, settings), [None] * directions.shape[1]

    array = with_panels(model.array)
    choices, _ = best_sets(model, sets_of(array, settings.active_panels), directions, settings.rule)
    excitations = np.zeros((model.ports, directions.shape[1]), complex)
    for choice in dict.fromkeys(choices):
        elements = fed(array, choice)
        beams = np.array([each == choice for each in choices])
        found = feed(model.feeding(elements), directions[:, beams], settings)
        excitations[np.ix_(elements[model.port_elements], beams)] = found
    return excitations, choices
