"""The most directive beam under limits that hold in every direction, by an exchange method.

In the basis of the kept modes, ‖x‖² is the radiated power. So the most directive beam is the x of least norm
whose co-polar field at the aim is 1, and whose field is within the limits elsewhere. The problem is convex.
It has a limit for every direction, but few of them bind. So each round solves it for a few directions, adds
the peaks of that pattern that break a limit, and drops the directions that no longer matter.

A round leaves limits out, so its beam is at least as directive as the optimum. The last one also keeps to
the limits, and so it is the optimum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from objectives.beams.conic import least_norm
from objectives.beams.cross_polar import Reference
from objectives.beams.limits import Limits
from objectives.beams.main_lobe import MainLobe
from objectives.beams.rays import rays_about
from objectives.beams.zones import Zone, resolution
from objectives.directivity.svd import FLOOR_DB
from objectives.directivity.weights import is_fed
from objectives.geometry.directions import direction_text
from objectives.messages import InputError, keyword
from objectives.radiation.model import RadiationModel
from objectives.radiation.polarization import VECTORS, orthogonal, wanted_vectors
from objectives.settings import Settings

#: The keywords of the two kinds of limit on a level.
KINDS = ("sidelobe_db", "cross_polar_db")
#: The price of exceeding each. A sidelobe limit gives way only where 0.1 dB of it would cost about 9 dB of
#: directivity. A cross-polar limit gives way first, so that it can be blamed alone.
_PRICES = np.array([300.0, 30.0])
#: A peak may be this far over its limit.
_TOLERANCE_DB = 0.02
#: For 2D and 3D, how closely the lowest level is found when a limit cannot be met. In 3D, that level
#: settles in a few rounds, and each further decibel of the peaks above it takes about two more.
_UNMET_TOLERANCE_DB = {2: 0.3, 3: 1.0}
#: Directions whose amplitude is below this share of the limit leave the problem.
_NEAR_LIMIT = 0.98
#: A bound on the time. From 3 to 15 rounds are usual.
_MOST_ROUNDS = 100
#: A null or a cross-polar field this far below the aim's (−100 dB) needs no constraint.
_NEGLIGIBLE = 1e-5
#: Nulls that leave less than this share of the aim's field (−40 dB) leave no beam.
_LEAST_LEFT = 0.01
#: Single precision serves to scan for peaks while no mode needs more than this many times another's currents.
_SINGLE_PRECISION_SPREAD = 30


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution for one main lobe.

    power: what it radiates for a unit of field at the aim, as a multiple of the unshaped beam's.
    unmet: the level in dB that it reaches, for each kind of limit that it breaks.
    """

    excitations: np.ndarray
    main_lobe: MainLobe
    power: float
    unmet: dict[str, float]


def limited_zones(
    reference: Reference, main_lobe: MainLobe, limits: Limits, precision: type = np.complex128
) -> list[tuple[int, Zone]]:
    """Where each limit applies, with its place in `KINDS`."""
    model, zones = reference.model, []
    if limits.sidelobe_db is not None:
        zones += [(0, zone) for zone in main_lobe.outside(model, precision)]
    if limits.cross_polar_db is not None:
        pattern = reference.cross_polar_fields, model.ports, resolution(model.variation())
        zones += [(1, Zone(*pattern, rays_about(reference.aim), 0, main_lobe.edges.max(), None, precision))]
    return zones


class Synthesis:
    """One aim of one array. `basis` (ports, n) holds excitations that each cost a unit of power."""

    def __init__(
        self, model: RadiationModel, basis: np.ndarray, aim: np.ndarray, settings: Settings, limits: Limits
    ) -> None:
        polarization = settings.wanted_polarization
        self.model, self.limits, self._basis = model, limits, basis
        at_aim = model.fields(aim[:, None])[..., 0] @ basis
        self.reference = Reference(model, aim, wanted_vectors(at_aim[..., None], polarization)[:, 0])
        wanted = self.reference.vector.conj() @ at_aim
        strength = float(np.linalg.norm(wanted))
        if strength**2 <= 10 ** (FLOOR_DB / 10) * max(np.vdot(at_aim, at_aim).real, 1e-200):
            raise no_field_error(model, aim, settings)

        nulls = limits.null_directions(len(aim))
        zeros = [*(model.fields(nulls).transpose(0, 2, 1) @ basis)] if nulls.size else []
        if model.components == 2 and polarization not in VECTORS:
            # The best or the worst polarisation is the one that the beam has.
            zeros.append(orthogonal(self.reference.vector).conj()[None] @ at_aim)
        forbidden = _row_space(np.vstack([np.empty((0, len(wanted))), *zeros]), _NEGLIGIBLE * strength)
        start = wanted.conj() - forbidden @ (forbidden.conj().T @ wanted.conj())
        self._aim_field = float(np.linalg.norm(start))
        if self._aim_field < _LEAST_LEFT * strength:
            raise InputError(
                f"the nulls leave no field at the aim: one is too near it, or there are too many for "
                f"{basis.shape[1]} modes. Move or drop a {keyword('nulls_deg')}."
            )
        # Every solution is this start plus a part that changes neither the aim nor the nulls.
        self._start = start / self._aim_field
        self._fixed = np.column_stack([forbidden, self._start])
        self.unshaped = basis @ wanted.conj()
        self.nulled = basis @ self._start

    def solve(self, main_lobe: MainLobe) -> Outcome:
        """The most directive beam with this main lobe, or if there is none, one with the lowest levels."""
        currents = np.linalg.norm(self._basis, axis=0)
        is_mild = currents.max() < _SINGLE_PRECISION_SPREAD * currents.min()
        zones = limited_zones(
            self.reference, main_lobe, self.limits, np.complex64 if is_mild else np.complex128
        )
        asked_db = np.array([getattr(self.limits, kind) or 0.0 for kind in KINDS])
        allowed = self._aim_field * _ratio(asked_db)

        # Each row gives the field in one direction, as a multiple of what is allowed there.
        rows = np.zeros((0, self.model.components, len(self._start)), complex)
        kinds, levels, modes = np.zeros(0, int), np.ones(len(KINDS)), self._start
        for _ in range(_MOST_ROUNDS):
            excitations, reached = self._basis @ modes, np.zeros(len(KINDS))
            is_kept = np.linalg.norm(rows @ modes, axis=1) > _NEAR_LIMIT * levels[kinds]
            rows, kinds = rows[is_kept], kinds[is_kept]
            # The slack is never more than the excess, so a limit that is nearly met is judged closely.
            slack_db = np.clip(
                20 * np.log10(levels), _TOLERANCE_DB, _UNMET_TOLERANCE_DB[self.model.array.dims]
            )
            for kind, zone in zones:
                directions, peaks = zone.peaks(excitations, allowed[kind] * levels[kind])
                reached[kind] = max(reached[kind], peaks.max() / allowed[kind])
                if (is_over := peaks > allowed[kind] * levels[kind] * _ratio(slack_db[kind] / 2)).any():
                    rows = np.vstack([rows, self._rows(zone, directions[:, is_over]) / allowed[kind]])
                    kinds = np.append(kinds, np.full(is_over.sum(), kind))
            if (reached <= levels * _ratio(slack_db)).all():
                break
            free_rows = rows - (rows @ self._fixed) @ self._fixed.conj().T
            change, levels = least_norm(rows @ self._start, free_rows, kinds, _PRICES / levels)
            modes = self._start + change

        unmet = {
            kind: float(asked + 20 * np.log10(level))
            for kind, asked, level in zip(KINDS, asked_db, reached, strict=True)
            if level > _ratio(2 * _TOLERANCE_DB)
        }
        return Outcome(excitations, main_lobe, float(np.vdot(modes, modes).real), unmet)

    def _rows(self, zone: Zone, directions: np.ndarray) -> np.ndarray:
        """The modes' fields as (K, components, n). A cross-polar field is padded with zeros."""
        fields = zone.fields(directions).transpose(0, 2, 1) @ self._basis
        rows = np.zeros((directions.shape[1], self.model.components, fields.shape[2]), complex)
        rows[:, : len(fields)] = fields.transpose(1, 0, 2)
        return rows


def no_field_error(model: RadiationModel, aim: np.ndarray, settings: Settings) -> InputError:
    """For an aim toward which the fed elements radiate nothing that is wanted."""
    place = direction_text(aim)
    if settings.feed == "lit" and not is_fed(model.array.normals, aim[:, None], settings).any():
        return InputError(
            f"no element faces within {settings.lit_deg:g}° of {place}. Widen {keyword('active_deg')}."
        )
    wanted = f" in the polarisation '{settings.wanted_polarization}'" if model.components == 2 else ""
    return InputError(f"no element radiates toward {place}{wanted}, so no beam can point there.")


def _ratio(decibels: ArrayLike) -> np.ndarray:
    return 10 ** (np.asarray(decibels) / 20)


def _row_space(rows: np.ndarray, least: float) -> np.ndarray:
    """Orthonormal columns that span the vectors to which the rows respond by more than `least`."""
    _, values, vectors = np.linalg.svd(rows, full_matrices=False)
    return vectors[values > least].conj().T
