"""A codebook: its beams, their figures, and the loss that they leave in each direction."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.beams.amplitudes import elements_fed, total_power_db
from objectives.beams.beam_sets import BeamSet
from objectives.beams.codebooks.covering import relaxed_aims
from objectives.beams.codebooks.crossover import Crossover
from objectives.beams.codebooks.sweep import sample_angles, swept_aims
from objectives.beams.codebooks.tiles import tile_lines
from objectives.beams.figures import RIVAL_LOBE_DB, active_vswr, warn_if_polarization_is_ignored
from objectives.beams.gain import directivity_db, realized_gain_db
from objectives.beams.limits import Limits
from objectives.beams.methods import SHAPED, chosen_method
from objectives.beams.rounding import Rounding
from objectives.geometry.array import Array
from objectives.geometry.directions import direction_text, directions_at, unit_vectors
from objectives.messages import InputError, keyword, log
from objectives.radiation.model import RadiationModel
from objectives.radiation.quadrature import blocks
from objectives.settings import Settings, takes_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The least and the greatest crossover loss. Below, the levels' own error matters. Above, sidelobes do.
_CROSSOVER_RANGE_DB = (0.1, 10.0)
#: The figures that are worst when they are least.
_LEVELS = ("directivity_db", "eirp_db", "realized_gain_db")


@dataclass(frozen=True, eq=False)
class Codebook:
    """Fixed beams that cover a sector. `hemiopt.codebook` describes its attributes."""

    _crossover: Crossover = field(repr=False)
    theta_deg: np.ndarray
    phi_deg: np.ndarray | None
    excitations: np.ndarray = field(repr=False)
    panels: list[tuple[int, ...] | None] = field(repr=False)

    def __len__(self) -> int:
        return len(self.theta_deg)

    def __repr__(self) -> str:
        return f"<Codebook: {len(self)} beam(s) within {self.crossover_db:g} dB over {self.settings.sector}>"

    @property
    def crossover_db(self) -> float:
        return self._crossover.loss_db

    @property
    def model(self) -> RadiationModel:
        return self._crossover.model

    @property
    def settings(self) -> Settings:
        return self._crossover.settings

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        """A value for each beam, under the names of `beam`. A beam with no sidelobe has NaN for it."""
        model, polarization = self.model, self.settings.wanted_polarization
        angles = np.radians([self.theta_deg] if self.phi_deg is None else [self.theta_deg, self.phi_deg])
        beams = BeamSet(model, self.excitations.T, angles)
        aimed = model, self.excitations.T, unit_vectors(*angles), polarization
        figures = {"directivity_db": directivity_db(*aimed)}
        figures |= dict(zip(("beamwidth_deg", "cross_beamwidth_deg"), beams.widths_deg(), strict=False))
        figures["sidelobe_db"] = np.nan_to_num(beams.sidelobes_db(), neginf=np.nan)
        figures["dynamic_range_db"] = beams.dynamic_ranges_db()
        figures["elements_fed"] = elements_fed(model, self.excitations.T)
        figures["eirp_db"] = figures["directivity_db"] + total_power_db(model, self.excitations.T)
        if model.components == 2:
            figures["axial_ratio_db"] = beams.axial_ratios_db()
        if model.gives_gain:
            figures["realized_gain_db"] = realized_gain_db(*aimed)
        if model.scattering is not None:
            figures["active_vswr"] = np.array([active_vswr(model, each) for each in self.excitations])
            if unbounded := np.count_nonzero(np.isnan(figures["active_vswr"])):
                log.warning(
                    f"in {unbounded} of the {len(self)} beams a fed port gets back at least the power that "
                    "it is fed, so the active VSWR has no value. Weakly fed ports do this: try "
                    f"{keyword('method', 'lit')}."
                )
        if rivals := np.count_nonzero(figures["sidelobe_db"] > RIVAL_LOBE_DB):
            log.warning(
                f"{rivals} of the {len(self)} beams have a grating lobe within {-RIVAL_LOBE_DB:g} dB of the "
                "main lobe, or above it. Put the elements closer, or scan less far."
            )
        return figures

    def summary(self) -> dict[str, float | None]:
        """The count of `beams`, the crossover, and the worst of each figure."""
        found: dict[str, float | None] = {"beams": len(self), "crossover_db": self.crossover_db}
        for name, values in self.figures.items():
            known = values[~np.isnan(values)].tolist()
            found[name] = (min if name in _LEVELS else max)(known, default=None)
        if np.isnan(self.figures.get("active_vswr", 1)).any():
            found["active_vswr"] = None  # the beams that have no value are the worst
        return found

    def coverage(self, theta_deg: ArrayLike, phi_deg: ArrayLike | None = None) -> dict[str, np.ndarray]:
        """In the shape of the angles: the best `beam`, its `level_db`, and its `loss_db` or NaN if unseen."""
        directions = directions_at(self.settings.dims, theta_deg, phi_deg)
        flat = directions.reshape(len(directions), -1)
        beam, level, loss = np.zeros(flat.shape[1], int), np.zeros(flat.shape[1]), np.zeros(flat.shape[1])
        for part in blocks(flat.shape[1], self.model.ports, "Scanning the sector"):
            samples = self._crossover.samples(flat[:, part])
            levels = samples.levels_db(self._beams)
            beam[part], level[part] = levels.argmax(axis=0), levels.max(axis=0)
            loss[part] = np.nan_to_num(samples.steered_db - level[part], neginf=np.nan)
        found = {"beam": beam, "level_db": level, "loss_db": loss}
        return {name: values.reshape(directions.shape[1:]) for name, values in found.items()}

    def plot(self) -> "Figure":
        """The coverage. A notebook shows the figure, and `savefig` saves it."""
        from objectives.plots.codebook_coverage import codebook_figure

        return codebook_figure(self)

    @cached_property
    def _beams(self) -> np.ndarray:
        return self._crossover.normalised(self.excitations.T)


@takes_settings(without=("required_db", "orbit_altitude"))
def codebook(
    array: Array,
    sector_deg: Sequence[float] | None = None,
    *,
    crossover_db: float = 3.0,
    method: str | None = None,
    phase_bits: int | None = None,
    attenuator_step_db: float | None = None,
    attenuator_range_db: float | None = None,
    **settings: Any,
) -> Codebook:
    """Cover a sector with as few fixed beams as can be found.

    Parameters
    ----------
    array : Array
    crossover_db : float
        The most by which the best beam may fall short, in any direction of the sector, of the feed steered
        right at that direction. From 0.1 to 10.
    method : "max", "matched", "lit" or "phase", optional
        As in `beam`. By default the `feed`.
    phase_bits : int, optional
    attenuator_step_db, attenuator_range_db : float, optional
        Round the excitations, as in `beam`. What rounding loses counts toward the crossover.
    {settings}

    Returns
    -------
    Codebook
        For its B beams, `.theta_deg` and in 3D `.phi_deg` (B,) are the aims, and `.excitations` (B, ports)
        and `.panels` are as in `beam`. `.figures` maps the names of a beam's figures to (B,) values,
        and `.summary()` gives the worst of each.
        `.coverage(theta_deg, phi_deg)` gives the best `beam`, its `level_db` and its `loss_db` in any
        directions, and `.plot()` draws them.

    Examples
    --------
    >>> import hemiopt
    >>> line = hemiopt.Array([[n / 2, 0] for n in range(8)], [0] * 8)
    >>> book = hemiopt.codebook(line, (-45, 45), method="phase")
    >>> len(book), book.excitations.shape
    (7, (7, 8))
    >>> bool(book.coverage(range(-45, 46))["loss_db"].max() <= 3)
    True
    """
    if not isinstance(array, Array):
        raise InputError("codebook takes one Array. For a band, choose a frequency.")
    rounding = Rounding(phase_bits, attenuator_step_db, attenuator_range_db)
    chosen = with_method(Settings(array.dims, sector_deg, **settings), method, settings)
    return codebook_of(chosen.model_of(array), chosen, crossover_db, rounding)


def codebook_of(
    model: RadiationModel, settings: Settings, crossover_db: float, rounding: Rounding
) -> Codebook:
    """As `codebook`, for the settings' own feed."""
    least, most = _CROSSOVER_RANGE_DB
    if isinstance(crossover_db, bool) or not (
        isinstance(crossover_db, Real) and least <= crossover_db <= most
    ):
        raise InputError(
            f"{keyword('crossover_db')} is a loss from {least:g} to {most:g} dB, not {crossover_db!r}."
        )
    if settings.dims == 2:
        theta = sample_angles(model, settings, crossover_db)
        crossover = Crossover(model, settings, rounding, float(crossover_db))
        _check_seen(crossover, unit_vectors(theta))
        angles = swept_aims(crossover, theta)
    else:
        lines = tile_lines(model, settings, crossover_db)
        crossover = Crossover(model, settings, rounding, float(crossover_db))
        _check_seen(crossover, np.hstack([unit_vectors(t[:, None], p).reshape(3, -1) for t, p in lines]))
        angles = relaxed_aims(crossover, lines)
        angles = angles[:, np.lexsort(angles[::-1])]
    excitations, panels = crossover.excitations(unit_vectors(*angles))
    warn_if_polarization_is_ignored(model, excitations)
    theta_deg, *phi_deg = np.degrees(angles)
    return Codebook(crossover, theta_deg, phi_deg[0] if phi_deg else None, excitations.T, panels)


def with_method(settings: Settings, method: str | None, given: Collection[str]) -> Settings:
    """The settings with the method as their feed. `given` is as in `chosen_method`."""
    if method == SHAPED:
        raise InputError(
            "a codebook cannot use shaped beams: its crossover is measured against a beam steered at every "
            f"direction, and each of those would take a solver. Use {keyword('method', 'max')}, and shape a "
            "beam at each of its aims."
        )
    chosen = settings.changed(feed=chosen_method(method, settings, Limits(), given))
    chosen.check_active_deg_is_used()
    return chosen


def _check_seen(crossover: Crossover, directions: np.ndarray) -> None:
    """Say where no beam can point, unless that is only just on a horizon, as at a line's ±90°."""
    is_seen = np.isfinite(crossover.steered_db(directions))
    is_lit = crossover.settings.feed == "lit"
    cause = f"is within {crossover.settings.lit_deg:g}° of" if is_lit else "radiates toward"
    if not is_seen.any():
        raise InputError(
            f"no element {cause} any of the sector, so no beam can cover it. Check the normals and sector."
        )
    unseen = directions[:, ~is_seen]
    facing = (crossover.model.array.normals @ unseen).max(axis=0)
    if (beyond := np.abs(facing) > 1e-6).any():
        farthest = unseen[:, np.where(beyond, facing, np.inf).argmin()]
        log.warning(
            f"no element {cause} part of the sector, such as {direction_text(farthest)}. No beam can point "
            "there, so the codebook covers only the rest."
        )
