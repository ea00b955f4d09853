"""The columns in which beams and panel schedules are handed over."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from objectives.beams.sampling import circle_angles, sphere_angles
from objectives.beams.steering import Beam
from objectives.directivity.svd import decibels


def excitation_columns(beam: Beam) -> dict[str, np.ndarray]:
    """A row for each element, in the order of its table and numbered from 0."""
    weights = beam.excitations
    columns = {
        "element": np.arange(len(weights)),
        "amplitude": np.abs(weights),
        "phase_deg": np.degrees(np.angle(weights)),
        "amplitude_db": decibels(np.abs(weights) ** 2),
        "real": weights.real,
        "imag": weights.imag,
    }
    return columns if beam.array.panels is None else columns | {"panel": beam.array.panels}


def pattern_columns(beam: Beam) -> dict[str, np.ndarray]:
    """The pattern in every direction, in steps that resolve its lobes."""
    if beam.array.dims == 2:
        theta = circle_angles(beam.model.variation())
        return {"theta_deg": theta, "directivity_db": beam.pattern_db(theta)}
    theta, phi = sphere_angles(beam.model.variation())
    return {"theta_deg": theta, "phi_deg": phi, "directivity_db": beam.pattern_db(theta, phi)}


def schedule_rows(schedule: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Panels are joined by +, which no spreadsheet reads as a date or a decimal number."""
    return [{**row, "panels": "+".join(map(str, row["panels"]))} for row in schedule]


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
