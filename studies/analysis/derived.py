"""derived.json: a cache, in a study's folder, of figures that take time to work out from its trials.

A figure has a name, and is valid for one study, one release and the inputs that it was stored with. The
file can always be rebuilt, so one that is missing, damaged, another study's or unwritable is passed over.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar

from studies.formats.output import write_atomic

T = TypeVar("T")
#: Raise this when the meaning or the form of a stored figure changes within a release.
_FORMAT = 1
#: A real file holds a few kilobytes.
_MOST_BYTES = 1_000_000


class DerivedFigures:
    """The figures in `file` that belong to the study which `identity`, any JSON value, describes.

    may_wait: whether costly figures that are missing are worked out. Those are always stored.
    stores_all: whether the quick ones are stored too. Merely looking at a study writes nothing.
    """

    def __init__(self, file: Path, identity: object) -> None:
        self.may_wait = self.stores_all = False
        self._file, self._identity = file, [_FORMAT, _release(), identity]
        self._entries = self._read()

    def get(self, name: str, inputs: object, compute: Callable[[], T], *, costly: bool) -> T | None:
        """The figure as stored, or else from `compute`. None if it is missing and too `costly` to wait for.

        inputs: a JSON value with all that the figure depends on besides the study, such as a trial's values.
        compute: gives a JSON value. If it raises an error, nothing is stored.
        """
        key = _digest(inputs)
        if self._entries.get(name, {}).get("inputs") != key:
            if costly and not self.may_wait:
                return None
            self._entries[name] = {"inputs": key, "value": json.loads(json.dumps(compute()))}
            if costly or self.stores_all:
                self._write()  # at once, so that an interrupt loses no finished figure
        return self._entries[name]["value"]

    def _read(self) -> dict[str, dict[str, Any]]:
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            if self._file.is_file() and self._file.stat().st_size <= _MOST_BYTES:
                content = json.loads(self._file.read_bytes())
                if content["checksum"] == _digest([self._identity, content["figures"]]):
                    return content["figures"]
        return {}

    def _write(self) -> None:
        content = {"checksum": _digest([self._identity, self._entries]), "figures": self._entries}
        with suppress(OSError):
            is_ordinary = not self._file.is_symlink() and (self._file.is_file() or not self._file.exists())
            if is_ordinary and self._file.parent.is_dir():
                write_atomic(self._file, json.dumps(content, indent=1).encode())


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _release() -> str:
    try:
        return version("hemiopt")
    except PackageNotFoundError:
        return ""
