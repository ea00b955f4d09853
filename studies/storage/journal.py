"""journal.log: a stock Optuna journal with one study, written by one process a batch at a time.

Each finished trial is a single line. Its extra keys, which Optuna ignores, are its number and a checksum,
so that damage is noticed even where the line is still valid JSON.

Other programs may append to it between runs. optuna-dashboard renames a study by copying it, header and
all, to a new study and then deleting the old one. From there on, the copy is the study.
"""

import os
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from pydantic_core import from_json, to_json

from objectives.messages import InputError, RunError, at
from optimizer.problem import Goals, Trial
from optimizer.space import Space
from studies.config.migrations import check_format

# Optuna's operation codes, trial states and directions.
_CREATE_STUDY, _DELETE_STUDY, _SET_STUDY_USER_ATTR, _SET_STUDY_SYSTEM_ATTR, _CREATE_TRIAL = range(5)
_COMPLETE, _FAIL = 1, 3
DIRECTIONS = {1: 1, -1: 2}
#: The system attribute in which Optuna keeps the names of the objectives.
METRIC_NAMES = "study:metric_names"
#: The writer's name on each line, and the study's user attribute that holds the header.
OWNER = "hemiopt"
#: Stands for a trial that hemiopt did not evaluate, so that later trials keep Optuna's numbers.
FOREIGN_TRIAL = Trial({}, error="added by another program")
_CHECKSUM = b',"crc":'


@dataclass
class Contents:
    """What a journal holds.

    header: what the study is, or None if the journal ends before it.
    size: the bytes in whole lines.
    study_id: Optuna's number for the study, which changes when it is renamed.
    """

    header: dict[str, Any] | None = None
    trials: list[Trial] = field(default_factory=list)
    size: int = 0
    study_id: int = 0


class _Reader:
    """Builds up `contents` from a journal's records, in order."""

    def __init__(self, path: Path) -> None:
        self.contents = Contents()
        self._path = path
        self._whole_parameters: list[str] | None = None
        #: The journal's other studies: which are copies of this one, and how many trials each has.
        self._copies: list[int] = []
        self._other_trials: Counter[int] = Counter()

    def records(self) -> Iterator[dict[str, Any]]:
        """Each record, once it is taken in. A last line with no end is a write cut short, or under way."""
        with self._path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    break
                try:
                    record = _verified(line)
                    self._take_in(record)
                except InputError:
                    raise
                except (ValueError, KeyError, TypeError) as error:
                    raise InputError(
                        f"{self._path} is damaged at line {number} ({error}). Nothing was changed. Restore "
                        "it from a backup, or in a copy of the folder delete that line and all after it, "
                        f"which keeps the first {len(self.contents.trials)} trials, and resume the copy."
                    ) from None
                self.contents.size += len(line)
                yield record

    def _take_in(self, record: dict[str, Any]) -> None:
        operation, study = record["op_code"], record.get("study_id")
        in_this_study = "crc" in record or study == self.contents.study_id
        if operation == _CREATE_TRIAL:
            if in_this_study:
                self._add_trial(record)
            else:
                self._other_trials[record["study_id"]] += 1
        elif operation == _SET_STUDY_USER_ATTR and OWNER in record["user_attr"]:
            header = record["user_attr"][OWNER]
            if self.contents.header is None:
                with at(str(self._path)):
                    check_format(header["format"])
                self.contents.header = header
            elif header == self.contents.header and not in_this_study:
                self._copies.append(record["study_id"])
        elif operation == _DELETE_STUDY:
            self._copies = [copy for copy in self._copies if copy != study]
            if in_this_study and self._copies:
                self.contents.study_id = self._copies.pop()
                added = self._other_trials[self.contents.study_id] - len(self.contents.trials)
                self.contents.trials += [FOREIGN_TRIAL] * added

    def _add_trial(self, record: dict[str, Any]) -> None:
        trials = self.contents.trials
        if self.contents.header is None or record.get("number", len(trials)) != len(trials):
            raise ValueError("lines before it are missing or repeated")
        if "crc" not in record or not record["params"]:
            trials.append(FOREIGN_TRIAL)
            return
        if self._whole_parameters is None:
            ranges = record["distributions"]
            self._whole_parameters = [name for name in ranges if "IntDistribution" in ranges[name]]
        values = record["params"] | {name: int(record["params"][name]) for name in self._whole_parameters}
        if record["state"] == _COMPLETE:
            trials.append(Trial(values, record["user_attrs"]))
        else:
            trials.append(Trial(values, error=record["user_attrs"]["error"]))


def read_journal(path: Path) -> Contents:
    reader = _Reader(path)
    for _ in reader.records():
        pass
    return Contents() if reader.contents.header is None else reader.contents


def optuna_records(path: Path) -> tuple[list[dict[str, Any]], int]:
    """The records for Optuna to replay, and the study's id in them. It is there even if it was deleted."""
    reader, records = _Reader(path), []
    for record in reader.records():
        study_id = reader.contents.study_id
        if "crc" in record and "study_id" in record:
            record["study_id"] = study_id  # release 1.0.0 kept to the first id after a renaming
        if (record["op_code"], record.get("study_id")) != (_DELETE_STUDY, study_id):
            records.append(record)
    return records, reader.contents.study_id


def _verified(line: bytes) -> dict[str, Any]:
    record = from_json(line)
    if not isinstance(record, dict):
        raise TypeError("it is not a record")
    ours = "crc" in record or record["worker_id"] == OWNER
    if ours and record.get("crc") != zlib.crc32(line.rpartition(_CHECKSUM)[0]):
        raise ValueError("its checksum is wrong")
    return record


def _line(record: dict[str, Any]) -> bytes:
    body = to_json({"worker_id": OWNER, **record})[:-1]
    return b"%s%s%d}\n" % (body, _CHECKSUM, zlib.crc32(body))


def opening_lines(header: dict[str, Any], goals: Goals) -> bytes:
    """The lines that create the study, name its objectives and set its header."""
    directions = [DIRECTIONS[sign] for sign in goals.signs.values()]
    records = [
        {"op_code": _CREATE_STUDY, "study_name": header["settings"]["name"], "directions": directions},
        {
            "op_code": _SET_STUDY_SYSTEM_ATTR,
            "study_id": 0,
            "system_attr": {METRIC_NAMES: list(goals.signs)},
        },
        {"op_code": _SET_STUDY_USER_ATTR, "study_id": 0, "user_attr": {OWNER: header}},
    ]
    return b"".join(map(_line, records))


class JournalWriter:
    """Appends to the journal and to its `contents`. The caller holds the folder's lock."""

    def __init__(self, path: Path, contents: Contents, space: Space, goals: Goals) -> None:
        from optuna.distributions import distribution_to_json

        from optimizer.search.samplers import distributions

        self._path, self._contents, self._goals = path, contents, goals
        self._distributions = {name: distribution_to_json(d) for name, d in distributions(space).items()}

    def __enter__(self) -> Self:
        self._file = self._path.open("ab", buffering=0)
        self._file.truncate(self._contents.size)
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def begin(self, header: dict[str, Any]) -> None:
        self._write(opening_lines(header, self._goals))
        self._contents.header = header

    def append(self, trials: Sequence[Trial]) -> None:
        now = datetime.now(UTC).isoformat(timespec="microseconds")
        first = len(self._contents.trials)
        records = [self._record(trial, number, now) for number, trial in enumerate(trials, first)]
        self._write(b"".join(map(_line, records)))
        self._contents.trials += trials

    def _record(self, trial: Trial, number: int, now: str) -> dict[str, Any]:
        values, constraints = self._goals.outcome(trial.metrics)
        single = values is not None and len(values) == 1
        return {
            "op_code": _CREATE_TRIAL,
            "study_id": self._contents.study_id,
            "number": number,
            "datetime_start": now,
            "datetime_complete": now,
            "state": _COMPLETE if trial.metrics else _FAIL,
            "value": values[0] if values and single else None,
            "values": None if single else values,
            "params": trial.values,
            "distributions": self._distributions,
            "user_attrs": trial.metrics or {"error": trial.error},
            "system_attrs": {f"constraints:{name}": excess for name, excess in constraints.items()},
        }

    def _write(self, data: bytes) -> None:
        if os.fstat(self._file.fileno()).st_size != self._contents.size:
            raise RunError(f"another program wrote to {self._path} during the run. Close it first.")
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
        os.fsync(self._file.fileno())
        self._contents.size += written
