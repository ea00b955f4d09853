"""A few of a design's beams, steered across the sector with the study's feed, for the report to show.

Their figures are those that `beam` gives. They are found for all the beams at once, which is far quicker.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from objectives.beams.beam_sets import BeamSet
from objectives.beams.feeds import steer
from objectives.beams.gain import radiated_power
from objectives.beams.rounding import UNFED
from objectives.directivity.svd import FLOOR_DB, decibels
from objectives.geometry.directions import directions_at
from objectives.messages import muted, report
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import received_power
from objectives.radiation.quadrature import blocks
from studies.analysis.designs import Design, required_db_at
from studies.analysis.results import Results
from studies.analysis.sizes import effective_elements, is_costly

_BEAMS = 5
#: The most ports that get beams, and the most where the modes of them all must be found first. At 1,024
#: circular elements the beams take 10 s, and those modes 30 s more.
_MOST_PORTS, _MOST_WITH_MODES = 2048, 1024
#: How far the cut goes past the sector.
_MARGIN_DEG = 45
#: The cut's samples in each lobe, and its fewest and most in all.
_SAMPLES_PER_LOBE, _FEWEST_SAMPLES, _MOST_SAMPLES = 10, 361, 4001
#: A plot of beams goes this far below the highest peak, in dB.
BEAM_DEPTH_DB = 40


@dataclass(frozen=True, eq=False)
class SampleBeams:
    """Beams at the highest frequency, and their patterns along one cut.

    aims_deg: the θ of each beam. figures: by name, a value for each, which is not finite if it has none.
    phi_deg: in 3D, the plane of the beams and the cut. It holds the design's weakest direction.
    levels: the directivity in dB, (beams, θ). In 3D a negative θ is on the far side of the zenith.
    required: any requirement in dB, at each θ of the design's scan that lies in the sector.
    """

    aims_deg: np.ndarray
    figures: dict[str, np.ndarray]
    phi_deg: float | None
    theta_deg: np.ndarray
    levels: np.ndarray
    required: np.ndarray | None


def beams_of(results: Results, designs: Sequence[Design]) -> dict[int, SampleBeams]:
    """By trial: for the knee, and where that is quick for the best in each objective too."""
    trials = [trial for trial in results.leading if _is_small_enough(results, trial)]
    if results.definition.dims == 3 or any(is_costly(results, trial) for trial in trials):
        trials = [trial for trial in trials if trial == next(iter(results.leading))]
    drawn, found = {design.trial: design for design in designs}, {}
    for index, trial in enumerate(trial for trial in trials if trial in drawn):
        report("Steering beams", index / len(trials))
        with muted(), threadpool_limits(1):
            if sample := _sample(drawn[trial]):
                found[trial] = sample
    return found


def _is_small_enough(results: Results, trial: int) -> bool:
    settings, elements = results.definition.settings, results.trials[trial].metrics["elements"]
    each = 2 if settings.element_polarization == "dual" else 1
    needs_all_modes = settings.feed == "max" and not settings.active_panels
    if needs_all_modes and each * elements > _MOST_WITH_MODES:
        return False
    return each * effective_elements(results, trial) <= _MOST_PORTS


def _sample(design: Design) -> SampleBeams | None:
    """It leaves out any beam toward which nothing radiates."""
    settings, scan, model = design.settings, design.scan, design.settings.model_of(design.array)
    start, stop = np.degrees(settings.sector.theta).round(9)
    aims, phi = np.linspace(start, stop, _BEAMS, endpoint=stop - start < 360), _weakest_phi(design)
    excitations, _ = steer(model, directions_at(settings.dims, aims, phi), settings.feed, settings)

    theta = np.union1d(_cut_angles(design, start, stop), aims)
    levels = _patterns_db(
        model, excitations, directions_at(settings.dims, theta, phi), settings.wanted_polarization
    )
    directivities = levels[np.arange(_BEAMS), theta.searchsorted(aims)]
    if not (radiates := directivities > FLOOR_DB).any():
        return None
    angles = np.radians([aims] if phi is None else [aims, np.full(_BEAMS, phi)])
    figures = _figures(model, excitations[:, radiates], angles[:, radiates], directivities[radiates])
    required = required_db_at(settings, scan.theta_deg[scan.inside], phi)
    return SampleBeams(aims[radiates], figures, phi, theta, levels[radiates], required)


def _weakest_phi(design: Design) -> float | None:
    """Of those that tie within 0.01 dB, as symmetry makes them, it is the first."""
    sky, phi_deg = design.scan.sky, design.scan.phi_deg
    if sky is None or phi_deg is None:
        return None
    least = sky.min(axis=0)
    return float(phi_deg[np.argmax(least < least.min() + 0.01)].round(6))


def _cut_angles(design: Design, start: float, stop: float) -> np.ndarray:
    margin = min(_MARGIN_DEG, 180 - (stop - start) / 2)
    extent = np.linalg.norm(np.ptp(design.array.positions, axis=0))
    lobes = np.radians(stop - start + 2 * margin) * extent
    count = int(np.clip(_SAMPLES_PER_LOBE * lobes, _FEWEST_SAMPLES, _MOST_SAMPLES))
    return np.linspace(start - margin, stop + margin, count)


def _patterns_db(
    model: RadiationModel, excitations: np.ndarray, directions: np.ndarray, polarization: str
) -> np.ndarray:
    """The directive gain (beams, K) in a fixed polarisation, or else of the whole field."""
    parts = blocks(directions.shape[1], model.ports, "Computing the patterns")
    fields = np.concatenate([excitations.T @ model.fields(directions[:, part]) for part in parts], axis=2)
    received = np.array([received_power(field, polarization) for field in fields.transpose(1, 0, 2)])
    return decibels(received / radiated_power(model, excitations, 1.0)[:, None])


def _figures(
    model: RadiationModel, excitations: np.ndarray, angles: np.ndarray, directivities: np.ndarray
) -> dict[str, np.ndarray]:
    beams, powers = BeamSet(model, excitations, angles), np.abs(excitations) ** 2
    element_powers = np.array([np.bincount(model.port_elements, beam) for beam in powers.T])
    shares = element_powers / element_powers.max(axis=1, keepdims=True)
    figures = {
        "directivity_db": directivities,
        **dict(zip(("beamwidth_deg", "cross_beamwidth_deg"), beams.widths_deg(), strict=False)),
        "sidelobe_db": beams.sidelobes_db(),
        "dynamic_range_db": beams.dynamic_ranges_db(),
        "elements_fed": (shares > UNFED**2).sum(axis=1),
        "eirp_db": directivities + decibels(shares.sum(axis=1)),
    }
    return figures | ({"axial_ratio_db": beams.axial_ratios_db()} if model.components == 2 else {})
