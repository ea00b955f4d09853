"""A 3D sector as tiles of sampled directions, and the search between the samples for any that is uncovered.

The search is branch and bound on a quadtree. A main lobe's loss is convex, so a cell is covered if one beam
holds all four of its corners. Any other cell is cut into four, until it is covered or shows a hole.
"""

import math
from itertools import pairwise

import numpy as np

from objectives.beams.codebooks.crossover import Crossover, check_size, half_widths
from objectives.directivity.weights import is_fed
from objectives.geometry.directions import unit_vectors
from objectives.geometry.sector import Sector
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

#: Cells from the narrowest beam's peak to its crossover, and along each side of a tile.
_CELLS_IN_BEAM, _CELLS_IN_TILE = 3, 12
#: The loss is convex only nearly. An uncut cell must be inside the limit by this share of it.
_BULGE = 0.03
#: Cuts of a cell. After the most, its loss varies by 0.4% of the limit. One that has a jump or the edge of
#: the unseen in it is cut at least so often, and one with a hole, enough to find about its worst point.
_MOST_CUTS, _JUMP_CUTS, _HOLE_CUTS = 8, 4, 2
#: Along the sector's edge, where the worst loss is a sharp peak, samples are this many times closer.
_EDGE_PARTS = 4
_CORNERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])

#: A tile's rows of θ and its columns of φ, in radians.
Lines = tuple[np.ndarray, np.ndarray]


def tile_lines(model: RadiationModel, settings: Settings, loss_db: float) -> list[Lines]:
    """Bands of θ, each with the tiles that its widest ring needs. It refuses a problem that is too large."""
    theta_step, phi_step = half_widths(model, loss_db) / _CELLS_IN_BEAM
    (theta_limits, phi_limits), lines = settings.sector.box(), list[Lines]()
    for theta in _runs(theta_limits, theta_step):
        # Near a pole, cells stay narrow enough in φ for their sides to be nearly straight.
        widest = max(np.sin(theta).max(), phi_step / math.radians(10))
        lines += [(theta, phi) for phi in _runs(phi_limits, phi_step / widest)]
    check_size(model, sum(len(theta) * len(phi) for theta, phi in lines))
    return lines


def _runs(limits: np.ndarray, step: float) -> list[np.ndarray]:
    """Even steps from limit to limit, in runs of about a tile's length that share their ends."""
    cells = math.ceil((limits[1] - limits[0]) / step)
    ends = np.linspace(0, cells, math.ceil(cells / _CELLS_IN_TILE) + 1).round().astype(int)
    values = np.linspace(limits[0], limits[1], cells + 1)
    return [values[first : last + 1] for first, last in pairwise(ends)]


def _along_edges(lines: Lines, sector: Sector) -> np.ndarray:
    """Closer samples (3, K) along those of a tile's sides that are edges of the sector."""
    (theta, phi), (theta_limits, phi_limits) = lines, sector.box()
    fine_theta, fine_phi = (
        np.linspace(each[0], each[-1], _EDGE_PARTS * (len(each) - 1) + 1) for each in lines
    )
    edges = [unit_vectors(edge, fine_phi) for edge in theta_limits if edge in theta and 0 < edge < np.pi]
    if not sector.all_around:
        edges += [unit_vectors(fine_theta, edge) for edge in phi_limits if edge in phi]
    return np.hstack([np.empty((3, 0)), *edges])


class Tile:
    """samples: its cells' corners, then any on the sector's edge, and holes. areas: what each stands for."""

    def __init__(self, crossover: Crossover, lines: Lines) -> None:
        self._crossover, (theta, phi) = crossover, lines
        self._shape = len(theta), len(phi)
        self._origin = np.array([theta[0], phi[0]])
        self._steps = np.array([theta[1], phi[1]]) - self._origin
        self.samples = crossover.samples(unit_vectors(theta[:, None], phi).reshape(3, -1))
        self._grid_size = len(theta) * len(phi)
        heights, widths = (np.r_[0.5, np.ones(count - 2), 0.5] for count in self._shape)
        rings = np.maximum(np.sin(theta), self._steps[0] / 4)
        self.areas = self._steps.prod() * np.outer(heights * rings, widths).ravel()
        self._add(_along_edges(lines, crossover.settings.sector), self.areas.max() / _EDGE_PARTS)

    def _add(self, directions: np.ndarray, area: float) -> None:
        if directions.size:
            self.samples = self.samples.joined(self._crossover.samples(directions))
            self.areas = np.append(self.areas, np.full(directions.shape[1], area))

    def add_holes(self, beams: np.ndarray) -> int:
        """Search for directions that these beams leave uncovered. They join the samples. Gives how many."""
        limit = self._crossover.limit_db
        rows, columns = self._shape
        cells = np.indices((rows - 1, columns - 1)).reshape(2, -1)
        homes = np.arange(cells.shape[1])  # the uncut cell that each lies in
        worst, holes = np.full(len(homes), -np.inf), np.zeros((3, len(homes)))
        for cuts in range(_MOST_CUTS + 1):
            corners = cells[..., None] + _CORNERS[:, None]
            if cuts:
                points, index = np.unique(corners[0] + 1j * corners[1], return_inverse=True)
                angles = self._origin[:, None] + self._steps[:, None] * [points.real, points.imag] / 2**cuts
                samples = self._crossover.samples(unit_vectors(*angles))
                index = index.reshape(-1, 4)
            else:
                samples, index = self.samples.at(slice(self._grid_size)), corners[0] * columns + corners[1]
            levels = samples.levels_db(beams)
            losses = (samples.steered_db - levels.max(axis=0))[index]
            np.maximum.at(worst, homes, losses.max(axis=1))
            cell, corner = np.nonzero((losses == worst[homes, None]) & (losses > limit))
            holes[:, homes[cell]] = samples.directions[:, index[cell, corner]]

            bounds = self._bounds(samples.directions, samples.steered_db, levels, index, cuts)
            is_open = bounds + _BULGE * limit / 4**cuts > limit
            if cuts >= _HOLE_CUTS:
                is_open &= worst[homes] <= limit
            if not is_open.any():
                break
            cells = (2 * cells[:, is_open, None] + _CORNERS[:, None]).reshape(2, -1)
            homes = homes[is_open].repeat(4)

        found = np.unique(holes[:, worst > limit], axis=1)
        self._add(found, self.areas.max())
        return found.shape[1]

    def _bounds(
        self, directions: np.ndarray, steered: np.ndarray, levels: np.ndarray, index: np.ndarray, cuts: int
    ) -> np.ndarray:
        """The most that each cell loses, given the `index` (cells, 4) of its corners among the directions."""
        bounds = (steered - levels)[:, index].max(axis=2).min(axis=0)
        is_seen, settings = np.isfinite(steered[index]), self._crossover.settings
        at_edge = is_seen.any(axis=1) & ~is_seen.all(axis=1)
        if settings.feed == "lit":
            # The steered level jumps as elements are switched, so any corner's may hold at any other.
            fed = is_fed(self._crossover.model.array.normals, directions, settings)[:, index]
            ever, always = fed.any(axis=2).sum(axis=0), fed.all(axis=2).sum(axis=0)
            jumps = (ever > always) & ~(at_edge & (settings.lit_deg >= 90))
            across = steered[index].max(axis=1) - levels[:, index].min(axis=2).max(axis=0)
            # Between the corners, a sliver may feed all the elements that any of them does.
            sliver = 10 * np.log10(np.maximum(ever, 1) / np.maximum(always, 0.1)) if cuts < _JUMP_CUTS else 0
            bounds = np.where(jumps, across + sliver, bounds)
        return np.where(at_edge & (cuts < _JUMP_CUTS), np.inf, bounds)
