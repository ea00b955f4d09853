"""How a study's front grew with its trials, and whether more trials are likely to help.

The measure is the exact hypervolume of the trials so far. Its cost grows exponentially with the number of
objectives, so a front that is too large for it is measured by the mean over every pair of objectives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from optimizer.pareto import hypervolume, non_dominated
from studies.analysis.results import Results
from studies.analysis.shown_metrics import title_of
from studies.config.schema import MAX_TRIALS
from studies.terminal.wording import command_line

#: The points of the curve: with up to three objectives, and with more.
_STEPS, _FEWER_STEPS = 200, 40
#: By the number of objectives, the largest front whose hypervolume takes about 0.03 s. They were timed on
#: points of a sphere. Up to three objectives there is no limit, and past ten it is the last.
_LARGEST_FRONT = {4: 4000, 5: 1000, 6: 150, 7: 55, 8: 32, 9: 24, 10: 19, 11: 15}
#: A front has settled when the last quarter of the trials added less than this share of its hypervolume.
_SETTLED = 0.005
#: With fewer trials than this for each parameter, a pause in the gains says little.
_TRIALS_PER_PARAMETER = 100
#: The first feasible trials, whose median is a typical early design.
_EARLY_TRIALS = 32


@dataclass(frozen=True, eq=False)
class Convergence:
    """`values` of `measure` after `counts` trials, from the first feasible one, and what to do next."""

    measure: str
    counts: np.ndarray
    values: np.ndarray
    advice: str
    command: str = ""


def convergence_of(results: Results) -> Convergence:
    if not results.feasible.any():
        return Convergence("", np.array([]), np.array([]), *_advice(results, 1.0))
    total, signs = len(results.trials), results.goals.signs
    first_feasible, three_quarters = int(results.feasible.argmax()) + 1, 3 * total // 4
    even_steps = np.linspace(first_feasible, total, _STEPS if len(signs) <= 3 else _FEWER_STEPS)
    counts = np.unique([*even_steps.round().astype(int), max(three_quarters, first_feasible)])

    losses = np.where(results.feasible[:, None], results.losses, np.inf)
    measure, shares = _hypervolume_shares(losses, counts, reference_point(results))
    late_gain = 1 - shares[counts.searchsorted(three_quarters)] if three_quarters >= first_feasible else 1.0
    if len(signs) > 1:
        return Convergence(f"{measure} (% of the last)", counts, 100 * shares, *_advice(results, late_gain))
    ((name, sign),) = signs.items()
    best_so_far = sign * np.minimum.accumulate(losses[:, 0])[counts - 1]
    return Convergence(f"best {title_of(results, name)}", counts, best_so_far, *_advice(results, late_gain))


def reference_point(results: Results) -> np.ndarray:
    """A corner behind the front and behind a typical early design, so that gains are shares of the search's.

    A corner at the front's own edge would make the smallest refinement look large.
    """
    front, early = results.losses[results.front], results.losses[results.feasible][:_EARLY_TRIALS]
    ideal, corner = front.min(axis=0), np.maximum(front.max(axis=0), np.median(early, axis=0))
    least_margin = 0.01 * np.abs(ideal) + 1e-9
    return corner + np.maximum(0.1 * (corner - ideal), least_margin)


def _hypervolume_shares(
    losses: np.ndarray, counts: np.ndarray, reference: np.ndarray
) -> tuple[str, np.ndarray]:
    """The name of the measure, and its value for the first `counts` rows as a share of its last."""
    objectives = losses.shape[1]
    largest = _LARGEST_FRONT.get(min(objectives, max(_LARGEST_FRONT)), np.inf)
    fronts = []
    for front in _growing_fronts(losses, counts):
        if len(front) > largest:
            pairs = map(list, combinations(range(objectives), 2))
            shares = [_hypervolume_shares(losses[:, pair], counts, reference[pair])[1] for pair in pairs]
            return "pairs' hypervolume", np.mean(shares, axis=0)
        fronts.append(front)
    volumes = np.array([hypervolume(front, reference) for front in fronts])
    return "hypervolume", volumes / max(volumes[-1], 1e-300)


def _growing_fronts(losses: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    """The distinct non-dominated rows among the first `counts`."""
    front = losses[:0]
    for batch in np.split(losses, counts[:-1]):
        candidates = np.vstack([front, batch])
        front = np.unique(candidates[non_dominated(candidates)], axis=0)
        yield front


def _advice(results: Results, late_gain: float) -> tuple[str, str]:
    """Words, and the command that they lead to, if any."""
    file, total = results.definition.file, len(results.trials)
    if total < file.search.trials:
        state = f"The study holds {total:,} of {file.search.trials:,} trials."
        return f"{state} If it is not still running, resume it:", command_line("resume", results.folder)
    if results.is_exhausted:
        return "The study has tried every design. For more, start one with other [parameters].", ""
    if not results.succeeded.any():
        return "Every trial failed, so resuming will not help. Fix the cause and start again.", ""
    if not results.can_grow:
        return f"The study holds the most trials that one can, {MAX_TRIALS:,}.", ""
    resume = command_line("resume", results.folder, "--trials", min(2 * total, MAX_TRIALS))
    if not results.feasible.any():
        return "No trial is feasible yet. Relax the constraints in a new study, or resume:", resume
    whole = "the hypervolume" if len(results.goals.signs) > 1 else "the improvement"
    gained = f"the last quarter of the trials gave {late_gain:.1%} of {whole}."
    if late_gain >= _SETTLED:
        return f"Still improving: {gained} Resuming is likely to help:", resume
    if total < _TRIALS_PER_PARAMETER * len(file.parameters):
        return f"Too few trials to tell: {gained} With this many parameters, resume:", resume
    other_seed = "" if file.search.sampler == "grid" else " A new study with another seed may do better."
    return f"Settled: {gained} Resuming is unlikely to help.{other_seed}", ""
