"""The MSI Planet format, .msi or .pln: a horizontal and a vertical cut, in dB below the peak.

The boresight is the element's normal. The horizontal cut lies in the xz plane, with rising angles toward
+x, and the vertical cut in the yz plane, with rising angles toward +y.

Two cuts do not fix a pattern. The estimate here turns the broader cut about the normal, and adds the
amount by which the narrower cut differs from it, as a function of the angle out of the broader cut's
plane. That is exact for a pattern that is symmetric about its normal, or about an axis in either cut,
and close to the usual sum of the two cuts for a fan beam.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from objectives.messages import InputError, at, log
from studies.formats.patterns.samples import NO_FREQUENCY, Samples, Sweep, check_kind, check_row_count
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import HEAD_LINES, Sheet
from studies.formats.units import parse_frequency

#: The attenuation in dB, at angles in degrees from the boresight.
Cut = Callable[[np.ndarray], np.ndarray]

_CUT_HEADER = re.compile(r"\s*(horizontal|vertical)[\s,;]+(\d+)[\s,;]*$", re.I)
_FREQUENCY = re.compile(r"\s*frequency[\s,;]+(.*?)[\s,;]*$", re.I)
_RANGE = re.compile(r"([\d.]+) *[-/] *([\d.]+) *([a-z]*)", re.I)
_TILT = re.compile(r"\s*\w*tilt[\s,;]+(?:[a-z]+\s+)?(-?\d+(?:\.\d+)?)", re.I)
_KEY = re.compile(r"\s*[a-z_]{4,}\b", re.I)
#: A cut that covers fewer degrees than this is not a whole circle.
_LEAST_SPAN = 270
#: The steps of the estimate, in degrees: the format's own in θ, and that of a `Pattern`'s table in φ.
_THETA_STEP, _PHI_STEP = 1, 2


def recognises(sheet: Sheet) -> bool:
    return bool(sheet[:HEAD_LINES].matching(_CUT_HEADER).any())


def read(sheet: Sheet, values: str | None) -> Sweep:
    check_kind(sheet, "db", values)
    cuts = _cuts(sheet.content())
    theta, phi = np.mgrid[0:181:_THETA_STEP, 0:360:_PHI_STEP].reshape(2, -1).astype(float)
    horizontal, vertical = cuts["horizontal"], cuts["vertical"]
    if _breadth(horizontal) >= _breadth(vertical):
        attenuation = _estimate(horizontal, vertical, theta, phi)
    else:
        attenuation = _estimate(vertical, horizontal, theta, 90 - phi)
    log.warning(
        f"{sheet.name} holds two cuts: the horizontal one is put at φ = 0°, and the vertical one at "
        "φ = 90°. The pattern between them is an estimate."
    )
    _check_tilt(sheet, vertical)
    lines = np.full(len(theta), sheet.numbers[0])
    return {_frequency(sheet): Samples(sheet.name, theta, phi, 10 ** (-attenuation / 20), lines)}


def _cuts(sheet: Sheet) -> dict[str, Cut]:
    keys = np.append(np.flatnonzero(sheet.matching(_KEY)), len(sheet))
    cuts: dict[str, Cut] = {}
    for place in np.flatnonzero(sheet.matching(_CUT_HEADER)):
        line, text = sheet.line(place)
        plane, count = _CUT_HEADER.findall(text.lower())[0]
        if plane in cuts:
            raise sheet.error(line, f"this is a second {plane} cut. Keep one pattern in a file.")
        rows = sheet[place + 1 : keys[keys > place][0]]
        check_row_count(rows, [int(count)], line)
        table = bare_table(rows, ("angle", "attenuation"))
        angles, levels = table.values(0), table.values(1)
        if np.ptp(angles) < _LEAST_SPAN:
            raise sheet.error(
                line, f"the {plane} cut covers only {np.ptp(angles):g}°. Give the whole circle."
            )
        if levels.min() < -max(levels.max(), 1):
            raise sheet.error(
                table.lines[levels.argmin()],
                f"the value is {levels.min():g}, and this format holds dB below the peak as positive "
                "numbers. If these are gains, change their signs.",
            )
        cuts[plane] = partial(_around, angles, levels)
    if missing := {"horizontal", "vertical"} - cuts.keys():
        raise InputError(f"{sheet.name} has no {missing.pop()} cut. Check whether the file was cut short.")
    return cuts


def _around(angles: np.ndarray, levels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.interp(wanted, angles, levels, period=360)


def _frequency(sheet: Sheet) -> float:
    """MHz, unless a unit is given. A band, such as 1710-1880, gives its centre."""
    for line, text in sheet[sheet.matching(_FREQUENCY)]:
        stated = _FREQUENCY.findall(text)[0]
        with at(f"{sheet.name}, line {line}"):
            band = _RANGE.fullmatch(stated)
            ends = [band[1] + band[3], band[2] + band[3]] if band else [stated]
            if stated.strip("0."):
                with_units = [f"{end}MHz" if end[-1].isdigit() else end for end in ends]
                return float(np.mean([parse_frequency(end) for end in with_units]))
    return NO_FREQUENCY


def _check_tilt(sheet: Sheet, vertical: Cut) -> None:
    """An electrical tilt shows in the vertical cut. One that does not is the mounting's."""
    for line, text in sheet[sheet.matching(_TILT)]:
        tilt = float(_TILT.findall(text)[0])
        at_horizon, *at_tilt = vertical(np.array([0, tilt, -tilt]))
        if at_horizon < min(at_tilt):
            log.warning(
                f"{sheet.name}, line {line}: the vertical cut does not show the tilt of {tilt:g}°, and it "
                "is not added. Tilt the elements' normals instead."
            )


def _breadth(cut: Cut) -> float:
    """The cut's mean power, against its peak."""
    power = 10 ** (-cut(np.arange(360.0)) / 10)
    return float(power.mean() / power.max())


def _estimate(broad: Cut, narrow: Cut, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """The attenuation in dB, with the `broad` cut at φ = 0° and the `narrow` one at φ = 90°."""
    cos_theta, sin_theta = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    cos_phi, sin_phi = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    right_share = (1 + cos_phi) / 2
    turned = right_share * broad(theta) + (1 - right_share) * broad(-theta)

    def excess(angle: np.ndarray) -> np.ndarray:
        return narrow(angle) - (broad(angle) + broad(-angle)) / 2

    elevation = np.degrees(np.arcsin(sin_theta * sin_phi))
    azimuth = np.arctan2(sin_theta * cos_phi, cos_theta)
    # The narrow cut's front half gives way to its back half between 60° and 120° of azimuth.
    front_share = np.clip(0.5 + np.cos(azimuth), 0, 1)
    # Real cuts disagree where they cross at the back. This shift keeps the broad one's shape as it is.
    at_front, at_back = excess(np.array([0.0, 180.0]))
    behind = excess(180 - elevation) - at_back + at_front
    estimate = turned + front_share * excess(elevation) + (1 - front_share) * behind
    # A null in the broad cut must not raise a lobe that neither cut shows.
    strongest = np.minimum.reduce([cut(side * theta) for cut in (broad, narrow) for side in (1, -1)])
    return np.maximum(estimate, strongest + min(at_front, 0))
