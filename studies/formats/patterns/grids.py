"""From the directions that a file happens to give, to a continuous pattern on the whole sphere."""

import numpy as np

from objectives.elements.tabulated import Pattern
from objectives.messages import InputError, log
from studies.formats.patterns.samples import Samples

FADE_DEG = 10.0

#: The part of the peak field by which two samples of one direction may differ.
_MISMATCH = 0.25
_ANGLE_HINT = (
    "Check that θ is measured from the element's normal (it is not elevation), and not swapped with φ."
)

#: For each φ, rising θ and the field there.
HalfPlanes = dict[float, tuple[np.ndarray, np.ndarray]]


def whole_pattern(samples: Samples, roll_deg: float, dims: int) -> Pattern:
    """The pattern of these samples. What had to be filled in is logged."""
    name = samples.sheet.name
    if not samples.magnitude.any():
        raise InputError(f"{name}: the pattern is zero everywhere. Check what was exported.")
    _check_grid(samples)
    planes = _half_planes(samples)
    _check_boresight(planes, name)
    if len({round(phi % 180, 4) for phi in planes}) == 1:
        planes = _single_cut(planes, float(samples.phi.min()), roll_deg, dims, name)
    else:
        planes = _all_around(planes, np.unique(_rounded(samples.phi)), roll_deg, dims, name)
    _report_missing_theta(planes, name)
    phi = sorted(planes)
    columns = [_to_the_back(*planes[angle]) for angle in phi]
    theta = np.unique(np.concatenate([angles for angles, _ in columns]))
    return Pattern(theta, phi, np.column_stack([np.interp(theta, *column) for column in columns]), roll_deg)


def _rounded(angles: np.ndarray) -> np.ndarray:
    """Degrees that came from radians or from sums fall on the same grid, and on its poles."""
    whole = angles.round()
    return np.where(np.abs(angles - whole) < 0.005, whole, angles.round(4)) + 0.0


def _check_grid(samples: Samples) -> None:
    sheet = samples.sheet
    theta, row = np.unique(_rounded(samples.theta), return_inverse=True)
    phi, column = np.unique(_rounded(samples.phi), return_inverse=True)
    if (reach := np.abs(theta).max()) > 360:
        line = samples.lines[np.abs(samples.theta).argmax()]
        raise sheet.error(line, f"θ reaches {reach:g}°, past a full turn. Check the column and its unit.")
    if len(theta) < 2 or reach < 6.3:
        raise InputError(
            f"{sheet.name}: θ only runs from {theta[0]:g}° to {theta[-1]:g}°. Sweep it from the normal "
            "outward. If it is in radians, name the column theta_rad."
        )
    if len(phi) > 4 and np.abs(phi).max() < 6.3:
        raise InputError(f"{sheet.name}: φ only reaches {phi[-1]:g}°. If it is in radians, name it phi_rad.")
    _, first, cell = np.unique(row * len(phi) + column, return_index=True, return_inverse=True)
    if (clash := samples.magnitude != samples.magnitude[first][cell]).any():
        at = clash.argmax()
        raise sheet.error(
            samples.lines[at],
            f"θ = {theta[row[at]]:g}°, φ = {phi[column[at]]:g}° already has another value on line "
            f"{samples.lines[first[cell[at]]]}. Keep one value for each direction and frequency.",
        )
    short = (np.bincount(row[first]) < len(phi)) & (theta % 180 != 0)
    if short.any():
        there = row == short.argmax()
        raise sheet.error(
            samples.lines[there].max(),
            f"θ = {theta[short.argmax()]:g}° has no value at φ = {np.delete(phi, column[there])[0]:g}°. "
            "Every θ is needed at every φ. Check whether the file was cut short, and export it again.",
        )


def _half_planes(samples: Samples) -> HalfPlanes:
    """Fold negative θ over to φ + 180°, and average directions that then coincide, as at the poles."""
    signed = _rounded((samples.theta + 180) % 360 - 180)
    theta, phi = np.abs(signed), _rounded((samples.phi + 180 * (signed < 0)) % 360) % 360
    pole = theta % 180 == 0
    keys, first, cell = np.unique(
        theta + 1j * np.where(pole, -1, phi), return_index=True, return_inverse=True
    )
    field = samples.magnitude / samples.magnitude.max()
    if (mismatch := np.abs(field - field[first][cell])).max() > _MISMATCH:
        at = mismatch.argmax()
        raise samples.sheet.error(
            samples.lines[at],
            f"θ = {samples.theta[at]:g}°, φ = {samples.phi[at]:g}° is the same direction as on line "
            f"{samples.lines[first[cell[at]]]}, with a very different value. {_ANGLE_HINT}",
        )
    mean = np.bincount(cell, field) / np.bincount(cell)
    members = {
        float(angle): np.isin(keys.imag, (angle, -1)) for angle in np.unique(phi[~pole]).tolist() or [0]
    }
    return {angle: (keys.real[member], mean[member]) for angle, member in members.items()}


def _check_boresight(planes: HalfPlanes, name: str) -> None:
    for theta, _ in planes.values():
        if len(theta) < 2 or theta[0] > 1.01 * (theta[1] - theta[0]):
            raise InputError(f"{name}: θ starts at {theta[0]:g}°, so the normal is left out. {_ANGLE_HINT}")
    theta, field = max(planes.values(), key=lambda plane: plane[1].max())
    if theta[field.argmax()] > 60 and field[0] < field.max() / 2:
        log.warning(f"{name}: the pattern peaks {theta[field.argmax()]:g}° from the normal. {_ANGLE_HINT}")


def _single_cut(planes: HalfPlanes, phi: float, roll_deg: float, dims: int, name: str) -> HalfPlanes:
    if len(planes) == 1:
        report = log.warning if dims == 3 else log.info
        report(f"{name} holds a single cut, on one side of the normal. It is taken as the same at every φ.")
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
    start, stop, step = given[0], given[-1], np.diff(given).max()
    covered = f"{name} covers φ from {start:g}° to {stop:g}°"
    if _widest_gap(planes) > 1.5 * step:
        if round(stop - start, 3) in (90, 180):
            for edge in (start, stop):
                planes = {float(round(2 * edge - phi, 4) % 360): p for phi, p in planes.items()} | planes
            log.warning(f"{covered}. The rest is filled with mirror images, as for a symmetric element.")
        elif _widest_gap(planes) > 90:
            raise InputError(
                f"{covered}. Export the whole circle, or a half or quarter of a symmetric pattern."
            )
        else:
            log.warning(f"{covered}. The rest is interpolated. Check whether the file was cut short.")
    cut = -roll_deg % 360
    if (gap := _widest_gap(planes)) > 45 and (dims == 3 or not {cut, (cut + 180) % 360} <= planes.keys()):
        log.warning(f"{name} has cuts up to {gap:g}° apart in φ. The pattern between them is interpolated.")
    if dims == 2:
        log.info(f"{name}: the 2D array uses the cut at φ = {cut:g}° and {(cut + 180) % 360:g}°.")
    return planes


def _widest_gap(planes: HalfPlanes) -> float:
    phi = sorted(planes)
    return float(np.diff([*phi, phi[0] + 360]).max())


def _reaches_the_back(theta: np.ndarray) -> bool:
    return theta[-1] > 150 and 180 - theta[-1] <= 1.01 * (theta[-1] - theta[-2])


def _report_missing_theta(planes: HalfPlanes, name: str) -> None:
    if (gap := max(np.diff(theta).max() for theta, _ in planes.values())) > 30:
        log.warning(f"{name} has steps of up to {gap:g}° in θ. The pattern between them is interpolated.")
    if ends := [theta[-1] for theta, _ in planes.values() if not _reaches_the_back(theta)]:
        report = log.info if set(ends) == {90} else log.warning
        report(
            f"{name} stops at θ = {min(ends):g}°. Past that, the field fades to zero within {FADE_DEG:g}°."
        )


def _to_the_back(theta: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One half-plane from 0° to 180°. A step down to zero would need a far finer quadrature than a fade."""
    if not _reaches_the_back(theta):
        part = np.linspace(0.1, 1, 10)
        field = np.append(field, field[-1] * (1 + np.cos(np.pi * part)) / 2)
        theta = np.append(theta, theta[-1] + part * min(FADE_DEG, 180 - theta[-1]))
    whole = np.union1d(theta.round(6), [0, 180])
    return whole, np.interp(whole, theta, field)
