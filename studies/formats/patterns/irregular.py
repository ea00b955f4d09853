"""Samples whose angles differ from cut to cut, as a positioner's readings or adaptive steps do.

The samples are grouped into cuts of nearly constant φ, or else of nearly constant θ. Each cut is then
interpolated linearly onto one even set of angles, with at most twice as many samples in all.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from objectives.elements.far_fields import ONE_STEP
from objectives.messages import log
from studies.formats.patterns.samples import Samples

#: Fewer samples than this are not a cut.
_LEAST_SAMPLES = 4
#: A step in a cut, in degrees, past which a part of it counts as missing, unless all its steps are so wide.
_WIDEST_STEP = 30
#: The readings of one cut must lie within this share of the distance to the next.
_SCATTER = 0.5


def in_common_steps(samples: Samples) -> Samples | None:
    """The samples on a full grid, or None if they do not form complete cuts."""
    for along, across, sweeps_phi in (
        (samples.theta, samples.phi, False),
        (samples.phi, samples.theta, True),
    ):
        for angles, labels in _groupings(across):
            samples.report(0.2)
            order = np.argsort(labels, kind="stable")
            cuts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
            limits = along.min(), along.max()
            # A ring at a pole is one direction, so one sample will do.
            is_pole = sweeps_phi & (angles % 180 == 0)
            if all(
                pole or _is_complete(along[cut], *limits) for cut, pole in zip(cuts, is_pole, strict=True)
            ):
                log.info(f"{samples.name}: the angles differ from cut to cut, and are put on a common grid.")
                return _resampled(samples, along, cuts, angles, sweeps_phi)
    return None


def _groupings(angles: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each way to form cuts, as their angles and each sample's cut: by equal angles, then by close ones."""
    distinct = np.unique(angles)
    if len(distinct) * _LEAST_SAMPLES <= len(angles):
        yield distinct, np.searchsorted(distinct, angles)
    gaps = np.diff(distinct)
    # Gaps between cuts are near the widest, and those between one cut's readings are far narrower.
    breaks = np.flatnonzero(gaps > gaps.max(initial=0) / 3)
    lows, highs = distinct[np.append(0, breaks + 1)], distinct[np.append(breaks, -1)]
    centres, widths = (lows + highs) / 2, highs - lows
    if len(breaks) and 0 < widths.max() <= _SCATTER * np.diff(centres).min():
        is_whole = np.abs(centres - centres.round()) <= widths.max() / 2
        yield np.where(is_whole, centres.round(), centres), np.searchsorted(highs, angles)


def _is_complete(angles: np.ndarray, low: float, high: float) -> bool:
    """Whether a cut runs one way, from within a step of `low` to within a step of `high`."""
    if len(angles) < _LEAST_SAMPLES:
        return False
    steps = np.diff(angles) * np.sign(angles[-1] - angles[0])
    widest = steps.max()
    reaches_the_ends = max(angles.min() - low, high - angles.max()) <= ONE_STEP * widest
    return bool(steps.min() > 0 and reaches_the_ends and widest <= max(_WIDEST_STEP, 2 * steps.min()))


def _resampled(
    samples: Samples, along: np.ndarray, cuts: list[np.ndarray], angles: np.ndarray, sweeps_phi: bool
) -> Samples:
    count = min(max(map(len, cuts)), 2 * len(along) // len(cuts))
    ends = np.array([along.min(), along.max()])
    # An end that is within half a step of a pole or a quarter turn was meant to be there.
    meant = 90 * (ends / 90).round()
    low, high = np.where(np.abs(ends - meant) < np.ptp(ends) / count / 2, meant, ends)
    steps = np.linspace(low, high, count)
    goes_round = sweeps_phi and high - low > 270
    period = 360 if goes_round else None
    phasors = samples.phasors
    components = np.empty((0, 0)) if isinstance(phasors, str) else phasors.components
    fields, resampled = [], np.empty((len(components), len(cuts), count), np.complex64)
    for done, cut in enumerate(cuts):
        samples.report(0.2 + 0.1 * done / len(cuts))
        rising = cut[np.argsort(along[cut])]
        fields.append(np.interp(steps, along[rising], samples.magnitude[rising], period=period))
        for whole, component in zip(resampled, components, strict=True):
            whole[done] = np.interp(steps, along[rising], component[rising], period=period)
        if len(cut) < _LEAST_SAMPLES:
            resampled[:, done] = np.nan  # A pole's components turn with φ, so they are not copied round it.
            resampled[:, done, np.abs(steps - along[cut[0]]).argmin()] = [c[cut[0]] for c in components]
    if not isinstance(phasors, str):
        phasors = replace(phasors, components=resampled.reshape(len(components), -1))
    swept, fixed = np.tile(steps, len(cuts)), np.repeat(angles, count)
    theta, phi = (fixed, swept) if sweeps_phi else (swept, fixed)
    lines = np.repeat([samples.lines[cut[0]] for cut in cuts], count)
    return Samples(samples.name, theta, phi, np.concatenate(fields), lines, phasors)
