"""What a run ends with, and `show` prints: the best designs beside well-known shapes."""

import math
from typing import Any

from objectives.messages import log
from studies import folder
from studies.formats.units import SPEED_OF_LIGHT, frequency_text
from studies.results import Results
from studies.wording import printable, text_table

_ALWAYS_SHOWN = ("variance_db2", "range_db", "min_db", "mean_db", "coverage_deg", "elements")


def shown_metrics(results: Results) -> list[str]:
    return list(dict.fromkeys([*results.goals.signs, *_ALWAYS_SHOWN, *results.settings.constraints]))


def summary(results: Results) -> str:
    settings, trials, best = results.settings, results.trials, results.best
    failed = f"{(~results.sound).sum():,} failed, " if not results.sound.all() else ""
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
    if results.frequencies:
        top = results.frequencies[-1]
        parts.append(
            f"Lengths are in wavelengths, {1000 * SPEED_OF_LIGHT / top:.4g} mm at {frequency_text(top)}."
        )
    files = (folder.FRONT, folder.TRIALS, folder.SETTINGS, folder.JOURNAL)
    parts.append(f"Files in {results.folder}: {', '.join(f for f in files if (results.folder / f).exists())}")
    return printable("\n\n".join(parts))


def warn_about(results: Results) -> None:
    """Say what a user should know before they trust the front."""
    if results.sound.any() and not results.sound.all():
        first = int(results.sound.argmin())
        count, error = (~results.sound).sum(), results.trials[first].error
        log.warning(f"{count:,} trials failed, the first of them trial {first}: {error}")
    if not len(results.front):
        log.warning(results.shortfall())
    levels = {k: 10 * math.log10(results.trials[k].metrics["ndf"]) for k in results.best}
    gaps = {k: level - results.trials[k].metrics["min_db"] for k, level in levels.items()}
    if short := [str(k) for k, gap in gaps.items() if gap > 0.005]:
        log.warning(
            f"the best designs (trial {', '.join(short)}) fall up to {max(gaps.values()):.2f} dB below the "
            "paper's requirement, D_max ≥ NDF over the sector. To rule such designs out, set "
            f"min_db = {{ at_least = {math.ceil(100 * max(levels.values())) / 100} }} under [constraints]."
        )
