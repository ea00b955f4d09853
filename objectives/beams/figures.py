"""The figures of one beam, and the warnings that they call for."""

from collections.abc import Callable

import numpy as np

from objectives.beams.amplitudes import dynamic_ranges_db, elements_fed, total_power_db
from objectives.beams.cross_polar import Reference
from objectives.beams.gain import realized_gain_db
from objectives.beams.lobes import Lobes, find_lobes
from objectives.beams.main_lobe import half_power_edges
from objectives.beams.rays import rays_about
from objectives.beams.rounding import UNFED
from objectives.beams.zones import Zone, resolution
from objectives.directivity.svd import decibels
from objectives.geometry.directions import direction_text
from objectives.messages import keyword, log
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import axial_ratio_db
from objectives.settings import Settings

Figures = dict[str, float | None]

#: Another lobe within this many dB of the main one makes the beam ambiguous, and gets a warning.
RIVAL_LOBE_DB = -3.0
#: Elements whose axes differ by less than this (about 1°) are polarised alike.
_SAME_AXES = 0.02


def figures_of(
    reference: Reference,
    excitations: np.ndarray,
    directivity_db: float,
    gain_db: Callable[[np.ndarray], np.ndarray],
    phi: float,
    settings: Settings,
) -> Figures:
    """`gain_db` is the pattern of the whole field, and `phi` sets the plane of the first beamwidth."""
    model, aim = reference.model, reference.aim
    lobes = find_lobes(gain_db, model.variation(), aim, phi)
    _warn_of_rival(lobes)
    column = excitations[:, None]
    figures: Figures = {
        "directivity_db": directivity_db,
        **dict(zip(("beamwidth_deg", "cross_beamwidth_deg"), lobes.widths_deg, strict=False)),
        "sidelobe_db": lobes.sidelobe_db,
        "squint_deg": lobes.squint_deg,
        "dynamic_range_db": dynamic_ranges_db(column).item(),
        "elements_fed": elements_fed(model, column).item(),
        "eirp_db": directivity_db + total_power_db(model, column).item(),
    }
    if model.components == 2:
        figures |= _polarization_figures(reference, excitations, lobes.peak)
    if model.gives_gain:
        gain = realized_gain_db(model, column, aim[:, None], settings.wanted_polarization)
        figures["realized_gain_db"] = float(gain[0])
    if model.scattering is not None:
        figures["active_vswr"] = _vswr_or_warning(model, excitations)
    return figures


def _warn_of_rival(lobes: Lobes) -> None:
    if lobes.sidelobe_db is not None and lobes.sidelobe_db > RIVAL_LOBE_DB:
        level = round(lobes.sidelobe_db, 1)
        side = f"{abs(level):g} dB {'above' if level > 0 else 'below'}" if level else "as high as"
        log.warning(
            f"a grating lobe at {direction_text(lobes.sidelobe_direction)} is {side} the main lobe. Put the "
            "elements closer, scan less far, or use an element that radiates less in that direction."
        )


def _polarization_figures(reference: Reference, excitations: np.ndarray, peak: np.ndarray) -> Figures:
    """Cross-polar levels are against the co-polar field at the aim."""
    model, aim, rays = reference.model, reference.aim[:, None], rays_about(peak)
    pattern = reference.cross_polar_fields, model.ports, resolution(model.variation())
    half_power_lobe = Zone(*pattern, rays, 0, half_power_edges(model, excitations, rays))
    amplitudes = (
        abs(excitations @ reference.cross_polar_fields(aim)[0, :, 0]),
        half_power_lobe.highest(excitations),
    )
    at_aim, worst = decibels((np.array(amplitudes) / reference.at_aim(excitations)) ** 2).tolist()
    return {
        "axial_ratio_db": float(axial_ratio_db(model.fields(aim)[..., 0] @ excitations)),
        "cross_polar_db": at_aim,
        "worst_cross_polar_db": worst,
    }


def active_reflections(model: RadiationModel, excitations: np.ndarray) -> np.ndarray:
    """|Γ| of each port: the wave that comes out of it over the wave that goes in. NaN if it is not fed."""
    assert model.scattering is not None
    incident = np.abs(excitations)
    reflected = np.abs(model.scattering @ excitations)
    return np.divide(reflected, incident, out=np.full(model.ports, np.nan), where=incident > UNFED)


def active_vswr(model: RadiationModel, excitations: np.ndarray) -> float:
    """That of the worst fed port. It is NaN if one gets back as much as it is fed."""
    worst = float(np.nanmax(active_reflections(model, excitations)))
    return (1 + worst) / (1 - worst) if worst < 1 else np.nan


def _vswr_or_warning(model: RadiationModel, excitations: np.ndarray) -> float | None:
    if not np.isnan(vswr := active_vswr(model, excitations)):
        return vswr
    log.warning(
        f"{np.count_nonzero(active_reflections(model, excitations) >= 1)} fed port(s) get back at least the "
        "power that they are fed, so the active VSWR has no value. Weakly fed ports do this: see the column "
        f"active_reflection_db, or try {keyword('method', 'lit')}."
    )
    return None


def warn_if_polarization_is_ignored(model: RadiationModel, excitations: np.ndarray) -> None:
    """For excitations (ports,) or (ports, beams). An element's polarisation turns with its axes."""
    if model.array.dims == 2 or model.components == 2:
        return
    is_fed = np.abs(excitations).reshape(model.ports, -1).max(axis=1) > UNFED
    if np.ptp(model.array.frames[model.port_elements[is_fed]], axis=0).max() > _SAME_AXES:
        log.warning(
            "these phases ignore polarisation, and the elements' axes differ, so real elements fed with them "
            f"may cancel. Say how they are polarised, such as {keyword('element_polarization', 'rhcp')}."
        )
