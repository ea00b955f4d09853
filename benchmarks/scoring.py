"""The speed of scoring: against a fair script, by feature, and by size."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

import fair
import numpy as np
import peers
from measuring import Row, changed, command, faster, fastest, random_arrays

import objectives
import studies


def _without_symmetry(array: objectives.Array) -> objectives.Array:
    """Each element is moved by about a thousandth of a wavelength, so no turn, mirror or ring is left."""
    moves = 1e-3 * np.random.default_rng(0).normal(size=array.positions.shape)
    return replace(array, positions=array.positions + moves)


def against_fair_script() -> Iterator[Row]:
    round_256 = random_arrays("hemisphere", 32)
    for label, arrays, target, rounds in (
        ("2D, 41 elements", random_arrays("ogive", 256), 12, 15),
        ("The same, asymmetric", random_arrays(changed("ogive", symmetric=False), 256), 8, 15),
        ("Round 3D, 256 elements", round_256, 15, 5),
        ("The same, with no symmetry", list(map(_without_symmetry, round_256)), 5, 3),
        ("Pyramids, 256 elements", random_arrays("pyramid", 32), None, 3),
        ("Round 3D, 1,500 elements", random_arrays(changed("hemisphere", elements=1500), 4), 80, 1),
    ):
        ours, script = fastest(
            lambda a=arrays: objectives.evaluate(a), lambda a=arrays: list(map(fair.scores, a)), rounds=rounds
        )
        yield faster(label, len(arrays) / ours, len(arrays) / script, target)


def features() -> Iterator[Row]:
    for preset, count, label, keywords, most in (
        ("hemisphere", 12, "circular polarisation", {"element_polarization": "rhcp"}, 3),
        ("frustum", 12, "circular polarisation", {"element_polarization": "rhcp"}, 3),
        ("hemisphere", 12, "linear polarisation", {"element_polarization": "x"}, None),
        ("hemisphere", 12, "dual polarisation", {"element_polarization": "dual"}, None),
        ("ogive", 256, "the `matched` feed", {"feed": "matched"}, 2),
        ("hemisphere", 12, "the `matched` feed", {"feed": "matched"}, 2),
        ("ogive", 32, "the `lit` feed", {"feed": "lit"}, None),
        ("hemisphere", 12, "the `lit` feed", {"feed": "lit"}, None),
        ("hemisphere", 12, "an orbit's margin", {"required_db": 10, "orbit_altitude": "550 km"}, None),
    ):
        arrays = random_arrays(preset, count)
        ours, plain = fastest(
            lambda a=arrays, k=keywords: objectives.evaluate(a, **k),
            lambda a=arrays: objectives.evaluate(a),
            rounds=3,
        )
        times = (f"{1000 * seconds / count:.3g} ms" for seconds in (ours, plain))
        goal = (f"≤ {most}×", ours / plain <= most) if most else ("", None)
        yield Row(
            f"One `{preset}` design with {label}, against the same without it",
            *times,
            f"{ours / plain:.2f}×",
            *goal,
        )


def growth() -> Iterator[Row]:
    for count in (256, 1024, 4096, 16_384):
        problem, _, _ = peers.parts({"array": {"family": "dome", "elements": count}})
        array = problem.array({"aspect": 1.5, "rim_deg": 85})
        with tempfile.TemporaryDirectory() as folder:
            studies.write_array(array, f"{folder}/dome.csv")
            seconds, peak = command("evaluate", f"{folder}/dome.csv")
        if count <= 4096:  # the command's start would hide the time
            (seconds,) = fastest(lambda a=array: objectives.evaluate([a]), rounds=2)
        yield Row(
            f"Scoring a dome of {count:,} elements",
            f"{seconds:.3g} s, {peak:,.0f} MB",
            target="< 8 GB",
            met=peak < 8000,
        )


def large_array() -> Iterator[Row]:
    (array,) = random_arrays(changed("frustum", elements=2000) | {"parameters": {"faces": 5}}, 1)
    with tempfile.TemporaryDirectory() as folder:
        studies.write_array(array, f"{folder}/large.csv")
        seconds, peak = command("evaluate", f"{folder}/large.csv")
    measure = f"Peak memory to evaluate {len(array):,} elements on a five-face frustum, in {seconds:.0f} s"
    yield Row(measure, f"{peak:.0f} MB", target="< 2 GB", met=peak < 2000)
