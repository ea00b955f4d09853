"""Whether a short search finds the smallest array."""

import logging
import math
import tempfile
from collections.abc import Iterator

import joblib
import numpy as np
import peers
from measuring import Row

import hemiopt

SEEDS, TRIALS = range(5), 300
#: The margin that a search may leave, and the share by which it may exceed a sweep of its own best shape.
_MOST_MARGIN_DB, _MOST_EXCESS = 0.3, 0.03


def _study(array: dict, **coverage: object) -> dict:
    goals = {"objectives": {"minimize": ["elements"]}, "constraints": {"margin_db": {"at_least": 0}}}
    return {"array": array, "coverage": coverage, **goals}


PROBLEMS = {
    "five free sides": _study(
        {"family": "polyline", "elements": [20, 100], "segments": 5, "symmetric": False},
        sector_deg=[-60, 110],
        required_db=18,
    ),
    "a round surface under an orbit": _study(
        {"family": "revolved", "elements": [64, 512]},
        sector_deg=[0, 85],
        required_db=13,
        orbit_altitude="550 km",
    ),
    "a frustum": _study({"family": "frustum", "elements": [64, 512]}, sector_deg=[0, 85], required_db=23),
}


def searched_and_swept(study: dict, seed: int) -> tuple[int, float, int]:
    """The best design's elements and margin, and the fewest with which its shape keeps a margin."""
    logging.getLogger("hemiopt").setLevel(logging.ERROR)  # a worker process starts with the default level
    with tempfile.TemporaryDirectory() as folder:
        best = hemiopt.run(study, folder, trials=TRIALS, seed=seed, jobs=1).pareto.iloc[0]
    problem, space, _ = peers.parts(study)
    count = int(best.elements)
    smaller = np.arange(math.floor(0.8 * count), count)
    sizes = (
        [{"budget": n} for n in smaller]
        if "budget" in space.names
        else [{"length": (n - 1) / 2} for n in smaller]
    )
    sweep = problem.trials([best[space.names].to_dict() | size for size in sizes])
    enough = [
        trial.metrics["elements"] for trial in sweep if trial.metrics and trial.metrics["margin_db"] >= 0
    ]
    return count, best.margin_db, int(min(enough, default=count))


def _span(counts: np.ndarray) -> str:
    return " to ".join(f"{count:.0f}" for count in sorted({counts.min(), counts.max()}))


def smallest_array() -> Iterator[Row]:
    for name, study in PROBLEMS.items():
        tasks = (joblib.delayed(searched_and_swept)(study, seed) for seed in SEEDS)
        found, margins, swept = np.transpose(joblib.Parallel(n_jobs=-1)(tasks))
        good = int(((margins <= _MOST_MARGIN_DB) & (found <= (1 + _MOST_EXCESS) * swept)).sum())
        yield Row(
            f"Fewest elements in {TRIALS} trials, {name}, against a sweep of the shape ({len(SEEDS)} seeds)",
            f"{_span(found)}, with at most {margins.max():.2f} dB to spare",
            _span(swept),
            f"at most {(found / swept).max():.3f}×",
            f"≤ {1 + _MOST_EXCESS}× and ≤ {_MOST_MARGIN_DB} dB for most seeds",
            good > len(SEEDS) / 2,
        )
