"""The report's page: a study's data, with the markup, style and scripts in assets/, as one file.

The data is one JSON object, whose columns of numbers are packed as base64.
"""

import base64
import html
import json
import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from matplotlib import colormaps

from objectives.metrics.registry import directivity_unit
from objectives.plots.shapes import tile_side
from objectives.plots.sky import sky_centre
from studies.analysis.binding import constraint_notes, range_notes
from studies.analysis.convergence import Convergence
from studies.analysis.designs import DEPTH_DB, Design, floor_of, rival_baseline, sky_limits
from studies.analysis.feed_check import other_feed_figures
from studies.analysis.full_wave_check import full_wave_figures
from studies.analysis.importance import importance_of
from studies.analysis.levels import beam_level_name, element_axes, level_name
from studies.analysis.results import Results
from studies.analysis.sample_beams import BEAM_DEPTH_DB, SampleBeams
from studies.analysis.shown_metrics import millimetres_per_unit, plotted_metrics, shown_metrics, title_of
from studies.reports.facts import facts_of, findings_of, omissions_of
from studies.terminal.wording import command_line, printable

_SCRIPTS = ("chart.js", "trials.js", "design.js", "beams.js", "report.js")
#: With the designs' 3 MB, these keep the page under 10 MB: a cell takes 5.3 bytes.
_MOST_ROWS, _MOST_CELLS = 60_000, 1_050_000
#: Levels are packed as 16-bit steps, this many to a dB, and elements' axes as 8-bit steps. chart.js and
#: design.js unpack them.
_LEVEL_STEPS, _AXIS_STEPS = 200, 127
_LARGEST_SINGLE, _MOST_STEPS = 3e38, 2**15 - 1


def page_bytes(
    results: Results, designs: Sequence[Design], beams: Mapping[int, SampleBeams], convergence: Convergence
) -> bytes:
    samples = {trial: _beams(sample) for trial, sample in beams.items()}
    data = json.dumps(_data(results, designs, convergence) | {"beams": samples}, separators=(",", ":"))
    page = Template(_asset("report.html")).substitute(
        name=html.escape(printable(results.name)),
        style=_asset("report.css"),
        data=data.replace("<", r"\u003c"),  # so that no text can end the script element
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    return page.encode(errors="replace")


def _asset(name: str) -> str:
    return (files("studies.reports") / "assets" / name).read_text(encoding="utf-8")


def _packed(values: Any, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _packed_levels(decibels: np.ndarray | None) -> str | None:
    if decibels is None:
        return None
    return _packed((_LEVEL_STEPS * decibels).round().clip(-_MOST_STEPS, _MOST_STEPS), "<i2")


def _data(results: Results, designs: Sequence[Design], convergence: Convergence) -> dict[str, Any]:
    file, rows = results.definition.file, _plotted_trials(results, designs)
    by_importance = [*plotted_metrics(results), *file.constraints, *results.definition.metrics]
    names = list(dict.fromkeys([*by_importance, *file.parameters]))
    room = _MOST_CELLS // max(len(rows), 1) - 1
    settings = results.definition.settings
    rival = rival_baseline(results, designs)
    curve = {"counts": convergence.counts.tolist(), "values": convergence.values.tolist()}
    other_feed = "With the matched feed" if settings.feed == "max" else "With D_max"
    with results.completing():  # report.js takes them in this order
        checks = [
            ("In the full-wave model", full_wave_figures(results)),
            (other_feed, other_feed_figures(results)),
        ]
    return {
        **_problem(results, names),
        **_trials(results, rows, names[:room]),
        "facts": facts_of(results),
        "notes": [*findings_of(results), *omissions_of(results, designs, len(rows), names[room:])],
        "designs": [_design(results, design) for design in designs],
        "checks": checks,
        "rival": designs.index(rival) if rival else None,
        "first": next(iter(results.leading), None),
        "theta": _packed(designs[0].scan.theta_deg if designs else []),
        "required": _packed_levels(designs[0].scan.required) if designs else None,
        "elementAxes": element_axes(settings, designs[0].array.element) if designs else None,
        "depth": DEPTH_DB,
        "beamDepth": BEAM_DEPTH_DB,
        "beamCommand": command_line("beam", results.folder),
        "colours": _packed(colormaps["viridis"](np.arange(256), bytes=True), "u1"),
        "importance": vars(importance_of(results)),
        "limits": [*constraint_notes(results), *range_notes(results)],
        "convergence": vars(convergence) | curve,
        "layoutCommand": command_line("layout", results.folder),
    }


def _problem(results: Results, names: Sequence[str]) -> dict[str, Any]:
    definition, settings = results.definition, results.definition.settings
    theta, phi = (
        np.degrees(ends or (0, 2 * np.pi)).round(9).tolist()
        for ends in (settings.sector.theta, settings.sector.phi)
    )
    listed = [name for name in definition.metrics if name != "coverage_deg" or name in shown_metrics(results)]
    level = "D_max" if settings.feed == "max" else "the directivity"
    return {
        "dims": definition.dims,
        "unit": directivity_unit(definition.dims),
        "level": level_name(settings),
        "beamLevel": beam_level_name(settings),
        "feed": settings.feed,
        "objectives": dict(results.goals.signs),
        "constraints": [[c.metric, c.side, c.limit] for c in results.goals.constraints],
        "floor": floor_of(results),
        "axes": plotted_metrics(results),
        "parameters": list(definition.file.parameters),
        "metrics": {name: definition.metrics[name].meaning.replace("D_max", level) for name in listed},
        "titles": {name: title_of(results, name) for name in names},
        "millimetres": {name: millimetres_per_unit(results, name) for name in names},
        "wavelength": millimetres_per_unit(results, "width"),
        "sector": theta,
        "phi": phi,
        "skyCentre": sky_centre(*theta),
        "band": len(definition.frequencies) > 1,
    }


def _trials(results: Results, rows: np.ndarray, names: list[str]) -> dict[str, Any]:
    """A trial's kind is 0 if it is infeasible, 1 if it is feasible, and 2 on the front."""
    kinds = results.feasible.astype(int)
    kinds[results.front] = 2
    cells = results.table[names].iloc[rows].to_numpy(float).clip(-_LARGEST_SINGLE, _LARGEST_SINGLE)
    columns = dict(zip(names, map(_packed, cells.T), strict=True))
    return {"trials": _packed(rows), "kinds": _packed(kinds[rows], "u1"), "columns": columns}


def _plotted_trials(results: Results, designs: Sequence[Design]) -> np.ndarray:
    """All that did not fail, or else a sample in which the front has as many places as the rest."""
    succeeded = np.flatnonzero(results.succeeded)
    if len(succeeded) <= _MOST_ROWS:
        return succeeded
    samples = [each[:: math.ceil(2 * len(each) / _MOST_ROWS) or 1] for each in (succeeded, results.front)]
    drawn = np.array([design.trial for design in designs if design.trial is not None], int)
    return np.unique(np.concatenate([*samples, drawn]))


def _design(results: Results, design: Design) -> dict[str, Any]:
    array, scan = design.array, design.scan
    data = {
        "label": design.label,
        "trial": design.trial,
        "breaksConstraint": design.breaks_constraint,
        "values": design.metrics | ({} if design.trial is None else results.trials[design.trial].values),
        "positions": _packed(array.positions),
        "frames": _packed((_AXIS_STEPS * array.frames).round(), "i1"),
        "threshold": design.threshold,
        "tile": tile_side(array),
        "low": _packed_levels(scan.low),
        "high": None if (scan.high == scan.low).all() else _packed_levels(scan.high),
    }
    if scan.sky is None:
        return data
    sky = {"sky": _packed_levels(scan.sky), "skyColumns": scan.sky.shape[1]}
    return data | sky | {"skyLimits": sky_limits([scan.sky])}


def _beams(sample: SampleBeams) -> dict[str, Any]:
    return {
        "aims": sample.aims_deg.tolist(),
        "figures": {name: _packed(values) for name, values in sample.figures.items()},
        "phi": sample.phi_deg,
        "theta": _packed(sample.theta_deg),
        "levels": list(map(_packed_levels, sample.levels)),
        "required": _packed_levels(sample.required),
    }
