"""What a run ends with, and `show` prints: the best designs beside well-known shapes."""

import math
from typing import Any

from objectives.messages import log
from studies.analysis.results import Results
from studies.formats.units import SPEED_OF_LIGHT
from studies.storage import folder
from studies.terminal.wording import printable, text_table

_ALWAYS_SHOWN = ("variance_db2", "range_db", "min_db", "mean_db", "coverage_deg", "elements")


def shown_metrics(results: Results) -> list[str]:
    return list(dict.fromkeys([*results.goals.signs, *_ALWAYS_SHOWN, *results.definition.file.constraints]))


def summary(results: Results) -> str:
    settings, trials, best = results.definition.file, results.trials, results.best
    failed = f"{(~results.succeeded).sum():,} failed, " if not results.succeeded.all() else ""
    parts = [
        f"{settings.name}: {len(trials):,} of {settings.search.trials:,} trials of {settings.array.family}, "
        f"{results.feasible.sum():,} feasible, {failed}{len(results.front):,} on the front"
    ]
    columns = shown_metrics(results)
    rows: list[list[Any]] = [[label, k, *map(trials[k].metrics.get, columns)] for k, label in best.items()]
    rows += [[name, None, *map(metrics.get, columns)] for name, (_, metrics) in results.baselines.items()]
    if rows:
        parts.append(text_table(["design", "trial", *columns], rows))
    if best and settings.parameters:
        rows = [["design", "trial", *settings.parameters]]
        rows += [[label, k, *map(trials[k].values.get, settings.parameters)] for k, label in best.items()]
        if len(settings.parameters) > 7:
            rows = [list(column) for column in zip(*rows, strict=True)]
        parts.append(text_table(rows[0], rows[1:]))
    if results.definition.frequencies:
        low, top = (
            f"{1000 * SPEED_OF_LIGHT / results.definition.frequencies[end]:.4g} mm" for end in (0, -1)
        )
        spacing = f", and min_spacing in those of {low}" if low != top else ""
        parts.append(f"Lengths are in wavelengths of {top}{spacing}.")
    files = (folder.FRONT, folder.TRIALS, folder.SETTINGS, folder.JOURNAL)
    parts.append(f"Files in {results.folder}: {', '.join(f for f in files if (results.folder / f).exists())}")
    return printable("\n\n".join(parts))


def warn_about(results: Results) -> None:
    """Say what a user should know before they trust the front."""
    if results.succeeded.any() and not results.succeeded.all():
        first = int(results.succeeded.argmin())
        count, error = (~results.succeeded).sum(), results.trials[first].error
        log.warning(f"{count:,} trials failed, the first of them trial {first}: {error}")
    if not len(results.front):
        log.warning(results.shortfall())
    best = {k: results.trials[k].metrics for k in results.best}
    levels = {k: 10 * math.log10(metrics["ndf"]) for k, metrics in best.items()}
    short = [k for k in best if best[k]["min_db"] < levels[k] - 0.005]
    remedy = f"min_db = {{ at_least = {math.ceil(100 * max(levels.values(), default=0)) / 100} }}"
    settings = results.definition.settings
    low, high = map(math.degrees, settings.sector.theta)
    if len(results.definition.frequencies) > 1 and (
        results.definition.dims == 2 or (low == 0 and settings.sector.all_around)
    ):
        # Each frequency has its own NDF, and only the coverage angle is taken against each in turn.
        reach = (high - low) / 2 if results.definition.dims == 2 else high
        short = [k for k in best if best[k]["coverage_deg"] < reach - 0.2]
        remedy = f"coverage_deg = {{ at_least = {reach:g} }}"
    if short:
        log.warning(
            f"the best designs (trial {', '.join(map(str, short))}) fall below the paper's requirement, "
            f"D_max ≥ NDF over the sector. To rule such designs out, set {remedy} under [constraints]."
        )
