"""Feeds: the ways to choose excitations that point a beam in a direction."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from objectives.beams.gain import directivity_db
from objectives.directivity.bound import modal_system
from objectives.directivity.operator import Operator
from objectives.directivity.panel_sets import PanelSet, sets_of
from objectives.directivity.switched import PanelSwitch
from objectives.directivity.weights import candidate_weights, lowest
from objectives.geometry.panels import fed, with_panels
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

#: From unit vectors (dims, K) to excitations (ports, K).
Excite = Callable[[np.ndarray], np.ndarray]
#: The same, with the panels that each beam feeds, or None without switching.
Steer = Callable[[np.ndarray], tuple[np.ndarray, Sequence[PanelSet | None]]]


def optimal_feed(model: RadiationModel, settings: Settings) -> Excite:
    """Equations (6) and (7): the field Σ u_n*(θ0) u_n is radiated by Σ u_n*(θ0) v_n / σ_n."""
    if settings.quantity == "realized":
        return weighted_feed(model, settings)
    system, polarization = modal_system(model, settings.rule), settings.wanted_polarization
    return lambda directions: system.unit_modes @ system.co_polar_functions(directions, polarization).conj()


def weighted_feed(model: RadiationModel, settings: Settings) -> Excite:
    """The settings' feed, of those that set each port by a rule, such as equation (8)."""
    operator = Operator(model)

    def excite(directions: np.ndarray) -> np.ndarray:
        weights = candidate_weights(operator, model.fields(directions), directions, settings)
        candidates = [each.conj() + 0.0 for each in weights]
        if len(candidates) == 1:
            return candidates[0]
        return lowest(
            candidates, [10 ** (directivity_db(model, each, directions) / 10) for each in candidates]
        )

    return excite


def steering(model: RadiationModel, method: str, settings: Settings) -> Steer:
    """A function that steers beams by this method, and does the costly part only once."""
    # `phase` is a plain baseline for D_max, and feeds the same panels, unless it is the array's own feed.
    choosing = settings if (method, settings.feed) == ("phase", "max") else settings.changed(feed=method)
    settings = settings.changed(feed=method)
    feed = optimal_feed if method == "max" else weighted_feed
    if settings.active_panels is None:
        excite = feed(model, settings)
        return lambda directions: (excite(directions), [None] * directions.shape[1])

    array = with_panels(model.array)
    sets = sets_of(array, settings.active_panels)
    switch = PanelSwitch(model, sets, choosing)

    @cache
    def feed_of(panels: PanelSet) -> Excite:
        return feed(model.feeding(fed(array, panels)), settings)

    def switched(directions: np.ndarray) -> tuple[np.ndarray, Sequence[PanelSet]]:
        choices = [sets[winner] for winner in switch.best(directions)[0]]
        excitations = np.zeros((model.ports, directions.shape[1]), complex)
        for choice in dict.fromkeys(choices):
            beams = np.array([each == choice for each in choices])
            ports = fed(array, choice)[model.port_elements]
            excitations[np.ix_(ports, beams)] = feed_of(choice)(directions[:, beams])
        return excitations, choices

    return switched


def steer(
    model: RadiationModel, directions: np.ndarray, method: str, settings: Settings
) -> tuple[np.ndarray, Sequence[PanelSet | None]]:
    """Excitations (ports, K) for each direction, and with switching the panels that each one feeds."""
    return steering(model, method, settings)(directions)
