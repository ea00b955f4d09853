"""Codebooks against simpler coverings, and the cost of the metrics of beams."""

import math
from collections.abc import Iterator

import numpy as np
from measuring import Row, fastest, random_arrays

import objectives
from objectives.beams.codebooks.codebook import Codebook
from objectives.beams.codebooks.crossover import Crossover
from objectives.beams.rounding import Rounding
from objectives.geometry.sector import Sector

#: The share of a disc that the hexagon within it takes up.
_HEXAGON = 3 * math.sqrt(3) / (2 * math.pi)
#: The most beams, as a multiple of the hexagonal bound, which takes no account of the sector's edge.
_MOST_OVER_BOUND = 1.4


def _covered(book: Codebook, aims: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Which directions a beam at each aim holds, (aims, directions)."""
    crossover = Crossover(book.model, book.settings, Rounding(), book.crossover_db)
    samples, parts = crossover.samples(directions), np.array_split(aims, 20, axis=1)
    is_seen = np.isfinite(samples.steered_db)
    return np.vstack(
        [(samples.losses_db(crossover.beams(part)) <= book.crossover_db) & is_seen for part in parts]
    )


def hexagonal_bound(book: Codebook) -> float:
    """The sector's area in hexagons, each the largest within the footprint of a beam aimed there."""
    sector = book.settings.sector
    sphere = Sector.from_degrees(3, (0, 180)).spread(100_000)
    footprints = _covered(book, sector.spread(202)[:, 1:-1], sphere).mean(axis=1)
    share = (math.cos(sector.theta[0]) - math.cos(sector.theta[1])) / 2
    return float(np.mean(share / (_HEXAGON * footprints)))


def plain_greedy(book: Codebook) -> int:
    """Take the beam that covers the most, until none is left. It covers only its samples, 60 to a beam."""
    directions = book.settings.sector.spread(60 * len(book))
    covers, count = _covered(book, directions, directions), 0
    while covers.any():
        covers, count = covers[:, ~covers[covers.sum(axis=1).argmax()]], count + 1
    return count


def codebook_counts() -> Iterator[Row]:
    plane = objectives.Array([[i / 2, j / 2, 0] for i in range(8) for j in range(8)], [[0, 0, 1]] * 64)
    normals = Sector.from_degrees(3).spread(64).T
    dome = objectives.Array(normals * math.sqrt(64 / 4 / (2 * math.pi)), normals)
    for name, array, sector in (("An 8 × 8 plane to 60°", plane, (0, 60)), ("A dome of 64", dome, (0, 90))):
        book = objectives.codebook(array, sector)
        bound, greedy = hexagonal_bound(book), plain_greedy(book)
        for peer, count, most in (("the hexagonal bound", bound, _MOST_OVER_BOUND), ("greedy", greedy, 1)):
            ratio = len(book) / count
            what = f"{name}: beams in a 3 dB codebook, against {peer}"
            yield Row(what, str(len(book)), f"{count:.0f}", f"{ratio:.2f}×", f"< {most}×", ratio < most)


def beam_metrics() -> Iterator[Row]:
    for preset, count, feed in (("ogive", 16, "max"), ("hemisphere", 2, "max"), ("hemisphere", 2, "lit")):
        arrays = random_arrays(preset, count)
        ours, plain = fastest(
            lambda a=arrays, f=feed: objectives.evaluate(a, feed=f, metrics=["sidelobe_db", "beamwidth_deg"]),
            lambda a=arrays, f=feed: objectives.evaluate(a, feed=f),
            rounds=2,
        )
        yield Row(
            f"Sidelobes and beamwidth of one `{preset}` design with `{feed}`, against its twelve metrics",
            *(f"{1000 * seconds / count:.1f} ms" for seconds in (ours, plain)),
            f"{ours / plain:.0f}×",
        )
