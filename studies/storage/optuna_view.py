"""A stored study as an Optuna study in memory."""

import json
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import BaseJournalBackend

from optimizer.search.strategies import quiet_optuna


class _Copy(BaseJournalBackend):
    """The journal's whole lines. What is appended stays in memory, so the folder keeps its one writer."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self._lines = [line for line in file if line.endswith(b"\n")]

    def read_logs(self, log_number_from: int) -> Any:
        return map(json.loads, self._lines[log_number_from:])

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._lines += [json.dumps(record).encode() for record in logs]


def optuna_study(journal: Path, sampler: optuna.samplers.BaseSampler | None) -> optuna.Study:
    with quiet_optuna():
        storage = JournalStorage(_Copy(journal))
        name = storage.get_study_name_from_id(0)
        return optuna.load_study(
            study_name=name, storage=storage, sampler=sampler or optuna.samplers.RandomSampler()
        )
