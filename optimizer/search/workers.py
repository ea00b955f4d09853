"""Evaluating designs in order, in this process or in a pool of workers.

Workers only evaluate. They read and write no file, so the trials do not depend on where they ran.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Self

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits

from objectives.messages import InputError, RunError, keyword, log
from optimizer.problem import Problem, Trial
from optimizer.search.pools.cluster import ClusterPool
from optimizer.search.pools.local import LocalPool
from optimizer.search.pools.tasks import Failure, Pool, Timed, WorkerLostError, timed_trials
from optimizer.space import Values

_MOST_JOBS = 1024
#: Designs are evaluated in chunks of about this many seconds at most, so finished trials are soon stored.
_CHUNK_SECONDS = 1.0
#: The time of a trial is a moving average, in which each new chunk multiplies the older ones' weight by this.
_DECAY = 0.9
#: Without `jobs`, workers start once trials have been timed for the first of these, in seconds, a population
#: takes the second, and the rest of the run takes the third. A call to joblib costs about 10 ms.
_TIMED_SECONDS, _POPULATION_SECONDS, _REMAINING_SECONDS = 0.25, 0.08, 6.0
#: Designs are sent again this many times in a row after a local worker dies. Dask has its own such limit.
_RETRIES = 3


class Workers:
    """`jobs` is a number of processes, −1 for one a core, or None to use them when they are faster."""

    def __init__(self, problem: Problem, population: int, jobs: int | None, scheduler: str | None) -> None:
        if jobs is not None and not (jobs == -1 or 1 <= jobs <= _MOST_JOBS):
            raise InputError(
                f"{keyword('jobs')} must be from 1 to {_MOST_JOBS}, or -1 for every core, not {jobs}."
            )
        self.problem, self._population, self._scheduler = problem, population, scheduler
        self._jobs = joblib.cpu_count() if jobs == -1 else jobs or 1
        self._may_start_pool = jobs is None and not scheduler
        self._pool: Pool | None = None
        #: The size of each chunk that the pool holds, from the oldest.
        self._sent: deque[int] = deque()
        self._recent_seconds = self._recent_trials = 0.0
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with self._stack as stack:
            # One BLAS thread is fastest at these sizes, and gives the same digits in every process.
            stack.enter_context(threadpool_limits(1))
            if self._scheduler or self._jobs > 1:
                self._start_pool(self._jobs)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def evaluate(
        self, upcoming: Callable[[], list[Values]], count: int
    ) -> Generator[list[Trial], None, None]:
        """`count` trials in chunks, or fewer if the designs run out.

        `upcoming` gives the designs that follow the trials yielded so far, as far as they are known.
        """
        deaths = 0
        try:
            while count > 0 and (designs := upcoming()):
                try:
                    trials, seconds = self._next_chunk(designs)
                except WorkerLostError as cause:
                    deaths += 1
                    self._recover(cause, deaths)
                    continue
                count, deaths = count - len(trials), 0
                self._recent_seconds = _DECAY * self._recent_seconds + seconds
                self._recent_trials = _DECAY * self._recent_trials + len(trials)
                if self._may_start_pool and self._pool_would_be_faster(count):
                    self._may_start_pool = False
                    with suppress(InputError):  # a study that cannot be sent stays in this process
                        self._start_pool(min(joblib.cpu_count(), self._population))
                yield trials
        finally:
            self._abandon()

    @cached_property
    def _pickled_problem(self) -> bytes:
        try:
            return cloudpickle.dumps(self.problem)
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"the study's family or metrics cannot be sent to workers ({error}). Make such objects "
                f"inside the function that uses them, or run in one process with {keyword('jobs', 1)}."
            ) from None

    def _start_pool(self, jobs: int) -> None:
        _ = self._pickled_problem  # so that a study which cannot be sent is refused at once
        self._pool = ClusterPool(self._scheduler) if self._scheduler else LocalPool(jobs)
        self._stack.callback(self._pool.close)
        idle = self._pool.workers - self._population
        if idle > 0:
            log.warning(
                f"only {self._population} designs are in flight at a time, which leaves "
                f"{idle} of {self._pool.workers} workers idle. Raise search.population."
            )

    def _pool_would_be_faster(self, remaining: int) -> bool:
        seconds_each = self._recent_seconds / self._recent_trials
        return (
            self._recent_seconds > _TIMED_SECONDS
            and seconds_each * self._population > _POPULATION_SECONDS
            and seconds_each * remaining > _REMAINING_SECONDS
            and joblib.cpu_count() > 1
        )

    def _next_chunk(self, designs: list[Values]) -> Timed:
        """The first designs' trials. A pool is also sent later ones, so that its workers never wait."""
        size = 1
        if self._recent_seconds:
            size = max(int(_CHUNK_SECONDS * self._recent_trials / self._recent_seconds), 1)
        if self._pool is None:
            return timed_trials(self.problem, designs[:size])

        generation = self._population // 2
        size = min(size, math.ceil(generation / self._pool.workers))
        room = self._pool.capacity - len(self._sent)
        unsent = designs[sum(self._sent) :][: size * room]
        chunks = [unsent[start : start + size] for start in range(0, len(unsent), size)]
        if chunks:
            self._pool.send(self._pickled_problem, chunks)
            self._sent.extend(map(len, chunks))
        result = self._pool.receive()
        self._sent.popleft()
        if isinstance(result, Failure):
            result.reraise()
        return result

    def _recover(self, cause: WorkerLostError, deaths: int) -> None:
        if deaths > _RETRIES:
            raise RunError(
                f"the workers keep dying, {deaths} in a row. As for the last, {cause}. Fewer workers need "
                f"less memory, and {keyword('jobs', 1)} shows whether a family or metric crashes."
            ) from None
        log.warning(f"a worker was lost: {cause}. Its designs are being evaluated again.")
        self._abandon()

    def _abandon(self) -> None:
        self._sent.clear()
        if self._pool:
            self._pool.abandon()
