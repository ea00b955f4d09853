"""Embedded element patterns: each port's far field from a solver, with every other port terminated.

They hold all coupling and shadowing, so the array's field is their plain weighted sum. Each is kept with
the phase exp(+j2π r·û) of its position taken out, and far_fields.py interpolates what is left.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from objectives.elements.element import Bandwidth, Element
from objectives.elements.far_fields import FarFields
from objectives.geometry.array import Array
from objectives.geometry.directions import spherical_angles, transverse_axes, unit_vectors
from objectives.messages import InputError
from objectives.radiation.model import RadiationModel
from objectives.radiation.quadrature import Variation

#: In wavelengths. A port that is further than this from where it was solved has been moved.
_SAME_PLACE = 1e-6
#: The ports whose patterns size the quadrature. They are spread through the list, ends included.
_MEASURED_PORTS = 8
#: Samples round each circle whose Fourier series gives the bandwidth. They resolve the finest steps kept.
_CIRCLE_SAMPLES = 2048
#: The shares above which a harmonic matters, and how far those of a step are counted, as for any element.
_FIELD_SHARE, _POWER_SHARE, _MOST_WEAK_HARMONICS = 2e-5, 3e-4, 100


@dataclass(frozen=True, eq=False)
class EmbeddedPatterns(Element):
    """The patterns of N ports, in the array's axes, each with its phase referred to its own position.

    positions: (N, 3) in wavelengths, as they were solved.
    gives_gain: whether |field|² is the realised gain for a unit of incident power.
    scattering: the S-matrix (N, N). port_names: the solver's names for the sources.
    """

    fields: FarFields
    positions: np.ndarray
    gives_gain: bool
    scattering: np.ndarray | None = None
    port_names: tuple[str, ...] | None = None

    same_at_every_site = False

    def __str__(self) -> str:
        return "embedded"

    def field(self, frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return np.linalg.norm(_toward(self.fields, directions), axis=0)

    def own_model(self, array: Array) -> "EmbeddedModel":
        shifts = array.positions - self.positions if array.positions.shape == self.positions.shape else None
        if shifts is None or np.ptp(shifts, axis=0).max() > _SAME_PLACE:
            raise InputError(
                "embedded patterns hold only for the positions and the frequency that they were solved at. "
                "Solve the changed array, and read its patterns."
            )
        return EmbeddedModel(array)

    def subset(self, keep: np.ndarray) -> Self:
        """The other ports stay terminated, as they were in the solver, so no pattern changes."""
        ports = np.arange(len(self.positions))[keep]
        scattering = None if self.scattering is None else self.scattering[np.ix_(ports, ports)]
        names = self.port_names and tuple(self.port_names[port] for port in ports)
        fields, positions = self.fields.subset(ports), self.positions[ports]
        part = replace(self, fields=fields, positions=positions, scattering=scattering, port_names=names)
        vars(part)["_bandwidth"] = self._bandwidth
        return part

    def coarser(self) -> Self:
        return replace(self, fields=self.fields.coarser())

    def bandwidth(self, dims: int) -> Bandwidth:
        return self._bandwidth

    @cached_property
    def _bandwidth(self) -> Bandwidth:
        ports = np.unique(np.linspace(0, len(self.positions) - 1, _MEASURED_PORTS).astype(int))
        return _measured_bandwidth(self.fields.subset(ports))


def _measured_bandwidth(fields: FarFields) -> Bandwidth:
    """From the Fourier series of the centred fields, round three great circles through the poles."""
    around = 2 * np.pi * np.arange(_CIRCLE_SAMPLES) / _CIRCLE_SAMPLES
    directions = unit_vectors(around, np.radians([[0], [60], [120]])).reshape(3, -1)
    vectors = np.einsum("cdk,cnk->dnk", transverse_axes(directions), _toward(fields, directions))
    sizes = np.abs(np.fft.fft(vectors.reshape(-1, _CIRCLE_SAMPLES))).max(axis=0)
    orders = np.abs(np.fft.fftfreq(_CIRCLE_SAMPLES, 1 / _CIRCLE_SAMPLES))

    def last(share: float) -> int:
        return int(orders[sizes > share * np.linalg.norm(sizes)].max(initial=0))

    # In the product of two fields, two strong harmonics add, and a weak one rides on the strongest.
    power = max(2 * last(_POWER_SHARE**0.5), min(last(_POWER_SHARE), _MOST_WEAK_HARMONICS))
    return Bandwidth(last(_FIELD_SHARE), power)


def _toward(fields: FarFields, directions: np.ndarray) -> np.ndarray:
    """Eθ and Eφ about each port's phase centre, as (2, N, K), toward unit vectors (3, K)."""
    return fields.centred(*np.degrees(spherical_angles(directions)))


class EmbeddedModel(RadiationModel):
    """An array whose element is `EmbeddedPatterns`. Excitations are the waves incident on its ports."""

    components = 2
    elements_can_move = False
    elements_can_turn = False

    def __init__(self, array: Array) -> None:
        super().__init__(array)
        assert isinstance(array.element, EmbeddedPatterns)
        self.patterns = patterns = array.element
        self.gives_gain = patterns.gives_gain
        self.scattering, self.port_names = patterns.scattering, patterns.port_names
        self._centres = array.positions + patterns.fields.centres

    def fields(self, directions: np.ndarray) -> np.ndarray:
        waves = np.exp(2j * np.pi * (self._centres @ directions))
        return np.multiply(_toward(self.patterns.fields, directions), waves, order="C")

    def variation(self) -> Variation:
        return Variation.of_sources(self._centres, self.patterns.bandwidth(3))

    def feeding(self, elements: np.ndarray) -> RadiationModel:
        return EmbeddedModel(self.array.subset(elements))

    def coarser(self) -> RadiationModel:
        return EmbeddedModel(replace(self.array, element=self.patterns.coarser()))

    def greatest_efficiency(self) -> float:
        """The most that any excitation radiates of its incident power: 1 or less, for a passive array."""
        return float(np.linalg.eigvalsh(self.power_matrix(1.0))[-1])
