"""The positions in an element table, in wavelengths."""

import numpy as np

from objectives.messages import InputError, keyword, log
from studies.formats.element_tables.record import ElementTable
from studies.formats.tables.columns import Table
from studies.formats.units import WAVELENGTHS, length_unit, warn_if_odd_spacing, wavelengths_per


def read_positions(source: ElementTable, unit: str | None, frequency: float | None) -> np.ndarray:
    """The positions, (N, dims), at `frequency` in Hz. `unit` is the user's, for a table that states none."""
    table = source.table
    columns = [source.columns[axis] for axis in source.axes]
    given = length_unit(unit) if unit else None

    def scale(stated: str) -> float:
        if stated and given and length_unit(stated) != given:
            option = keyword("unit")
            raise InputError(f"the table gives {stated} but {option} gives {given}. Leave out {option}.")
        return wavelengths_per(stated or given, frequency)

    positions = np.column_stack([table.numbers(column, scale) for column in columns])
    if not given:
        _check_bare_lengths(table, columns)
    return positions


def _check_bare_lengths(table: Table, columns: list[int]) -> None:
    """Beside lengths in a physical unit, one with no unit is unlikely to be in wavelengths."""
    units = {unit or table.headings[column].unit for column in columns for unit in table.cell_units(column)}
    physical = sorted(units - {"", WAVELENGTHS})
    for column in columns:
        no_unit = table.cell_units(column).get("", False) & (not table.headings[column].unit)
        bare = no_unit & (table.values(column) != 0)
        if physical and bare.any():
            raise table.cell_error(
                int(bare.argmax()),
                column,
                f"the length has no unit, and others are in {physical[0]}. Give each a unit.",
            )


def check_spacing(table: Table, positions: np.ndarray) -> None:
    """Warn of elements in the same place, and of a spacing that suggests another unit."""
    if len(positions) < 2:
        return

    def distances(position: np.ndarray) -> np.ndarray:
        return np.linalg.norm(positions - position, axis=1)

    # The least distance is an element's own, so the next is its nearest neighbour's.
    nearest = np.array([np.partition(distances(position), 1)[1] for position in positions])
    if not nearest.all():
        first, second = table.lines[distances(positions[nearest.argmin()]) == 0][:2]
        log.warning(
            f"{table.name}, lines {first} and {second}: two elements are in the same place. "
            "Remove one if the row is repeated by mistake."
        )
    if nearest.any():
        warn_if_odd_spacing(float(np.median(nearest[nearest > 0])), table.name)
