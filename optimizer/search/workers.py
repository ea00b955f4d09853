"""Evaluating designs in this process, in joblib's worker processes, or on a Dask cluster.

Workers only evaluate. They read and write no file, and their results come back in order.
"""

import math
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack
from functools import cache
from typing import Self

import joblib
from threadpoolctl import threadpool_limits

from objectives.messages import InputError, RunError, log
from optimizer.problem import Problem, Trial
from optimizer.space import Values

#: The longest that finished trials wait to be stored, in seconds.
_LONGEST_CHUNK = 1.0
#: Without `jobs`, workers start once a generation and the rest of the run take this many seconds.
_WORTHWHILE_GENERATION, _WORTHWHILE_RUN = 0.08, 6.0
_RETRIES = 3

Timed = tuple[list[Trial], float]


class Workers:
    """`jobs` is a number of processes, −1 for one a core, or None to use them when they would pay."""

    def __init__(self, problem: Problem, population: int, jobs: int | None, scheduler: str | None) -> None:
        if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
            raise InputError(f"jobs must be from 1 to 1024, or -1 for every core, not {jobs}.")
        self.problem, self._population, self._scheduler = problem, population, scheduler
        self._automatic = jobs is None and scheduler is None
        self._jobs = joblib.cpu_count() if jobs == -1 else jobs or 1
        self._spent = self._done = 0.0
        self._stack = ExitStack()
        self._idle: list[joblib.Parallel] = []
        self._busy: deque[tuple[joblib.Parallel, Generator[Timed, None, None], deque[int]]] = deque()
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

    def evaluate(
        self, upcoming: Callable[[], list[Values]], count: int
    ) -> Generator[list[Trial], None, None]:
        """`count` trials, in chunks that each take about a second at most.

        `upcoming` gives the designs that follow the trials yielded so far, as far as they are known.
        """
        losses = 0
        try:
            while count > 0:
                try:
                    trials, seconds = self._next_chunk(upcoming())
                except self._lost as error:
                    losses += 1
                    if losses > _RETRIES:
                        raise RunError(
                            f"the workers keep dying or are out of reach ({error!r:.200})."
                        ) from None
                    log.warning("a worker was lost, so its designs are being evaluated again.")
                    self._abandon()
                    continue
                count, losses = count - len(trials), 0
                self._note(len(trials), seconds, count)
                yield trials
        finally:
            self._abandon()

    def _note(self, count: int, seconds: float, still_to_come: int) -> None:
        self._spent, self._done = 0.9 * self._spent + seconds, 0.9 * self._done + count
        each = self._spent / self._done
        if (
            self._automatic
            and self._spent > 0.25
            and each * self._population > _WORTHWHILE_GENERATION
            and each * still_to_come > _WORTHWHILE_RUN
        ):
            self._automatic, self._jobs = False, min(joblib.cpu_count(), self._population)

    def _next_chunk(self, designs: list[Values]) -> Timed:
        """Keep the workers supplied, so that they have one generation in hand as they finish another."""
        size = max(int(_LONGEST_CHUNK * self._done / self._spent), 1) if self._spent else 1
        if self._jobs == 1 and not self._scheduler:
            return _timed(self.problem, designs[:size])
        size = min(size, math.ceil(self._population // 2 / self._jobs))
        # loky fails to stop cleanly if more tasks are waiting than fit in its queue of two for each core.
        room = self._jobs + 2 * (self._jobs if self._scheduler else min(self._jobs, joblib.cpu_count()))
        sent = [count for _, _, counts in self._busy for count in counts]
        fresh = designs[sum(sent) :][: size * (room - len(sent))]
        if chunks := [fresh[start : start + size] for start in range(0, len(fresh), size)]:
            pool = self._idle.pop() if self._idle else self._new_pool()
            tasks = [joblib.delayed(_remote)(self.problem, chunk) for chunk in chunks]
            self._busy.append((pool, pool(tasks), deque(map(len, chunks))))
        _, results, counts = self._busy[0]
        timed = next(results)
        counts.popleft()
        if not counts:
            next(results, None)
            self._idle.append(self._busy.popleft()[0])
        return timed

    def _abandon(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib warns of the work that is dropped
            while self._busy:
                self._busy.popleft()[1].close()
        self._idle.clear()

    def _new_pool(self) -> joblib.Parallel:
        """A joblib call on the shared workers. Each takes one batch at a time, so there are a few."""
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
            pool = joblib.Parallel(return_as="generator", batch_size=1, pre_dispatch="all", max_nbytes=None)
        return self._stack.enter_context(pool)


def _timed(problem: Problem, designs: Sequence[Values]) -> Timed:
    start = time.perf_counter()
    return problem.trials(designs), time.perf_counter() - start


def _remote(problem: Problem, designs: Sequence[Values]) -> Timed:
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
