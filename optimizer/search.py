"""The loop of a study: propose a generation, evaluate it, and hand the trials over to be stored."""

from collections.abc import Callable

from objectives.messages import InputError
from optimizer.problem import Trial
from optimizer.samplers import GenerationSampler
from optimizer.workers import Workers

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
    hopeful = any(trial.metrics for trial in history)
    while len(history) < total:
        designs = sampler.remaining(history)[: total - len(history)]
        for trials in workers.evaluate(designs, total - len(history)):
            store(trials)
            hopeful = hopeful or any(trial.metrics for trial in trials)
        if not hopeful and len(history) >= min(_HOPELESS, total):
            raise InputError(
                f"all {len(history)} trials failed, so the run stopped. The last error: {history[-1].error}"
            )
