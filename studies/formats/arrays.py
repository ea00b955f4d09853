"""Arrays to and from the files that engineers exchange."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from objectives.elements.analytic import builtin_element, is_builtin
from objectives.geometry.array import Array
from studies.formats import element_tables, layouts
from studies.formats.output import check_csv_name
from studies.formats.patterns.files import read_elements
from studies.formats.units import parse_frequency
from studies.storage import folder


def read_band(
    file: str | Path,
    frequencies: list[float],
    *,
    element: str | Path,
    unit: str | None,
    normal: str | None,
    pattern_values: str | None,
    roll_deg: float,
) -> list[Array]:
    """The table's array at each of the rising frequencies, or once if there are none."""
    # The table says whether the array is 2D or 3D, and that decides how a pattern file is read.
    stand_in = builtin_element(str(element) if is_builtin(str(element)) else "cos")
    highest = frequencies[-1] if frequencies else None
    array = element_tables.read_array(
        Path(file), element=stand_in, frequency=highest, unit=unit, normal=normal
    )
    elements = read_elements(element, frequencies, values=pattern_values, roll_deg=roll_deg, dims=array.dims)
    ratios = [frequency / frequencies[-1] for frequency in frequencies] or [1.0]
    return [array.scaled(ratio, each) for ratio, each in zip(ratios, elements, strict=True)]


def read_array(
    file: str | Path,
    *,
    element: str | Path = "cos",
    frequency: str | float | None = None,
    unit: str | None = None,
    normal: str | float | Sequence[float] | None = None,
    pattern_values: str | None = None,
    roll_deg: float = 0.0,
) -> Array:
    """The array in an element table, as `hemiopt evaluate` reads it. `element` may be a pattern file."""
    frequencies = [] if frequency is None else [parse_frequency(frequency)]
    return read_band(
        file,
        frequencies,
        element=element,
        unit=unit,
        normal=None if normal is None else ",".join(map(str, np.ravel(normal))),
        pattern_values=pattern_values,
        roll_deg=roll_deg,
    )[0]


def layout_format(file: str | Path) -> str:
    suffix = Path(file).suffix.lower()[1:]
    if suffix in layouts.FORMATS:
        return suffix
    check_csv_name(Path(file), ", .dxf or .mat")
    return "csv"


def write_array(
    array: Array, file: str | Path, *, unit: str | None = None, frequency: str | float | None = None
) -> None:
    """Write a layout as CSV, or as .dxf or .mat by the file's suffix. A physical unit needs the frequency."""
    hertz = None if frequency is None else parse_frequency(frequency)
    folder.save(Path(file), layouts.layout_bytes(array, layout_format(file), unit=unit, frequency=hertz))
