"""How an array's metrics and beams spread when it is built and fed imperfectly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from objectives.beams.steering import radiated_power, steer
from objectives.directivity.svd import FLOOR_DB, decibels, radiation_operator
from objectives.geometry.array import Array, unit_vectors
from objectives.geometry.panels import with_panels
from objectives.messages import InputError, muted, report
from objectives.metrics.evaluator import Evaluator, Metrics
from objectives.metrics.registry import worst_of
from objectives.settings import Sector

MAX_SAMPLES = 100_000


@dataclass(frozen=True)
class Errors:
    """Independent errors of each element. All but the last two are standard deviations.

    position: along each axis, in wavelengths. orientation_deg: about each axis.
    amplitude_db, phase_deg: of its excitation.
    failed: the chance that it is dead. phase_bits: of its phase shifter; None for exact phases.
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


def tolerance(
    array: Array | Sequence[Array],
    errors: Errors,
    sector_deg: Sequence[float] | None = None,
    *,
    phi_deg: Sequence[float] | None = None,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
    samples: int = 200,
    seed: int = 0,
    percentiles: Sequence[float] = (5, 50, 95),
) -> dict[str, dict[str, float]]:
    """For each metric, its "nominal" value and its percentiles ("p5", …) over random builds.

    The metrics are what a build reaches once it is calibrated. Three more give the directivity lost if
    it is fed with the nominal excitations instead, over beams spread across the sector:
    feed_loss_db, the mean loss from the feed's errors alone; total_loss_db, the mean loss from all
    errors; and worst_loss_db, that of the worst beam.

    A list of arrays is one array at rising frequencies, and gives the worst over them. The position
    error is then in wavelengths of the last.
    """
    band = [array] if isinstance(array, Array) else list(array)
    if not 1 <= samples <= MAX_SAMPLES or seed < 0 or not all(0 <= p <= 100 for p in percentiles):
        raise InputError(
            f"use 1 to {MAX_SAMPLES:,} samples, a seed from 0 up, and percentiles from 0 to 100."
        )
    evaluator = Evaluator.of(band[0].dims, sector_deg, phi_deg, ndf, active_panels)
    if active_panels is not None:
        band = [with_panels(each) for each in band]
    size = max(float(np.ptp(band[-1].positions, axis=0).max()), 1e-300)
    benches = [
        _Bench(each, evaluator, errors, float(np.ptp(each.positions, axis=0).max()) / size or 1.0)
        for each in band
    ]
    rows = []
    for sample in range(samples):
        report("Sampling builds", sample / samples)
        with muted():
            builds = [bench.build(np.random.default_rng([seed, sample])) for bench in benches]
        losses = {name: max(loss[name] for _, loss in builds) for name in builds[0][1]}
        rows.append(worst_of([metrics for metrics, _ in builds]) | losses)
    nominal = worst_of(evaluator(band))
    return {
        name: {"nominal": nominal.get(name, 0.0)}
        | {f"p{p:g}": float(np.percentile([row[name] for row in rows], p)) for p in percentiles}
        for name in rows[0]
    }


class _Bench:
    """One array at one frequency, with its nominal beams."""

    def __init__(self, array: Array, evaluator: Evaluator, errors: Errors, ratio: float) -> None:
        self.array, self.evaluator, self.errors, self.ratio = array, evaluator, errors, ratio
        directions = _spread_over(evaluator.sector)
        excitations, _ = steer(array, directions, "max", evaluator.rule, evaluator.active_panels)
        nominal = _directivity(array, excitations, directions)
        seen = nominal > FLOOR_DB
        if not seen.any():
            raise InputError("no element radiates into the sector. Check the normals and the sector.")
        self.directions, self.excitations, self.nominal = (
            directions[:, seen],
            excitations[:, seen],
            nominal[seen],
        )

    def build(self, rng: np.random.Generator) -> tuple[Metrics, Metrics]:
        """The metrics and the losses of one random build."""
        from scipy.spatial.transform import Rotation

        array, errors, count = self.array, self.errors, len(self.array)
        positions = array.positions + self.ratio * errors.position * rng.normal(size=array.positions.shape)
        turns = np.radians(errors.orientation_deg) * rng.normal(size=(count, 3))
        axes = [0, 2] if array.dims == 2 else [0, 1, 2]
        rotations = Rotation.from_rotvec(turns * [array.dims == 3, 1, array.dims == 3]).as_matrix()
        frames = array.frames @ rotations[:, axes][:, :, axes].transpose(0, 2, 1)
        chance = rng.random(count)
        alive = chance >= min(errors.failed, chance.max())  # one element always survives
        built = array.with_frames(positions, frames).subset(alive)

        phases = np.angle(self.excitations)
        if errors.phase_bits is not None:
            step = 2 * np.pi / 2**errors.phase_bits
            phases = step * np.round(phases / step)
        gains, slips = rng.normal(size=(2, count, 1))
        amplitudes = np.abs(self.excitations) * 10 ** (errors.amplitude_db * gains / 20)
        feed = amplitudes * np.exp(1j * (phases + np.radians(errors.phase_deg) * slips))
        fed_loss = self.nominal - _directivity(array, feed, self.directions)
        loss = self.nominal - _directivity(built, feed[alive], self.directions)
        losses = {"feed_loss_db": fed_loss.mean(), "total_loss_db": loss.mean(), "worst_loss_db": loss.max()}
        return self.evaluator([built])[0], losses


def _directivity(array: Array, excitations: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Equation (A2) in dB, for each column of excitations in its own direction."""
    field = np.einsum("kn,nk->k", radiation_operator(array, directions), excitations)
    return decibels(np.abs(field) ** 2 / np.maximum(radiated_power(array, excitations, 1.0), 1e-300))


def _spread_over(sector: Sector, count: int = 37) -> np.ndarray:
    """Directions at even steps, or in 3D on a spiral of equal solid angles, from limit to limit."""
    if sector.phi is None:
        return unit_vectors(np.linspace(*sector.theta, count))
    turns = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
    theta = np.arccos(np.linspace(math.cos(sector.theta[0]), math.cos(sector.theta[1]), count))
    return unit_vectors(theta, sector.phi[0] + turns * (sector.phi[1] - sector.phi[0]))
