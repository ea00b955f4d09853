"""Calling a user's function, so that its errors are told apart from faults of our own."""

import errno
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from objectives.messages import InputError

T = TypeVar("T")


def call_users(function: Callable[..., T], *arguments: Any) -> T:
    """What it raises becomes an `InputError` that names its line. Running out of memory is not its fault."""
    try:
        return function(*arguments)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if is_out_of_memory(error):
            raise MemoryError(str(error)) from error
        raise InputError(f"{type(error).__name__}: {error}{_place(error)}") from error


def is_out_of_memory(error: BaseException) -> bool:
    """Besides `MemoryError`, the system may refuse a mapping, a library or a thread's stack."""
    match error:
        case MemoryError() | OSError(errno=errno.ENOMEM):
            return True
        case ImportError() | RuntimeError():
            return any(words in str(error) for words in ("failed to map segment", "can't start new thread"))
    return False


def _place(error: Exception) -> str:
    """The last line that ran in the file of the function that was called."""
    _, *frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
