"""Parameters, and the box of their values that a study searches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from objectives.messages import InputError
from objectives.metrics.registry import check_name

Values = dict[str, float]


@dataclass(frozen=True)
class Parameter:
    """A number that shapes a support, with its range. A study may narrow or pin it.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. It names a column of the study's tables.
    low, high : float
    meaning : str
        A line for people to read.
    integer : bool
        It takes whole values only.
    rising : str, optional
        Parameters that share this label never fall from one to the next, as a convex shape's tilts do
        not. The search then meets each shape once, and not in every order.
    optional : bool
        It plays no part unless the study names it.
    limits : (float, float), optional
        How far a study may widen the range. By default it cannot.

    Examples
    --------
    >>> import hemiopt
    >>> hemiopt.Parameter("faces", 3, 8, "Flat faces around the axis", integer=True).high
    8
    """

    name: str
    low: float
    high: float
    meaning: str = ""
    integer: bool = False
    rising: str | None = None
    optional: bool = False
    limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_name(self.name, "parameter")
        if not -math.inf < self.low <= self.high < math.inf:
            raise InputError(
                f"{self.name} = [{self.low:g}, {self.high:g}] is not a range. Give two finite numbers, "
                "the lower first."
            )
        if self.integer and (self.low % 1 or self.high % 1):
            raise InputError(f"{self.name} takes whole numbers only.")
        if len(self.widest) != 2 or not self.widest[0] <= self.low <= self.high <= self.widest[1]:
            raise InputError(f"the limits of {self.name} must be a pair that holds its range.")

    @property
    def widest(self) -> tuple[float, float]:
        """The least and the greatest value that a study may give it."""
        return self.limits or (self.low, self.high)

    def range_in_words(self) -> str:
        """For listings, such as "5 to 90 (at widest 5 to 150)"."""
        words, (least, greatest) = f"{self.low:g} to {self.high:g}", self.widest
        words += ", whole" if self.integer else ""
        return f"{words} (at widest {least:g} to {greatest:g})" if self.limits else words

    def narrowed(self, low: float, high: float) -> "Parameter":
        """The same parameter over a part of its widest range."""
        narrow = replace(self, low=low, high=high, limits=None)
        least, greatest = self.widest
        if low < least or high > greatest:
            raise InputError(f"{self.name} must stay within {least:g} to {greatest:g}.")
        return narrow


class Space:
    """Maps the unit cube of the free parameters to the values of all of them, and back."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.names = [parameter.name for parameter in parameters]
        low, high = (np.array([getattr(p, end) for p in parameters], float) for end in ("low", "high"))
        labels = dict.fromkeys(p.rising for p in parameters if p.rising)
        self._groups = [[i for i, p in enumerate(parameters) if p.rising == label] for label in labels]
        for group in self._groups:
            # With limits that rise too, sorting a group keeps each member within its own.
            low[group] = np.maximum.accumulate(low[group])
            high[group] = np.minimum.accumulate(high[group][::-1])[::-1]
            if (low[group] > high[group]).any():
                names = " ≤ ".join(self.names[i] for i in group)
                raise InputError(f"these ranges leave no design with {names}. Widen or reorder them.")
        self.parameters = [
            replace(p, low=a, high=b) for p, a, b in zip(parameters, low.tolist(), high.tolist(), strict=True)
        ]
        self._low, self._high, self._free = low, high, low < high
        self._integer = np.array([p.integer for p in parameters], bool)
        # Each whole value owns an equal slice of the cube.
        self._origin, self._span = low - self._integer / 2, high - low + self._integer

    @cached_property
    def free(self) -> list[Parameter]:
        """The parameters that are not pinned."""
        return [parameter for parameter in self.parameters if parameter.low < parameter.high]

    @cached_property
    def size(self) -> float:
        """How many designs there are: infinitely many, unless every free parameter is whole."""
        return math.prod(p.high - p.low + 1 if p.integer else math.inf for p in self.free)

    def values(self, points: np.ndarray) -> np.ndarray:
        """Every parameter's value, (B, all), for points (B, free). Rising groups come out sorted."""
        table = np.tile(self._low, (len(points), 1))
        table[:, self._free] = self._origin[self._free] + self._span[self._free] * points
        # Nine decimals make a value survive the trip to its point and back.
        table = np.where(self._integer, table.round(), table.round(9)).clip(self._low, self._high)
        for group in self._groups:
            table[:, group] = np.sort(table[:, group], axis=1)
        return table + 0.0

    def points(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `values`."""
        return ((values[:, self._free] - self._origin[self._free]) / self._span[self._free]).clip(0, 1)

    def snapped(self, points: np.ndarray) -> np.ndarray:
        """The points with whole parameters rounded and rising groups sorted."""
        return self.points(self.values(points))

    def named(self, values: np.ndarray) -> list[Values]:
        """Each row of `values` by the parameters' names."""
        rows = [dict(zip(self.names, row, strict=True)) for row in values.tolist()]
        for name in (parameter.name for parameter in self.parameters if parameter.integer):
            for row in rows:
                row[name] = int(row[name])
        return rows

    def middle_and_ends(self) -> list[Values]:
        """Three designs to try a study on: every parameter in the middle, at its least, and at its most."""
        return self.named(self.values(np.outer([0.5, 0, 1], np.ones(len(self.free)))))

    def table(self, rows: Sequence[Mapping[str, float]]) -> np.ndarray:
        """The inverse of `named`. A missing parameter takes the middle of its range."""
        middles = list(zip(self.names, ((self._low + self._high) / 2).tolist(), strict=True))
        cells = [[row.get(name, middle) for name, middle in middles] for row in rows]
        return np.array(cells, float).reshape(len(rows), len(middles))
