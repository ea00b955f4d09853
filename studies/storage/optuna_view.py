"""A stored study as an Optuna study in memory."""

import json
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import BaseJournalBackend

from optimizer.search.strategies import quiet_optuna
from studies.storage.journal import METRIC_NAMES, optuna_records


class _InMemory(BaseJournalBackend):
    """A journal's records. What is appended stays in memory, so the folder keeps its one writer."""

    def __init__(self, records: list[dict[str, Any]]) -> None:
        self._records = records

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self._records[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._records += json.loads(json.dumps(logs))  # as a file would give them back


def optuna_study(journal: Path, sampler: optuna.samplers.BaseSampler | None) -> optuna.Study:
    """The study under its present name. With no `sampler`, it samples at random."""
    records, study_id = optuna_records(journal)
    with quiet_optuna():
        storage = JournalStorage(_InMemory(records))
        study = optuna.load_study(
            study_name=storage.get_study_name_from_id(study_id),
            storage=storage,
            sampler=sampler or optuna.samplers.RandomSampler(),
        )
        if study.metric_names is None:  # renaming a study loses them
            attributes = (record.get("system_attr", {}) for record in records)
            study.set_metric_names(next(each[METRIC_NAMES] for each in attributes if METRIC_NAMES in each))
    return study
