"""Shaped beams against CVXPY with Clarabel, and their memory."""

import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from measuring import Row, fastest

import objectives
from objectives.geometry.directions import unit_vectors

_LEVEL_DB, _TARGET, _MOST_GB = -25, 10, 4
#: The script's samples across a lobe. In 2D these hold the limit within 0.2 dB. In 3D that needs ten times
#: the constraints. So Clarabel gets an easier problem than ours, and the row says how far its beam is over.
_LOBE_SAMPLES = {2: 8, 3: 2.5}


def _spread(dims: int, count: int) -> np.ndarray:
    """Unit vectors evenly round the circle, or on a Fibonacci spiral over the sphere."""
    steps = np.arange(count) + 0.5
    if dims == 2:
        return unit_vectors(2 * np.pi * steps / count)
    return unit_vectors(np.arccos(1 - 2 * steps / count), np.pi * (3 - np.sqrt(5)) * steps)


def _curved(dims: int, elements: int) -> objectives.Array:
    """A semicircle or a hemisphere, with elements about half a wavelength apart."""
    normals = _spread(dims, 2 * elements)[:, :elements].T
    if dims == 2:
        return objectives.Array(normals[:, ::-1] * elements / (2 * np.pi), normals[:, ::-1])
    return objectives.Array(normals * np.sqrt(elements / (8 * np.pi)), normals)


def _script(array: objectives.Array, aim: np.ndarray, width: float) -> np.ndarray:
    """What a careful user would write: the kept modes, one grid, and one cone constraint in real numbers."""
    import cvxpy

    system = objectives.singular_system(array)
    step = 1 / (_LOBE_SAMPLES[array.dims] * np.ptp(array.positions, axis=0).max())
    grid = _spread(array.dims, round(2 * np.pi / step if array.dims == 2 else 4 * np.pi / step**2))
    sideways = np.linalg.svd(aim[None]).Vh[1:].T
    bearings = _spread(2, round(2 * np.pi * np.sin(width) / step)) if array.dims == 3 else np.array([[1, -1]])
    edge = aim[:, None] * np.cos(width) + sideways @ bearings * np.sin(width)
    rows = system.functions_at(np.hstack([aim[:, None], edge, grid[:, aim @ grid < np.cos(width)]]))[0]
    rows /= np.linalg.norm(rows[0])

    modes = cvxpy.Variable(2 * system.ndf)
    real, imaginary = np.hstack([rows.real, -rows.imag]), np.hstack([rows.imag, rows.real])
    limit = np.full(len(rows) - 1, 10 ** (_LEVEL_DB / 20))
    within = cvxpy.SOC(limit, cvxpy.vstack([real[1:] @ modes, imaginary[1:] @ modes]))
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(modes)), [real[0] @ modes == 1, within]).solve("CLARABEL")
    return system.unit_modes @ ([1, 1j] @ modes.value.reshape(2, -1))


def _against_cvxpy(dims: int, elements: int, width_deg: float, rounds: int) -> Row:
    import cvxpy  # noqa: F401  (its import is not timed)

    array, aim, width = (
        _curved(dims, elements),
        unit_vectors(*np.radians([40, 0][: dims - 1])),
        np.radians(width_deg),
    )
    found = {}
    ours, theirs = fastest(
        lambda: found.update(ours=objectives.beam(array, 40, sidelobe_db=_LEVEL_DB, mainlobe_deg=width_deg)),
        lambda: found.update(theirs=_script(array, aim, width)),
        rounds=rounds,
    )
    dense = _spread(dims, 100_000)
    directions = np.hstack([aim[:, None], dense[:, aim @ dense < np.cos(width)]])
    both = np.array([found["ours"].excitations, found["theirs"]])
    parts = np.array_split(directions, 50, axis=1)
    fields = np.abs(np.hstack([both @ found["ours"].model.fields(part)[0] for part in parts]))
    over_db = 20 * np.log10(fields[:, 1:].max(axis=1) / fields[:, 0]) - _LEVEL_DB
    return Row(
        f"A shaped beam of {elements} elements in {dims}D with its figures, against CVXPY with Clarabel",
        *(
            f"{seconds:.3g} s, {over:.2f} dB over"
            for seconds, over in zip((ours, theirs), over_db, strict=True)
        ),
        f"{theirs / ours:.1f}×",
        f"≥ {_TARGET}×",
        bool(theirs / ours >= _TARGET and over_db[0] < 0.2),
    )


def shaped_2d() -> Iterator[Row]:
    yield _against_cvxpy(2, 41, 7, rounds=3)


def shaped_3d() -> Iterator[Row]:
    yield _against_cvxpy(3, 256, 14, rounds=1)


def shaped_memory() -> Iterator[Row]:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True, check=True)
    seconds, gigabytes = time.perf_counter() - start, float(done.stdout)
    yield Row(
        "Peak memory of a shaped beam of 1,024 elements in 3D",
        f"{gigabytes:.2f} GB, {seconds:.0f} s",
        target=f"< {_MOST_GB} GB",
        met=gigabytes < _MOST_GB,
    )


if __name__ == "__main__":
    import resource

    objectives.beam(_curved(3, 1024), 40, sidelobe_db=_LEVEL_DB)
    print(
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
