"""The columns in which beams and panel schedules are handed over."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from objectives.beams.figures import active_reflections
from objectives.beams.sampling import circle_angles, sphere_angles
from objectives.beams.steering import Beam
from objectives.directivity.svd import decibels
from objectives.geometry.directions import unit_vectors


def excitation_columns(beam: Beam) -> dict[str, np.ndarray]:
    """A row for each port. Elements are in the order of their table, and numbered from 0."""
    model, weights = beam.model, beam.excitations
    columns = {
        "element": model.port_elements,
        "amplitude": np.abs(weights),
        "phase_deg": np.degrees(np.angle(weights)),
        "amplitude_db": decibels(np.abs(weights) ** 2),
        "real": weights.real,
        "imag": weights.imag,
    }
    if beam.array.panels is not None:
        columns["panel"] = beam.array.panels[model.port_elements]
    if model.ports == 2 * len(beam.array):
        columns["port"] = np.tile(["x", "y"], len(beam.array))
    if model.scattering is not None:
        columns["active_reflection_db"] = decibels(active_reflections(model, weights) ** 2)
    return columns


def pattern_columns(beam: Beam) -> dict[str, np.ndarray]:
    """The pattern in every direction, in steps that resolve its lobes."""
    variation = beam.model.variation()
    angles = [circle_angles(variation)] if beam.array.dims == 2 else list(sphere_angles(variation))
    directions = unit_vectors(*np.radians(angles))
    columns = dict(zip(("theta_deg", "phi_deg"), angles, strict=False))
    columns["directivity_db"] = beam.gain_db(directions)
    if beam.model.components == 2:
        columns |= {f"{part}_polar_db": beam.gain_db(directions, part) for part in ("co", "cross")}
    return columns


def panels_cell(panels: Iterable[int]) -> str:
    """Panels are joined by +, which no spreadsheet reads as a date or a decimal number."""
    return "+".join(map(str, panels))


def schedule_rows(schedule: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The schedule, with each direction's panels in one cell."""
    return [{**row, "panels": panels_cell(row["panels"])} for row in schedule]


def unmet_directions(schedule: Sequence[Mapping[str, Any]]) -> str:
    """Where the threshold is missed, in words; or nothing."""
    missed = [row["theta_deg"] for row in schedule if not row["meets_threshold"]]
    if not missed:
        return ""
    every_theta, missed_theta = dict.fromkeys(row["theta_deg"] for row in schedule), set(missed)
    spans = []
    for is_missed, run in groupby(every_theta, key=lambda theta: theta in missed_theta):
        first, *others = run
        if is_missed:
            spans.append(f"{first:g}° to {others[-1]:g}°" if others else f"{first:g}°")
    return f"θ = {', '.join(spans)} ({len(missed)} of {len(schedule)} directions)"
