"""Switching among many panels: its cost, and what its shortcuts miss."""

from collections.abc import Iterator

import numpy as np
from measuring import Row, fastest

import objectives
from objectives.directivity.bound import directivity_bound
from objectives.directivity.panel_sets import adjacent_sets
from objectives.directivity.svd import decibels
from objectives.elements.analytic import builtin_element
from objectives.geometry.directions import unit_vectors
from objectives.geometry.panels import fed
from objectives.settings import Settings
from optimizer.placement.geodesic import geodesic_dome


def _dome(side: int, divisions: int) -> objectives.Array:
    return geodesic_dome(side, divisions, 95).sites().array(builtin_element("cos"), 0.5)


def switching_cost() -> Iterator[Row]:
    array = _dome(3, 5)
    for count in (1, 6, 50):
        ours, whole = fastest(
            lambda k=count: objectives.evaluate(array, active_panels=k),
            lambda: objectives.evaluate(array),
            rounds=2,
        )
        measure = f"Scoring a dome with {count} of its 275 tiles active, against all of them fed"
        yield Row(measure, f"{ours:.1f} s", f"{whole:.1f} s", f"{ours / whole:.1f}×")


def switching_loss() -> Iterator[Row]:
    """Against the beam search that serves few panels, with every one of its sets solved by itself."""
    array, settings, rng = _dome(2, 3), Settings(3), np.random.default_rng(0)
    theta, phi = np.arccos(rng.random(300)), 2 * np.pi * rng.random(300)
    model, losses = settings.model_of(array), []
    for count, sets in zip(range(1, 21), adjacent_sets(array), strict=False):
        if count in (1, 2, 3, 6, 20):
            bounds = (directivity_bound(model.feeding(fed(array, each)), settings) for each in sets)
            best = decibels(np.max([bound.d_max(unit_vectors(theta, phi)) for bound in bounds], axis=0))
            ours = objectives.d_max_db(array, np.degrees(theta), np.degrees(phi), active_panels=count)
            losses.append((best - ours).max())
    measure = "Greatest loss from the shortcuts for many panels, with 1 to 20 of 105 tiles active"
    yield Row(measure, f"{max(losses):.2f} dB", target="≤ 0.15 dB", met=max(losses) <= 0.15)
