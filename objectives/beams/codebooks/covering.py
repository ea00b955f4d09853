"""A 3D codebook by Lloyd's relaxation, with a high power of the loss so that the worst direction counts.

Each direction belongs to its best beam, and each beam moves toward the weighted centre of its own. The count
is then corrected by the rule that the worst loss goes as one over it, and the beams relax again.
The constants here were chosen by trials on planes and domes of 16 to 100 elements.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from objectives.beams.codebooks.crossover import Crossover, check_size
from objectives.beams.codebooks.tiles import Lines, Tile
from objectives.geometry.directions import spherical_angles, unit_vectors
from objectives.messages import report

#: A tile looks only at the beams whose aims are among this many nearest to some of its samples.
_NEAREST = 6
#: The first beams are each aimed where all before them lose this many times the limit, which gives about
#: the right count. That loss stays below the most, or sidelobes would count.
_PACKING, _MOST_PACKING_DB = 2.4, 11.0
#: Rising powers of the loss, with the steps at each: for a new count, and then to close holes.
_SETTLING = ((4, 15), (8, 15), (16, 15), (32, 15), (64, 15))
_CLOSING = (64, 20)
#: Searches for holes, after which the beams stay where they are and each hole gets a new one.
_CLOSING_ROUNDS = 10
#: Single precision may put a loss on either side of the limit by this much, and a hole must not escape so.
_ROUNDING_DB = 1e-3
#: A deep hole is a local fault, so each round adds at most a tenth to the beams.
_MOST_GROWTH = 1.1
#: A beam whose worst loss is below this share of the worst of all hardly moves, so it opens no new hole.
_SETTLED_SHARE = 0.93
#: A sample's weight is a power of its loss over the worst, or over the limit if that is less. That divisor
#: is at least this, and the ratio is held within these, so that high powers neither vanish nor overflow.
_LEAST_FULL_LOSS_DB, _LOSS_RATIOS = 0.01, (0.1, 4)
#: The share of its last move that a beam keeps. It did best of 0.7 to 0.9 on a plane and a dome.
_MOMENTUM = 0.85
#: The estimate of the worst loss is a few percent low, and closing the holes wins back all but this.
_UNDERESTIMATE = 1.03
#: The array counts as at least this thick, against its length. It bounds a move toward a plane's horizon.
_LEAST_EXTENT = 0.03
#: Counts that are tried, while one could still save this share of the beams.
_ATTEMPTS, _LEAST_SAVING = 4, 0.01


class _Shares(NamedTuple):
    """Each seen sample's direction (3, K) and area, and its three best beams and their losses (3, K)."""

    directions: np.ndarray
    areas: np.ndarray
    owners: np.ndarray
    losses: np.ndarray

    def parts(self, aims: np.ndarray, limit_db: float) -> np.ndarray:
        """Weights (3, K) on the losses, whose sum estimates the worst loss near each sample.

        That worst lies where three beams cross, at a sharp peak that samples miss. If losses are quadratic,
        their mean by the sample's barycentric coordinates among the aims has a smooth peak just as high.
        """
        parts = np.zeros(self.losses.shape)
        parts[0] = 1
        near = np.flatnonzero(self.losses[2] - self.losses[0] < limit_db)
        corners = aims[:, self.owners[:, near]]
        sides = np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]], axis=0)
        volumes = (sides * self.directions[:, None, near]).sum(axis=0)
        inside = (volumes * volumes.sum(axis=0) > 0).all(axis=0)
        parts[:, near[inside]] = volumes[:, inside] / volumes[:, inside].sum(axis=0)
        return parts


def relaxed_aims(crossover: Crossover, lines: Sequence[Lines]) -> np.ndarray:
    """The beams' θ and φ in radians, (2, B)."""
    covering = _Covering(crossover, lines)
    aims, best, too_few = covering.packed(), None, 0
    for attempt in range(_ATTEMPTS):
        for stage, (power, steps) in enumerate(_SETTLING):
            report("Placing beams", (attempt + stage / len(_SETTLING)) / _ATTEMPTS)
            aims, worst = covering.moved(aims, power, steps)
        count, excess = aims.shape[1], _UNDERESTIMATE * worst / crossover.limit_db
        wanted = math.ceil(count * min(excess, 2))
        if excess <= 1:
            best = aims
        else:
            too_few = count
        if best is None:
            aims = covering.filled(aims, wanted, crossover.limit_db / _UNDERESTIMATE)
            continue
        wanted = max(min(wanted, best.shape[1] - 1), too_few + 1)
        if wanted > (1 - _LEAST_SAVING) * best.shape[1]:
            break
        aims = covering.thinned(best, wanted)
    return covering.within_sector(covering.closed(aims if best is None else best))


class _Covering:
    """Aims are unit vectors (3, B)."""

    def __init__(self, crossover: Crossover, lines: Sequence[Lines]) -> None:
        self._crossover, self._limit, self._tiles = crossover, crossover.limit_db, []
        # A beam is narrow where the array is long, so distances count by the root of its second moments.
        variances, axes = np.linalg.eigh(np.cov(crossover.model.array.positions.T, bias=True))
        self._extent = axes * np.sqrt(np.maximum(variances, 0) / max(variances[-1], 1e-12) + _LEAST_EXTENT**2)
        for index, each in enumerate(lines):
            report("Sampling the sector", index / len(lines))
            if np.isfinite((tile := Tile(crossover, each)).samples.steered_db).any():
                self._tiles.append(tile)

    def packed(self) -> np.ndarray:
        """Beams in rings from the sector's outer edge inward, each where those before it lose too much."""
        directions = np.hstack([tile.samples.directions for tile in self._tiles])
        losses = np.concatenate([np.where(np.isfinite(t.samples.steered_db), np.inf, 0) for t in self._tiles])
        theta, phi = spherical_angles(directions)
        order, aims = np.lexsort([phi, -theta.round(9)]), list[np.ndarray]()
        for index in order:
            if losses[index] > min(_PACKING * self._limit, _MOST_PACKING_DB):
                aims.append(directions[:, index])
                check_size(self._crossover.model, beams=len(aims))
                beam = self._crossover.beams(directions[:, [index]])
                own = np.concatenate([tile.samples.losses_db(beam)[0] for tile in self._tiles])
                losses = np.minimum(losses, own)
        return np.array(aims).T

    def thinned(self, aims: np.ndarray, count: int) -> np.ndarray:
        """Without the beams that serve the least, but not two neighbours if that can be avoided."""
        shares = self._shares(aims)
        owners, losses = shares.owners[0], np.maximum(shares.losses[0], 0)
        served = np.maximum(np.bincount(owners, shares.areas, aims.shape[1]), 1e-30)
        mean_losses = np.bincount(owners, shares.areas * losses, aims.shape[1]) / served
        neighbours, kept = self._nearest(aims, aims), np.ones(aims.shape[1], bool)
        while kept.sum() > count:
            least_needed = np.where(kept, mean_losses, np.inf).argmin()
            kept[least_needed] = False
            mean_losses[neighbours[least_needed]] += self._limit
        return aims[:, kept]

    def filled(self, aims: np.ndarray, count: int, limit_db: float) -> np.ndarray:
        """With more beams, up to the count, each at the worst sample that still loses more than the limit."""
        shares = self._shares(aims)
        losses = (shares.parts(aims, self._limit) * shares.losses).sum(axis=0)
        is_short = losses > limit_db
        short, losses = self._crossover.samples(shares.directions[:, is_short]), losses[is_short]
        while aims.shape[1] < count and losses.max(initial=0) > limit_db:
            worst = losses.argmax()
            aims = np.hstack([aims, short.directions[:, [worst]]])
            check_size(self._crossover.model, beams=aims.shape[1])
            losses = np.minimum(losses, short.losses_db(self._crossover.beams(aims[:, -1:]))[0])
            if losses[worst] > self._limit:
                self._crossover.refuse_direction(aims[:, -1])
            losses[worst] = 0
        return aims

    def closed(self, aims: np.ndarray) -> np.ndarray:
        """With no hole between the samples. Beams are moved to close them, and failing that, added."""
        rounds = 0
        while self._add_holes(aims):
            report("Closing the holes", min(rounds / _CLOSING_ROUNDS, 1))
            rounds += 1
            if rounds > _CLOSING_ROUNDS:
                aims = self.filled(aims, 2 * aims.shape[1], self._limit - _ROUNDING_DB)
                continue
            aims, worst = self.moved(aims, *_CLOSING)
            if worst > self._limit:
                wanted = math.ceil(aims.shape[1] * min(worst / self._limit, _MOST_GROWTH))
                aims = self.filled(aims, wanted, self._limit)
                for power, steps in _SETTLING[1:]:
                    aims, worst = self.moved(aims, power, steps)
        return aims

    def within_sector(self, aims: np.ndarray) -> np.ndarray:
        """θ and φ, (2, B), moved onto the sector's edge if they lie outside it."""
        (theta, phi), box = spherical_angles(aims), self._crossover.settings.sector.box()
        middle = box[1].mean()
        phi = middle + (phi - middle + np.pi) % (2 * np.pi) - np.pi
        return np.clip([theta, phi], box[:, :1], box[:, 1:])

    def _along_sphere(self, aims: np.ndarray, pulls: np.ndarray) -> np.ndarray:
        """The moves (3, B) along the sphere that are nearest to the pulls, as beams count distance."""
        free_way = np.linalg.solve(self._extent @ self._extent.T, aims)
        return pulls - free_way * (aims * pulls).sum(axis=0) / (aims * free_way).sum(axis=0)

    def _nearest(self, aims: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """For each direction, the indices of the nearest aims, as (K, up to `_NEAREST`)."""
        ranks = 1 + np.arange(min(_NEAREST, aims.shape[1]))
        return KDTree(aims.T @ self._extent).query(directions.T @ self._extent, ranks)[1]

    def _near_beams(self, aims: np.ndarray) -> list[np.ndarray]:
        """For each tile, the beams that may serve it."""
        probes = [tile.samples.directions for tile in self._tiles]
        ends = np.cumsum([each.shape[1] for each in probes])
        return [np.unique(each) for each in np.split(self._nearest(aims, np.hstack(probes)), ends[:-1])]

    def _add_holes(self, aims: np.ndarray) -> int:
        beams = self._crossover.beams(aims)
        return sum(
            tile.add_holes(beams[near])
            for tile, near in zip(self._tiles, self._near_beams(aims), strict=True)
        )

    def _shares(self, aims: np.ndarray, near_beams: Sequence[np.ndarray] | None = None) -> _Shares:
        beams, parts = self._crossover.beams(aims), []
        for tile, near in zip(self._tiles, near_beams or self._near_beams(aims), strict=True):
            levels = tile.samples.levels_db(beams[near])
            ranked = np.argsort(-levels, axis=0)[np.minimum([0, 1, 2], len(near) - 1)]
            losses = tile.samples.steered_db - np.take_along_axis(levels, ranked, axis=0)
            parts.append((tile.samples.directions, tile.areas, near[ranked], losses))
        directions, areas, owners, losses = (
            np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)
        )
        seen = np.isfinite(losses[0])
        return _Shares(directions[:, seen], areas[seen], owners[:, seen], losses[:, seen].astype(float))

    def moved(self, aims: np.ndarray, power: float, steps: int) -> tuple[np.ndarray, float]:
        """The best aims that these steps pass through, and their worst loss."""
        near_beams, count = self._near_beams(aims), aims.shape[1]
        best, least, moves = aims, math.inf, np.zeros_like(aims)
        for _ in range(steps):
            shares = self._shares(aims, near_beams)
            parts = shares.parts(aims, self._limit)
            losses = (parts * shares.losses).sum(axis=0)
            if losses.max() < least or power == _SETTLING[0][0]:  # the first power only spreads them
                best, least = aims, float(losses.max())
            full_loss = min(max(losses.max(), _LEAST_FULL_LOSS_DB), self._limit)
            weights = parts * shares.areas * np.clip(losses / full_loss, *_LOSS_RATIOS) ** power
            pulls = weights * (shares.directions[:, None] - aims[:, shares.owners])
            sums = np.array([np.bincount(shares.owners.ravel(), each.ravel(), count) for each in pulls])
            totals = np.bincount(shares.owners.ravel(), weights.ravel(), count)
            centres = sums / (totals + shares.areas.mean() * _SETTLED_SHARE**power)
            moves = _MOMENTUM * moves + self._along_sphere(aims, centres) / (1 + power)
            moved = unit_vectors(*self.within_sector(aims + moves))
            aims = np.where(np.isfinite(self._crossover.steered_db(moved)), moved, aims)
        return best, least
