"""Random builds of an array: its errors, and the seeded draws that turn them into misplaced hardware.

The order of the draws is part of what a seed means, and studies store results that depend on it. A new kind
of error takes a stream of its own, as the panels' do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import NamedTuple, Self

import numpy as np

from objectives.beams.rounding import Rounding
from objectives.geometry.array import Array
from objectives.geometry.panels import find_panels
from objectives.messages import InputError, keyword
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings

MAX_SAMPLES = 100_000
#: The fields of `Errors` that are lengths, that move or turn something, and that belong to the feed.
LENGTH_ERRORS = ("position", "panel_position")
PLACING_ERRORS = ("position", "orientation_deg", "panel_position", "panel_orientation_deg")
FEED_ERRORS = ("amplitude_db", "phase_deg", "phase_bits")
#: Draws for one build. If a model refuses this many in a row, most builds are impossible.
_MOST_DRAWS = 10


@dataclass(frozen=True)
class Errors:
    """Independent errors of each element and of each flat panel, for `tolerance`.

    Parameters
    ----------
    position : float
        Standard deviation of an element's place along each axis, in wavelengths.
    orientation_deg : float
        Standard deviation of its turn about each axis.
    amplitude_db, phase_deg : float
        Standard deviations of its excitation.
    failed : float
        The chance that it is dead, such as 0.05.
    phase_bits : int, optional
        Bits of its phase shifter. By default phases are exact.
    panel_position : float
        Standard deviation of a whole panel's shift along each axis, in wavelengths.
    panel_orientation_deg : float
        Standard deviation of a whole panel's turn about each axis through the centre of its elements.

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
    panel_position: float = 0.0
    panel_orientation_deg: float = 0.0

    def __post_init__(self) -> None:
        sizes = [size for name, size in vars(self).items() if name != "phase_bits"]
        if not all(isinstance(size, Real) and 0 <= float(size) < math.inf for size in sizes):
            raise InputError("errors must be finite numbers from 0 up, with the position in wavelengths.")
        if self.amplitude_db > 60:
            raise InputError(f"an amplitude error of {self.amplitude_db:g} dB is past the limit of 60.")
        if self.failed >= 1:
            raise InputError(f"failed is a share below 1, such as 0.05 for 5%, not {self.failed:g}.")
        if self.phase_bits is not None and self.phase_bits not in range(1, 25):
            raise InputError(f"a phase shifter has 1 to 24 bits, not {self.phase_bits}.")


class _Draws(NamedTuple):
    """One build's random numbers, with a row for each element or port. `chances` are uniform."""

    shifts: np.ndarray
    turns: np.ndarray
    chances: np.ndarray
    port_errors: np.ndarray


@dataclass(frozen=True, eq=False)
class Build:
    """One build at one frequency.

    model: the hardware as it was built, with only the working elements fed.
    working: which of the design's ports work.
    gains, slips: each port's error of amplitude, as a factor, and of phase, in radians, as (ports, 1).
    """

    model: RadiationModel
    working: np.ndarray
    gains: np.ndarray
    slips: np.ndarray
    rounding: Rounding

    def misfed(self, excitations: np.ndarray) -> np.ndarray:
        """Excitations (ports, beams) as the feed gives them. A port has the same errors in every beam."""
        phases = self.rounding.phases(np.angle(excitations)) + self.slips
        return np.abs(excitations) * self.gains * np.exp(1j * phases)


@dataclass(frozen=True)
class Builds:
    """A numbered set of random builds, which can be made of any design.

    block: numbers are drawn for this many elements at a time, by default the design's own count. With one
        block for a whole study, element n has the same errors in every design, whatever their counts.
    """

    errors: Errors
    samples: int = 200
    seed: int = 0
    block: int | None = None

    def __post_init__(self) -> None:
        are_whole = isinstance(self.samples, Integral) and isinstance(self.seed, Integral)
        if not (are_whole and 1 <= self.samples <= MAX_SAMPLES and self.seed >= 0):
            raise InputError(f"use 1 to {MAX_SAMPLES:,} samples, and a whole seed from 0 up.")

    def __str__(self) -> str:
        sizes = [
            f"{name} {size:.4g}{' λ' * (name in LENGTH_ERRORS)}"
            for name, size in vars(self.errors).items()
            if size
        ]
        return f"{', '.join(sizes)}, over {self.samples:,} builds with seed {self.seed}"

    def scaled(self, factor: float) -> Self:
        """The same builds, for lengths in wavelengths of `factor` times the frequency."""
        lengths = {name: factor * getattr(self.errors, name) for name in LENGTH_ERRORS}
        return replace(self, errors=replace(self.errors, **lengths))

    def check(self, model: RadiationModel) -> None:
        """Refuse errors that this array cannot have."""
        named = [name for name in PLACING_ERRORS if getattr(self.errors, name)]
        if named and not model.elements_can_move:
            raise InputError(
                "embedded patterns hold only for the array as it was solved, so no element or panel can be "
                f"moved or turned. Leave out {' and '.join(map(keyword, named))}."
            )
        self._panels(model.array)

    def of(self, band: Sequence[RadiationModel], settings: Settings, sample: int) -> tuple[list[Build], int]:
        """One build at each frequency, and how many draws the model refused before it.

        Lengths are in wavelengths of the last frequency.
        """
        sizes = [float(np.ptp(model.array.positions, axis=0).max()) for model in band]
        ratios = [size / sizes[-1] if size and sizes[-1] else 1.0 for size in sizes]
        for refused in range(_MOST_DRAWS):
            # Each frequency draws the same numbers, since it is the same build.
            seeds = [self.seed, sample, refused] if refused else [self.seed, sample]
            try:
                pairs = zip(band, ratios, strict=True)
                return [self.scaled(ratio)._one(model, settings, seeds) for model, ratio in pairs], refused
            except InputError as error:
                reason = error
        raise InputError(f"the position error is too large for this array. In its random builds, {reason}")

    def _one(self, design: RadiationModel, settings: Settings, seeds: list[int]) -> Build:
        errors, rng = self.errors, np.random.default_rng(seeds)
        draws = self._draws(design, rng)
        alive = draws.chances >= min(errors.failed, draws.chances.max())  # one element always survives
        placed = design
        if design.elements_can_move:
            placed = settings.model_of(self._misplaced(design.array, draws, rng))
        gains, slips = draws.port_errors.T[..., None]
        return Build(
            placed.feeding(alive),
            alive[design.port_elements],
            10 ** (errors.amplitude_db * gains / 20),
            np.radians(errors.phase_deg) * slips,
            Rounding(None if errors.phase_bits is None else int(errors.phase_bits)),
        )

    def _draws(self, design: RadiationModel, rng: np.random.Generator) -> _Draws:
        count, dims = design.array.positions.shape
        block = self.block or count
        ports = block * math.ceil(design.ports / count)
        blocks = [
            _Draws(
                rng.normal(size=(block, dims)),
                rng.normal(size=(block, 3)),
                rng.random(block),
                rng.normal(size=(2, ports)).T,
            )
            for _ in range(math.ceil(count / block))
        ]
        shifts, turns, chances, port_errors = map(np.concatenate, zip(*blocks, strict=True))
        return _Draws(shifts[:count], turns[:count], chances[:count], port_errors[: design.ports])

    def _misplaced(self, array: Array, draws: _Draws, rng: np.random.Generator) -> Array:
        errors = self.errors
        positions = array.positions + errors.position * draws.shifts
        frames = array.frames @ _rotations(errors.orientation_deg, draws.turns, array.dims)
        if (panels := self._panels(array)) is not None:
            count = panels.max() + 1
            turns, shifts = np.hsplit(rng.spawn(1)[0].normal(size=(count, 3 + array.dims)), [3])
            centres = np.array([array.positions[panels == panel].mean(axis=0) for panel in range(count)])
            rotations = _rotations(errors.panel_orientation_deg, turns, array.dims)[panels]
            offsets = np.einsum("nd,nde->ne", positions - centres[panels], rotations)
            positions = (centres + errors.panel_position * shifts)[panels] + offsets
            frames = frames @ rotations
        return array.with_frames(positions, frames)

    @property
    def moves_panels(self) -> bool:
        return bool(self.errors.panel_position or self.errors.panel_orientation_deg)

    def _panels(self, array: Array) -> np.ndarray | None:
        """Each element's panel as an index from 0, if panels have errors."""
        if not self.moves_panels:
            return None
        try:
            return np.unique(find_panels(array), return_inverse=True)[1]
        except InputError:
            raise InputError(
                "the errors of panels are for flat panels, and this array has none. A table may group its "
                "elements with a 'panel' column."
            ) from None


def _rotations(size_deg: float, turns: np.ndarray, dims: int) -> np.ndarray:
    """Matrices (M, dims, dims) that turn row vectors by the rotation vectors `size_deg` × `turns` (M, 3)."""
    from scipy.spatial.transform import Rotation

    vectors = np.radians(size_deg) * turns
    if dims == 2:  # it turns about y alone, and has x and z alone
        return Rotation.from_rotvec(vectors * [0, 1, 0]).as_matrix()[:, ::2, ::2].transpose(0, 2, 1)
    return Rotation.from_rotvec(vectors).as_matrix().transpose(0, 2, 1)
