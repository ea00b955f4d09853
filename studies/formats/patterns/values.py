"""Which columns of a pattern table hold the total field, and whether as dB, power or field."""

import re

import numpy as np

from objectives.messages import keyword, log
from studies.formats.tables.columns import Table

KINDS = ("db", "power", "field")

_NOT_TOTAL = re.compile(
    r"phase|\bc?ang\b|\barg\b|ratio\b|^(re|im|real|imag)\b|s\(?\d,?\d|theta|phi|θ|φ|co.?pol|cross|x.?pol|left|right"
    r"|[lr]hcp|horiz|verti|l3[xy]|(gain|dir|\bre)[xyz]\b"
)
_DB = re.compile(r"(?<![a-z])db|db[ci]?\b|decibel")
_GAIN = re.compile(r"gain|\bdir(\b|total|ectivity)|grlz|rlzd")
_POWER = re.compile(r"power|intensity|abs\(p\b|\b[mu]?w\b")
_FIELD = re.compile(
    r"field(?<!far.field)(?<!farfield)|amplitude|voltage|\br?e.?total|abs\([ehv]\b|\b[mu]?v\b|\|e\|"
)
_LINEAR = re.compile(r"\blin(ear)?\b|\[\s*\]|total$|^(mag|abs)\(")
_UNSPECIFIC = re.compile(r"\b(mag|magnitude|value|pattern|level|total|lin|linear)\b")


def total_columns(table: Table, taken: list[int]) -> list[int]:
    """The columns of the total pattern: one, or one for each φ and frequency that the headings fix."""
    texts = {c: _words(heading.text) for c, heading in enumerate(table.headings) if c not in taken}
    others = [c for c, text in texts.items() if text and not _NOT_TOTAL.search(text)]
    named = [c for c in others if any(word.search(texts[c]) for word in (_DB, _GAIN, _POWER, _FIELD))]
    found = named or [c for c in others if _UNSPECIFIC.search(texts[c])] or others
    if not found:
        raise table.header_error(
            "no column holds the total pattern, and a single polarisation or a phase will not do. "
            "Export the total gain, or name its column gain_db."
        )
    names = list(dict.fromkeys(table.headings[c].text for c in found))
    if len(names) > 1:
        if (
            not all("total" in name.lower() for name in names)
            or len({re.sub(r"\D", "", n) for n in names}) > 1
        ):
            raise table.header_error(f"both '{names[0]}' and '{names[1]}' could be the pattern. Keep one.")
        log.info(f"{table.name}: '{names[0]}' is used, as the first of {len(names)} totals.")
    return [c for c in found if table.headings[c].text == names[0]]


def field_magnitude(table: Table, columns: list[int], values: str | None) -> np.ndarray:
    """The linear field in these columns, end to end. `values` is the user's word for what they hold."""
    numbers = np.concatenate([table.values(column, minus_infinity=True) for column in columns])
    first_rows = {unit: int(rows.argmax()) for c in columns for unit, rows in table.cell_units(c).items()}
    units = set(first_rows)
    title = table.headings[columns[0]].text
    if len(units) > 1:
        row = max(first_rows.values())
        raise table.cell_error(row, columns[0], "the unit changes. Use one unit for the whole pattern.")
    text = f"{_words(title)} {units.pop()}".strip()
    stated = _stated_kind(text)
    if stated and values and stated != values:
        raise table.header_error(
            f"'{title}' says the values are {stated}, but {keyword('pattern_values')} says {values}. "
            "Leave the option out, or correct the heading."
        )
    if not (kind := stated or values):
        raise table.header_error(
            f"nothing says whether '{title}' is in dB, linear power or linear field. "
            f"Give {keyword('pattern_values')} "
            "as db, power or field, or name the column gain_db, power or field."
        )
    if kind == "db":
        _check_decibels(table, title, numbers, confirmed=values == "db")
        levels = np.maximum(numbers, -1e4)
        return 10 ** ((levels - levels.max()) / _decibels_per_decade(text))
    if numbers.min() < 0:
        column, row = divmod(int((numbers < 0).argmax()), len(table))
        raise table.cell_error(
            row,
            columns[column],
            f"'{table.cell(row, columns[column])}' is negative, and a linear {kind} cannot be. "
            "If the values are in dB, name the column gain_db. Otherwise give their magnitudes.",
        )
    return np.sqrt(numbers) if kind == "power" else numbers


def _words(title: str) -> str:
    return title.lower().replace("_", " ")


def _stated_kind(text: str) -> str | None:
    if _DB.search(text):
        return "db"
    power, field = _POWER.search(text), _FIELD.search(text)
    if power or field:
        return None if power and field else "power" if power else "field"
    return "power" if _GAIN.search(text) and _LINEAR.search(text) else None


def _decibels_per_decade(text: str) -> float:
    """Of field. HFSS will take dB10 of a field or dB20 of a gain, if asked."""
    if "db10" in text and _FIELD.search(text):
        return 10
    return 40 if "db20" in text and _GAIN.search(text) else 20


def _check_decibels(table: Table, title: str, numbers: np.ndarray, confirmed: bool) -> None:
    low, high = numbers.min(), numbers.max()
    if low < 0 or low == high:
        return
    observation = f"'{title}' is taken as dB, but runs from {low:.3g} to {high:.3g} as linear values would."
    if not confirmed and (low < high / 4 or high <= 1):
        raise table.header_error(
            f"{observation} If so, name the column power or field. "
            f"If they are dB, set {keyword('pattern_values')} to db."
        )
    log.warning(f"{table.name}: {observation} Check that they are dB.")
