"""How the product speaks: its errors, its logger, the names of options, and progress on long sums."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import TypeVar

log = logging.getLogger("hemiopt")

T = TypeVar("T")
Listener = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
#: The flags of the command that is running, by keyword. None when the caller is Python.
_flags: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)
#: The keys of the study file that is being read, by keyword.
_study_keys: ContextVar[Mapping[str, str] | None] = ContextVar("study_keys", default=None)


class InputError(ValueError):
    """Something the user can put right. The message gives the place, the cause and the remedy.

    Examples
    --------
    >>> import hemiopt
    >>> try:
    ...     hemiopt.Array([[0, 0]], [[0, 0]])
    ... except hemiopt.InputError as error:
    ...     print(error)
    every normal must be finite and not zero.
    """


class RunError(RuntimeError):
    """A run had to stop for a cause outside the study, such as a full disk or a lost server.

    What was stored is safe, and the study can be resumed.

    Examples
    --------
    >>> import hemiopt
    >>> try:
    ...     study = hemiopt.run("angle", "results/guarded", trials=8)
    ... except hemiopt.RunError:
    ...     study = hemiopt.resume("results/guarded")
    >>> len(study.trials)
    8
    """


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the file or key that is being read in front of any `InputError`'s message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def keyword(name: str, value: object = None) -> str:
    """An option as this user would write it, with a `value` if one is given.

    So `keyword("unit", "mm")` is `unit="mm"` in Python and `--unit mm` on the command line. While a
    study file is read, an option that it holds is named by its key.
    """
    flags, key = _flags.get(), (_study_keys.get() or {}).get(name)
    literal = json.dumps(value, ensure_ascii=False)
    if key:
        return key if value is None else f"{key} = {literal}"
    if flags is None:
        return f"`{name}`" if value is None else f"{name}={value if value is True else literal}"
    flag = flags.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    return f"{flag} {literal if ' ' in str(value) else value}"


def on_command_line() -> bool:
    """Whether the user typed a command, and did not call a function."""
    return _flags.get() is not None


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def naming_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Within the block, `keyword` gives flags. `flags` holds those that are not spelt like their keyword."""
    with _setting(_flags, flags):
        yield


@contextmanager
def naming_study_keys(keys: Mapping[str, str]) -> Iterator[None]:
    """Within the block, `keyword` gives these keys of a study file."""
    with _setting(_study_keys, keys):
        yield


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Within the block, call `listener(stage, fraction done)` during long computations."""
    with _setting(_listener, listener):
        yield


def report(stage: str, fraction: float) -> None:
    """Tell the listener, if there is one, how far a long computation has come."""
    if listener := _listener.get():
        listener(stage, fraction)


@contextmanager
def muted() -> Iterator[None]:
    """Within the block, log nothing and report no progress."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        with reporting(lambda stage, fraction: None):
            yield
    finally:
        log.removeFilter(refuse)
