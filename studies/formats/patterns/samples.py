"""What every pattern reader returns: the field in the directions that a file happens to give."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.messages import InputError, keyword
from studies.formats.patterns.phasors import NO_PHASES, Basis, Feed, Phasors
from studies.formats.tables.columns import Table
from studies.formats.tables.sheets import Sheet, line_error
from studies.formats.tables.text import report_if_large

#: The key of the samples in a file that names no frequency.
NO_FREQUENCY = 0.0
#: How a message ends when a solver's file is not as its header says.
INCOMPLETE = "The file is cut short or was edited. Export it again."
#: The most that a component of a stated axis may be off by, for rounding in a solver's header.
_SAME_AXIS = 1e-4


@dataclass(frozen=True)
class Samples:
    """One pattern at K directions, in any order. Its own arrays have the shape (K,)."""

    #: What messages call the file.
    name: str
    #: Degrees in the element's frame, as the file gives them: θ may be negative, or past 180°.
    theta: np.ndarray
    phi: np.ndarray
    #: The total field: linear, and of any scale.
    magnitude: np.ndarray
    #: Each sample's line in the file.
    lines: np.ndarray
    #: The complex components, (2 or 3, K). Without them, why not: a clause for a message about the file.
    phasors: Phasors | str = NO_PHASES

    @classmethod
    def from_components(
        cls,
        name: str,
        theta: np.ndarray,
        phi: np.ndarray,
        components: Sequence[np.ndarray],
        lines: np.ndarray,
        feed: Feed,
        basis: Basis = "spherical",
    ) -> Self:
        """From complex fields in orthogonal polarisations."""
        magnitude = np.zeros(len(theta))
        for done, field in enumerate(components):
            report_if_large(f"Adding the components of {name}", len(theta), done / len(components))
            np.hypot(magnitude, np.abs(field), out=magnitude)
        return cls(name, theta, phi, magnitude, lines, Phasors.of(components, basis, feed))

    def picked(self, which: np.ndarray) -> Self:
        """Some of the samples, by their places."""
        theta, phi, magnitude, lines = (c[which] for c in (self.theta, self.phi, self.magnitude, self.lines))
        phasors = self.phasors if isinstance(self.phasors, str) else self.phasors.picked(which)
        return type(self)(self.name, theta, phi, magnitude, lines, phasors)

    def report(self, fraction: float) -> None:
        """Report progress on the way from many samples to a pattern."""
        report_if_large(f"Arranging {self.name}", len(self.theta), fraction)

    def error(self, sample: int | np.integer, message: str) -> InputError:
        return line_error(self.name, self.lines[sample], message)


#: The samples at each frequency in Hz.
Sweep = dict[float, Samples]


def complex_column(table: Table, real: int) -> np.ndarray:
    """The numbers whose real parts are in the column `real`, and imaginary parts in the next."""
    numbers = table.values(real).astype(complex)
    numbers.imag = table.values(real + 1)
    return numbers


def check_kind(sheet: Sheet, held: str, values: str | None) -> None:
    """Refuse the user's word for the values, if the format fixes them as another kind."""
    if values not in (None, held):
        raise InputError(
            f"{sheet.name} holds {held} values, not {values}. Leave out {keyword('pattern_values')}."
        )


def check_row_count(rows: Sheet, counts: Sequence[float], line: int) -> None:
    """Refuse a block, opened at `line`, whose rows are not as many as its header's counts multiply to."""
    if not len(rows) or len(rows) != np.prod(counts):
        raise rows.error(
            rows.numbers[-1] if len(rows) else line,
            f"there are {len(rows):,} rows of fields after line {line}, and the header promises "
            f"{' × '.join(f'{count:g}' for count in counts)}. {INCOMPLETE}",
        )


def check_frame(sheet: Sheet, line: int, axis: str, vector: Sequence[float]) -> None:
    """Refuse a file whose stated `axis`, "x", "y" or "z", is not the model's own."""
    expected = np.eye(3)["xyz".index(axis)]
    length = np.linalg.norm(vector)
    if len(vector) != 3 or not length or np.abs(np.divide(vector, length) - expected).max() > _SAME_AXIS:
        raise sheet.error(
            line,
            f"the frame is turned: its {axis} axis is ({', '.join(f'{part:g}' for part in vector)}). "
            "Export the pattern in a frame that is not turned, with the element facing +z.",
        )


def numbers_of(sheet: Sheet, line: int, text: str) -> list[float]:
    """The numbers in a line of a solver's header, with spaces or commas between them."""
    try:
        numbers = [float(word) for word in re.findall(r'[^\s,;()"]+', text)]
    except ValueError:
        numbers = [np.nan]
    if not np.isfinite(numbers).all():
        raise sheet.error(line, f"'{text.strip()[:80]}' should be numbers. Export the file again.")
    return numbers


def numbers_in(lines: Sheet) -> list[float]:
    """The numbers in several lines of a solver's header."""
    return [number for line, text in lines for number in numbers_of(lines, line, text)]
