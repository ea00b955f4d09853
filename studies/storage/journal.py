"""journal.log: a stock Optuna journal with one study, written by one process a batch at a time.

Each finished trial is a single line. Its extra keys, which Optuna ignores, are its number and a checksum,
so that damage is noticed even where the line is still valid JSON.
"""

import os
import zlib
from collections.abc import Sequence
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
_CREATE_STUDY, _SET_STUDY_USER_ATTR, _SET_STUDY_SYSTEM_ATTR, _CREATE_TRIAL = 0, 2, 3, 4
_COMPLETE, _FAIL = 1, 3
DIRECTIONS = {1: 1, -1: 2}
#: The writer's name on each line, and the study's user attribute that holds the header.
OWNER = "hemiopt"
_CHECKSUM = b',"crc":'


@dataclass
class Contents:
    """header: what the study is, or None if the journal ends before it. size: bytes in whole lines."""

    header: dict[str, Any] | None = None
    trials: list[Trial] = field(default_factory=list)
    size: int = 0


def read_journal(path: Path) -> Contents:
    """A last line without its end is a write that was cut short, or is under way, and is left out."""
    contents, whole = Contents(), None
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                break
            try:
                record = _verified(line)
                if record["op_code"] == _SET_STUDY_USER_ATTR and OWNER in record["user_attr"]:
                    contents.header = record["user_attr"][OWNER]
                    with at(str(path)):
                        check_format(record["user_attr"][OWNER]["format"])
                elif record["op_code"] == _CREATE_TRIAL and record["study_id"] == 0:
                    if contents.header is None or record.get("number", len(contents.trials)) != len(
                        contents.trials
                    ):
                        raise ValueError("lines before it are missing or repeated")
                    whole = whole or _whole_parameters(record)
                    contents.trials.append(_trial(record, whole))
            except InputError:
                raise
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(
                    f"{path} is damaged at line {number} ({error}). Nothing was changed. Restore it from a "
                    f"backup, or in a copy of the folder delete that line and all after it, which keeps the "
                    f"first {len(contents.trials)} trials, and resume the copy."
                ) from None
            contents.size += len(line)
    if contents.header is None:
        contents.size = 0
    return contents


def _verified(line: bytes) -> dict[str, Any]:
    record = from_json(line)
    if not isinstance(record, dict):
        raise TypeError("it is not a record")
    ours = "crc" in record or record["worker_id"] == OWNER
    if ours and record.get("crc") != zlib.crc32(line.rpartition(_CHECKSUM)[0]):
        raise ValueError("its checksum is wrong")
    return record


def _whole_parameters(record: dict[str, Any]) -> list[str]:
    return [name for name, text in record.get("distributions", {}).items() if "IntDistribution" in text]


def _trial(record: dict[str, Any], whole: list[str]) -> Trial:
    if "crc" not in record:
        return Trial({}, error="added by another program")
    values = record["params"] | {name: int(record["params"][name]) for name in whole}
    if record["state"] == _COMPLETE:
        return Trial(values, record["user_attrs"])
    return Trial(values, error=record["user_attrs"]["error"])


def _line(record: dict[str, Any]) -> bytes:
    body = to_json({"worker_id": OWNER, **record})[:-1]
    return b"%s%s%d}\n" % (body, _CHECKSUM, zlib.crc32(body))


def opening_lines(header: dict[str, Any], goals: Goals) -> bytes:
    directions = [DIRECTIONS[sign] for sign in goals.signs.values()]
    records = [
        {"op_code": _CREATE_STUDY, "study_name": header["settings"]["name"], "directions": directions},
        {
            "op_code": _SET_STUDY_SYSTEM_ATTR,
            "study_id": 0,
            "system_attr": {"study:metric_names": list(goals.signs)},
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
        self._write(b"".join(_line(self._record(t, number, now)) for number, t in enumerate(trials, first)))
        self._contents.trials += trials

    def _record(self, trial: Trial, number: int, now: str) -> dict[str, Any]:
        values, constraints = self._goals.outcome(trial.metrics)
        single = values is not None and len(values) == 1
        return {
            "op_code": _CREATE_TRIAL,
            "study_id": 0,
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
