"""Evaluating designs in this process, in joblib's worker processes, or on a Dask cluster.

Workers only evaluate. They read and write no file, and their results come back in order.
"""

import math
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing
from functools import cache
from typing import Any, Self

import joblib
from threadpoolctl import threadpool_limits

from objectives.messages import InputError, RunError, log
from optimizer.problem import Problem, Trial
from optimizer.space import Values

#: The longest that finished trials wait to be stored, and the least work worth a message to a worker.
_LONGEST_CHUNK, _SHORTEST_TASK = 1.0, 0.01
#: Without `jobs`, workers start once a generation and the rest of the run take this many seconds.
_WORTHWHILE_GENERATION, _WORTHWHILE_RUN = 0.08, 6.0
_RETRIES = 3


class _Pool(joblib.Parallel):
    """joblib looks for results every 10 ms, which is a tenth of a generation. This waits to be told."""

    def promptly(self, tasks: list[Any]) -> Iterator[Any]:
        self._finished = threading.Semaphore(0)
        with closing(self(tasks)) as results:
            for _ in tasks:
                self._finished.acquire(timeout=_LONGEST_CHUNK)  # a task that fails sends no word
                yield next(results)
            yield from results

    def print_progress(self) -> None:
        self._finished.release()


class Workers:
    """`jobs` is a number of processes, −1 for one a core, or None to use them when they would pay."""

    def __init__(self, problem: Problem, population: int, jobs: int | None, scheduler: str | None) -> None:
        if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
            raise InputError(f"jobs must be from 1 to 1024, or -1 for every core, not {jobs}.")
        self.problem, self._population, self._scheduler = problem, population, scheduler
        self._automatic = jobs is None and scheduler is None
        self._jobs = joblib.cpu_count() if jobs == -1 else jobs or 1
        self._seconds: float | None = None
        self._spent = self._done = 0.0
        self._stack = ExitStack()
        self._parallel: _Pool | None = None
        self._lost: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)

    def __enter__(self) -> Self:
        with self._stack as stack:
            # One BLAS thread is fastest at these sizes, and gives the same digits in every process.
            stack.enter_context(threadpool_limits(1))
            if self._scheduler:
                self._connect(self._scheduler)
            if self._jobs > self._population:
                log.warning(
                    f"only {self._population} designs are in flight at a time, which leaves "
                    f"{self._jobs - self._population} of {self._jobs} workers idle. Raise search.population."
                )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _connect(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError(
                'a scheduler needs Dask: install the extra with pip install ".[dask]".'
            ) from None
        try:
            client = self._stack.enter_context(Client(address, timeout=10))
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler with a worker answers at {address}: {error}") from None
        self._jobs = sum(client.nthreads().values())
        self._lost += (KilledWorker, OSError)

    def evaluate(self, designs: Sequence[Values], still_to_come: int) -> Iterator[list[Trial]]:
        """The designs' trials, in chunks that each take about a second at most."""
        done = losses = 0
        while done < len(designs):
            try:
                with closing(self._chunks(designs[done:])) as chunks:
                    for trials, seconds in chunks:
                        done, losses = done + len(trials), 0
                        self._note(len(trials), seconds, still_to_come - done)
                        yield trials
            except self._lost as error:
                losses += 1
                if losses > _RETRIES:
                    raise RunError(f"the workers keep dying or are out of reach ({error!r:.200}).") from None
                log.warning("a worker was lost, so its designs are being evaluated again.")
                self._parallel = None

    def _note(self, count: int, seconds: float, still_to_come: int) -> None:
        self._spent, self._done = 0.9 * self._spent + seconds, 0.9 * self._done + count
        self._seconds = each = self._spent / self._done
        if (
            self._automatic
            and self._spent > 0.25
            and each * self._population > _WORTHWHILE_GENERATION
            and each * still_to_come > _WORTHWHILE_RUN
        ):
            self._automatic, self._jobs = False, min(joblib.cpu_count(), self._population)

    def _chunks(self, designs: Sequence[Values]) -> Generator[tuple[list[Trial], float], None, None]:
        each = self._seconds or _LONGEST_CHUNK
        if self._jobs == 1 and not self._scheduler:
            yield _timed(self.problem, designs[: max(int(_LONGEST_CHUNK / each), 1)])
            return
        # Chunks shrink toward the end of a generation, so that the workers finish together.
        tasks, shortest = [], min(math.ceil(_SHORTEST_TASK / each), math.ceil(len(designs) / self._jobs))
        while designs:
            size = max(int(min(len(designs) / (1.25 * self._jobs), _LONGEST_CHUNK / each)), shortest)
            tasks.append(joblib.delayed(_remote)(self.problem, designs[:size]))
            designs = designs[size:]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # it warns when a run is interrupted
            yield from self._pool().promptly(tasks)

    def _pool(self) -> _Pool:
        if self._parallel is None:
            if self._scheduler:
                config = joblib.parallel_config("dask", n_jobs=-1)
            else:
                config = joblib.parallel_config(
                    "loky",
                    n_jobs=self._jobs,
                    inner_max_num_threads=1,
                    initializer=_follow,
                    initargs=(os.getpid(),),
                )
            with config:
                pool = _Pool(return_as="generator", batch_size=1, pre_dispatch="all", max_nbytes=None)
            self._parallel = self._stack.enter_context(pool)
        return self._parallel


def _timed(problem: Problem, designs: Sequence[Values]) -> tuple[list[Trial], float]:
    start = time.perf_counter()
    return problem.trials(designs), time.perf_counter() - start


def _remote(problem: Problem, designs: Sequence[Values]) -> tuple[list[Trial], float]:
    _one_thread()
    return _timed(problem, designs)


@cache
def _one_thread() -> None:
    threadpool_limits(1)


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the coordinator, and exit when it does, even if it was killed."""
    import psutil

    def watch() -> None:
        try:
            coordinator = psutil.Process(parent)
            while coordinator.is_running() and coordinator.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
