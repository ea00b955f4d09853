"""The metrics that are the worst figure of beams spread across the sector, with the settings' feed."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from objectives.beams.beam_sets import BeamSet
from objectives.beams.feeds import steer
from objectives.beams.gain import aimed_fields
from objectives.directivity.svd import FLOOR_DB, decibels
from objectives.geometry.directions import unit_vectors
from objectives.geometry.sector import Sector
from objectives.messages import InputError
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import received_power, total_power
from objectives.settings import Settings

#: For 2D and 3D, the most degrees between aims. 15° meets the faces and edges of a 3, 4 or 6-sided solid.
_STEP_DEG = {2: 5.0, 3: 15.0}


class AimedBeams(NamedTuple):
    """angles: (angles, B) in radians. excitations: (ports, B)."""

    angles: np.ndarray
    excitations: np.ndarray


def spread_angles(sector: Sector, symmetry: int = 1) -> np.ndarray:
    """Aims (angles, B) in even steps from limit to limit, without those that a `symmetry` about z repeats."""
    step = math.radians(_STEP_DEG[2 if sector.phi is None else 3])
    limits = [sector.theta] if sector.phi is None else [sector.theta, sector.phi]
    # An even number of steps puts an aim in the middle too.
    axes = [np.linspace(low, high, 2 * math.ceil((high - low) / step / 2 - 1e-9) + 1) for low, high in limits]
    if sector.phi is None:
        return np.array(axes)
    theta, phi = axes
    turn = 2 * np.pi / symmetry
    _, distinct = np.unique(((phi - phi[0] + 1e-7) % turn).round(6), return_index=True)
    rings = [(each, phi[np.sort(distinct)] if abs(math.sin(each)) > 1e-9 else phi[:1]) for each in theta]
    return np.array([(each, around) for each, ring in rings for around in ring]).T


def spread_beams(model: RadiationModel, settings: Settings, symmetry: int = 1) -> AimedBeams:
    angles = spread_angles(settings.sector, symmetry)
    return AimedBeams(angles, steer(model, unit_vectors(*angles), settings.feed, settings)[0])


#: The beams of each model that is being scored, so that its metrics share them.
_shared: WeakKeyDictionary[RadiationModel, tuple[Settings, AimedBeams]] = WeakKeyDictionary()


@dataclass(frozen=True)
class WorstBeam:
    """The function of the metric that has this name, which is also that of one of a beam's figures."""

    name: str

    def __call__(self, model: RadiationModel, settings: Settings, metrics: dict[str, float]) -> float:
        if model not in _shared or _shared[model][0] is not settings:
            # Panels may be labelled in a way that does not share the elements' symmetry.
            symmetry = len(model.symmetry()) if settings.active_panels is None else 1
            _shared[model] = settings, spread_beams(model, settings, symmetry)
        return self.of(model, _shared[model][1], settings)

    def of(self, model: RadiationModel, aimed: AimedBeams, settings: Settings) -> float:
        """The worst of these beams. Those that are aimed where no element radiates are left out."""
        polarization = settings.wanted_polarization
        received = received_power(
            aimed_fields(model, aimed.excitations, unit_vectors(*aimed.angles)), polarization
        )
        seen = decibels(received / np.maximum(total_power(aimed.excitations), 1e-300)) > FLOOR_DB
        if not seen.any():
            raise InputError(f"no element radiates into the sector, so there is no beam for {self.name}.")
        beams = BeamSet(model, aimed.excitations[:, seen], aimed.angles[:, seen])
        match self.name:
            case "sidelobe_db":
                return float(max(beams.sidelobes_db(only_worst=True).max(), FLOOR_DB))
            case "beamwidth_deg":
                return float(beams.widths_deg().max())
            case "dynamic_range_db":
                return float(beams.dynamic_ranges_db().max())
        return float(beams.axial_ratios_db().max())
