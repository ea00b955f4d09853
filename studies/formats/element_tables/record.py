"""What every reader of element tables returns."""

from dataclasses import dataclass

from studies.formats.tables.columns import Table


@dataclass(frozen=True)
class ElementTable:
    """A row for each element, and the place of each column that has a meaning here.

    The keys of `columns` are among x, y, z, nx, ny, nz, normal_deg, panel and roll_deg.
    """

    table: Table
    columns: dict[str, int]

    @property
    def axes(self) -> str:
        """The array's axes: xz in 2D, and xyz in 3D."""
        return "xyz" if "y" in self.columns else "xz"

    def unused(self) -> list[int]:
        """The other columns, if they have a heading."""
        headings = enumerate(self.table.headings)
        return [
            column for column, heading in headings if heading.text and column not in self.columns.values()
        ]
