"""Running a study and resuming one: the order of the steps. The steps themselves are in execution/."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from objectives.messages import InputError, at, keyword, log, muted
from objectives.metrics.cautions import warn_if_misleading
from optimizer.problem import Problem
from optimizer.search.loop import Sampler
from optimizer.search.workers import Workers
from optimizer.space import Values
from studies.analysis.results import read_results
from studies.analysis.summary import store_derived, summary, warn_about
from studies.config.definition import Definition
from studies.config.family_notices import check_rolls, describe_profile, say_if_rescaled
from studies.config.inputs import input_names
from studies.config.plugins import load_plugins
from studies.config.resolving import resolve, resolve_search
from studies.config.study_files import read_study
from studies.config.validation import validate
from studies.execution.preparation import (
    inherited,
    new_header,
    ready_sampler,
    suggest_screening,
    try_out,
    with_search,
)
from studies.execution.recording import Recording
from studies.storage import folder
from studies.storage.journal import Contents
from studies.study import Study
from studies.terminal.progress import progress_shown

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

    from studies.storage.database import Database


def run(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    sampler: "str | BaseSampler | None" = None,
    start_from: str | Path | Study | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    verbose: bool = False,
) -> Study:
    """Search a family of shapes, and store every trial in a new folder.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, a preset's name, or a mapping with a study file's keys.
    out : str or Path, optional
        The folder, by default results/NAME. One that already holds a study is refused.
    trials : int, optional
        How many designs to evaluate, in place of the study's `search.trials`.
    jobs : int, optional
        Worker processes, or -1 for one a core. By default they are used when they are faster. The trials
        are the same for any number.
    seed : int, optional
        The seed of a built-in sampler, in place of the study's `search.seed`.
    sampler : str or optuna.samplers.BaseSampler, optional
        "auto", "screened" (for large arrays), "nsga2", "tpe", "qmc" or "grid", in place of the study's
        `search.sampler`; or any Optuna sampler, which is told each trial's objectives and constraints.
        That is not stored, so `resume` needs it again.
    start_from : str, Path or Study, optional
        A stored study whose front is tried first. Parameters are matched by name.
    scheduler : str, optional
        The address of a Dask scheduler to evaluate on, such as "tcp://HOST:8786".
    storage : str, optional
        The URL of a PostgreSQL database to keep the study in, as well as in its folder.
    verbose : bool
        Show progress and print the summary, as the command does.

    Returns
    -------
    Study
        The trials, the Pareto front and the layouts.

    Raises
    ------
    InputError
        The study or an argument is wrong, or the first 64 trials all failed.
    RunError
        The disk, the workers or a server failed. The finished trials are stored. Like any other error
        that stops the search, it carries a note with the call that resumes.

    Examples
    --------
    >>> import hemiopt
    >>> study = hemiopt.run("angle", "results/first", trials=20)
    >>> len(study.trials)
    20
    >>> from optuna.samplers import NSGAIIISampler
    >>> study = hemiopt.run("angle", "results/nsga3", trials=20, sampler=NSGAIIISampler(seed=0))
    >>> study.settings["search"]["sampler"]
    'custom'
    """
    content, base, source = read_study(study)
    with at(source):
        given = with_search(validate(content, is_new=True), trials, sampler, seed)
        path = folder.default_folder(given.name) if out is None else Path(out)
    folder.check_free(path)
    with at(source):
        load_plugins(given, base)
        definition = resolve(given, base)
        problem = definition.problem(definition.band())
        try_out(definition, problem)
        check_rolls(definition, problem)
        describe_profile(definition)
        suggest_screening(definition)
    first = [] if start_from is None else inherited(read_results(Path(start_from)), definition.file)
    return start(
        path,
        definition,
        problem,
        first,
        sampler,
        jobs=jobs,
        scheduler=scheduler,
        storage=storage,
        verbose=verbose,
    )


def start(
    path: Path,
    definition: Definition,
    problem: Problem,
    first: Sequence[Values],
    sampler: "str | BaseSampler | None" = None,
    *,
    jobs: int | None,
    scheduler: str | None = None,
    storage: str | None = None,
    verbose: bool,
) -> Study:
    """Store a new study in `path` and run it, from the designs `first`."""
    file, inputs = folder.gather_inputs(definition.file, definition.base)
    proposer = ready_sampler(definition, problem, sampler, first, [], verbose)
    definition = Definition(file, path)
    with ExitStack() as stack:
        database = stack.enter_context(_database(storage, file.name)) if storage else None
        if database:
            database.check_free()
        workers = stack.enter_context(Workers(problem, definition.population, jobs, scheduler))
        stack.enter_context(folder.locked(path))
        folder.check_free(path)  # again, now that no other run can take it
        folder.write_inputs(path, inputs)
        header = new_header(file, inputs, first)
        recording = Recording(path, definition, header, Contents(), database, scheduler)
        return _carry_out(recording, proposer, workers, verbose)


def resume(
    path: str | Path | Study,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    sampler: "str | BaseSampler | None" = None,
    scheduler: str | None = None,
    storage: str | None = None,
    verbose: bool = False,
) -> Study:
    """Go on with a stored study. With the same built-in sampler, it gets the trials of an unbroken run.

    Parameters
    ----------
    path : str, Path or Study
        The study's folder.
    trials : int, optional
        How many trials it should hold in all. By default, the number last asked for.
    jobs : int, optional
        Worker processes, as in `run`.
    sampler : str or optuna.samplers.BaseSampler, optional
        The sampler from here on, as in `run`. A study that was last searched by a sampler of your own
        needs one. It learns from the stored trials, and none of their designs is tried again. A new one
        with the same arguments and seed gives the trials of an unbroken run.
    scheduler : str, optional
        The address of a Dask scheduler to evaluate on.
    storage : str, optional
        The URL of a PostgreSQL database. It and the folder first catch up with each other. If there is no
        such folder, it is rebuilt from the database's study of the same name.
    verbose : bool
        Show progress and print the summary, as the command does.

    Returns
    -------
    Study
        The study with its old and new trials.

    Raises
    ------
    InputError
        The folder holds no study, another run is writing to it, or its problem was edited.
    RunError
        As in `run`.

    Examples
    --------
    >>> import hemiopt
    >>> study = hemiopt.run("angle", "results/longer", trials=10)
    >>> len(hemiopt.resume(study, trials=25).trials)
    25
    """
    path = Path(path)
    if storage and not path.exists():
        with _database(storage, path.name) as source:
            source.restore(path)
    folder.check_is_study(path)
    with ExitStack() as stack:
        stack.enter_context(folder.locked(path))
        edited, contents = folder.read_folder(path)
        header = contents.header or new_header(edited, folder.read_inputs(edited, path), [])
        original = folder.original_file(path, header, edited)
        if differences := folder.changes(original, edited):
            raise InputError(
                f"{path / folder.SETTINGS} was changed in a way that alters the problem: "
                f"{'; '.join(differences)}. {folder.undo_or_restart()}"
            )
        folder.check_inputs(path, input_names(original), header)
        with at(str(path)):
            wanted = with_search(original, trials, sampler)
            load_plugins(original, path)
            definition = resolve_search(wanted, path)
            with muted():  # the run said how the pattern file is read
                problem = definition.problem(definition.band())
        _keep_stored_trials(definition, len(contents.trials))
        proposer = ready_sampler(definition, problem, sampler, header["first"], contents.trials, verbose)
        database = stack.enter_context(_database(storage, header["settings"]["name"])) if storage else None
        workers = stack.enter_context(Workers(problem, definition.population, jobs, scheduler))
        recording = Recording(path, definition, header, contents, database, scheduler)
        return _carry_out(recording, proposer, workers, verbose)


def _keep_stored_trials(definition: Definition, stored: int) -> None:
    """A study never loses trials. If it has as many as were asked for, say so."""
    search = definition.file.search
    if stored >= search.trials:
        exhausted = stored >= definition.space.size
        advice = "Every design has been tried." if exhausted else f"Ask for more with {keyword('trials')}."
        log.info(f"The study already holds {stored} trials. {advice}")
        search.trials = stored


def _database(url: str, name: str) -> "Database":
    from studies.storage.database import Database

    return Database(url, name)


def _carry_out(recording: Recording, sampler: Sampler, workers: Workers, verbose: bool) -> Study:
    """Search, and then say what was found."""
    results, definition = recording.complete(sampler, workers, verbose), recording.definition
    try:
        with progress_shown(verbose):
            if len(results.front) and (definition.has_own_family or definition.settings.model != "paper"):
                knee = workers.problem.array(results.trials[results.knee].values)
                warn_if_misleading(knee, definition.settings)
            say_if_rescaled(definition, workers.problem, results.trials)
            store_derived(results, with_summary=verbose)
    except BaseException as error:
        error.add_note(f"Every trial is stored. To finish the summary: {recording.how_to_resume()}")
        raise
    if verbose:
        print(summary(results), flush=True)
    warn_about(results)
    return Study(results)
