"""What every reader of element tables returns."""

from dataclasses import dataclass
from functools import cached_property

from objectives.messages import InputError, at, log
from studies.formats.tables.columns import Table
from studies.formats.tables.notes import Notes
from studies.formats.units import parse_frequency


@dataclass(frozen=True)
class ElementTable:
    """A row for each element, the place of each column that has a meaning here, and the file's comments."""

    table: Table
    #: The keys are those of `named_columns.NAMES` and `OTHER_NORMALS`.
    columns: dict[str, int]
    notes: Notes
    #: Whether a length with no unit is in a solver's own units, and so cannot be in wavelengths.
    is_physical: bool = False

    @property
    def axes(self) -> str:
        """The array's axes: xz in 2D, and xyz in 3D. A planar table leaves out one of the three."""
        return "xyz" if "y" in self.columns else "xz"

    def unused(self) -> list[int]:
        """The other columns, if they have a heading."""
        used = self.columns.values()
        return [c for c, heading in enumerate(self.table.headings) if heading.text and c not in used]

    def common_cell(self, key: str) -> str:
        """The cell of a column that must be the same in every row."""
        column = self.columns[key]
        first, *others = self.table.texts(column)
        for row, cell in enumerate(others, 1):
            if cell.lower() != first.lower():
                raise self.table.cell_error(
                    row, column, f"'{cell}' differs from '{first}' in the first row. Use one for the table."
                )
        return first

    @cached_property
    def frequency(self) -> float | None:
        """The frequency in Hz that a column or a comment states."""
        if "frequency" not in self.columns:
            return self.notes.frequency()
        column = self.columns["frequency"]
        try:
            cell = self.common_cell("frequency")
            with at(f"{self.table.name}, line {self.table.lines[0]}"):
                unit = "" if cell[-1].isalpha() else self.table.headings[column].unit
                return parse_frequency(f"{cell} {unit}")
        except InputError as error:
            log.warning(f"{error} The column '{self.table.headings[column].text}' is not used.")
            return self.notes.frequency()
