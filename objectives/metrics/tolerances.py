"""How an array's metrics and beams spread when it is built and fed imperfectly, by Monte Carlo."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from objectives.beams.feeds import steer
from objectives.beams.gain import directivity_db
from objectives.directivity.svd import FLOOR_DB
from objectives.geometry.array import Array
from objectives.geometry.panels import with_panels
from objectives.messages import InputError, log, muted, report
from objectives.metrics.evaluator import score
from objectives.metrics.registry import Metric, Metrics, find_metrics, worst_of
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings, takes_settings

MAX_SAMPLES = 100_000
#: Beams spread across the sector, over which the losses are taken. Over ±90° they are 5° apart.
_BEAMS = 37
#: Draws for one build. If a model refuses this many in a row, most builds are impossible.
_MOST_DRAWS = 10


@dataclass(frozen=True)
class Errors:
    """Independent errors of each element, for `tolerance`.

    Parameters
    ----------
    position : float
        Standard deviation along each axis, in wavelengths.
    orientation_deg : float
        Standard deviation of its turn about each axis.
    amplitude_db, phase_deg : float
        Standard deviations of its excitation.
    failed : float
        The chance that it is dead, such as 0.05.
    phase_bits : int, optional
        Bits of its phase shifter. By default phases are exact.

    Examples
    --------
    >>> import hemiopt
    >>> hemiopt.Errors(position=0.02, phase_bits=5).phase_bits
    5
    """

    position: float = 0.0
    orientation_deg: float = 0.0
    amplitude_db: float = 0.0
    phase_deg: float = 0.0
    failed: float = 0.0
    phase_bits: int | None = None

    def __post_init__(self) -> None:
        sizes = self.position, self.orientation_deg, self.amplitude_db, self.phase_deg, self.failed
        if not all(isinstance(size, Real) and 0 <= size < math.inf for size in sizes):
            raise InputError("errors must be finite numbers from 0 up, with the position in wavelengths.")
        if self.amplitude_db > 60:
            raise InputError(f"an amplitude error of {self.amplitude_db:g} dB is past the limit of 60.")
        if self.failed >= 1:
            raise InputError(f"failed is a share below 1, such as 0.05 for 5%, not {self.failed:g}.")
        if self.phase_bits is not None and self.phase_bits not in range(1, 25):
            raise InputError(f"a phase shifter has 1 to 24 bits, not {self.phase_bits}.")


@takes_settings()
def tolerance(
    array: Array | Sequence[Array],
    errors: Errors,
    sector_deg: Sequence[float] | None = None,
    *,
    samples: int = 200,
    seed: int = 0,
    percentiles: Sequence[float] = (5, 50, 95),
    metrics: Sequence[str] = (),
    **settings: Any,
) -> dict[str, dict[str, float]]:
    """The spread of each metric over random builds of an array.

    Parameters
    ----------
    array : Array, or list of Array
        A list is one array at rising frequencies, and gives the worst over them. The position error is
        then in wavelengths of the last.
    errors : Errors
    samples, seed : int
        How many builds to draw, and the seed that fixes them.
    percentiles : list of float
    metrics : list of str
        More metrics to compute, as in `evaluate`.
    {settings}

    Returns
    -------
    dict of dict
        For each metric, its "nominal" value and its percentiles, as "p5" and so on. The metrics are what a
        build reaches once it is calibrated. Three more give the directivity lost if it is fed with the
        nominal excitations instead, over beams spread across the sector: feed_loss_db, the mean loss from
        the feed's errors alone; total_loss_db, the mean loss from all errors; and worst_loss_db, that of
        the worst beam.

    Examples
    --------
    By Ruze's formula, phase errors of 20° cost about half a dB.

    >>> import hemiopt
    >>> line = hemiopt.Array([[n / 2, 0] for n in range(41)], [0] * 41)
    >>> spread = hemiopt.tolerance(line, hemiopt.Errors(phase_deg=20), (-45, 45), samples=30)
    >>> round(spread["feed_loss_db"]["p50"], 1)
    0.5
    """
    band = [array] if isinstance(array, Array) else list(array)
    if not band or not all(isinstance(each, Array) for each in band):
        raise InputError("tolerance takes an Array, or a list of one Array at rising frequencies.")
    if not isinstance(errors, Errors):
        raise InputError(f"errors must be an Errors, such as Errors(position=0.02), not {errors!r}.")
    chosen = Settings(band[0].dims, sector_deg, **settings)
    return spread_of(band, errors, chosen, find_metrics(metrics), samples, seed, percentiles)


def spread_of(
    band: Sequence[Array],
    errors: Errors,
    settings: Settings,
    metrics: Mapping[str, Metric],
    samples: int,
    seed: int,
    percentiles: Sequence[float],
) -> dict[str, dict[str, float]]:
    """`tolerance`, for settings and metrics that are already found."""
    are_whole = isinstance(samples, Integral) and isinstance(seed, Integral)
    are_percentiles = np.iterable(percentiles) and all(
        isinstance(p, Real) and 0 <= p <= 100 for p in percentiles
    )
    if not (are_whole and 1 <= samples <= MAX_SAMPLES and seed >= 0 and are_percentiles):
        raise InputError(
            f"use 1 to {MAX_SAMPLES:,} samples, a whole seed from 0 up, and a list of percentiles "
            "from 0 to 100."
        )
    if errors.orientation_deg and not settings.model_class.elements_can_turn:
        log.warning(
            f"the orientation error has no effect in the {settings.model} model, where an element faces as "
            "the surface does. Position errors bend that surface."
        )
    if settings.active_panels is not None:  # panels are found as planes, which a build no longer has
        band = [with_panels(each) for each in band]
    sizes = [float(np.ptp(each.positions, axis=0).max()) for each in band]
    ratios = [size / sizes[-1] if size and sizes[-1] else 1.0 for size in sizes]
    designs = [_Nominal(each, settings, ratio) for each, ratio in zip(band, ratios, strict=True)]

    rows, redrawn = [], 0
    for sample in range(samples):
        report("Sampling builds", sample / samples)
        with muted():
            builds, refused = _possible_build(designs, errors, [seed, sample])
            calibrated = worst_of(score([model for model, _ in builds], settings, metrics), metrics)
        losses = {name: max(loss[name] for _, loss in builds) for name in builds[0][1]}
        rows.append(calibrated | losses)
        redrawn += refused
    if redrawn:
        log.warning(
            f"{redrawn:,} random build(s) had a shape that the {settings.model} model refuses, such as a "
            "surface that crosses itself. Others were drawn in their place."
        )

    nominal = worst_of(score([design.model for design in designs], settings, metrics), metrics)
    spread = {name: {"nominal": nominal.get(name, 0.0)} for name in rows[0]}
    for name, entry in spread.items():
        entry |= {f"p{p:g}": float(np.percentile([row[name] for row in rows], p)) for p in percentiles}
    return spread


def _possible_build(
    designs: Sequence["_Nominal"], errors: Errors, seeds: list[int]
) -> tuple[list[tuple[RadiationModel, Metrics]], int]:
    """One build at each frequency, and how many draws the model refused before it."""
    for refused in range(_MOST_DRAWS):
        # Each frequency draws the same numbers, since it is the same build.
        draw = [*seeds, refused] if refused else seeds
        try:
            return [design.build(errors, np.random.default_rng(draw)) for design in designs], refused
        except InputError as error:
            reason = error
    raise InputError(f"the position error is too large for this array. In its random builds, {reason}")


class _Nominal:
    """The array as designed, at `ratio` times the band's highest frequency, with its beams."""

    def __init__(self, array: Array, settings: Settings, ratio: float) -> None:
        self.model, self._settings, self._ratio = settings.model_of(array), settings, ratio
        directions = settings.sector.spread(_BEAMS)
        excitations, _ = steer(self.model, directions, "max", settings)
        levels = directivity_db(self.model, excitations, directions)
        seen = levels > FLOOR_DB
        if not seen.any():
            raise InputError("no element radiates into the sector. Check the normals and the sector.")
        self._directions, self._excitations, self._levels = (
            directions[:, seen],
            excitations[:, seen],
            levels[seen],
        )

    def build(self, errors: Errors, rng: np.random.Generator) -> tuple[RadiationModel, Metrics]:
        """One random build, and what the nominal beams lose on it."""
        misplaced = _misplaced(self.model.array, self._ratio * errors.position, errors.orientation_deg, rng)
        chance = rng.random(len(misplaced))
        alive = chance >= min(errors.failed, chance.max())  # one element always survives
        built = self._settings.model_of(misplaced).feeding(alive)

        feed = _misfed(self._excitations, errors, rng)
        feed_loss = self._levels - directivity_db(self.model, feed, self._directions)
        loss = self._levels - directivity_db(built, feed[alive[self.model.port_elements]], self._directions)
        return built, {
            "feed_loss_db": feed_loss.mean(),
            "total_loss_db": loss.mean(),
            "worst_loss_db": loss.max(),
        }


def _misplaced(array: Array, position: float, orientation_deg: float, rng: np.random.Generator) -> Array:
    from scipy.spatial.transform import Rotation

    positions = array.positions + position * rng.normal(size=array.positions.shape)
    turns = np.radians(orientation_deg) * rng.normal(size=(len(array), 3))
    if array.dims == 2:  # it turns about y alone, and has x and z alone
        rotations = Rotation.from_rotvec(turns * [0, 1, 0]).as_matrix()[:, ::2, ::2]
    else:
        rotations = Rotation.from_rotvec(turns).as_matrix()
    return array.with_frames(positions, array.frames @ rotations.transpose(0, 2, 1))


def _misfed(excitations: np.ndarray, errors: Errors, rng: np.random.Generator) -> np.ndarray:
    """Excitations (ports, beams) as the feed gives them. A port has the same errors in every beam."""
    phases = np.angle(excitations)
    if errors.phase_bits is not None:
        step = 2 * np.pi / 2**errors.phase_bits
        phases = step * np.round(phases / step)
    gains, slips = rng.normal(size=(2, len(excitations), 1))
    amplitudes = np.abs(excitations) * 10 ** (errors.amplitude_db * gains / 20)
    return amplitudes * np.exp(1j * (phases + np.radians(errors.phase_deg) * slips))
