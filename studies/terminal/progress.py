"""Progress on standard error, for any wait: the work reports its stages, and a ticker shows the latest.

While it is shown, standard output and standard error pause the ticker for each write, so nothing is garbled.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from contextvars import ContextVar
from typing import Any, TextIO, cast

from objectives.messages import reporting
from studies.terminal import ticker
from studies.terminal.wording import printable

#: The time left is given after this many trials or this many seconds. They are timed from the first stored
#: trial, unless that took longer, since it also waits for the workers to start.
_ESTIMATE_TRIALS, _ESTIMATE_SECONDS = 32, 10.0
#: The first estimate after this many seconds of trials is drawn at once.
_FIRST_DRAW_SECONDS = 0.25


class _TickerProcess:
    """A `Ticker` in a process of its own. If that process is lost, the work goes on without progress."""

    def __init__(self, screen: TextIO) -> None:
        script = [ticker.__file__, screen.encoding, str(ticker.QUIET_SECONDS)]
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", *script],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=screen.fileno(),
            stderr=subprocess.PIPE,
        )

    def obey(self, order: str, *details: Any) -> None:
        orders, answers = self._process.stdin, self._process.stderr
        assert orders and answers
        with suppress(OSError, ValueError):
            orders.write(json.dumps([order, *details]).encode() + b"\n")
            if order == "pause":
                answers.read(1)
        if order == "stop":
            self._process.communicate()


class _Display:
    """The work's side of a ticker. unfinished: the streams with half a line on the screen."""

    def __init__(self, screen: TextIO) -> None:
        self.ticker = _new_ticker(screen)
        self.unfinished: set[TextIO] = set()
        self._lock, self._text = threading.RLock(), ""

    def show(self, text: str, fraction: float) -> None:
        if text != self._text:
            self._text = text
            self.ticker.obey("stage", printable(text).replace("\n", " "), float(fraction))

    def show_stage(self, stage: str, fraction: float) -> None:
        if fraction >= 1:
            self.show("", 0.0)
        else:
            self.show(f"{stage}: {fraction:.0%}" if fraction else stage, fraction)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self.ticker.obey("pause")
            try:
                yield
            finally:
                if not self.unfinished:
                    self.ticker.obey("go")


def _new_ticker(screen: TextIO) -> _TickerProcess | ticker.Ticker:
    """No other process can write to a stream such as a notebook's, so there a thread has to do."""
    if screen is sys.__stderr__ and sys.executable:
        with suppress(OSError):
            return _TickerProcess(screen)
    return ticker.Ticker(screen, ticker.QUIET_SECONDS)


class _SharedStream:
    """A text stream that takes turns with the ticker."""

    def __init__(self, stream: TextIO, display: _Display) -> None:
        self._stream, self._display = stream, display
        self._shares_screen = _is_same_file(stream, sys.__stderr__)

    def write(self, text: str) -> int:
        with self._display.paused():
            count = self._stream.write(text)
            if text.endswith("\n"):
                self._stream.flush()
                self._display.unfinished.discard(self._stream)
            elif text and self._shares_screen:
                self._display.unfinished.add(self._stream)
        return count

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _is_same_file(stream: TextIO, other: TextIO | None) -> bool:
    """Where that cannot be told, as in a notebook, it is safer to assume so."""
    try:
        return other is None or stream.isatty() or os.path.sameopenfile(stream.fileno(), other.fileno())
    except (AttributeError, OSError, ValueError):
        return True


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def progress_shown(shown: bool = True) -> Iterator[None]:
    """Within the block, any wait shows the latest stage given to `objectives.messages.report`."""
    if not shown or _display.get() or sys.stderr is None:
        yield
        return
    display = _Display(sys.stderr)
    with ExitStack() as stack:
        stack.callback(display.ticker.obey, "stop")
        stack.callback(_display.reset, _display.set(display))
        stack.enter_context(reporting(display.show_stage))
        stack.enter_context(redirect_stderr(cast(TextIO, _SharedStream(sys.stderr, display))))
        if sys.stdout is not None:
            stack.enter_context(redirect_stdout(cast(TextIO, _SharedStream(sys.stdout, display))))
        yield


@contextmanager
def progress_paused() -> Iterator[None]:
    """For writing bytes, which do not pass through the text streams."""
    with ExitStack() as stack:
        if display := _display.get():
            stack.enter_context(display.paused())
        yield


@contextmanager
def trial_progress(name: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """A function to call with the number of trials stored. The stages within a trial are not shown."""
    with progress_shown(shown), reporting(lambda stage, fraction: None):
        display, start, has_estimate = _display.get(), time.monotonic(), False
        if display is None:
            yield lambda count: None
            return

        timed_since, timed_from = start, done

        def advance(count: int) -> None:
            nonlocal has_estimate, timed_since, timed_from
            now = time.monotonic()
            if timed_from == done < count and now - start < _ESTIMATE_SECONDS:
                timed_since, timed_from = now, count
            finished, seconds = count - timed_from, now - timed_since
            is_timed = finished >= _ESTIMATE_TRIALS or (finished and seconds >= _ESTIMATE_SECONDS)
            pace = _pace(finished, total - count, seconds) if is_timed and seconds else ""
            display.show(f"{name}: {count:,}/{total:,} trials{pace}", count / total)
            if pace and now - start > _FIRST_DRAW_SECONDS and not has_estimate:
                has_estimate = True
                display.ticker.obey("draw")

        advance(done)
        yield advance
        display.show("Writing the tables", 0.0)


def _pace(finished: int, to_come: int, seconds: float) -> str:
    rate = finished / seconds
    return f", {rate:{',.0f' if rate >= 10 else '.2g'}} a second, {ticker.duration(to_come / rate)} left"
