"""Progress on standard error: a bar on a terminal, and a plain line now and then anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from objectives.messages import reporting
from studies.terminal.wording import printable

_PLAIN_EVERY_SECONDS = 5


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def _display(delay: float) -> Iterator[Callable[[str, float], None]]:
    """A function that shows a text and a fraction. Work that ends within `delay` seconds shows nothing."""
    console, due = Console(stderr=True), time.monotonic() + delay
    bar = Progress(
        BarColumn(), TextColumn("{task.description}", markup=False), console=console, transient=True
    )
    task = bar.add_task("", total=1.0)

    def show(text: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.update(task, description=text, completed=fraction)
            bar.start()
        else:
            print(text, file=sys.stderr, flush=True)
            due = time.monotonic() + _PLAIN_EVERY_SECONDS

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def trial_progress(name: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """A function to call with the number of trials stored."""
    start = time.monotonic()
    with _display(0.25 if shown else float("inf")) as show:

        def advance(count: int) -> None:
            rate = (count - done) / max(time.monotonic() - start, 1e-9)
            pace = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
            left = duration((total - count) / rate)
            show(
                f"{printable(name)}: {count:,}/{total:,} trials, {pace} a second, {left} left", count / total
            )

        yield advance


@contextmanager
def stage_progress() -> Iterator[None]:
    """Show the stages of a long evaluation."""
    with _display(1.0) as show, reporting(lambda stage, fraction: show(f"{stage}: {fraction:.0%}", fraction)):
        yield
