"""Measure hemiopt against its peers, and rewrite the tables in docs/benchmarks.md.

With no arguments it does every table. An argument is a table's name, or that of one measure, which is then
printed and not written. Targets are printed, and are kept off the page. It exits with 1 if one is missed.
"""

import logging
import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

import codebooks
import database_rate
import embedded_sets
import fewest
import files
import fronts
import full_wave
import scoring
import screening
import shaped_beams
import speed
import switching
from measuring import Row
from threadpoolctl import threadpool_limits

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
TABLES: dict[str, list[Callable[[], Iterator[Row]]]] = {
    "scoring": [scoring.against_fair_script],
    "costs": [
        scoring.features,
        speed.patterns,
        full_wave.full_wave_2d,
        codebooks.beam_metrics,
        switching.switching_cost,
        switching.switching_loss,
    ],
    "studies": [
        speed.whole_study,
        speed.refinement,
        speed.scaling,
        speed.parallel,
        database_rate.database,
        speed.start_up,
    ],
    "searches": [fronts.short_runs, fronts.long_run],
    "screening": [screening.screened_search],
    "smallest": [fewest.smallest_array],
    "beams": [shaped_beams.shaped_2d, shaped_beams.shaped_3d, codebooks.codebook_counts],
    "sizes": [
        scoring.growth,
        scoring.large_array,
        shaped_beams.shaped_memory,
        embedded_sets.embedded_sets,
        files.large_patterns,
    ],
}


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "optuna", "joblib", "pymoo")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {named[1] if named else platform.processor()}, under "
        f"{platform.system()}, with Python {platform.python_version()}, {libraries}."
    )


def measured(measures: list[Callable[[], Iterator[Row]]]) -> Iterator[Row]:
    for measure in measures:
        for row in measure():
            *cells, target, met = row
            verdict = "" if met is None else f"{target}: {'met' if met else 'MISSED'}"
            print(" | ".join([*cells, verdict]), flush=True)
            yield row


def markdown(rows: list[Row]) -> str:
    """Without the targets, or a column that every row leaves empty."""
    columns = [name for name in Row._fields[:4] if any(getattr(row, name) for row in rows)]
    lines = [columns, ["---"] * len(columns), *([getattr(row, name) for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def rewrite(name: str, text: str) -> None:
    start, end = f"<!-- measured: {name} -->", "<!-- end -->"
    block = "\n".join([start, text, end])
    PAGE.write_text(re.sub(f"(?s){start}.*?{end}", lambda _: block, PAGE.read_text("utf-8")), "utf-8")


def main(chosen: list[str]) -> None:
    logging.getLogger("hemiopt").setLevel(logging.ERROR)
    known = {measure.__name__: [measure] for table in TABLES.values() for measure in table} | TABLES
    if unknown := set(chosen) - set(known):
        sys.exit(f"Unknown measure {unknown.pop()}. Choose from: {', '.join(known)}.")
    missed = False
    with threadpool_limits(1):
        for name in chosen or TABLES:
            rows = list(measured(known[name]))
            missed |= any(met is not None and not met for *_, met in rows)
            if name in TABLES:
                rewrite(name, markdown(rows))
                rewrite("machine", hardware())
    sys.exit(missed)


if __name__ == "__main__":
    main(sys.argv[1:])
