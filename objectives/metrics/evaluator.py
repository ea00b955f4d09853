"""From arrays to metrics: the one interface that 2D and 3D share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, overload

import numpy as np
from numpy.typing import ArrayLike

from objectives.directivity.gram import Bound, directivity_bound
from objectives.directivity.svd import decibels, directions_at, plain_svd
from objectives.geometry.array import Array
from objectives.geometry.measures import distances, extents, faces_itself, scan_angles
from objectives.geometry.panels import fed, sets_of, with_panels
from objectives.messages import InputError, log
from objectives.metrics.batch import COLUMNS, batch_metrics
from objectives.metrics.registry import METRICS
from objectives.metrics.sector_metrics import survey
from objectives.radiation.single import keep_scratch_memory
from objectives.settings import NdfRule, Sector

Metrics = dict[str, float]


@dataclass(frozen=True)
class Evaluator:
    """Scores arrays over a sector, feeding all panels or the best `active_panels` for each direction."""

    sector: Sector
    rule: NdfRule
    active_panels: int | None = None

    @classmethod
    def of(
        cls,
        dims: int,
        sector_deg: Sequence[float] | None = None,
        phi_deg: Sequence[float] | None = None,
        ndf: str | int = "-20dB",
        active_panels: int | None = None,
    ) -> Self:
        return cls(Sector.from_degrees(dims, sector_deg, phi_deg), NdfRule.parse(ndf), active_panels)

    def __call__(self, arrays: Sequence[Array]) -> list[Metrics]:
        """Every built-in metric of each array."""
        keep_scratch_memory()
        alike = defaultdict(list)
        for index, array in enumerate(arrays):
            alike[len(array), array.element].append(index)
        results: dict[int, Metrics] = {}
        for indices in alike.values():
            results.update(zip(indices, self._alike([arrays[index] for index in indices]), strict=True))
        return [results[index] for index in range(len(arrays))]

    def _alike(self, arrays: list[Array]) -> list[Metrics]:
        """Score arrays that have the same number and kind of elements."""
        first = arrays[0]
        positions = np.array([array.positions for array in arrays])
        normals = np.array([array.normals for array in arrays])
        closest, diameters = distances(positions).T
        if first.dims == 2 and self.active_panels is None:
            fields = batch_metrics(positions, normals, diameters, first.element, self.sector, self.rule)
        else:
            fields = np.full((len(arrays), len(COLUMNS)), np.nan)
        for index in np.flatnonzero(np.isnan(fields[:, 0])):
            careful = self._careful(arrays[index])
            fields[index] = [careful[name] for name in COLUMNS]
        shape = [np.full(len(arrays), len(first)), closest, extents(positions)]
        table = np.column_stack([fields, *shape, scan_angles(normals, self.sector)])
        rows = [dict(zip(METRICS, row, strict=True)) for row in table.tolist()]
        for row in rows:
            row["ndf"], row["elements"] = int(row["ndf"]), len(first)
        return rows

    def _careful(self, array: Array) -> Metrics:
        bound = switched_bound(array, self.rule, self.active_panels)
        return {**survey(array, bound, self.sector), "ndf": bound.ndf}


def switched_bound(array: Array, rule: NdfRule, active_panels: int | None) -> Bound:
    """D_max with the best set of adjacent panels for each direction. The NDF stays the whole array's."""
    whole = directivity_bound(array, rule)
    if active_panels is None:
        return whole
    array = with_panels(array)
    parts = [directivity_bound(array.subset(fed(array, s)), rule) for s in sets_of(array, active_panels)]
    return Bound(lambda directions: np.max([part.d_max(directions) for part in parts], axis=0), whole.ndf)


def warn_if_misleading(array: Array, ndf: str | int = "-20dB") -> None:
    """Warn where the model gives an answer that should not be taken at face value."""
    if array.element.bandwidth(array.dims).tail and faces_itself(array):
        log.warning(
            "some elements face each other. The model has no shadowing or coupling, so it overrates "
            "such a layout. Check that the normals point outward."
        )
    rule = NdfRule.parse(ndf)
    if rule.count and rule.count < len(array) <= 512:
        last, following = plain_svd(array, rule, 1.0).values[rule.count - 1 : rule.count + 1]
        if following > 0.9999 * last:
            log.warning(
                f"modes {rule.count} and {rule.count + 1} are equally strong, so which of them counts is "
                'arbitrary, and D_max with it. Use another count, or a level such as "-20dB".'
            )


@overload
def evaluate(
    array: Array,
    sector_deg: Sequence[float] | None = None,
    *,
    phi_deg: Sequence[float] | None = None,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
) -> Metrics: ...
@overload
def evaluate(
    array: Sequence[Array],
    sector_deg: Sequence[float] | None = None,
    *,
    phi_deg: Sequence[float] | None = None,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
) -> list[Metrics]: ...
def evaluate(
    array: Array | Sequence[Array],
    sector_deg: Sequence[float] | None = None,
    *,
    phi_deg: Sequence[float] | None = None,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
) -> Metrics | list[Metrics]:
    """Every metric of an array, or of each array in a list, which is much faster than one at a time.

    sector_deg: the range of θ. By default (-90, 90) in 2D and (0, 90) in 3D.
    phi_deg: in 3D, the range of φ. By default all of it.
    ndf: the modes that count: a level such as "-20dB", a number of modes, or "all".
    active_panels: feed only this many adjacent panels, the best for each direction.
    """
    arrays = [array] if isinstance(array, Array) else list(array)
    if not all(isinstance(each, Array) for each in arrays) or len({each.dims for each in arrays}) > 1:
        raise InputError("evaluate takes an Array, or a list of Arrays that are all 2D or all 3D.")
    if not arrays:
        return []
    results = Evaluator.of(arrays[0].dims, sector_deg, phi_deg, ndf, active_panels)(arrays)
    if not isinstance(array, Array):
        return results
    warn_if_misleading(array, ndf)
    return results[0]


def d_max_db(
    array: Array,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike | None = None,
    *,
    ndf: str | int = "-20dB",
    active_panels: int | None = None,
    panels: Sequence[int] | None = None,
) -> np.ndarray:
    """Equation (4) in dB, in the shape of the angles given.

    Feed either the best `active_panels` adjacent panels for each direction, or the chosen `panels`.
    """
    if panels is not None:
        array = with_panels(array).subset(fed(array, panels))
    directions = directions_at(array, theta_deg, phi_deg)
    bound = switched_bound(array, NdfRule.parse(ndf), active_panels)
    return decibels(bound.d_max(directions.reshape(array.dims, -1))).reshape(directions.shape[1:])
