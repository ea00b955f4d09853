"""The report's page: a study's data, with the markup, style and scripts beside this file, as one file."""

import base64
import html
import json
import math
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from matplotlib import colormaps

from studies.analysis.convergence import Convergence
from studies.analysis.designs import Design, floor_of
from studies.analysis.results import Results
from studies.formats.units import frequency_text
from studies.plots.canvas import with_unit
from studies.plots.fronts import plotted_metrics
from studies.plots.shapes import tile_side
from studies.terminal.wording import command_line, printable

_SCRIPTS = ("chart.js", "trials.js", "design.js", "report.js")
#: With the designs' 3 MB, these keep the page under 10 MB: a cell takes 5.3 bytes.
_MOST_ROWS, _MOST_CELLS = 60_000, 1_050_000


def page_bytes(results: Results, designs: Sequence[Design], convergence: Convergence) -> bytes:
    def text(name: str) -> str:
        return (files("studies.reports") / "assets" / name).read_text(encoding="utf-8")

    data = json.dumps(_data(results, designs, convergence), separators=(",", ":"))
    page = Template(text("report.html")).substitute(
        name=html.escape(printable(results.name)),
        style=text("report.css"),
        data=data.replace("<", r"\u003c"),
        script="\n".join(map(text, _SCRIPTS)),
    )
    return page.encode(errors="replace")


def _packed(values: Any, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _levels(decibels: np.ndarray) -> str:
    """In steps of 0.005 dB."""
    return _packed((200 * decibels).round(), "<i2")


def _data(results: Results, designs: Sequence[Design], convergence: Convergence) -> dict[str, Any]:
    settings, rows, metrics = (
        results.definition.file,
        _rows(results, designs),
        list(results.definition.metrics),
    )
    wanted = [*plotted_metrics(results), *settings.constraints, *metrics, *settings.parameters]
    names = list(dict.fromkeys(wanted))
    kept = names[: _MOST_CELLS // max(len(rows), 1) - 1]
    kinds = results.feasible.astype(int)
    kinds[results.front] = 2
    cells = results.table[kept].iloc[rows].to_numpy(float).clip(-3e38, 3e38)
    return {
        "dims": results.definition.dims,
        "facts": _facts(results),
        "notes": _notes(results, designs, len(rows), names[len(kept) :]),
        "objectives": dict(results.goals.signs),
        "constraints": [[c.metric, c.side, c.limit] for c in results.goals.constraints],
        "axes": plotted_metrics(results),
        "parameters": list(settings.parameters),
        "metrics": {name: metric.meaning for name, metric in results.definition.metrics.items()},
        "titles": {name: with_unit(name) for name in names},
        "trials": _packed(rows),
        "kinds": _packed(kinds[rows], "u1"),
        "columns": dict(zip(kept, map(_packed, cells.T), strict=True)),
        "designs": [_design(results, design) for design in designs],
        "first": next(iter(results.leading), None),
        "theta": _packed(designs[0].scan.theta_deg if designs else []),
        "sector": results.definition.settings.sector_deg,
        "phi": results.definition.settings.phi_deg or [0, 360],
        "band": len(results.definition.frequencies) > 1,
        "floor": floor_of(results),
        "layoutCommand": command_line("layout", results.folder),
        "colours": _packed(colormaps["viridis"](np.arange(256), bytes=True), "u1"),
        "convergence": vars(convergence)
        | {"counts": convergence.counts.tolist(), "values": convergence.values.tolist()},
    }


def _rows(results: Results, designs: Sequence[Design]) -> np.ndarray:
    """The trials that are plotted: all that did not fail, or a sample that favours the front."""
    sound = np.flatnonzero(results.succeeded)
    if len(sound) <= _MOST_ROWS:
        return sound
    samples = [each[:: math.ceil(2 * len(each) / _MOST_ROWS) or 1] for each in (sound, results.front)]
    drawn = np.array([design.trial for design in designs if design.trial is not None], int)
    return np.unique(np.concatenate([*samples, drawn]))


def _design(results: Results, design: Design) -> dict[str, Any]:
    array, scan = design.array, design.scan
    solid = {} if scan.sky is None else {"sky": _levels(scan.sky), "skyColumns": scan.sky.shape[1]}
    return solid | {
        "label": design.label,
        "trial": design.trial,
        "values": design.metrics | ({} if design.trial is None else results.trials[design.trial].values),
        "positions": _packed(array.positions),
        "frames": _packed((127 * array.frames).round(), "i1"),
        "tile": tile_side(array),
        "low": _levels(scan.low),
        "high": None if (scan.high == scan.low).all() else _levels(scan.high),
    }


def _facts(results: Results) -> list[tuple[str, str]]:
    settings, signs = results.definition.file, results.goals.signs
    array, hertz = settings.array, results.definition.frequencies
    length = f"{array.length:g} λ" if isinstance(array.length, int | float) else array.length
    parts = [
        f"{array.family} in {results.definition.dims}D",
        length,
        array.elements and f"{array.elements} elements",
    ]
    scoring = results.definition.settings.in_words()
    sector = scoring.pop("sector")
    parts += [array.element, *(f"{name} {value}" for name, value in scoring.items())]
    facts = {
        "Array": ", ".join(str(part) for part in parts if part),
        "Band" if len(hertz) > 1 else "Frequency": " to ".join(
            dict.fromkeys(map(frequency_text, hertz[:1] + hertz[-1:]))
        ),
        "Sector": sector,
        "Minimise": ", ".join(name for name in signs if signs[name] > 0),
        "Maximise": ", ".join(name for name in signs if signs[name] < 0),
        "Subject to": ", ".join(map(str, results.goals.constraints)),
        "Trials": f"{len(results.trials):,}: {results.feasible.sum():,} feasible, "
        f"{len(results.front):,} on the front",
    }
    return [(name, text) for name, text in facts.items() if text]


def _notes(results: Results, designs: Sequence[Design], plotted: int, left_out: list[str]) -> list[str]:
    """What the page does not show, and why."""
    notes, total, sound = [], len(results.trials), int(results.succeeded.sum())
    drawn = len({design.trial for design in designs} & set(results.front.tolist()))
    if not len(results.front):
        notes.append(f"There is no front: {results.shortfall()}")
    elif not drawn:
        notes.append("No shapes are drawn, since the study's family or element was not loaded.")
    elif drawn < len(results.front):
        notes.append(f"Shapes are drawn for {drawn:,} of the front's {len(results.front):,} designs.")
    if 0 < total < results.definition.file.search.trials:
        notes.append(
            f"The study is unfinished: {total:,} of {results.definition.file.search.trials:,} trials."
        )
    if 0 < sound < total:
        first = int(results.succeeded.argmin())
        error = results.trials[first].error
        notes.append(
            f"{total - sound:,} trials failed and are not plotted. The first, trial {first}: {error}"
        )
    if plotted < sound:
        notes.append(f"A sample of {plotted:,} trials is plotted.")
    if left_out:
        notes.append(
            f"To keep the page small, {len(left_out)} columns from {left_out[0]} on are given only for the "
            "designs in the list. trials.csv has them all."
        )
    return notes
