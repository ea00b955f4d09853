"""The quality of fronts: median hypervolume over 11 seeds against pymoo, and their truth in full wave."""

import logging
import tempfile
from collections.abc import Iterator

import joblib
import numpy as np
import peers
from measuring import Row, faster

import hemiopt
from optimizer.pareto import hypervolume

SEEDS = range(11)


def _study(array: dict, sector: list[int], min_db: float, **limits: dict) -> dict:
    constraints = {"min_db": {"at_least": min_db}, "min_spacing": {"at_least": 0.45}, **limits}
    return {"array": array, "coverage": {"sector_deg": sector}, "constraints": constraints}


_POLYLINE = {"family": "polyline"}
PROBLEMS = {
    "`ogive`": "ogive",
    "five free sides over −60° to 110°": _study(
        _POLYLINE | {"length": 12, "segments": 5, "symmetric": False}, [-60, 110], 15.2
    ),
    "eight built panels with `cos^1.5`": _study(
        _POLYLINE | {"length": 16, "segments": 8, "placement": "panel", "element": "cos^1.5"}, [-90, 90], 16.2
    ),
    "a round 3D surface of 96 elements": _study(
        {"family": "revolved", "elements": 96, "segments": 4}, [0, 90], 20.3
    ),
    "a ten-segment spline under a roof": _study(
        {"family": "spline", "length": 16, "segments": 10}, [-90, 90], 16.3, height={"at_most": 6.6}
    ),
}


def volume(losses: np.ndarray) -> float:
    return hypervolume(losses / [0.05, 0.91], np.ones(2))


def ours(study: str | dict, trials: int, seed: int) -> float:
    logging.getLogger("hemiopt").setLevel(logging.ERROR)  # a worker process starts with the default level
    with tempfile.TemporaryDirectory() as folder:
        front = hemiopt.run(study, folder, trials=trials, seed=seed, jobs=1).pareto
    return volume(front[["variance_db2", "range_db"]].to_numpy())


def theirs(study: str | dict, trials: int, seed: int) -> float:
    return volume(peers.pymoo_nsga2(study, trials, seed))


def medians(study: str | dict, trials: int) -> np.ndarray:
    tasks = (joblib.delayed(search)(study, trials, seed) for search in (ours, theirs) for seed in SEEDS)
    return np.median(np.reshape(joblib.Parallel(n_jobs=-1)(tasks), (2, -1)), axis=1)


def short_runs() -> Iterator[Row]:
    for name, study in PROBLEMS.items():
        mine, peer = medians(study, 2000)
        measure, _, _, *verdict = faster(f"Hypervolume at 2,000 trials, {name}", mine, peer, 1.05)
        yield Row(measure, f"{mine:.3f}", f"{peer:.3f}", *verdict)


def long_run() -> Iterator[Row]:
    """Whether a long search exploits the paper's model: its whole front, scored again in full wave."""
    with tempfile.TemporaryDirectory() as folder:
        study = hemiopt.run("ogive", folder, trials=20_000, jobs=1)
        front = study.pareto
        checked = hemiopt.evaluate([study.layout(trial) for trial in front.trial], model="full-wave")
    for name in ("min_db", "range_db"):
        gap = np.abs(front[name] - [scores[name] for scores in checked]).max()
        measure = (
            f"Greatest change of `{name}` in full wave, over the {len(front)} designs on `ogive`'s front"
        )
        yield Row(f"{measure} at 20,000 trials", f"{gap:.3f} dB", target="≤ 0.08 dB", met=gap <= 0.08)
