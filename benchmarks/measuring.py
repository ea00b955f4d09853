"""What every benchmark measures with."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import peers
import psutil

import objectives
import studies
from studies.config.study_files import read_study


class Row(NamedTuple):
    """One line of a table. The target, and whether it is met, are printed and kept off the page."""

    measure: str
    hemiopt: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def fastest(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each task. They take turns, so a busy spell on the machine slows all alike."""
    best = [np.inf] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def faster(measure: str, ours: float, theirs: float, target: float | None) -> Row:
    figures = (f"{rate:,.{0 if rate > 20 else 2}f}/s" for rate in (ours, theirs))
    goal, met = (f"≥ {target:g}×", ours / theirs >= target) if target else ("", None)
    return Row(measure, next(figures), next(figures), f"{ours / theirs:.2f}×", goal, met)


def random_arrays(study: str | dict, count: int) -> list[objectives.Array]:
    problem, space, _ = peers.parts(study)
    points = np.random.default_rng(0).random((count, len(space.free)))
    return [problem.array(values) for values in space.named(space.values(points))]


def changed(preset: str, **array: object) -> dict:
    content = read_study(preset)[0]
    return content | {"array": content["array"] | array}


def run(study: str | dict, **options: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        studies.run(study, folder, **options)


def command(*words: object) -> tuple[float, float]:
    """The seconds and the peak resident megabytes of a hemiopt command, sampled every 10 ms."""
    with tempfile.TemporaryDirectory() as folder:
        start, peak, silent = time.perf_counter(), 0, subprocess.DEVNULL
        arguments = [sys.executable, "-m", "hemiopt", *map(str, words)]
        process = psutil.Popen(arguments, cwd=folder, stdout=silent, stderr=silent)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        if process.returncode:
            raise RuntimeError(f"hemiopt {words} failed")
        return time.perf_counter() - start, peak / 1e6
