"""How a study's front grew with its trials, and whether more trials would pay."""

from dataclasses import dataclass

import numpy as np

from optimizer.pareto import hypervolume, non_dominated
from studies.analysis.results import Results
from studies.config.schema import MAX_TRIALS
from studies.terminal.wording import command_line

_STEPS = 200
_PROBES = 4096
#: A front has settled when the last quarter of the trials added less than this share of its hypervolume.
_SETTLED = 0.005
_TRIALS_PER_PARAMETER = 100


@dataclass(frozen=True, eq=False)
class Convergence:
    """`values` of `measure` after `counts` trials, from the first feasible one, and what to do next."""

    measure: str
    counts: np.ndarray
    values: np.ndarray
    advice: str
    command: str = ""


def convergence_of(results: Results) -> Convergence:
    total, (name, sign), *others = len(results.trials), *results.goals.signs.items()
    measure = "hypervolume (% of the last)" if others else f"best {name}"
    if not results.feasible.any():
        return Convergence(measure, np.array([]), np.array([]), *_advice(results, 1.0))
    first, before = int(results.feasible.argmax()) + 1, 3 * total // 4
    counts = np.unique([*np.linspace(first, total, _STEPS).round().astype(int), max(before, first)])
    losses = np.where(results.feasible[:, None], results.losses, np.inf)
    volumes = _volumes(losses, counts, _reference(results))
    shares = volumes / max(volumes[-1], 1e-300)
    gain = 1 - shares[counts.searchsorted(before)] if before >= first else 1.0
    values = 100 * shares if others else sign * np.minimum.accumulate(losses[:, 0])[counts - 1]
    return Convergence(measure, counts, values, *_advice(results, gain))


def _reference(results: Results) -> np.ndarray:
    """A corner behind the front and behind a typical early design, so that gains are shares of the search's.

    A corner at the front's own edge would make the smallest refinement look large.
    """
    front, early = results.losses[results.front], results.losses[results.feasible][:32]
    ideal, corner = front.min(axis=0), np.maximum(front.max(axis=0), np.median(early, axis=0))
    return corner + np.maximum(0.1 * (corner - ideal), 0.01 * np.abs(ideal) + 1e-9)


def _volumes(losses: np.ndarray, counts: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The hypervolume of the first `counts` rows. Past two objectives it is sampled: exact sums are slow."""
    batches, volumes = np.split(losses, counts[:-1]), []
    if losses.shape[1] <= 2:
        front = losses[:0]
        for batch in batches:
            front = np.vstack([front, batch])
            front = np.unique(front[non_dominated(front)], axis=0)
            volumes.append(hypervolume(front, reference))
        return np.array(volumes)
    unbeaten = np.random.default_rng(0).uniform(losses.min(axis=0), reference, (_PROBES, len(reference)))
    for batch in batches:
        beaten = np.ones((len(batch), len(unbeaten)), bool)
        for loss, probe in zip(batch.T, unbeaten.T, strict=True):
            beaten &= loss[:, None] <= probe
        unbeaten = unbeaten[~beaten.any(axis=0)]
        volumes.append(1 - len(unbeaten) / _PROBES)
    return np.array(volumes)


def _advice(results: Results, gain: float) -> tuple[str, str]:
    settings, total = results.definition.file, len(results.trials)
    if total < settings.search.trials:
        state = f"The study holds {total:,} of {settings.search.trials:,} trials."
        return f"{state} If it is not still running, resume it:", command_line("resume", results.folder)
    if not results.definition.has_own_family and total >= results.definition.space.size:
        return "The study has tried every design. For more, start one with other [parameters].", ""
    if not results.succeeded.any():
        return "Every trial failed, so resuming will not help. Put the cause right and start again.", ""
    more = command_line("resume", results.folder, "--trials", min(2 * total, MAX_TRIALS))
    if not results.feasible.any():
        return "No trial is feasible yet. Relax the constraints in a new study, or resume:", more
    whole = "the hypervolume" if len(results.goals.signs) > 1 else "the improvement"
    added = f"the last quarter of the trials gave {gain:.1%} of {whole}."
    if gain >= _SETTLED:
        return f"Still improving: {added} Resuming is likely to pay:", more
    if total < _TRIALS_PER_PARAMETER * len(settings.parameters):
        return f"Too few trials to tell: {added} With this many parameters, resume:", more
    return f"Settled: {added} Resuming is unlikely to pay, but another --seed may find a better basin.", ""
