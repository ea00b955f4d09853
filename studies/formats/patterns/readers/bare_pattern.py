"""A pattern as two columns of numbers with no header: θ in degrees, and the value."""

from objectives.messages import log
from studies.formats.patterns.readers.column_table import table_sweep
from studies.formats.patterns.samples import Sweep
from studies.formats.tables.cells import count_numbers
from studies.formats.tables.reader import bare_table
from studies.formats.tables.sheets import HEAD_LINES, Sheet


def recognises(sheet: Sheet) -> bool:
    return [count_numbers(text) for text in sheet[:HEAD_LINES].content()[:1].texts()] == [2]


def read(sheet: Sheet, values: str | None) -> Sweep:
    log.info(f"{sheet.name}: the columns are read as θ in degrees and the pattern.")
    return table_sweep(bare_table(sheet.content(), ("theta", "value")), values)
