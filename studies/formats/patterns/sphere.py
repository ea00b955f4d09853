"""From the directions that a file happens to give, to a continuous pattern on the whole sphere.

The grid is folded into half-planes of constant φ. Missing half-planes are mirrored or interpolated, and
each is carried on to θ = 180°. Whatever is filled in is logged.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from objectives.elements.far_fields import FADE_DEG, MISMATCH, ONE_STEP, FarFields, reaches_the_back
from objectives.elements.tabulated import Pattern
from objectives.messages import InputError, log
from studies.formats.patterns.folding import WIDEST_PHI_GAP, FieldGrid
from studies.formats.patterns.grids import Grid, on_grid, rounded, signed_theta, widest_gap, wrapped_phi
from studies.formats.patterns.samples import Samples
from studies.formats.tables.sheets import line_error

#: Degrees. A peak further than this from a weak normal suggests that θ is elevation.
_FAR_PEAK_DEG = 60
#: Degrees. Coarser steps get a warning.
_COARSE_THETA_STEP, _COARSE_PHI_STEP = 30, 45
#: A gap in φ of more than this many of the file's widest steps is a missing part of the circle.
_GAP_STEPS = 1.5
_ANGLE_HINT = (
    "Check that θ is measured from the element's normal (it is not elevation), and not swapped with φ."
)

#: For each φ, rising θ and the field there.
HalfPlanes = dict[float, tuple[np.ndarray, np.ndarray]]


def whole_pattern(samples: Samples, roll_deg: float, dims: int) -> Pattern:
    """The pattern of these samples, for an array of `dims` dimensions."""
    name = samples.name
    if not samples.magnitude.any():
        raise InputError(f"{name}: the pattern is zero everywhere. Check what was exported.")
    grid = on_grid(samples)
    planes = _half_planes(grid, lambda done: samples.report(0.4 + 0.4 * done))
    _check_boresight(planes, name)
    if len({round(phi % 180, 4) for phi in planes}) == 1:
        planes = _single_cut(planes, float(grid.phi[0]), roll_deg, dims, name)
    else:
        planes = _all_around(planes, grid.phi, roll_deg, dims, name)
    _report_missing_theta(planes, name)
    phi = sorted(planes)
    samples.report(0.8)
    columns = [_to_the_back(*planes[angle]) for angle in phi]
    theta = np.unique(np.concatenate([angles for angles, _ in columns]))
    samples.report(0.9)
    magnitude = np.column_stack([np.interp(theta, *column) for column in columns])
    pattern = Pattern(theta, phi, magnitude, roll_deg)
    try:
        pattern.keep_fields(_whole_fields(grid, roll_deg, dims), name)
    except InputError as error:
        pattern.keep_fields(str(error), name)
    return pattern


def _whole_fields(grid: Grid, roll_deg: float, dims: int) -> FarFields:
    """The complex fields, filled in as the magnitude is. An `InputError` holds only the cause."""
    fields = FieldGrid.of(grid).folded()
    start, stop = grid.phi[[0, -1]]
    if len(np.unique(rounded(fields.phi % 180))) == 1:
        if dims == 3 or len(fields.phi) == 1:
            raise InputError("it holds a single cut, which does not fix the polarisation anywhere else")
        if (start + roll_deg) % 180:
            turned = (fields.phi - start).round() % 360
            fields = replace(fields, phi=np.sort(turned), values=fields.values[:, turned.argsort()])
    elif _has_a_gap(fields.phi, grid.phi) and _is_half_or_quarter(grid.phi):
        fields = fields.mirrored(start).mirrored(stop)
    return FarFields(fields.theta, fields.phi, fields.values[..., None])


def _half_planes(grid: Grid, report: Callable[[float], None]) -> HalfPlanes:
    """Fold negative θ over to φ + 180°, and average directions that then coincide, as at the poles."""
    signed = signed_theta(grid.theta)
    theta, peak = np.abs(signed), np.nanmax(grid.magnitude)
    is_pole = theta % 180 == 0
    every_phi = np.arange(len(grid.phi))
    pole_theta, pole_field = _averaged(grid, theta, peak, [(np.flatnonzero(is_pole), every_phi)])
    parts = defaultdict(list)
    for side, turn in ((signed > 0, 0), (signed < 0, 180)):
        if len(rows := np.flatnonzero(side & ~is_pole)):
            for column, phi in enumerate(wrapped_phi(grid.phi + turn).tolist()):
                parts[phi].append((rows, every_phi[column : column + 1]))
    planes: HalfPlanes = {}
    for phi in sorted(parts):
        report(len(planes) / len(parts))
        angles, field = _averaged(grid, theta, peak, parts[phi])
        places = np.searchsorted(angles, pole_theta)
        planes[phi] = np.insert(angles, places, pole_theta), np.insert(field, places, pole_field)
    return planes or {0.0: (pole_theta, pole_field)}


def _averaged(
    grid: Grid, theta: np.ndarray, peak: float, parts: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct folded `theta` in some rows and columns of the grid, and the mean field over `peak`."""
    row = np.concatenate([np.repeat(rows, len(columns)) for rows, columns in parts])
    column = np.concatenate([np.tile(columns, len(rows)) for rows, columns in parts])
    field = grid.magnitude[row, column] / peak
    given = np.isfinite(field)
    row, column, field = row[given], column[given], field[given]
    angles, first, group = np.unique(theta[row], return_index=True, return_inverse=True)
    mismatch = np.abs(field - field[first][group])
    if mismatch.max(initial=0) > MISMATCH:
        at, lines = mismatch.argmax(), grid.lines[row, column]
        raise line_error(
            grid.name,
            lines[at],
            f"θ = {grid.theta[row[at]]:g}°, φ = {grid.phi[column[at]]:g}° is the same direction as on line "
            f"{lines[first[group[at]]]}, with a very different value. {_ANGLE_HINT}",
        )
    return angles, np.bincount(group, field) / np.bincount(group)


def _check_boresight(planes: HalfPlanes, name: str) -> None:
    """The normal must be sampled, or be one step from the first sample, and should be near the peak."""
    for theta, _ in planes.values():
        if len(theta) < 2 or theta[0] > ONE_STEP * (theta[1] - theta[0]):
            raise InputError(f"{name}: θ starts at {theta[0]:g}°, so the normal is left out. {_ANGLE_HINT}")
    theta, field = max(planes.values(), key=lambda plane: plane[1].max())
    if theta[field.argmax()] > _FAR_PEAK_DEG and field[0] < field.max() / 2:
        log.warning(f"{name}: the pattern peaks {theta[field.argmax()]:g}° from the normal. {_ANGLE_HINT}")


def _single_cut(planes: HalfPlanes, phi: float, roll_deg: float, dims: int, name: str) -> HalfPlanes:
    """The half-planes of a file that holds only the cut at `phi`."""
    if len(planes) == 1:
        say = log.warning if dims == 3 else log.info
        say(f"{name} holds a single cut, on one side of the normal. It is taken as the same at every φ.")
    elif dims == 3:
        log.warning(
            f"{name} holds a single cut. It is turned about the normal, blending one side into the other. "
            "Export every φ if the element differs between its planes."
        )
    elif (phi + roll_deg) % 180:
        if roll_deg:
            raise InputError(
                f"{name} holds only the cut at φ = {phi:g}°, and a roll of {roll_deg:g}° turns it out of "
                "the array's plane. Leave out the roll, or export every φ."
            )
        log.info(f"{name} holds only the cut at φ = {phi:g}°, so the 2D array uses that one.")
        return {float(round(angle - phi) % 360): plane for angle, plane in planes.items()}
    return planes


def _all_around(planes: HalfPlanes, given: np.ndarray, roll_deg: float, dims: int, name: str) -> HalfPlanes:
    """Mirror a half or a quarter of the circle of φ into the rest."""
    start, stop = given[[0, -1]]
    covered = f"{name} covers φ from {start:g}° to {stop:g}°"
    if _has_a_gap(planes, given):
        if _is_half_or_quarter(given):
            for edge in (start, stop):
                mirrored = {float(round(2 * edge - phi, 4) % 360): plane for phi, plane in planes.items()}
                planes = mirrored | planes
            log.warning(f"{covered}. The rest is filled with mirror images, as for a symmetric element.")
        elif widest_gap(planes) > WIDEST_PHI_GAP:
            raise InputError(
                f"{covered}. Export the whole circle, or a half or quarter of a symmetric pattern."
            )
        else:
            log.warning(f"{covered}. The rest is interpolated. Check whether the file was cut short.")
    cut = -roll_deg % 360
    holds_the_cut = {cut, (cut + 180) % 360} <= planes.keys()
    gap = widest_gap(planes)
    if gap > _COARSE_PHI_STEP and (dims == 3 or not holds_the_cut):
        log.warning(f"{name} has cuts up to {gap:g}° apart in φ. The pattern between them is interpolated.")
    if dims == 2:
        log.info(f"{name}: the 2D array uses the cut at φ = {cut:g}° and {(cut + 180) % 360:g}°.")
    return planes


def _has_a_gap(phi: Iterable[float], given: np.ndarray) -> bool:
    """Whether the half-planes at `phi` leave out part of the circle, by the steps of the file's own φ."""
    return bool(widest_gap(phi) > _GAP_STEPS * np.diff(given).max())


def _is_half_or_quarter(given: np.ndarray) -> bool:
    return round(given[-1] - given[0], 3) in (90, 180)


def _report_missing_theta(planes: HalfPlanes, name: str) -> None:
    if (gap := max(np.diff(theta).max() for theta, _ in planes.values())) > _COARSE_THETA_STEP:
        log.warning(f"{name} has steps of up to {gap:g}° in θ. The pattern between them is interpolated.")
    if ends := [theta[-1] for theta, _ in planes.values() if not reaches_the_back(theta)]:
        say = log.info if set(ends) == {90} else log.warning
        say(f"{name} stops at θ = {min(ends):g}°. Past that, the field fades to zero within {FADE_DEG:g}°.")


def _to_the_back(theta: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One half-plane from 0° to 180°. Where it stops short, a raised cosine takes it to zero.

    A step down to zero would need a far finer quadrature.
    """
    if not reaches_the_back(theta):
        part = np.linspace(0.1, 1, 10)
        field = np.append(field, field[-1] * (1 + np.cos(np.pi * part)) / 2)
        theta = np.append(theta, theta[-1] + part * min(FADE_DEG, 180 - theta[-1]))
    whole = np.union1d(theta.round(6), [0, 180])
    return whole, np.interp(whole, theta, field)
