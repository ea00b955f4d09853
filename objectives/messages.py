"""How the product speaks: its two errors, its logger, and progress on long sums."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

log = logging.getLogger("hemiopt")

Listener = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class InputError(ValueError):
    """Something the user can put right. The message gives the place, the cause and the remedy."""


class RunError(RuntimeError):
    """A run had to stop for a cause outside the study. What was stored is safe, and it can be resumed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Within the block, call `listener(stage, fraction done)` during long computations."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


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


def report(stage: str, fraction: float) -> None:
    if listener := _listener.get():
        listener(stage, fraction)
