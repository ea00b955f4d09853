"""The `screened` sampler against a plain search, at 1,024 elements. A seed takes about five minutes."""

import tempfile
import time
from collections.abc import Iterator

import numpy as np
from measuring import Row

import hemiopt

PLAIN_TRIALS, SCREENED_TRIALS = 3000, 350
#: How far the screened search may fall short, in dB, and the share of the plain search's time it may take.
_MOST_SHORTFALL_DB, _MOST_TIME = 0.05, 0.2

_DOME = {"array": {"family": "revolved", "elements": 1024}, "coverage": {"sector_deg": [0, 90]}}
_APART = {"min_spacing": {"at_least": 0.45}}
#: By the metric that is judged: +1 if it is minimised, the seeds to try, and the study. The first is the
#: preset `hemisphere`, whose range is the harder to find.
PROBLEMS = {
    "range_db": (1, 5, _DOME | {"constraints": _APART | {"min_db": {"at_least": 30.31}}}),
    "min_db": (-1, 3, _DOME | {"constraints": _APART, "objectives": {"maximize": ["min_db"]}}),
}


def best_and_seconds(metric: str, sampler: str, trials: int, seed: int) -> tuple[float, float]:
    """The best feasible value, and the processor time of the whole run."""
    sign, _, study = PROBLEMS[metric]
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        front = hemiopt.run(study, folder, trials=trials, seed=seed, sampler=sampler, jobs=1).pareto
        return sign * min(sign * front[metric], default=np.inf), time.process_time() - start


def each_seed(metric: str, sampler: str, trials: int) -> np.ndarray:
    """`best_and_seconds` as two rows."""
    return np.transpose(
        [best_and_seconds(metric, sampler, trials, seed) for seed in range(PROBLEMS[metric][1])]
    )


def screened_search() -> Iterator[Row]:
    for metric, (sign, seeds, _) in PROBLEMS.items():
        ours, our_seconds = each_seed(metric, "screened", SCREENED_TRIALS)
        plain, plain_seconds = each_seed(metric, "auto", PLAIN_TRIALS)
        passed = (sign * (ours - plain) <= _MOST_SHORTFALL_DB) & (our_seconds <= _MOST_TIME * plain_seconds)
        speed_up = plain_seconds.sum() / our_seconds.sum()
        yield Row(
            f"Best `{metric}` at 1,024 elements, for each seed: {SCREENED_TRIALS} `screened` trials against "
            f"{PLAIN_TRIALS:,} of `auto`",
            _listed(ours, our_seconds),
            _listed(plain, plain_seconds),
            f"{speed_up:.1f}× as fast",
            f"within {_MOST_SHORTFALL_DB} dB in {_MOST_TIME:g} of the time, for most seeds",
            bool(passed.sum() > seeds / 2),
        )

        trials = round(PLAIN_TRIALS / speed_up)
        short, short_seconds = each_seed(metric, "auto", trials)
        gain = sign * (short - ours).mean()
        yield Row(
            f"The same against {trials} trials of `auto`, which take about as long",
            "",
            _listed(short, short_seconds),
            f"{abs(gain):.3f} dB {'better' if gain > 0 else 'worse'}, on average",
        )


def _listed(values: np.ndarray, seconds: np.ndarray) -> str:
    return f"{', '.join(f'{value:.3f}' for value in values)} in {seconds.mean():.0f} s"
