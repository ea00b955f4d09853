"""What a run ends with, and `show` prints: the chosen designs beside the baselines, and what to know of them.

It is quick at any size. Whatever takes time is worked out by `store_derived` when a run ends, and read back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from objectives.messages import log
from objectives.metrics.registry import Metrics
from studies.analysis.baselines import Baseline, baselines_of
from studies.analysis.feed_check import feed_metrics, feed_notes, other_feed, other_feed_figures
from studies.analysis.flatness import flatness_notes
from studies.analysis.full_wave_check import full_wave_figures, full_wave_metrics
from studies.analysis.jumps import jump_warnings
from studies.analysis.levels import level_notes
from studies.analysis.requirement import requirement_warning
from studies.analysis.results import Results
from studies.analysis.shown_metrics import shown_metrics
from studies.analysis.sizes import has_slow_metrics, is_costly
from studies.formats.units import SPEED_OF_LIGHT
from studies.storage import folder
from studies.terminal.wording import WIDTH, paragraph, printable, text_table

#: With more parameters than this, each has a row and not a column.
_MOST_PARAMETER_COLUMNS = 5
BREACH_MARK = "*"


@dataclass(frozen=True)
class Table:
    """The first column is text. key_columns: how many of the first tell the rows apart."""

    header: list[str]
    rows: list[list[Any]]
    key_columns: int = 2


@dataclass(frozen=True)
class Summary:
    """notes: a paragraph each. Any further lines of a note are a command to paste."""

    headline: str
    tables: list[Table]
    notes: list[str]


def summary_of(results: Results) -> Summary:
    baselines = baselines_of(results)
    with_other_feed = other_feed_figures(results)
    tables = [_metric_table(results, baselines.scored), _feed_table(results, with_other_feed)]
    tables += [_full_wave_table(results), _parameter_table(results)]
    notes = [f"{BREACH_MARK} The {each.name} {each.breach}." for each in baselines.scored if each.broken]
    notes += [*feed_notes(results, with_other_feed), *flatness_notes(results, baselines.scored)]
    notes += [*baselines.notes, *level_notes(results.definition.settings), *wavelength_notes(results)]
    return Summary(_headline(results), [table for table in tables if table], notes)


def summary(results: Results) -> str:
    """The summary as text for a terminal."""
    content = summary_of(results)
    tables = [text_table(each.header, each.rows, key_columns=each.key_columns) for each in content.tables]
    notes = []
    for note in content.notes:
        words, *commands = note.split("\n")
        notes.append("\n".join([paragraph(words), *commands]))
    parts = [paragraph(content.headline), *tables, "\n".join(notes), _files(results)]
    return printable("\n\n".join(part for part in parts if part))


def warnings_of(results: Results) -> list[str]:
    """What a user should know before they trust the front."""
    found = []
    if results.succeeded.any() and not results.succeeded.all():
        first, count = int(results.succeeded.argmin()), (~results.succeeded).sum()
        which = (
            f"{count:,} trials failed, the first of them trial {first}"
            if count > 1
            else f"trial {first} failed"
        )
        found.append(f"{which}: {results.trials[first].error}")
    if not len(results.front):
        found.append(results.shortfall())
    elif shortfall := requirement_warning(results):
        found.append(shortfall)
    return found + jump_warnings(results)


def warn_about(results: Results) -> None:
    for warning in warnings_of(results):
        log.warning(warning)


def store_derived(results: Results, with_summary: bool) -> None:
    """At the end of a run, work out the figures that `show` needs, and store them in the study's folder.

    Without `with_summary`, those of the summary are left for whoever asks, as long as they are quick.
    """
    is_slow = results.definition.has_own_family or has_slow_metrics(results.definition)
    is_slow = is_slow or any(is_costly(results, trial) for trial in results.leading)
    with results.completing(by_run=True):
        if with_summary or is_slow:
            summary_of(results)
        warnings_of(results)


def _headline(results: Results) -> str:
    file, failed = results.definition.file, (~results.succeeded).sum()
    counts = [
        f"{len(results.trials):,} of {file.search.trials:,} trials of {file.array.family}",
        f"{results.feasible.sum():,} feasible",
        *([f"{failed:,} failed"] if failed else []),
        f"{len(results.front):,} on the front",
    ]
    return f"{file.name}: {', '.join(counts)}"


def _metric_table(results: Results, baselines: Sequence[Baseline]) -> Table | None:
    names, definition, rows = shown_metrics(results), results.definition, list[list[Any]]()
    for trial, label in results.best.items():
        rows.append([label, trial, *map(results.trials[trial].metrics.get, names)])
    for baseline in baselines:
        label = f"{baseline.name} {BREACH_MARK}" if baseline.broken else baseline.name
        rows.append([label, None, *map(baseline.metrics.get, names)])
    units = ["", "", *(definition.metrics[name].unit_in(definition.dims) for name in names)]
    return Table(["design", "trial", *names], [units, *rows]) if rows else None


def _feed_table(results: Results, with_other_feed: dict[int, Metrics]) -> Table | None:
    """Each metric twice: of D_max, and of the feed that it is set beside."""
    settings, rows = results.definition.settings, list[list[Any]]()
    plain_feed = other_feed(settings) if settings.feed == "max" else settings.feed
    names, feeds = feed_metrics(settings), ["max", plain_feed]
    for trial, other in with_other_feed.items():
        by_feed = {settings.feed: results.trials[trial].metrics, other_feed(settings): other}
        rows.append([results.best[trial], trial, *(by_feed[feed][name] for name in names for feed in feeds)])
    header = ["by feed", "trial", *(name for name in names for _ in feeds)]
    return Table(header, [["", "", *["D_max", plain_feed] * len(names)], *rows]) if rows else None


def _full_wave_table(results: Results) -> Table | None:
    names, figures = full_wave_metrics(results.definition.settings), full_wave_figures(results)
    rows = [[results.best[trial], trial, *map(metrics.get, names)] for trial, metrics in figures.items()]
    return Table(["in full wave", "trial", *names], rows) if rows else None


def _parameter_table(results: Results) -> Table | None:
    names = list(results.definition.file.parameters)
    if not (names and results.best):
        return None
    header = ["design", "trial", *names]
    rows = [[label, k, *map(results.trials[k].values.get, names)] for k, label in results.best.items()]
    if len(names) <= _MOST_PARAMETER_COLUMNS:
        return Table(header, rows)
    labels, *by_parameter = map(list, zip(header, *rows, strict=True))
    return Table(labels, by_parameter, key_columns=1)


def wavelength_notes(results: Results) -> list[str]:
    """What a wavelength is in millimetres, if the study has a frequency."""
    frequencies = results.definition.frequencies
    if not frequencies:
        return []
    longest, shortest = (f"{1000 * SPEED_OF_LIGHT / frequencies[end]:.4g} mm" for end in (0, -1))
    spacing = f", and min_spacing in those of {longest}" if longest != shortest else ""
    return [f"Lengths are in wavelengths of {shortest}{spacing}."]


def _files(results: Results) -> str:
    names = (folder.FRONT, folder.TRIALS, folder.SETTINGS, folder.JOURNAL)
    place = f"Files in {results.folder}:"
    listed = ", ".join(name for name in names if (results.folder / name).exists())
    return f"{place} {listed}" if len(place) + len(listed) < WIDTH else f"{place}\n{listed}"
