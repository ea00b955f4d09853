"""What follows from a study's trials: its table, its front and its designs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from objectives.elements.analytic import Element, is_builtin
from objectives.geometry.array import Array
from objectives.messages import InputError, log, muted
from objectives.metrics.evaluator import Metrics
from optimizer.families.baselines import baselines
from optimizer.families.registry import FAMILIES
from optimizer.pareto import knee, non_dominated
from optimizer.problem import Problem, Trial
from optimizer.supports import Support, Surface
from studies.config import building
from studies.config.resolving import frequencies_of, goals_of, metric_names
from studies.config.schema import Settings
from studies.storage import folder


class Results:
    """`losses` (T, objectives) and `excesses` (T, constraints) are infinite for a failed trial.

    header: the journal's, against which the input files are checked before they are used.
    run_plugins: whether the study's Python files may be run to lay out a family of the user's own.
    """

    def __init__(
        self,
        path: Path,
        settings: Settings,
        trials: Sequence[Trial],
        header: Mapping[str, Any] | None = None,
        run_plugins: bool = True,
    ) -> None:
        self._header, self._run_plugins = header, run_plugins
        self.folder, self.settings, self.trials = path, settings, list(trials)
        self.dims, self.frequencies = building.dims_of(settings), frequencies_of(settings)
        self.goals, metrics = goals_of(settings), [trial.metrics for trial in trials]
        self.losses, self.excesses = self.goals.losses(metrics), self.goals.excesses(metrics)
        self.sound = np.isfinite(self.losses[:, 0])
        self.feasible = self.sound & (self.excesses <= 0).all(axis=1)

    @cached_property
    def front(self) -> np.ndarray:
        """Trial numbers. Of designs that tie, the one with the most room within its constraints is first."""
        feasible = np.flatnonzero(self.feasible)
        feasible = feasible[self.excesses[feasible].max(axis=1, initial=-np.inf).argsort(kind="stable")]
        distinct: dict[frozenset[tuple[str, float]], int] = {}
        for number in feasible[non_dominated(self.losses[feasible])].tolist():
            distinct.setdefault(frozenset(self.trials[number].metrics.items()), number)
        return np.array(list(distinct.values()), int)

    @property
    def knee(self) -> int:
        if not len(self.front):
            raise InputError(f"{self.folder} has no front to choose from: {self.shortfall()}")
        return int(self.front[knee(self.losses[self.front])])

    @property
    def best(self) -> dict[int, str]:
        """The knee and the best in each objective: their trial numbers, and what each is."""
        if not len(self.front):
            return {}
        best = {self.knee: "knee" if len(self.goals.signs) > 1 else "best"}
        for name, column in zip(self.goals.signs, self.losses[self.front].T, strict=True):
            best.setdefault(int(self.front[column.argmin()]), f"best {name}")
        return best

    @cached_property
    def table(self) -> pd.DataFrame:
        columns: dict[str, Any] = {"trial": np.arange(len(self.trials))}
        for name in self.settings.parameters:
            columns[name] = _column([trial.values.get(name) for trial in self.trials])
        for name in metric_names(self.settings):
            columns[name] = _column([trial.metrics.get(name) for trial in self.trials])
        return pd.DataFrame(columns | {"feasible": self.feasible, "error": [t.error for t in self.trials]})

    @property
    def front_table(self) -> pd.DataFrame:
        front = self.table.iloc[self.front].drop(columns="error").reset_index(drop=True)
        return front.astype(dict.fromkeys(front.select_dtypes("Int64"), int))

    def nearest_misses(self) -> np.ndarray:
        """The trials that did not fail, from the nearest to feasible."""
        excesses = self.excesses[self.sound]
        if not len(excesses):
            return np.array([], int)
        violations = (np.maximum(excesses, 0) / (excesses.std(axis=0) + 1e-12)).sum(axis=1)
        return np.flatnonzero(self.sound)[violations.argsort(kind="stable")]

    def shortfall(self) -> str:
        """Why the front is empty."""
        if not self.trials:
            return "the study has no trials yet."
        if not self.sound.any():
            return f"every trial failed, the last with: {self.trials[-1].error}"
        reasons = [
            f"none met {constraint}, and the nearest was trial {column.argmin()} with "
            f"{self.trials[column.argmin()].metrics[constraint.metric]:.5g}"
            for constraint, column in zip(self.goals.constraints, self.excesses.T, strict=True)
            if column.min() > 0
        ]
        if not reasons:
            nearest = self.nearest_misses()[0]
            values = [(c, self.trials[nearest].metrics[c.metric]) for c in self.goals.constraints]
            missed = " and ".join(f"{c} with {value:.5g}" for c, value in values if c.excess(value) > 0)
            reasons = [
                f"no design met every constraint at once; trial {nearest} came nearest, missing {missed}"
            ]
        return f"no trial is feasible: {'; '.join(reasons)}. Relax that, or resume with more trials."

    @cached_property
    def band(self) -> list[tuple[float, Element]]:
        if self._header and not is_builtin(self.settings.array.element):
            folder.check_inputs(self.folder, [self.settings.array.element], self._header)
        with muted():  # the run said how the pattern file is read
            return building.band_of(self.settings, self.folder)

    @cached_property
    def problem(self) -> Problem:
        """Only a family of the user's own needs their code, and only to lay a design out."""
        if self.settings.array.family not in FAMILIES and self.settings.plugins:
            if not self._run_plugins:
                raise InputError(
                    "the family is in the study's Python file. If you trust it, add --run-plugins."
                )
            if self._header:
                folder.check_inputs(self.folder, self.settings.plugins, self._header)
            building.load_plugins(self.settings, self.folder)
        return building.problem_of(self.settings, self.band, building.shape_of(self.settings))

    def layout(self, trial: int) -> Array:
        if not 0 <= trial < len(self.trials):
            raise InputError(f"{self.folder} has no trial {trial}: it holds {len(self.trials)}, from 0.")
        if self.trials[trial].error:
            raise InputError(f"trial {trial} failed, so it has no layout: {self.trials[trial].error}")
        return self.problem.array(self.trials[trial].values)

    def across_band(self, array: Array, frequencies: Sequence[float] = ()) -> list[Array]:
        """One of the study's arrays at each frequency: by default, those of its own band."""
        others = frequencies and self.frequencies
        band = building.band_of(self.settings, self.folder, frequencies) if others else self.band
        return [array.scaled(ratio, element) for ratio, element in band]

    @property
    def scan(self) -> dict[str, Any]:
        """The keywords of `objectives.evaluate` that score an array as the study does."""
        array = self.settings.array
        return self.settings.coverage.model_dump() | {"ndf": array.ndf, "active_panels": array.active_panels}

    @cached_property
    def baselines(self) -> dict[str, tuple[Array, Metrics]]:
        """Well-known shapes at the knee's size, with the study's element, band and sector, all fed."""
        found = {}
        for model in [self.knee] if len(self.front) else self.nearest_misses()[:1]:
            for name, shape in baselines(self.dims).items():
                problem = building.problem_of(self.settings, self.band, partial(_fixed, shape))
                evaluator = replace(problem.evaluator, active_panels=None)
                problem = replace(problem, placement="arc", evaluator=evaluator)
                with suppress(InputError):  # too few elements for this shape
                    array = problem.array(self.trials[model].values)
                    found[f"paper's {name}" if self.dims == 2 else name] = array, problem.score([array])[0]
        return found


def _fixed(shape: Support | Surface, values: Mapping[str, float]) -> Support | Surface:
    return shape


def _column(cells: list[float | None]) -> Any:
    """Whole numbers stay whole, even where a failed trial leaves a gap."""
    if not isinstance(next((cell for cell in cells if cell is not None), None), int):
        return np.array(cells, float)
    return pd.array(cells, "Int64") if None in cells else np.array(cells, int)


def read_results(path: str | Path, run_plugins: bool = True) -> Results:
    """A stored study, even one that is running. Reading it runs none of its code."""
    path = Path(path)
    edited, contents = folder.read_folder(path)
    settings = folder.original_settings(path, contents.header, edited) if contents.header else edited
    if differences := folder.changes(settings, edited):
        log.warning(f"{path / folder.SETTINGS} was edited, which is ignored: {'; '.join(differences)}.")
    return Results(path, settings, contents.trials, contents.header, run_plugins)
