"""A chamber's matrix: one angle down the side, and the other angle or the frequency across the top.

The corner names the angle down the side, and may name the other: `theta/phi`. A file may hold several
matrices, each under a line that names its frequency or its polarisation. Phases may have columns beside
the magnitudes, or matrices of their own.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from objectives.messages import InputError, at, log, muted
from studies.formats.patterns.phase_columns import PARTIAL_PHASES, named_phasors
from studies.formats.patterns.phasors import NO_PHASES, Phasors
from studies.formats.patterns.quantities import BASES, TOTAL, Quantity
from studies.formats.patterns.readers import column_table
from studies.formats.patterns.samples import Samples, Sweep
from studies.formats.tables.cells import NUMBER, SEPARATORS, count_numbers, parse_cell, split_cells, trimmed
from studies.formats.tables.columns import Table
from studies.formats.tables.notes import FREQUENCY, Notes
from studies.formats.tables.reader import Header, is_data, table_under
from studies.formats.tables.sheets import COMMENT, HEAD_LINES, Sheet
from studies.formats.units import DEGREES, HERTZ, LOWEST_BARE_HZ, unit_name

_AXES = {
    "theta": r"theta|θ|\bangle\b(?<!phi angle)(?<!azimuth angle)(?<!elevation angle)(?<!theta angle)",
    "phi": r"phi|φ",
    "freq": r"freq",
    "azimuth": r"azimuth|\baz\b",
    "elevation": r"elevation|\bel(?:ev)?\b",
}
_AXIS = re.compile("|".join(f"(?P<{axis}>{words})" for axis, words in _AXES.items()))
_UNIT = re.compile(r"\b[kmgt]?hz\b|\brad(?:ians?)?\b")
_DECIBELS = re.compile(r"\bdb[icdm]?\b", re.I)
_PHASE_UNIT = re.compile(r"(?<![a-z])(deg|rad)(?:ree|ian)?s?\b")
_ONE_LETTER_POLARISATION = re.compile(r"\bpol\w*\W+([hv])\b")


def recognises(sheet: Sheet) -> bool:
    for place, (_, text) in enumerate(sheet[:HEAD_LINES]):
        if _header(sheet, place):
            # Above a table's own header, a line such as `theta, 0, 180` only gives a range.
            below = sheet[place + 1 : place + 2]
            return not column_table.recognises(below) or _header(sheet, place + 1) is not None
        if count_numbers(text):
            break
    return False


def read(sheet: Sheet, values: str | None) -> Sweep:
    places = np.flatnonzero(sheet.has_words | (sheet.numbers == _first_header_line(sheet)))
    headers = [header for place in places if (header := _header(sheet, int(place)))]
    starts = [0, *(_label_start(sheet, *pair) for pair in pairwise(headers)), len(sheet)]
    preamble = sheet[: headers[0].place]
    found: dict[float, dict[str, Samples]] = defaultdict(dict)
    phases: dict[float, dict[str, Samples]] = defaultdict(dict)
    for header, start, stop in zip(headers, starts, starts[1:], strict=False):
        label = Notes.of(sheet[start : header.place])
        component, part = _polarisation(label, header.names[0], len(headers) > 1)
        if part == "phase":
            with suppress(InputError), muted():  # Without its phases, the file is still a scalar pattern.
                table = _as_columns(sheet[:stop], header, label, part)
                _add_phases(phases, component, table, _with_preamble(label, Notes.of(preamble)))
            continue
        table = _as_columns(sheet[:stop], header, label, part)
        notes = label if start == 0 else _with_preamble(label, Notes.of(preamble))
        with suppress(InputError), muted():
            _add_phases(phases, component, table, notes)
        for frequency, samples in column_table.table_sweep(table, values, notes).items():
            if component in found[frequency]:
                raise table.header_error(
                    "nothing tells this matrix from an earlier one. Name each one's frequency or "
                    "polarisation in the line above it, or keep one."
                )
            found[frequency][component] = samples
    if not found:
        raise sheet.error(sheet.numbers[headers[0].place], "it holds only phases. Export the magnitudes.")
    return {
        frequency: replace(_total(components), phasors=_phasors(components, phases[frequency]))
        for frequency, components in found.items()
    }


def _add_phases(phases: dict[float, dict[str, Samples]], component: str, table: Table, notes: Notes) -> None:
    for frequency, samples in column_table.phase_sweep(table, notes).items():
        phases[frequency][component] = samples


def _phasors(magnitudes: dict[str, Samples], phases: dict[str, Samples]) -> Phasors | str:
    """The complex components, or why there are none."""
    basis = next((basis for basis in BASES if set(basis) <= magnitudes.keys() & phases.keys()), None)
    if basis is None:
        return PARTIAL_PHASES if phases else NO_PHASES
    first, *others = (*magnitudes.values(), *phases.values())
    if not all(np.array_equal([each.theta, each.phi], [first.theta, first.phi]) for each in others):
        return "its magnitudes and phases are not given at the same angles"
    try:
        return named_phasors({name: magnitudes[name].magnitude * phases[name].magnitude for name in basis})
    except InputError as error:
        return str(error)


def _first_header_line(sheet: Sheet) -> int:
    """A header with an empty corner has no words, and is looked for only at the top."""
    return next(int(sheet.numbers[place]) for place in range(len(sheet)) if _header(sheet, place))


def _header(sheet: Sheet, place: int) -> Header | None:
    """The line as a header, if it is a corner and then numbers, above a row that is no shorter."""
    text = sheet.line(place)[1]
    if comment := COMMENT.match(text):
        text = text[comment.end() :]
    for separator in SEPARATORS:
        corner, *across = split_cells(text, separator) or [""]
        numbers = [cell for cell in across if cell]
        names_an_axis = _AXIS.search(corner.lower().replace("_", " "))
        if (
            (names_an_axis or (not corner and not comment))
            and numbers
            and all(map(NUMBER.fullmatch, numbers))
        ):
            below = [trimmed(split_cells(row, separator)) for row in sheet[place + 1 : place + 3].texts()]
            rows = [row for row in below if row and NUMBER.fullmatch(row[0])]
            fits = rows and len(trimmed(across)) < len(rows[0]) <= len(across) + 2
            # One number after a word is more often a setting, such as `Frequency, 2400`.
            if fits and (len(numbers) > 1 or FREQUENCY.match(numbers[0])) and _is_down(corner):
                return Header(place, separator, [corner, *across])
    return None


def _is_down(corner: str) -> bool:
    """Whether the corner could head a column: `Frequency` alone starts a line of the preamble."""
    return [match.lastgroup for match in _AXIS.finditer(corner.lower())] != ["freq"]


def _label_start(sheet: Sheet, previous: Header, header: Header) -> int:
    """A matrix's label is the lines between the last row of the one before it and its own header."""
    for place in range(header.place - 1, previous.place, -1):
        if _is_row(sheet.line(place)[1]):
            return place + 1
    raise sheet.error(
        sheet.numbers[previous.place],
        "this line looks like the header of a matrix, and has no rows of its own. Remove it.",
    )


def _is_row(text: str) -> bool:
    starts_with_a_number = bool(re.match(r'[\s"]*[-+.]?\d', text))
    return count_numbers(text) > 0 or (starts_with_a_number and is_data(text))


def _with_preamble(label: Notes, preamble: Notes) -> Notes:
    """The preamble holds for every matrix, except in a frequency that the matrix's own label gives."""
    own_frequency = label.frequency(in_passing=True)
    shared = [(n, text) for n, text in preamble.lines if not (own_frequency and re.search("freq|hz", text))]
    return replace(label, lines=shared + label.lines)


def _polarisation(label: Notes, corner: str, several: bool) -> tuple[str, str]:
    """The component and the part that a matrix's last label lines name."""
    component, part = TOTAL, "magnitude"
    for _, text in label.lines[-3:]:
        if several or re.search(r"\bpol", text):
            quantity = Quantity.parse(_ONE_LETTER_POLARISATION.sub(r"\1pol", text))
            if quantity.component != TOTAL or "total" in text:
                component = quantity.component
            if several and quantity.part == "phase" and not re.search(r"cent(er|re)|ref", text):
                part = "phase"
    return component, "phase" if "phase" in corner.lower() else part


def _as_columns(sheet: Sheet, header: Header, label: Notes, part: str) -> Table:
    """The matrix as a table whose headings each fix the coordinate that runs across."""
    corner, *across = header.names
    line = int(sheet.numbers[header.place])
    below = split_cells(sheet.line(header.place + 1)[1], header.separator)
    has_subheadings = not NUMBER.fullmatch(below[0])
    width = len(trimmed(below)) - 1
    subheadings = below[1:] if has_subheadings else [""] * width
    across += [""] * (width - len(across))
    down, key, unit = _axes(sheet, line, corner, [cell for cell in across if cell])
    stated = _DECIBELS.findall(corner) or re.findall(r"power|field|atten\w*|loss", corner, re.I)
    losses = re.findall(r"atten\w*|loss", corner, re.I)
    names, value = [down], ""
    for cell, subheading in zip(across[:width], subheadings, strict=False):
        if not cell and not subheading:
            raise sheet.error(line, "a column has no heading. Name each one, as dB or phase if in pairs.")
        value = cell or value
        if not value:
            raise sheet.error(line, "the second column has no angle or frequency above it. Give it one.")
        if part == "phase" or re.search(r"phase|deg|°|rad", subheading, re.I):
            words = subheading or " ".join(text for _, text in label.lines[-1:])
            title = " ".join(["phase", *_PHASE_UNIT.findall(words.lower())[:1]])
        else:
            title = " ".join(dict.fromkeys([subheading or "value", *losses, *stated[:1]]))
        number, own_unit = NUMBER.findall(value)[0]
        names.append(f"{title} {key}='{number}{own_unit or unit}'")
    rows = sheet[header.place + 1 if has_subheadings else header.place :]
    return replace(table_under(rows, Header(0, header.separator, names)), header_line=line)


def _axes(sheet: Sheet, line: int, corner: str, across: list[str]) -> tuple[str, str, str]:
    """The heading of the first column, the coordinate that runs across, and its unit in the corner."""
    words = corner.lower().replace("_", " ")
    named = [str(match.lastgroup) for match in _AXIS.finditer(words)]
    units = {unit_name(unit) for unit in _UNIT.findall(words)}
    cell_units = {unit_name(NUMBER.findall(cell)[0][1]) for cell in across}
    hertz = next((unit for unit in units if unit in HERTZ), "")
    radians = "rad" if "rad" in units else ""
    if len(named) == 1:
        # No frequency is zero or negative, and no angle is past a full turn.
        with at(f"{sheet.name}, line {line}"):
            least = min(parse_cell(cell.replace(",", "."), ".")[0] for cell in across)
        if hertz or cell_units & HERTZ.keys():
            named.append("freq")
        elif least <= 0 or cell_units & DEGREES.keys():
            named.append("theta" if named == ["phi"] else "phi")
        elif least > 360:
            named.append("freq")
            if least < LOWEST_BARE_HZ:
                hertz = "mhz"
                log.info(f"{sheet.name}, line {line}: the numbers across the top are read as MHz.")
    if named in (["freq", "theta"], ["freq", "azimuth"]):
        return f"freq [{hertz}]", "theta", radians
    if named not in (["theta", "phi"], ["phi", "theta"], ["theta", "freq"], ["azimuth", "freq"]):
        raise sheet.error(
            line,
            f"the corner '{corner}' does not say that θ runs one way, and φ or the frequency the other. "
            "Name the side and then the top, as theta/phi, phi/theta or theta/freq_GHz. "
            "Convert azimuth and elevation to θ and φ first.",
        )
    return f"{named[0]} [{radians}]", named[1], hertz if named[1] == "freq" else radians


def _total(components: dict[str, Samples]) -> Samples:
    if TOTAL in components:
        return components[TOTAL]
    first, *others = components.values()
    if not others:
        log.warning(
            f"{first.name} holds only the {next(iter(components))} polarisation. It is taken as the total."
        )
        return first
    basis = next((basis for basis in BASES if set(basis) <= components.keys()), None)
    if basis is None:
        raise others[0].error(
            0, f"the polarisations {' and '.join(components)} do not add up to the total. Export a pair."
        )
    first, *others = (components[name] for name in basis)
    for other in others:
        if not (np.array_equal(other.theta, first.theta) and np.array_equal(other.phi, first.phi)):
            raise other.error(0, "this polarisation has other angles than the first. Export both alike.")
    return replace(first, magnitude=np.hypot.reduce([samples.magnitude for samples in (first, *others)]))
