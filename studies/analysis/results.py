"""What follows from a study's trials: its table, its front and its designs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from objectives.geometry.array import Array
from objectives.messages import InputError, keyword, log, muted, report
from optimizer.families.family import Family
from optimizer.pareto import knee, non_dominated
from optimizer.problem import Band, Trial
from studies.analysis.derived import DerivedFigures
from studies.config.definition import Definition
from studies.config.inputs import input_names
from studies.config.plugins import load_plugins
from studies.config.schema import MAX_TRIALS
from studies.storage import folder


class Results:
    """A study's trials as they stood at one time.

    header: the journal's, against which the input files are checked before they are used.
    run_plugins: whether the study's Python files may be run, to lay out a family of the user's own.

    losses, excesses: (trials, objectives) and (trials, constraints). They are infinite for a failed trial.
    succeeded, feasible: masks of the trials.
    """

    def __init__(
        self,
        path: Path,
        definition: Definition,
        trials: Sequence[Trial],
        header: Mapping[str, Any] | None = None,
        run_plugins: bool = True,
    ) -> None:
        self.folder, self.definition, self.trials = path, definition, list(trials)
        self._header, self._run_plugins, self._plugins_ran = header, run_plugins, False
        self.name, self.goals = definition.file.name, definition.goals
        metrics = [trial.metrics for trial in trials]
        self.losses, self.excesses = self.goals.losses(metrics), self.goals.excesses(metrics)
        self.succeeded = np.isfinite(self.losses[:, 0])
        self.feasible = self.succeeded & (self.excesses <= 0).all(axis=1)

    @cached_property
    def front(self) -> np.ndarray:
        """Trial numbers. Of designs that tie, the one with the most room within its constraints is first."""
        feasible = np.flatnonzero(self.feasible)
        tightest = self.excesses[feasible].max(axis=1, initial=-np.inf)
        feasible = feasible[tightest.argsort(kind="stable")]
        distinct: dict[frozenset[tuple[str, float]], int] = {}
        for number in feasible[non_dominated(self.losses[feasible])].tolist():
            distinct.setdefault(frozenset(self.trials[number].metrics.items()), number)
        return np.array(list(distinct.values()), int)

    def check_has_front(self) -> None:
        if not len(self.front):
            raise InputError(f"{self.folder} has no front to choose from: {self.shortfall()}")

    @property
    def knee(self) -> int:
        self.check_has_front()
        return int(self.front[knee(self.losses[self.front])])

    @cached_property
    def best(self) -> dict[int, str]:
        """The knee and the best in each objective: their trial numbers, and what each is."""
        if not len(self.front):
            return {}
        best = {self.knee: "knee" if len(self.goals.signs) > 1 else "best"}
        for name, column in zip(self.goals.signs, self.losses[self.front].T, strict=True):
            best.setdefault(int(self.front[column.argmin()]), f"best {name}")
        return best

    @cached_property
    def leading(self) -> dict[int, str]:
        """The best designs, or with nothing feasible the nearest miss."""
        return self.best or dict.fromkeys(self.nearest_misses()[:1].tolist(), "nearest miss")

    @property
    def is_exhausted(self) -> bool:
        """Whether every design has been tried, as far as that is known without running the user's code."""
        if not self.definition.has_own_family:
            return len(self.trials) >= self.definition.space.size
        ranges = [given for given in self.definition.file.parameters.values() if isinstance(given, list)]
        return bool(self.trials) and all(low == high for low, high in ranges)

    @property
    def can_grow(self) -> bool:
        """Whether resuming could add a trial."""
        return not self.is_exhausted and len(self.trials) < MAX_TRIALS

    @cached_property
    def table(self) -> pd.DataFrame:
        columns: dict[str, Any] = {"trial": np.arange(len(self.trials))}
        for name in self.definition.file.parameters:
            columns[name] = _column([trial.values.get(name) for trial in self.trials])
        for name in self.definition.metrics:
            columns[name] = _column([trial.metrics.get(name) for trial in self.trials])
        return pd.DataFrame(columns | {"feasible": self.feasible, "error": [t.error for t in self.trials]})

    @property
    def front_table(self) -> pd.DataFrame:
        front = self.table.iloc[self.front].drop(columns="error").reset_index(drop=True)
        return front.astype(dict.fromkeys(front.select_dtypes("Int64"), int))

    @cached_property
    def searched_ranges(self) -> dict[str, tuple[float, float]]:
        """The ends of each parameter that is not pinned. It takes none of the user's code."""
        definition = self.definition
        if not definition.has_own_family:
            return {each.name: (each.low, each.high) for each in definition.space.free}
        ranges = {}
        for name, given in definition.file.parameters.items():
            if isinstance(given, list) and given[0] != given[1]:
                low, high = (definition.wavelengths(e, name) if isinstance(e, str) else e for e in given)
                ranges[name] = (low, high)
        return ranges

    @cached_property
    def violations(self) -> np.ndarray:
        """How far each trial is from feasible: the sum of its excesses, each over its spread in the study."""
        violations, excesses = np.full(len(self.trials), np.inf), self.excesses[self.succeeded]
        if len(excesses):
            scaled = np.maximum(excesses, 0) / (excesses.std(axis=0) + 1e-12)
            violations[self.succeeded] = scaled.sum(axis=1)
        return violations

    def nearest_misses(self) -> np.ndarray:
        """The trials that did not fail, from the nearest to feasible."""
        return np.flatnonzero(self.succeeded)[self.violations[self.succeeded].argsort(kind="stable")]

    def shortfall(self) -> str:
        """Why the front is empty."""
        if not self.trials:
            return "the study has no trials yet."
        if not self.succeeded.any():
            return f"every trial failed, the last with: {self.trials[-1].error}"
        reasons = []
        for constraint, column in zip(self.goals.constraints, self.excesses.T, strict=True):
            if column.min() > 0:
                value = self.trials[column.argmin()].metrics[constraint.metric]
                reasons.append(
                    f"none met {constraint}, and the nearest was trial {column.argmin()} with {value:.5g}"
                )
        if not reasons:
            nearest = self.nearest_misses()[0]
            values = [(c, self.trials[nearest].metrics[c.metric]) for c in self.goals.constraints]
            missed = " and ".join(f"{c} with {value:.5g}" for c, value in values if c.excess(value) > 0)
            reasons.append(
                f"no design met every constraint at once; trial {nearest} came nearest, missing {missed}"
            )
        other_way = "resume with more trials" if self.can_grow else "widen its [parameters]"
        return f"no trial is feasible: {'; '.join(reasons)}. Relax that in a new study, or {other_way}."

    @cached_property
    def band(self) -> Band:
        file = self.definition.file
        self._check_inputs([name for name in input_names(file) if name not in file.plugins])
        with muted():  # the run said how the pattern file is read
            return self.definition.band()

    def load_plugins(self) -> None:
        """Run the study's Python files, once, if they are still those that it began with."""
        file = self.definition.file
        if self._plugins_ran or not file.plugins:
            return
        if not self._run_plugins:
            consent = keyword("run_plugins", True)
            raise InputError(f"the family is in the study's Python file. If you trust it, add {consent}.")
        self._check_inputs(file.plugins)
        load_plugins(file, self.folder)
        self._plugins_ran = True

    def loaded_family(self) -> Family:
        """A family of the user's own comes from the study's Python files, whatever else has its name now."""
        if self.definition.has_own_family:
            self.load_plugins()
        return self.definition.family

    def _check_inputs(self, names: Sequence[str]) -> None:
        if self._header:
            folder.check_inputs(self.folder, names, self._header)

    def check_has_layout(self, trial: int) -> None:
        if not 0 <= trial < len(self.trials):
            raise InputError(f"{self.folder} has no trial {trial}: it holds {len(self.trials)}, from 0.")
        if self.trials[trial].error:
            raise InputError(f"trial {trial} failed, so it has no layout: {self.trials[trial].error}")

    def layout(self, trial: int) -> Array:
        """A trial's array, at the highest frequency. Only a family of the user's own needs their code."""
        self.check_has_layout(trial)
        return self.loaded_family().layout(
            self.trials[trial].values, self.definition.options, self.band[-1][1]
        )

    def across_band(self, array: Array, frequencies: Sequence[float] = ()) -> list[Array]:
        """One of the study's arrays at each frequency: by default, those of its own band."""
        others = frequencies and self.definition.frequencies
        band = self.definition.band(frequencies) if others else self.band
        return [array.scaled(ratio, element) for ratio, element in band]

    @cached_property
    def derived(self) -> DerivedFigures:
        """The cache of figures that take time. It belongs to the problem, whatever the name or the search."""
        file = self.definition.file
        problem = {key: value for key, value in file.as_dict().items() if key not in ("name", "search")}
        if self._header:
            checksums = self._header["inputs"]
        else:
            present = [name for name in input_names(file) if (self.folder / name).is_file()]
            checksums = folder.fingerprints({name: (self.folder / name).read_bytes() for name in present})
        return DerivedFigures(self.folder / folder.DERIVED, [problem, checksums])

    @contextmanager
    def completing(self, by_run: bool = False) -> Iterator[None]:
        """Within the block, derived figures that are missing are worked out, however long they take.

        by_run: the caller has just run the study, so its code is loaded and its folder may be written to.
        """
        derived, plugins_ran = self.derived, self._plugins_ran
        derived.may_wait, derived.stores_all, self._plugins_ran = True, by_run, plugins_ran or by_run
        try:
            yield
        finally:
            derived.may_wait = derived.stores_all = False
            if by_run:  # by the next layout, other code may have registered the family's name
                self._plugins_ran = plugins_ran


def _column(cells: list[float | None]) -> Any:
    """Whole numbers stay whole, even where a failed trial leaves a gap."""
    if not isinstance(next((cell for cell in cells if cell is not None), None), int):
        return np.array(cells, float)
    return pd.array(cells, "Int64") if None in cells else np.array(cells, int)


def read_results(path: str | Path, run_plugins: bool = True) -> Results:
    """A stored study, even one that is running. Reading it runs none of its code."""
    path = Path(path)
    report(f"Reading {path}", 0.0)
    edited, contents = folder.read_folder(path)
    report(f"Reading {path}", 1.0)
    file = folder.original_file(path, contents.header, edited) if contents.header else edited
    if differences := folder.changes(file, edited):
        log.warning(f"{path / folder.SETTINGS} was edited, which is ignored: {'; '.join(differences)}.")
    return Results(path, Definition(file, path), contents.trials, contents.header, run_plugins)
