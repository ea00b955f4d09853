"""From the complex components on a file's own grid to Eθ and Eφ with θ from 0° to 180°.

An `InputError` from here holds only the cause, as a clause. The file may still serve as a scalar pattern,
so the caller decides when to raise it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from objectives.elements.far_fields import MISMATCH, ONE_STEP, reaches_the_back
from objectives.elements.phase_centres import spherical_axes
from objectives.messages import InputError
from studies.formats.patterns.grids import Grid, rounded, signed_theta, wrapped_phi
from studies.formats.patterns.phasors import Feed

#: Degrees. A wider gap in φ is not interpolated.
WIDEST_PHI_GAP = 90
#: In a plane of symmetry one component is zero. It may be this part of the other, for a solver's noise.
_SYMMETRY_LEAK = 0.1
#: The part of the peak by which the components' total may differ from the file's own.
_TOTAL_MISMATCH = 0.05


@dataclass(frozen=True)
class FieldGrid:
    """Eθ and Eφ as (T, P, 2), with a peak of 1, at rising angles in degrees.

    peak: the factor that gives the file's own numbers.
    to_gain: the factor that makes their squares the realised gain, if the file has such a scale.
    """

    theta: np.ndarray
    phi: np.ndarray
    values: np.ndarray
    feed: Feed
    peak: float
    to_gain: complex | None

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """At the file's own angles. At a pole, all φ but one may be NaN."""
        if isinstance(grid.phasors, str):
            raise InputError(grid.phasors)
        theta, phi = grid.theta[grid.kept[0]], grid.phi[grid.kept[1]]
        values, feed = grid.phasors.spherical(theta, phi), grid.phasors.feed
        sizes, total = np.linalg.norm(values, axis=-1), grid.magnitude[np.ix_(*grid.kept)]
        peak, total_peak = float(np.nanmax(sizes)), float(np.nanmax(total))
        if (
            not (peak and total_peak)
            or np.nanmax(np.abs(sizes / peak - total / total_peak)) > _TOTAL_MISMATCH
        ):
            raise InputError("its components do not add up to its total")
        in_file = grid.phasors.peak * peak
        to_gain = None if feed.to_gain is None else feed.to_gain * in_file
        if feed.total_is_gain:
            to_gain = total_peak
        return cls(theta, phi, (values * (1 / peak)).astype(np.complex64), feed, in_file, to_gain)

    def folded(self) -> Self:
        """With negative θ taken over to φ + 180°, φ within [0°, 360°), and no holes."""
        signed = signed_theta(self.theta)
        values = self._with_whole_poles()
        is_pole = signed % 180 == 0
        if not _runs_through_the_pole(signed, values):
            values[(signed < 0) & (self.theta != 180)] *= -1

        # Each sample's place. A pole's row is added to the far side too, if there is one.
        near, far = (signed > 0) | is_pole, (signed < 0) | is_pole
        sides = [(near, 0)] if near.any() else []
        if (far & ~is_pole).any():
            sides.append((far, 180))
        places = [wrapped_phi(self.phi + turn) for _, turn in sides]
        theta, phi = np.unique(np.abs(signed)), np.unique(places)
        cells, fields = [], []
        for (rows, turn), angles in zip(sides, places, strict=True):
            row, column = np.searchsorted(theta, np.abs(signed[rows])), np.searchsorted(phi, angles)
            cells.append(np.add.outer(row * len(phi), column).ravel())
            fields.append((-values[rows] if turn else values[rows]).reshape(-1, 2))
        off_the_poles = np.concatenate([np.repeat(~is_pole[rows], len(self.phi)) for rows, _ in sides])
        merged = _averaged(
            np.concatenate(cells), np.concatenate(fields), off_the_poles, len(theta) * len(phi)
        )
        phi, values = _without_holes(theta, phi, merged.reshape(len(theta), len(phi), 2))
        return replace(self, theta=theta, phi=phi, values=values)

    def _with_whole_poles(self) -> np.ndarray:
        """A copy of the values, in which a pole that was given at some φ is given at all."""
        values = self.values.copy()
        for row in np.flatnonzero(np.isnan(values).any(axis=(1, 2))):
            axes, given = spherical_axes(self.theta[row], self.phi), np.isfinite(values[row, :, 0])
            vector = np.einsum("cdp,pc->d", axes[..., given], values[row, given]) / given.sum()
            values[row] = np.einsum("cdp,d->pc", axes, vector)
        return values

    def mirrored(self, edge: float) -> Self:
        """A folded grid with its mirror image in the plane φ = `edge`.

        In that plane a symmetric antenna has only Eθ, which is then even, or only Eφ, which is then even.
        """
        in_plane = self.values[:, rounded(self.phi - edge) % 180 == 0]
        sizes = np.abs(in_plane).max(axis=(0, 1))
        if not sizes.min() < _SYMMETRY_LEAK * sizes.max():
            raise InputError(
                f"it covers part of the circle of φ, and its fields show no mirror symmetry in the plane "
                f"φ = {edge:g}° to fill the rest"
            )
        signs = np.where(sizes == sizes.max(), 1, -1).astype(np.float32)
        images = wrapped_phi(2 * edge - self.phi)
        phi, first = np.unique(np.concatenate([self.phi, images]), return_index=True)
        values = np.concatenate([self.values, signs * self.values], axis=1)
        return replace(self, phi=phi, values=values[:, first])


def _runs_through_the_pole(signed: np.ndarray, values: np.ndarray) -> bool:
    """Whether θ̂ and φ̂ carry on smoothly into negative θ, as is usual, and do not turn round there."""
    if not (signed.min() < 0 < signed.max() and (signed == 0).any()):
        return True
    steps = (signed[signed < 0].max(), 0, signed[signed > 0].min())
    behind, pole, ahead = (values[(signed == step).argmax()] for step in steps)
    power = np.vdot(pole, pole).real
    # Beside a null on the axis, a change of sign shows nothing.
    is_strong = 4 * power > np.vdot(ahead, ahead).real
    # The phase of a source off the origin runs one way ahead and the other behind, and cancels here.
    return bool(not is_strong or (np.vdot(pole, ahead) * np.vdot(pole, behind)).real >= 0)


def _averaged(cells: np.ndarray, fields: np.ndarray, checked: np.ndarray, size: int) -> np.ndarray:
    """The mean (size, 2) of the `fields` in each cell, or NaN. Those that are `checked` must agree."""
    counts = np.bincount(cells, minlength=size).astype(np.float32)
    means = np.zeros((size, 2), np.complex64)
    for component in range(2):
        np.add.at(means[:, component], cells, fields[:, component])
    means *= (1 / np.where(counts, counts, np.nan))[:, None]
    if np.abs(fields - means[cells])[checked].max(initial=0) > MISMATCH / 2:
        raise InputError("it gives some direction twice, with fields of very different phase")
    return means


def _without_holes(theta: np.ndarray, phi: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """φ and the values. The two sides of a cut may have different θ: each is interpolated onto both."""
    given = np.isfinite(values[..., 0])
    if given.all():
        return phi, values
    from scipy.interpolate import CubicSpline

    # A half-plane may hold the poles alone, if every θ is negative.
    is_filled = given[theta % 180 != 0].any(axis=0)
    phi, values, given = phi[is_filled], values[:, is_filled], given[:, is_filled]
    for rows in np.unique(given, axis=1).T:
        own, columns = theta[rows], (rows == given.T).all(axis=1)
        reach = own[-1] + ONE_STEP * np.diff(own).max(initial=0)
        if len(own) < 2 or not (reaches_the_back(own) or theta[-1] <= reach):
            raise InputError("its cuts reach further on one side of the normal than on the other")
        values[:, columns] = CubicSpline(own, values[np.ix_(rows, columns)])(theta)
    return phi, values
