"""The study that Python users hold."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from objectives.geometry.array import Array
from studies.analysis.results import Results, read_results
from studies.analysis.summary import summary
from studies.config.inputs import input_names, with_inputs_moved
from studies.formats.output import check_csv_name, csv_bytes
from studies.storage import folder

if TYPE_CHECKING:
    from optuna import Study as OptunaStudy


class Study:
    """A study's trials as they stood when it was run, resumed or loaded. Printing it gives a summary.

    name, folder: what it is called, and where it is stored. It can be given wherever a folder is taken.
    """

    def __init__(self, results: Results) -> None:
        self.name, self.folder, self._results = results.name, results.folder, results

    def __repr__(self) -> str:
        results = self._results
        return f"<Study {self.name!r}: {len(results.trials)} trials, {len(results.front)} on the front>"

    def __str__(self) -> str:
        return summary(self._results)

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, as in study.toml. A changed copy can be given to `run`."""
        stored = self._results.definition.file
        return with_inputs_moved(stored, {n: str(self.folder / n) for n in input_names(stored)}).as_dict()

    @property
    def trials(self) -> pd.DataFrame:
        """Every trial: `trial`, the parameters, every metric, `feasible`, and the `error` of a failed one."""
        return self._results.table.copy()

    @property
    def pareto(self) -> pd.DataFrame:
        """The feasible, distinct, non-dominated trials, from the best in the first objective."""
        return self._results.front_table

    @property
    def knee(self) -> int:
        """The trial that balances the objectives best: the nearest to the front's ideal corner."""
        return self._results.knee

    @cached_property
    def optuna(self) -> "OptunaStudy":
        """The journal as an Optuna study, for its plots and analyses. Changes to it are not stored."""
        from studies.storage.optuna_view import optuna_study

        definition = self._results.definition
        return optuna_study(
            self.folder / folder.JOURNAL, definition.sampler() if definition.knows_family else None
        )

    def layout(self, trial: int | None = None) -> Array:
        """A trial's array, by default the knee's. With a band, it is at the highest frequency."""
        return self._results.layout(self.knee if trial is None else int(trial))

    def export(self, file: str | Path, *, all_trials: bool = False) -> None:
        """Write the front, or every trial, as CSV."""
        check_csv_name(Path(file))
        folder.save(Path(file), csv_bytes(self._results.table if all_trials else self.pareto))


def load(path: str | Path | Study) -> Study:
    """Open a stored study, even one that is running. It runs none of the study's code."""
    return Study(read_results(Path(path)))
