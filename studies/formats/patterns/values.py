"""From the numbers in a pattern table, in dB, power or field, to the magnitude of the total field."""

import re

import numpy as np

from objectives.messages import keyword, log
from studies.formats.patterns.quantities import TOTAL, Quantity
from studies.formats.patterns.traces import Trace
from studies.formats.tables.columns import Table
from studies.formats.tables.notes import Notes
from studies.formats.tables.text import report_if_large

KINDS = ("db", "power", "field")

#: Levels are kept below this, so that a field and its square stay within the range of a float.
_HIGHEST_DB = 1500
_NO_NUMBER_AFTER = r"\b(?![\])]? ?[:=]? ?[-+]?\d)"
#: A comment that says what the values are: `values in dBi`, `units: linear power`.
_KIND_NOTE = re.compile(
    r"\b(?:values?|gains?|pattern|data|levels?|units?|magnitudes?|(?:attenuation|loss)(?!.* of ))"
    rf"(?: are| is| in| ?[:=\[(])+ ?(db[icdm]?|(?:linear )(?:power|field)|v/m){_NO_NUMBER_AFTER}"
)
#: The word before a kind that is not the table's, as in "peak gain in dBi".
_OTHER_VALUES = re.compile(r"\b(peak|max\w*|from( the)?|original|cable|insertion|return|reference|horn) $")
#: A comment that makes them an attenuation: `values are loss`, `attenuation in dB`, `dB below peak`.
_LOSS_NOTE = re.compile(
    r"\b(?:values?|data|pattern|levels?|quantity)(?: are| is| ?[:=])+ ?(?:attenuation|loss)|"
    rf"^(?:attenuation|loss)(?: in | ?[\[(])db{_NO_NUMBER_AFTER}(?![\])]? of )|"
    r"(?:^|\b(?:values?|data|levels?|pattern)(?: are| is)? |\b(?:in|as) |[:=\[(] ?)db (?:down|below)\b"
)


def total_field(table: Table, traces: list[Trace], values: str | None, notes: Notes) -> np.ndarray:
    """The linear field, with the traces' columns end to end. `values` is the user's word for their kind."""
    if len(traces) > 1 and any("normali" in trace.quantity.words for trace in traces):
        raise table.header_error(
            f"'{traces[0].title}' is normalised to its own peak, so the components cannot be added. "
            "Export the total, or the components as they are."
        )
    kind = _kind(table, traces[0], values, notes)
    numbers = [[table.values(c, minus_infinity=kind == "db") for c in trace.columns] for trace in traces]
    sign = _sign(table, traces[0], kind, np.concatenate(numbers[0]), notes)
    if kind == "db" and sign > 0:
        _check_decibels(table, traces[0].title, np.concatenate(numbers, axis=None), values == "db")
    total = np.zeros(len(table) * len(traces[0].columns))
    for done, (trace, columns) in enumerate(zip(traces, numbers, strict=True)):
        report_if_large(f"Converting {table.name}", len(total), done / len(traces))
        fields = [
            _field(table, c, sign * cells, kind) for c, cells in zip(trace.columns, columns, strict=True)
        ]
        np.hypot(total, np.concatenate(fields), out=total)
    return total


def component_field(table: Table, trace: Trace, total: Trace, values: str | None, notes: Notes) -> np.ndarray:
    """One trace as a linear field. If its heading does not say what its values are, they are as `total`'s."""
    kind = _stated_kind(table, trace) or _kind(table, total, values, notes)
    numbers = [table.values(column, minus_infinity=kind == "db") for column in trace.columns]
    sign = -1 if trace.quantity.is_loss or (trace.quantity.is_below_peak and numbers[0].min() >= 0) else 1
    fields = [_field(table, c, sign * cells, kind) for c, cells in zip(trace.columns, numbers, strict=True)]
    return np.concatenate(fields)


def _stated_kind(table: Table, trace: Trace) -> str | None:
    """The one of `KINDS` that the headings give."""
    quantity = _quantity(table, trace.columns[0])
    # CST names the quantity only in the total's heading.
    beside_a_field = any(re.match(r"abs\([ehv] ?\)", heading.text, re.I) for heading in table.headings)
    return quantity.kind or ("field" if quantity.component != TOTAL and beside_a_field else None)


def _quantity(table: Table, column: int) -> Quantity:
    """What a column holds, by its heading and the unit in its cells."""
    units = table.cell_units(column)
    if len(units) > 1:
        row = max(int(rows.argmax()) for rows in units.values())
        raise table.cell_error(row, column, "the unit changes. Use one unit for the whole pattern.")
    return Quantity.parse(f"{table.headings[column].text} {next(iter(units))}".strip())


def _kind(table: Table, trace: Trace, values: str | None, notes: Notes) -> str:
    """One of `KINDS`, from the heading, a comment or the user, who must all agree."""
    quantity, option = _quantity(table, trace.columns[0]), keyword("pattern_values")
    stated, source = _stated_kind(table, trace), f"'{trace.title}'"
    for line, match in notes.search(_KIND_NOTE):
        if _OTHER_VALUES.search(match.string[: match.start()]):
            continue
        noted = Quantity.parse(match[1]).kind
        if not stated:
            stated, source = noted, f"line {line}"
        elif noted != stated and not values and quantity.part == "magnitude":
            raise notes.error(
                line,
                f"this line says the values are {noted}, and {source} says {stated}. Make them agree.",
            )
    if stated and values and stated != values:
        raise table.header_error(
            f"{source} says the values are {stated}, but {option} says {values}. "
            "Leave the option out, or correct the file."
        )
    kind = stated or values
    if not kind:
        raise table.header_error(
            f"nothing says whether '{trace.title}' is in dB, linear power or linear field. Give {option} "
            "as db, power or field, or name the column gain_db, power or field."
        )
    if quantity.part != "magnitude" and kind != "field":
        raise table.header_error(f"'{trace.title}' is part of a field, so it cannot be in dB. Correct it.")
    return kind


def _sign(table: Table, trace: Trace, kind: str, numbers: np.ndarray, notes: Notes) -> int:
    """−1 for an attenuation, and 1 for anything else."""
    in_heading = trace.quantity.is_loss
    if not (in_heading or trace.quantity.is_below_peak or any(notes.search(_LOSS_NOTE))):
        return 1
    if kind != "db":
        raise table.header_error(
            f"'{trace.title}' is an attenuation, which is read only in dB. Convert it, or give the gain."
        )
    if numbers.max() < -numbers.min():
        if not in_heading:
            return 1  # "dB below the peak", written with their signs.
        raise table.header_error(
            f"'{trace.title}' is an attenuation, yet it lies mostly below zero. "
            "If these are gains, name the column gain_db."
        )
    if trace.quantity.is_gain and not trace.quantity.is_below_peak and numbers.min() < 0:
        return 1  # A gain of both signs is no attenuation, so the comment is about something else.
    log.info(f"{table.name}: '{trace.title}' is an attenuation, so the least value is the peak.")
    return -1


def _field(table: Table, column: int, numbers: np.ndarray, kind: str) -> np.ndarray:
    quantity = _quantity(table, column)
    if kind == "db":
        if numbers.max() > _HIGHEST_DB:
            row = int(numbers.argmax())
            raise table.cell_error(
                row, column, f"'{table.cell(row, column)}' is too large for dB. Check what the column holds."
            )
        return 10 ** (numbers / quantity.decibels_per_decade)
    if quantity.part == "magnitude" and numbers.min() < 0:
        row = int((numbers < 0).argmax())
        raise table.cell_error(
            row,
            column,
            f"'{table.cell(row, column)}' is negative, and a linear {kind} cannot be. "
            "If the values are in dB, name the column gain_db. Otherwise give their magnitudes.",
        )
    return np.sqrt(numbers * quantity.scale) if kind == "power" else numbers * quantity.scale


def _check_decibels(table: Table, title: str, numbers: np.ndarray, confirmed: bool) -> None:
    """A pattern in dB nearly always falls below zero somewhere."""
    low, high = numbers.min(), numbers.max()
    if low < 0 or low == high:
        return
    finding = f"'{title}' is taken as dB, but runs from {low:.3g} to {high:.3g} as linear values would."
    if not confirmed and (low < high / 4 or high <= 1):
        raise table.header_error(
            f"{finding} If so, name the column power or field. If they are dB below the peak, name it "
            f"attenuation_db. If they are gains in dB, give {keyword('pattern_values', 'db')}."
        )
    log.warning(f"{table.name}: {finding} Check that they are dB, and are not an attenuation.")
