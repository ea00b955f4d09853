"""Keeping a study in PostgreSQL, through Optuna's own storage.

The folder's journal is written first and the database follows, so an outage loses nothing. The URL is
never written anywhere, and no message holds its password.
"""

import base64
import logging
import re
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import optuna
import sqlalchemy
from optuna.exceptions import StorageInternalError
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from objectives.messages import InputError, RunError, at, log, suggestion
from optimizer.problem import Trial
from optimizer.search.samplers import GenerationSampler, distributions, from_optuna
from optimizer.search.strategies import quiet_optuna
from studies.config.definition import Definition
from studies.config.inputs import input_names
from studies.config.migrations import check_format
from studies.config.study_files import toml_bytes
from studies.formats.output import write_atomic
from studies.storage import folder
from studies.storage.journal import DIRECTIONS, OWNER, opening_lines

T = TypeVar("T")
_OUTAGE_SECONDS = 60
_FAULTS = (SQLAlchemyError, StorageInternalError)


class Database:
    """One study in a database, owned by this process for as long as it is open."""

    def __init__(self, url: str, name: str) -> None:
        try:
            self._url = sqlalchemy.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url))
        except (ArgumentError, ValueError):
            self._url = sqlalchemy.make_url("unknown://")
        if self._url.get_backend_name() != "postgresql" or "@" in f"{self._url.host}{self._url.database}":
            raise InputError(
                "storage must be a URL such as postgresql://USER@HOST/DATABASE. Give a password in "
                "PGPASSWORD, or in the URL with characters such as @ and / percent-encoded."
            )
        self._name, self._where = (
            name,
            f"the database {self._url.database} on {self._url.host or 'this machine'}",
        )
        self._storage: optuna.storages.RDBStorage | None = None
        self._lock: sqlalchemy.Connection | None = None
        self._held: int | None = None

    def __enter__(self) -> Self:
        logging.getLogger("sqlalchemy.pool").setLevel(logging.CRITICAL)  # it logs each broken connection
        try:
            self._connect()
        except ImportError:
            raise InputError(
                'PostgreSQL needs a driver: install the extra with pip install ".[postgres]".'
            ) from None
        except (*_FAULTS, RuntimeError) as error:
            self._close()
            raise InputError(f"cannot open {self._where}: {self._reason(error)}") from None
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    def _connect(self) -> None:
        with quiet_optuna():
            self._storage = optuna.storages.RDBStorage(
                self._url.render_as_string(hide_password=False),
                engine_kwargs={"connect_args": {"connect_timeout": 10}},
            )
        self._lock = self._storage.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        claim = sqlalchemy.func.pg_try_advisory_lock(zlib.crc32(f"{OWNER}:{self._name}".encode()) - 2**31)
        if not self._lock.scalar(sqlalchemy.select(claim)):
            self._close()
            raise InputError(f"another run is writing to the study '{self._name}' in {self._where}.")

    def _close(self) -> None:
        with suppress(*_FAULTS):
            if self._lock:
                self._lock.invalidate()
                self._lock.close()
            if self._storage:
                self._storage.remove_session()
                self._storage.engine.dispose()
        self._storage = self._lock = self._held = None

    def _reason(self, error: BaseException) -> str:
        cause = error.__cause__ if isinstance(error, StorageInternalError) and error.__cause__ else error
        text = str(getattr(cause, "orig", cause)).partition("\n")[0]
        for secret in (self._url.password, self._url.query.get("password")):
            text = text.replace(str(secret), "***") if secret else text
        return text

    def _patiently(self, action: Callable[[optuna.storages.RDBStorage], T]) -> T:
        """Do something that is safe to repeat, waiting out a restart of the server."""
        deadline = None
        while True:
            try:
                if self._storage is None:
                    self._connect()
                assert self._storage is not None and self._lock is not None
                self._lock.scalar(sqlalchemy.select(1))  # if this connection was lost, so was the lock
                with quiet_optuna():
                    return action(self._storage)
            except _FAULTS as error:
                self._close()
                if deadline is None:
                    log.warning(f"lost {self._where}; trying again for up to {_OUTAGE_SECONDS} s.")
                    deadline = time.monotonic() + _OUTAGE_SECONDS
                if time.monotonic() > deadline:
                    raise RunError(f"{self._where} did not come back: {self._reason(error)}.") from None
                time.sleep(0.25)

    def check_free(self) -> None:
        if self._name in self._patiently(optuna.get_all_study_names):
            raise InputError(
                f"{self._where} already holds a study named '{self._name}'. Go on with it by "
                "`hemiopt resume DIR --storage URL`, or give this one another name."
            )

    def join(
        self, path: Path, header: Mapping[str, Any], sampler: GenerationSampler, trials: Sequence[Trial]
    ) -> list[Trial]:
        """Create or find the study, and give it the trials it lacks. Returns those the folder lacks."""
        self._sampler = sampler
        inputs = {name: base64.b64encode((path / name).read_bytes()).decode() for name in header["inputs"]}

        def opened(storage: optuna.storages.RDBStorage) -> list[Trial]:
            directions = [StudyDirection(DIRECTIONS[sign]) for sign in sampler.goals.signs.values()]
            study = optuna.create_study(
                storage=storage,
                study_name=self._name,
                sampler=sampler,
                directions=directions,
                load_if_exists=True,
            )
            if OWNER not in study.user_attrs and not study.trials:
                study.set_metric_names(list(sampler.goals.signs))
                study.set_user_attr(f"{OWNER}:inputs", inputs)
                study.set_user_attr(OWNER, header)
            if study.user_attrs.get(OWNER, {}).get("id") != header["id"]:
                raise InputError(f"the study '{self._name}' in {self._where} is not the one in {path}.")
            return [from_optuna(trial) for trial in study.get_trials(deepcopy=False)]

        stored = self._patiently(opened)
        for number, (theirs, ours) in enumerate(zip(stored, trials, strict=False)):
            if theirs.values != ours.values:
                raise InputError(
                    f"{path} and {self._where} went separate ways at trial {number}. Use one alone."
                )
        self.catch_up(trials)
        return stored[len(trials) :]

    def catch_up(self, trials: Sequence[Trial]) -> None:
        known = distributions(self._sampler.space)

        def add(storage: optuna.storages.RDBStorage) -> None:
            study = storage.get_study_id_from_name(self._name)
            if self._held is None:  # a write that was cut off may or may not have been committed
                self._held = storage.get_n_trials(study)
            for trial in trials[self._held :]:
                values, constraints = self._sampler.goals.outcome(trial.metrics)
                finished = create_trial(
                    state=TrialState.COMPLETE if trial.metrics else TrialState.FAIL,
                    values=values,
                    params=trial.values,
                    distributions={name: known[name] for name in trial.values},
                    user_attrs=trial.metrics or {"error": trial.error},
                    constraints=constraints,
                )
                storage.create_new_trial(study, finished)
                self._held += 1

        self._patiently(add)

    def restore(self, path: Path) -> None:
        """Make a folder for the study, with its header and no trials yet."""
        names = self._patiently(optuna.get_all_study_names)
        if self._name not in names:
            raise InputError(
                f"there is no folder {path}, and no study '{self._name}' in {self._where}. "
                + suggestion(self._name, names)
            )
        attributes = self._patiently(lambda s: s.get_study_user_attrs(s.get_study_id_from_name(self._name)))
        with at(f"the study '{self._name}' in {self._where}"):
            if OWNER not in attributes:
                raise InputError("hemiopt did not write it.")
            header = attributes[OWNER]
            check_format(header["format"])
            settings = folder.stored_file(header["settings"])
        with folder.locked(path):
            inputs = attributes[f"{OWNER}:inputs"]
            folder.write_inputs(path, {n: base64.b64decode(inputs[n]) for n in input_names(settings)})
            write_atomic(path / folder.JOURNAL, opening_lines(header, Definition(settings).goals))
            write_atomic(path / folder.SETTINGS, toml_bytes(settings))
