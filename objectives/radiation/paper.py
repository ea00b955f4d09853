"""The paper's model: scalar fields, with no coupling or shadowing."""

from dataclasses import replace

import numpy as np

from objectives.geometry.measures import faces_itself
from objectives.geometry.symmetry import orbits
from objectives.radiation.model import RadiationModel
from objectives.radiation.quadrature import Variation


class PaperModel(RadiationModel):
    """Every element keeps its own factor h, whatever its neighbours."""

    def fields(self, directions: np.ndarray) -> np.ndarray:
        """Equation (1): h·exp(+j2π r·û) for each element."""
        factors = self.array.element.field(self.array.frames, directions)
        return (factors * self._phases(directions))[None]

    def _phases(self, directions: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * (self.array.positions @ directions))

    def fields_and_slopes(self, directions: np.ndarray, outward: np.ndarray) -> np.ndarray:
        """The fields, and their derivatives as each element moves `outward`, moves up and tilts: (4, N, K).

        `outward` (N, dims) is horizontal, and a tilt turns +z toward it.
        """
        frames, element = self.array.frames, self.array.element
        up = np.eye(self.array.dims)[-1]
        along_outward = np.einsum("nad,nd->na", frames, outward)
        frame_rates = frames[..., -1:] * outward[:, None] - along_outward[..., None] * up

        phases = self._phases(directions)
        rows = np.empty((4, *phases.shape), complex)
        np.multiply(element.field(frames, directions), phases, out=rows[0])
        np.multiply(rows[0], 2j * np.pi * (outward @ directions), out=rows[1])
        np.multiply(rows[0], 2j * np.pi * directions[-1], out=rows[2])
        np.multiply(element.field_slope(frames, frame_rates, directions), phases, out=rows[3])
        return rows

    def variation(self) -> Variation:
        return Variation.of(self.array)

    def symmetry(self) -> np.ndarray:
        return orbits(self.array) if is_paper(self) else super().symmetry()

    def feeding(self, elements: np.ndarray) -> RadiationModel:
        """An element that is not fed does not scatter, so it may as well be absent."""
        return PaperModel(self.array.subset(elements)) if is_paper(self) else super().feeding(elements)

    def coarser(self) -> RadiationModel | None:
        element = self.array.element.coarser()
        return PaperModel(replace(self.array, element=element)) if element and is_paper(self) else None

    def cautions(self) -> list[str]:
        is_directional = self.array.element.bandwidth(self.array.dims).field > 0
        if not (is_directional and faces_itself(self.array)):
            return []
        return [
            "some elements face each other. The paper's model has no shadowing or coupling, so it overrates "
            "such a layout. Check that the normals point outward."
        ]


def is_paper(model: RadiationModel) -> bool:
    """Whether a model is exactly equation (1). A subclass may radiate otherwise, so it is not."""
    return type(model) is PaperModel
