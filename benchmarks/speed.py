"""The speed and memory of whole studies."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peers
from measuring import Row, changed, command, faster, fastest, run

import studies


def whole_study() -> Iterator[Row]:
    def stock() -> None:
        with tempfile.TemporaryDirectory() as folder:
            peers.stock_optuna("ogive", 2000, f"{folder}/journal.log")

    ours, optuna, pymoo = fastest(
        lambda: run("ogive"), stock, lambda: peers.pymoo_nsga2("ogive", 2000, 0, plain=True), rounds=3
    )
    yield faster("`ogive` trials, against stock Optuna with a journal", 2000 / ours, 2000 / optuna, 10)
    yield faster("`ogive` trials, against pymoo storing nothing", 2000 / ours, 2000 / pymoo, 4)


def refinement() -> Iterator[Row]:
    def refine(study: studies.Study, **options: object) -> None:
        with tempfile.TemporaryDirectory() as folder:
            studies.refine(study, folder, **options)

    for preset in ("strongest", "ogive"):
        with tempfile.TemporaryDirectory() as folder:
            study = studies.run(preset, folder)
            ours, search = fastest(lambda s=study: refine(s), lambda p=preset: run(p), rounds=3)
        measure = f"Refining `{preset}`'s three best designs, against the 2,000-trial search"
        yield Row(measure, f"{ours:.2f} s", f"{search:.2f} s", f"{ours / search:.2f}×", "< 1×", ours < search)


def scaling() -> Iterator[Row]:
    small, large = fastest(lambda: run("ogive", trials=5000), lambda: run("ogive", trials=50_000), rounds=2)
    ratio = large / small / 10
    each = f"{large / 50:.3f} ms", f"{small / 5:.3f} ms"
    yield Row("Cost of a trial at 50,000, against 5,000", *each, f"{ratio:.2f}×", "≤ 1.3×", ratio <= 1.3)
    _, peak = command("run", "ogive", "--trials", 50_000)
    yield Row("Peak memory at 50,000 trials", f"{peak:.0f} MB", target="< 1 GB", met=peak < 1000)


def parallel() -> Iterator[Row]:
    costly = changed("ogive", length=110, elements=221, symmetric=False) | {"constraints": {}}
    for label, study, trials in (("221-element 2D", costly, 3200), ("`hemisphere`", "hemisphere", 960)):
        two, one = fastest(
            *(lambda s=study, n=trials, j=j: run(s, trials=n, jobs=j) for j in (2, 1)), rounds=2
        )
        measure = f"`--jobs 2` against `--jobs 1`, {label} trials of {1000 * one / trials:.0f} ms"
        yield faster(measure, trials / two, trials / one, 1.7)
    default, one = fastest(lambda: run("ogive"), lambda: run("ogive", jobs=1))
    yield faster(
        "Default jobs against `--jobs 1`, `ogive` (both stay in one process)",
        2000 / default,
        2000 / one,
        None,
    )


def patterns() -> Iterator[Row]:
    theta, phi = np.mgrid[0:181:2, 0:360:10].reshape(2, -1)
    lopsided = 1 + 0.2 * np.sin(np.radians(theta)) * np.cos(np.radians(phi - 30))
    gain = 20 * np.log10(lopsided * np.cos(np.radians(theta / 2)) ** 4 + 0.02)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "patch.csv")
        np.savetxt(file, np.c_[theta, phi, gain], delimiter=",", header="theta,phi,gain_db", comments="")
        for preset, trials in (("ogive", 2000), ("hemisphere", 192)):
            both = (changed(preset, element=element) for element in (str(file), "cos"))
            table, cos = fastest(*(lambda s=s, n=trials: run(s, trials=n, jobs=1) for s in both), rounds=3)
            times = f"{1000 * table / trials:.2f} ms", f"{1000 * cos / trials:.2f} ms"
            measure = f"One `{preset}` trial with a pattern file, against `cos`"
            yield Row(measure, *times, f"{table / cos:.2f}×", "≤ 3×", table / cos <= 3)


def start_up() -> Iterator[Row]:
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hemiopt", "--help"], capture_output=True, text=True
    )
    heavy = [name for name in ("scipy", "pandas", "optuna", "matplotlib") if f" {name}\n" in trace.stderr]
    seconds = min(command("--help")[0] for _ in range(5))
    yield Row(
        f"Heavy imports of `hemiopt --help`, which takes {seconds:.2f} s",
        ", ".join(heavy) or "none",
        target="none",
        met=not heavy,
    )
