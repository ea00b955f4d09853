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
        array = self.array
        factors = array.element.field(array.frames, directions)
        phases = np.exp(2j * np.pi * (array.positions @ directions))
        return (factors * phases)[None]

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
