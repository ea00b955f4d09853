"""Running a study and resuming one."""

import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from objectives.geometry.panels import with_panels
from objectives.messages import InputError, RunError, at, keyword, log, muted, naming_study_keys
from objectives.metrics.cautions import warn_if_misleading
from optimizer.problem import Problem, Trial
from optimizer.search.loop import search
from optimizer.search.workers import Workers
from optimizer.space import Values
from studies.analysis.results import Results, read_results
from studies.analysis.summary import store_derived, summary, warn_about
from studies.config.definition import Definition
from studies.config.inputs import input_names
from studies.config.plugins import load_plugins
from studies.config.resolving import resolve, resolve_search
from studies.config.schema import FORMAT, STUDY_KEYS, StudyFile
from studies.config.study_files import plain, read_study, toml_bytes
from studies.config.validation import validate
from studies.formats.output import csv_bytes, write_atomic
from studies.storage import folder
from studies.storage.journal import Contents, JournalWriter, read_journal
from studies.study import Study
from studies.terminal.progress import trial_progress
from studies.terminal.wording import command_line

if TYPE_CHECKING:
    from studies.storage.database import Database

_MOST_INHERITED = 128


def run(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    sampler: str | None = None,
    start_from: str | Path | Study | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    verbose: bool = False,
) -> Study:
    """Run a study file, a preset, or a mapping with a study file's keys, into `out` or results/NAME.

    trials, seed, sampler: replace the study's own.
    jobs: worker processes, or -1 for one a core. By default they are used when they would pay.
    start_from: a stored study whose front is tried first.
    scheduler: the address of a Dask scheduler to evaluate on.
    storage: the URL of a PostgreSQL database to keep the study in, as well as in its folder.
    verbose: show progress and print the summary, as the command does.
    """
    content, base, source = read_study(study)
    with at(source):
        given = _overridden(validate(content), trials=trials, seed=seed, sampler=sampler)
        path = folder.default_folder(given.name) if out is None else Path(out)
    folder.check_free(path)
    with at(source):
        load_plugins(given, base)
        definition = resolve(given)
        problem = definition.problem(definition.band(base))
        _try_out(definition, problem)
        settings, inputs = folder.gather_inputs(definition.file, base)
    first = [] if start_from is None else _inherited(read_results(Path(start_from)), settings)
    header = _header(settings, inputs, first)
    with ExitStack() as stack:
        database = stack.enter_context(_database(storage, settings.name)) if storage else None
        if database:
            database.check_free()
        workers = stack.enter_context(Workers(problem, settings.search.population or 1, jobs, scheduler))
        stack.enter_context(folder.locked(path))
        folder.check_free(path)
        folder.write_inputs(path, inputs)
        return _continue(path, Definition(settings), header, Contents(), workers, database, verbose)


def resume(
    path: str | Path | Study,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    verbose: bool = False,
) -> Study:
    """Go on until the study holds `trials` in all: by default, the number last asked for.

    With `storage`, the folder and the database first catch up with each other. If there is no such
    folder, it is rebuilt from the database's study of the same name.
    """
    path = Path(path)
    if storage and not path.exists():
        with _database(storage, path.name) as source:
            source.restore(path)
    folder.check_is_study(path)
    with ExitStack() as stack:
        stack.enter_context(folder.locked(path))
        edited, contents = folder.read_folder(path)
        header = contents.header or _header(edited, folder.read_inputs(edited, path), [])
        original = folder.original_file(path, header, edited)
        if differences := folder.changes(original, edited):
            raise InputError(
                f"{path / folder.SETTINGS} was changed in a way that alters the problem: "
                f"{'; '.join(differences)}. {folder.undo_or_restart()}"
            )
        folder.check_inputs(path, input_names(original), header)
        with at(str(path)):
            load_plugins(original, path)
            definition = resolve_search(_overridden(original, trials=trials))
            with muted():  # the run said how the pattern file is read
                problem = definition.problem(definition.band(path))
        settings = definition.file
        if len(contents.trials) >= settings.search.trials:
            exhausted = len(contents.trials) >= definition.space.size
            advice = (
                "Every design has been tried." if exhausted else f"Ask for more with {keyword('trials')}."
            )
            log.info(f"The study already holds {len(contents.trials)} trials. {advice}")
            settings.search.trials = len(contents.trials)
        database = stack.enter_context(_database(storage, header["settings"]["name"])) if storage else None
        workers = stack.enter_context(Workers(problem, settings.search.population or 1, jobs, scheduler))
        return _continue(path, definition, header, contents, workers, database, verbose)


def _database(url: str, name: str) -> "Database":
    from studies.storage.database import Database

    return Database(url, name)


def _overridden(settings: StudyFile, **search: object) -> StudyFile:
    content = settings.as_dict()
    content["search"].update({key: value for key, value in search.items() if value is not None})
    return validate(plain(content))


def _try_out(definition: Definition, problem: Problem) -> None:
    """Refuse settings that no design of a built-in family could work with, before anything is written."""
    if definition.has_own_family:
        return
    space, errors = definition.space, []
    for values in space.named(space.values(np.outer([0.5, 0, 1], np.ones(len(space.free))))):
        try:
            array = problem.array(values)
            if definition.settings.active_panels:
                if array.panels is None:
                    raise InputError("active_panels needs flat panels, and this shape is curved. Remove it.")
                with_panels(array)
            with naming_study_keys(STUDY_KEYS):
                definition.settings.model_of(array)
            return
        except InputError as error:
            errors.append(error)
    raise InputError(f"array: {errors[0]}")


def _header(settings: StudyFile, inputs: Mapping[str, bytes], first: Sequence[Values]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "id": uuid.uuid4().hex,
        "settings": settings.as_dict(),
        "inputs": folder.fingerprints(inputs),
        "first": list(first),
    }


def _inherited(old: Results, settings: StudyFile) -> list[Values]:
    """The old front, evenly thinned; or without one, the designs that came nearest to being feasible."""
    shared = settings.parameters.keys() & old.definition.file.parameters.keys()
    if not shared:
        raise InputError(f"{old.folder} shares no parameter with this study, so it cannot start from there.")
    numbers = old.front if len(old.front) else old.nearest_misses()[:16]
    picks = numbers[np.linspace(0, len(numbers) - 1, min(len(numbers), _MOST_INHERITED)).round().astype(int)]
    log.info(f"Starting from {len(picks)} designs of {old.folder}")
    return [{name: value for name, value in old.trials[k].values.items() if name in shared} for k in picks]


def _continue(
    path: Path,
    definition: Definition,
    header: dict[str, Any],
    contents: Contents,
    workers: Workers,
    database: "Database | None",
    verbose: bool,
) -> Study:
    settings = definition.file
    sampler, total = definition.sampler(header["first"]), settings.search.trials
    tables = _Tables(path, definition)
    try:
        write_atomic(path / folder.SETTINGS, toml_bytes(settings))
        with JournalWriter(path / folder.JOURNAL, contents, sampler.space, sampler.goals) as journal:
            if contents.header is None:
                journal.begin(header)
            if database:
                journal.append(database.join(path, header, sampler, contents.trials))
            with trial_progress(settings.name, len(contents.trials), total, verbose) as advance:

                def store(trials: list[Trial]) -> None:
                    journal.append(trials)
                    if database:
                        database.catch_up(contents.trials)
                    advance(len(contents.trials))
                    tables.refresh(contents.trials)

                search(sampler, workers, contents.trials, total, store)
    except OSError as error:
        raise _stopped(
            RunError(
                f"cannot write to {path}: {error.strerror or error}. Free some space or check permissions."
            ),
            path,
            database,
        ) from error
    except (KeyboardInterrupt, InputError, RunError) as error:
        if (path / folder.JOURNAL).exists():
            # An interrupt can fall between a write and its record in memory.
            whole = (path / folder.JOURNAL).stat().st_size == contents.size
            tables.write(contents.trials if whole else read_journal(path / folder.JOURNAL).trials)
        raise _stopped(error, path, database) from None
    results = tables.write(contents.trials)
    if len(results.front) and definition.has_own_family:
        warn_if_misleading(workers.problem.array(results.trials[results.knee].values), definition.settings)
    store_derived(results)
    if verbose:
        print(summary(results), flush=True)
    warn_about(results)
    return Study(results)


def _stopped(error: BaseException, path: Path, database: "Database | None") -> BaseException:
    """The error with a note on how to go on. A database's URL may hold a password, so it is not repeated."""
    if (path / folder.SETTINGS).exists() and not isinstance(error, InputError):
        command = command_line("resume", path, *(["--storage", "URL"] if database else []))
        error.add_note(f"The finished trials are stored. To go on: {command}")
    return error


class _Tables:
    """trials.csv and pareto.csv. They can be rebuilt, so failing to write them never stops a run."""

    def __init__(self, path: Path, definition: Definition) -> None:
        self._path, self._definition, self._due = path, definition, time.monotonic() + 10

    def refresh(self, trials: Sequence[Trial]) -> None:
        """Write them now and then, for at most a fiftieth of the run's time."""
        if (start := time.monotonic()) > self._due:
            self.write(trials)
            self._due = time.monotonic() + max(10, 50 * (time.monotonic() - start))

    def write(self, trials: Sequence[Trial]) -> Results:
        results = Results(self._path, self._definition, trials)
        for name, table in ((folder.TRIALS, results.table), (folder.FRONT, results.front_table)):
            try:
                write_atomic(self._path / name, csv_bytes(table))
            except OSError as error:
                log.warning(
                    f"{self._path / name} was not updated ({error.strerror}). If a "
                    "spreadsheet has it open, close it. `hemiopt resume` rewrites it from the journal."
                )
        return results
