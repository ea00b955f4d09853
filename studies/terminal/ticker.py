"""The ticker: it shows the latest stage of some work and the time elapsed, however long the work is silent.

On a terminal it redraws one line, and anywhere else it writes a plain line now and then.

It runs as a process of its own, since a thread would stand still during one long call to LAPACK: SciPy
holds the interpreter's lock throughout. So this file is also a script, and imports only the standard
library. It reads one order a line, draws on standard output, and answers each "pause" on standard error.
"""

import json
import os
import signal
import sys
import threading
import time
import unicodedata
from contextlib import suppress
from typing import Any, TextIO

#: Work that ends within this many seconds shows nothing. With Python's start, that is two seconds.
QUIET_SECONDS = 1.8
#: Seconds between redraws on a terminal. Plain lines begin at the first pace, and slow to the second.
_REDRAW_SECONDS, _PLAIN_SECONDS = 0.1, (2, 5)
_BAR_CELLS = 12


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class Ticker:
    """Draws on `screen` from a thread, until it is told to stop."""

    def __init__(self, screen: TextIO, quiet_seconds: float) -> None:
        self._screen, self._is_terminal = screen, screen.isatty()
        self._start = time.monotonic()
        self._due = self._start + quiet_seconds
        self._text, self._fraction = "", 0.0
        self._is_paused, self._drawn_columns = False, 0
        self._lock, self._stopped = threading.Lock(), threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def obey(self, order: str, *details: Any) -> None:
        """Orders are "stage" with a text and a fraction done, "draw" at once, "pause", "go" and "stop"."""
        with self._lock, suppress(OSError, ValueError):  # the screen may have closed
            if order == "stage":
                self._text, self._fraction = details
            elif order == "draw":
                self._due = 0.0
                self._draw_if_due()
            elif order == "go":
                self._is_paused = False
            else:
                self._is_paused = True
                if order == "stop":
                    self._stopped.set()
                self._replace_line("")

    def _tick(self) -> None:
        while not self._stopped.wait(_REDRAW_SECONDS):
            with self._lock, suppress(OSError, ValueError):
                self._draw_if_due()

    def _draw_if_due(self) -> None:
        now = time.monotonic()
        if self._is_paused or now < self._due:
            return
        text, elapsed = self._text or "Working", now - self._start
        if self._is_terminal:
            bar = f"[{'#' * round(_BAR_CELLS * self._fraction):-<{_BAR_CELLS}}] " if self._fraction else ""
            self._replace_line(f"{duration(elapsed)} {bar}{text}")
        else:
            fastest, slowest = _PLAIN_SECONDS
            self._due = now + min(max(elapsed / 10, fastest), slowest)
            self._screen.write(f"{text} ({duration(elapsed)} elapsed)\n")
            self._screen.flush()

    def _replace_line(self, text: str) -> None:
        """The line never wraps, and the cursor ends at its start, so that spaces are enough to erase it."""
        if not (text or self._drawn_columns):
            return
        room = (os.get_terminal_size(self._screen.fileno()).columns or 80) - 1
        text = text[:room]
        while _columns(text) > room:
            text = text[:-1]
        erasing = " " * (min(self._drawn_columns, room) - _columns(text))
        self._screen.write(f"\r{text}{erasing}\r")
        self._screen.flush()
        self._drawn_columns = _columns(text)


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _serve(encoding: str, quiet_seconds: str) -> None:
    """Obey until told to stop, or until the work's process has gone, however it ended."""
    for number in (signal.SIGINT, signal.SIGTERM):  # it stays to erase its line before the work's last words
        signal.signal(number, signal.SIG_IGN)
    with open(sys.stdout.fileno(), "w", encoding=encoding, errors="replace", closefd=False) as screen:
        ticker = Ticker(screen, float(quiet_seconds))
        for line in sys.stdin.buffer:
            order, *details = json.loads(line)
            if order == "stop":
                break
            ticker.obey(order, *details)
            if order == "pause":
                os.write(sys.stderr.fileno(), b".")
        ticker.obey("stop")


if __name__ == "__main__":
    _serve(*sys.argv[1:])
