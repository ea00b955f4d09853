"""The columns in which beams and panel schedules are handed over."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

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
    lobes = beam.model.variation().harmonics
    if beam.array.dims == 2:
        theta = np.linspace(-180, 180, 3600 * (1 + int(lobes // 400)) + 1).round(6)
        return {"theta_deg": theta, "directivity_db": beam.pattern_db(theta)}
    step = 2.0 if lobes < 40 else 1.0 if lobes < 120 else 0.5
    theta, phi = np.mgrid[0 : 180 + step : step, 0:360:step].reshape(2, -1)
    return {"theta_deg": theta, "phi_deg": phi, "directivity_db": beam.pattern_db(theta, phi)}


def schedule_rows(schedule: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Panels are joined by +, which no spreadsheet reads as a date or a decimal number."""
    return [{**row, "panels": "+".join(map(str, row["panels"]))} for row in schedule]


def unmet_directions(schedule: Sequence[Mapping[str, Any]]) -> str:
    """Where the threshold is missed, in words; or nothing."""
    missed = {row["theta_deg"] for row in schedule if not row["meets_threshold"]}
    runs = groupby(dict.fromkeys(row["theta_deg"] for row in schedule), key=missed.__contains__)
    spans = [list(run) for is_missed, run in runs if is_missed]
    words = ", ".join(f"{span[0]:g}°" + (f" to {span[-1]:g}°" if len(span) > 1 else "") for span in spans)
    count = sum(not row["meets_threshold"] for row in schedule)
    return f"θ = {words} ({count} of {len(schedule)} directions)" if count else ""
