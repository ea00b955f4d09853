"""A pattern as columns of numbers with no header: θ and the value, or both angles and the value.

The two angles may come in either order. At θ = 0 every φ is the same direction, so θ is the angle at
whose zero the value stays the same. If that holds for both, φ is the one that goes round the circle.
"""

from dataclasses import replace

import numpy as np

from objectives.messages import log
from studies.formats.patterns.readers.column_table import table_sweep
from studies.formats.patterns.samples import Sweep
from studies.formats.tables.columns import Heading, Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.reader import bare_table, bare_width
from studies.formats.tables.sheets import Sheet

#: At the pole, the value may vary by this share of what it does along the other angle's zero.
_POLE_SPREAD = 0.1
#: It stands in for −∞ dB, so that a spread can be taken.
_NULL_DB = -1000
_REMEDY = "Add a header, such as theta,phi,gain_db."


def recognises(sheet: Sheet) -> bool:
    return bare_width(sheet) > 0


def read(sheet: Sheet, values: str | None) -> Sweep:
    rows = sheet.content()
    line, width = rows.numbers[0], bare_width(rows)
    if width > 3:
        raise sheet.error(line, f"nothing says what the {width} columns hold. {_REMEDY}")
    table = bare_table(rows, ("theta", "value") if width == 2 else ("first angle", "second angle", "value"))
    if width == 3:
        names = ("theta", "phi", "value") if _theta_column(table) == 0 else ("phi", "theta", "value")
        table = replace(table, headings=list(map(Heading.parse, names)))
    log.info(f"{sheet.name}: the columns are read as {', '.join(h.text for h in table.headings)}.")
    return table_sweep(table, values, Notes.around(table, sheet))


def _theta_column(table: Table) -> int:
    angles = [table.values(0), table.values(1)]
    value = np.maximum(table.values(2, minus_infinity=True), _NULL_DB)
    spreads = [np.ptp(value[angle == 0]) if (angle == 0).any() else np.inf for angle in angles]
    spans = [np.ptp(angle) for angle in angles]
    for theta, phi in ((0, 1), (1, 0)):
        at_pole = spreads[theta] < _POLE_SPREAD * spreads[phi]
        only_phi_goes_round = spans[theta] <= 180 < spans[phi]
        by_range = spreads[theta] == spreads[phi] == 0 and only_phi_goes_round
        # These are as likely a cut round the horizon, and elevation with azimuth.
        conical = spans[phi] == 0 and angles[phi][0] != 0
        elevation = angles[theta].min() < 0 and only_phi_goes_round
        if (at_pole or by_range) and not conical and not elevation:
            return theta
    raise table.header_error(
        "nothing shows which of the first two columns is θ and which is φ, and they may be azimuth and "
        f"elevation. {_REMEDY}"
    )
