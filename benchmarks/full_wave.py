"""The cost of the full-wave model, in plain SVDs."""

from collections.abc import Iterator

import peers
from measuring import Row, fastest, random_arrays

import objectives

#: The most plain SVDs that a 41-element design may cost.
_TARGET = 100


def full_wave_2d() -> Iterator[Row]:
    arrays = random_arrays("ogive", 16)
    for polarization in "yx":
        ours, plain = fastest(
            lambda p=polarization: objectives.evaluate(arrays, model="full-wave", element_polarization=p),
            lambda: list(map(peers.plain_2d, arrays)),
            rounds=3,
        )
        yield Row(
            f"One full-wave `ogive` design in polarisation `{polarization}`, against the plain SVD",
            *(f"{1000 * seconds / len(arrays):.1f} ms" for seconds in (ours, plain)),
            f"{ours / plain:.1f}×",
            f"< {_TARGET}×",
            ours / plain < _TARGET,
        )
