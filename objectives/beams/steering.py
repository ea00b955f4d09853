"""One steered beam: its excitations, its pattern and its figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.beams.cross_polar import Reference
from objectives.beams.feeds import steer
from objectives.beams.figures import figures_of, warn_if_polarization_is_ignored
from objectives.beams.gain import intensity, radiated_power
from objectives.beams.limits import Limits
from objectives.beams.main_lobe import MainLobe
from objectives.beams.methods import FEEDS_OWN, SHAPED, chosen_method
from objectives.beams.rounding import Rounding
from objectives.beams.shaping import broken_limits, shaped_feeds
from objectives.beams.synthesis import no_field_error
from objectives.beams.zones import amplitudes_at
from objectives.directivity.svd import FLOOR_DB, decibels
from objectives.geometry.array import Array
from objectives.geometry.directions import directions_at
from objectives.messages import InputError, log
from objectives.radiation.model import RadiationModel
from objectives.settings import SECTOR_KEYWORDS, Settings, takes_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Beam:
    """A beam steered toward `theta_deg` and, in 3D, `phi_deg`.

    Attributes
    ----------
    excitations : (ports,) complex array
        The I_m of equation (1), the largest of magnitude 1. An element that is not fed has 0. A
        dual-polarised element has two in a row, x then y.
    panels : tuple of int, or None
        Those that are fed, or None for the whole array.
    figures : dict
        As `beam` lists them.
    """

    model: RadiationModel = field(repr=False)
    theta_deg: float
    phi_deg: float | None
    excitations: np.ndarray = field(repr=False)
    panels: tuple[int, ...] | None
    figures: dict[str, float | None]
    reference: Reference = field(repr=False)
    #: For a shaped beam, what it was asked to keep to, and where the sidelobe limit does not apply.
    limits: Limits = field(default=Limits(), repr=False)
    main_lobe: MainLobe | None = field(default=None, repr=False)

    @property
    def array(self) -> Array:
        return self.model.array

    def pattern_db(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike | None = None, part: str = "total"
    ) -> np.ndarray:
        """The directive gain of equation (A2) in dB, in the shape of the angles given.

        With polarised elements, `part` may be "co" or "cross" in place of "total".
        """
        directions = directions_at(self.array.dims, theta_deg, phi_deg)
        return self.gain_db(directions.reshape(self.array.dims, -1), part).reshape(directions.shape[1:])

    def gain_db(self, directions: np.ndarray, part: str = "total") -> np.ndarray:
        """The same at unit vectors (dims, K)."""
        if part == "total":
            return decibels(intensity(self.model, self.excitations, directions) / self._power)
        parts = {"co": self.reference.co_polar_fields, "cross": self.reference.cross_polar_fields}
        if part not in parts or self.model.components == 1:
            raise InputError(
                f"a pattern's part is 'total', or if it is polarised 'co' or 'cross', not {part!r}."
            )
        return decibels(amplitudes_at(parts[part], self.excitations, directions) ** 2 / self._power)

    def plot(self) -> "Figure":
        """The pattern and the excitations. A notebook shows the figure, and `savefig` saves it."""
        from objectives.plots.beam_patterns import beam_figure

        return beam_figure(self)

    @cached_property
    def _power(self) -> float:
        return float(radiated_power(self.model, self.excitations))


@takes_settings(without=SECTOR_KEYWORDS)
def beam(
    array: Array,
    theta_deg: float,
    phi_deg: float | None = None,
    *,
    method: str = FEEDS_OWN,
    sidelobe_db: float | None = None,
    mainlobe_deg: float | None = None,
    nulls_deg: Sequence[float | Sequence[float]] | None = None,
    cross_polar_db: float | None = None,
    phase_bits: int | None = None,
    attenuator_step_db: float | None = None,
    attenuator_range_db: float | None = None,
    **settings: Any,
) -> Beam:
    """Steer a beam, and give its excitations and figures.

    Parameters
    ----------
    array : Array
    theta_deg, phi_deg : float
        The direction: θ from +z, and in 3D φ from +x toward +y, by default 0.
    method : "max", "matched", "lit", "phase" or "shaped"
        One of the feeds, or the most directive beam within the limits below. By default it is "shaped"
        if a limit is given, and otherwise `feed`. With `feed="lit"` or `active_deg`, a shaped beam feeds
        only the lit elements.
    sidelobe_db : float, optional
        The most field beyond `mainlobe_deg` from the aim, against the co-polar field at the aim.
    mainlobe_deg : float, optional
        By default it is chosen to suit the level.
    nulls_deg : list, optional
        Directions with no field, each θ or (θ, φ).
    cross_polar_db : float, optional
        For polarised elements, the most cross-polar field within `mainlobe_deg` of the aim.
    phase_bits : int, optional
        Round the phases to these bits. The figures are always those of the rounded feed.
    attenuator_step_db, attenuator_range_db : float, optional
        Round the amplitudes to this step and range. A port past the range is off if zero is nearer.
    {settings}

    Returns
    -------
    Beam
        `.excitations` (ports,) are complex currents, the largest of magnitude 1, for fields that go as
        exp(+j2π r·û). `.figures` has directivity_db, beamwidth_deg, in 3D cross_beamwidth_deg,
        sidelobe_db, squint_deg, dynamic_range_db, elements_fed and eirp_db. Polarised elements add
        axial_ratio_db, cross_polar_db and worst_cross_polar_db, a solver's results realized_gain_db and
        active_vswr, and a limited level mainlobe_deg. `.panels` are those that are fed.
        `.pattern_db(theta_deg, phi_deg)` gives the pattern, and `.plot()` draws it.

    Raises
    ------
    InputError
        If the limits cannot be met. The message gives a level or a width that can.

    Examples
    --------
    >>> import hemiopt
    >>> line = hemiopt.Array([[n / 2, 0] for n in range(41)], [0] * 41)
    >>> steered = hemiopt.beam(line, 0, method="phase")
    >>> round(steered.figures["beamwidth_deg"], 1), round(steered.figures["sidelobe_db"], 1)
    (2.5, -13.3)
    >>> round(hemiopt.beam(line, 0, method="shaped", sidelobe_db=-30).figures["sidelobe_db"], 1)
    -30.0
    """
    if not isinstance(array, Array):
        raise InputError(f"beam takes one Array, such as `read_array` gives, not a {type(array).__name__}.")
    limits = Limits(sidelobe_db, mainlobe_deg, nulls_deg, cross_polar_db)
    rounding = Rounding(phase_bits, attenuator_step_db, attenuator_range_db)
    chosen = Settings(array.dims, **settings)
    method = chosen_method(method, chosen, limits, given=settings)
    return steered_beam(chosen.model_of(array), chosen, theta_deg, phi_deg, method, limits, rounding)


def steered_beam(
    model: RadiationModel,
    settings: Settings,
    theta_deg: float,
    phi_deg: float | None,
    method: str,
    limits: Limits,
    rounding: Rounding,
) -> Beam:
    """As `beam`, for a method that `chosen_method` gave."""
    if np.size(theta_deg) != 1 or np.size(0 if phi_deg is None else phi_deg) != 1:
        raise InputError("a beam points in one direction. Call beam once for each.")
    direction = directions_at(model.array.dims, theta_deg, phi_deg).reshape(-1, 1)
    theta = float(np.ravel(theta_deg)[0])
    phi = None if model.array.dims == 2 else float(np.ravel(0 if phi_deg is None else phi_deg)[0])

    if method == SHAPED:
        ((excitations, panels, main_lobe),) = shaped_feeds(model, settings, direction, limits)
    else:
        columns, (panels,) = steer(model, direction, method, settings)
        excitations, main_lobe, settings = columns[:, 0], None, settings.changed(feed=method)
    steered = beam_of(model, settings, theta, phi, rounding.apply(excitations), panels, limits, main_lobe)
    warn_if_polarization_is_ignored(model, steered.excitations)
    if not rounding.is_exact and (
        broken := broken_limits(steered.reference, steered.excitations, limits, main_lobe)
    ):
        log.warning(
            f"the rounded feed has {', and '.join(broken)}. Use more bits or a finer and longer attenuator, "
            "or ask for lower levels than you need."
        )
    return steered


def beam_of(
    model: RadiationModel,
    settings: Settings,
    theta_deg: float,
    phi_deg: float | None,
    excitations: np.ndarray,
    panels: tuple[int, ...] | None = None,
    limits: Limits | None = None,
    main_lobe: MainLobe | None = None,
) -> Beam:
    """The beam that given excitations (ports,) radiate, with its figures for that aim. φ is None in 2D."""
    aim = directions_at(model.array.dims, theta_deg, phi_deg)
    excitations = Rounding().apply(excitations)
    reference = Reference.of(model, aim, excitations, settings.wanted_polarization)
    steered = Beam(
        model, theta_deg, phi_deg, excitations, panels, {}, reference, limits or Limits(), main_lobe
    )
    directivity = float(steered.gain_db(aim[:, None], "co" if model.components == 2 else "total")[0])
    if directivity <= FLOOR_DB:
        raise no_field_error(model, aim, settings)
    phi = np.radians(phi_deg or 0.0)
    steered.figures.update(figures_of(reference, excitations, directivity, steered.gain_db, phi, settings))
    if main_lobe:
        steered.figures["mainlobe_deg"] = steered.limits.mainlobe_deg or main_lobe.width_deg
    return steered
