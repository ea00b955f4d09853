"""The operator of the paper's model and of the vector one: in single precision, and in blocks by symmetry."""

from functools import cached_property

import numpy as np

from objectives.directivity.memory import check_blocks_fit
from objectives.directivity.operator import Operator
from objectives.directivity.symmetry_basis import SymmetryBasis
from objectives.directivity.weights import feeds_dark_elements
from objectives.elements.element import solid_frames
from objectives.geometry.symmetry import rings
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import VECTORS, co_polar, total_power
from objectives.radiation.polarized import PolarizedModel, ludwig_turn, port_fields
from objectives.radiation.single import Directions, Sources
from objectives.settings import Settings


def block_operator(model: RadiationModel, settings: Settings) -> "BlockOperator":
    if not isinstance(model, PolarizedModel):
        return BlockOperator(model, SymmetryBasis(model.symmetry(), model.mirror_images()))
    if feeds_dark_elements(settings):  # their phases do not follow a roll, as the symmetry assumes
        return PolarizedBlocks(model, SymmetryBasis(np.arange(model.ports)[None]))
    return PolarizedBlocks(model, SymmetryBasis(model.symmetry()))


class BlockOperator(Operator):
    """Its rows are those of the basis's table.

    positions, frames: of each element there, in double precision and from the centroid.
    """

    def __init__(self, model: RadiationModel, basis: SymmetryBasis) -> None:
        check_blocks_fit([len(block.sources) for block in basis.blocks], model.ports)
        super().__init__(model)
        array, table = model.array, basis.table
        self.basis, self.order, self.rows, self.shares = basis, len(table), table.size, basis.shares
        self.is_mirrored = basis.is_mirrored
        self.copies = tuple(block.copies for block in basis.blocks)
        self.normals = self.normals[table.ravel()]
        elements = model.port_elements[table[:, :: self.ports_each]]
        self.positions = (array.positions - array.positions.mean(axis=0))[elements.ravel()]
        self.frames = self._frames(elements)
        self.sources = Sources.of(array.element, self.positions, self.frames)

    def _frames(self, elements: np.ndarray) -> np.ndarray:
        return self.model.array.frames[elements.ravel()]

    @property
    def roll_matters(self) -> bool:
        return not self.sources.element.axisymmetric

    @property
    def components(self) -> int:
        """Those that `fields` gives."""
        return 1

    @cached_property
    def rings(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each element's ring and its azimuth. Those of one ring differ only by a turn about z."""
        if self.model.array.dims == 2 or not self.sources.element.same_at_every_site:
            return None
        axes = self.frames if self.roll_matters else self.frames[:, -1:]
        return rings(np.concatenate([self.positions[:, None], axes], axis=1))

    @property
    def ring_of_row(self) -> np.ndarray:
        """Labels from 0, in which each port of a ring's elements counts as a ring."""
        assert self.rings is not None
        return (self.ports_each * self.rings[0][:, None] + np.arange(self.ports_each)).ravel()

    def fields(self, directions: np.ndarray, *scales: np.ndarray) -> np.ndarray:
        shares = [] if self.shares is None else [self.shares[:: self.ports_each]]
        return self.fields_of(self.sources, directions, *shares, *scales)

    def fields_of(self, sources: Sources, directions: np.ndarray, *scales: np.ndarray) -> np.ndarray:
        """(components, ports, K) for some of the `sources`, times real scales of elements or directions."""
        return sources.fields(Directions.of(directions), *scales)[None]

    def waves(self, directions: np.ndarray) -> np.ndarray:
        return self.sources.waves(Directions.of(directions)).repeat(self.ports_each, axis=0)

    def in_blocks(self, rows: np.ndarray) -> list[np.ndarray]:
        return self.basis.mix(rows)

    def from_blocks(self, blocks: list[np.ndarray]) -> np.ndarray:
        return self.basis.unmix(blocks)


class PolarizedBlocks(BlockOperator):
    """For the vector model. An ideal circular element has one hand, and so needs one component."""

    model: PolarizedModel
    roll_matters = True

    @property
    def _has_one_hand(self) -> bool:
        return self.model.is_ideal and self.model.kind in ("rhcp", "lhcp")

    @property
    def components(self) -> int:
        return 1 if self._has_one_hand else 2

    def _frames(self, elements: np.ndarray) -> np.ndarray:
        """The first row's, turned. They may differ from the others' own by a roll that changes no level."""
        frames = self.model.array.frames[elements[0]]
        if self.order == 1:
            return frames
        turn = solid_frames(np.eye(3), 360 / self.order)
        return np.concatenate([frames @ np.linalg.matrix_power(turn, row) for row in range(self.order)])

    def fields_of(self, sources: Sources, directions: np.ndarray, *scales: np.ndarray) -> np.ndarray:
        kind = self.model.kind
        if self._has_one_hand:
            turn = ludwig_turn(solid_frames(sources.frames, sources.element.roll_deg), directions)
            fields = super().fields_of(sources, directions, *scales)
            fields *= turn if kind == "rhcp" else turn.conj()
            return fields
        waves = sources.waves(Directions.of(directions))
        for scale in scales:
            waves *= scale
        return port_fields(sources.element, kind, sources.frames, directions, waves)

    def wanted_share(self, polarization: str) -> float:
        if not self._has_one_hand:
            return 1.0
        return float(total_power(co_polar(VECTORS[self.model.kind][:, None, None], polarization))[0])
