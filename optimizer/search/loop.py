"""The loop of a study: propose a generation, evaluate it, and hand the trials over to be stored."""

from collections.abc import Callable
from contextlib import closing

from objectives.messages import InputError
from optimizer.problem import Trial
from optimizer.search.samplers import GenerationSampler
from optimizer.search.workers import Workers
from optimizer.space import Values

#: A run whose first this many trials all fail is not worth going on with.
_HOPELESS = 64


def search(
    sampler: GenerationSampler,
    workers: Workers,
    history: list[Trial],
    total: int,
    store: Callable[[list[Trial]], None],
) -> None:
    """Go on until `history` holds `total` trials. `store` must make trials durable and add them to it."""
    hopeful, start = any(trial.metrics for trial in history), len(history)

    def upcoming() -> list[Values]:
        return sampler.upcoming(history)[: total - len(history)]

    with closing(workers.evaluate(upcoming, total - start)) as chunks:
        for trials in chunks:
            store(trials)
            hopeful = hopeful or any(trial.metrics for trial in trials)
            if not hopeful and len(history) >= min(start + _HOPELESS, total):
                raise InputError(
                    f"all {len(history)} trials failed, the last with: {history[-1].error}. Mend the cause, "
                    "then run the study again in a new folder, or delete this one first."
                )
