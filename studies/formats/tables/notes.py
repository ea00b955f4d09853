"""What a table's title and comments state about it: units, a frequency, a direction."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from objectives.messages import InputError, log
from studies.formats.tables.columns import Table
from studies.formats.tables.sheets import COMMENT, HEAD_LINES, Line, Sheet, line_error
from studies.formats.units import parse_frequency, unit_name

_NUMBER = r"\d+(?:[.,]\d+)?\.?(?:e[+-]?\d+)?"
_HERTZ = r"[kmgt]?hz"
#: A frequency anywhere in a text, unless it ends a range such as 27-29 GHz.
FREQUENCY = re.compile(rf"(?<![\d.,])(?<!\d-)(?<!\d - )(?<!\d to ){_NUMBER}[ _]?{_HERTZ}(?![a-z])", re.I)
#: `frequency: 28 GHz`, `freq (MHz) 900` or `f0 = 9e9`. The groups are a unit, the number and a unit.
_NAMED_FREQUENCY = re.compile(
    rf"\b(?:freq(?:uency)?|f[0c]?(?= ?[=:]))(?: ?(?:in )?[\[(]?({_HERTZ})[\])]?)?(?: ?[:=]| is| of)? ?"
    rf"({_NUMBER})(?![\d.,]| ?(?:-|to) ?\d) ?({_HERTZ})?"
)
#: Words for a frequency that is not the table's.
_OTHER_FREQUENCY = re.compile(
    r"\b(step|span|bandwidth|bw|if|lo|range|offset|start|stop|cut.?off|sampl\w+|clock|switching|modulation)\b"
)

#: A word where a unit would stand: `unit: mm`, `in mm`, `[mm]`, `lengths mm`, `deg, mm`, or by itself.
_UNIT = re.compile(
    r"(?:\bin |[:=] ?'?|[\[(](?=\S+[\])])|^(?=\S+$)|\b(?:deg|degrees|rad|radians) |"
    r"\b(?:units?|positions|coordinates|dimensions|lengths|angles)(?: are| is| /|: x)? )"
    r"(?=(?!in \S|m (?:x|×|by) n)([^\W\d]+|°)(?![\w-]|/(?!deg|rad)| wave\b))"
)
#: With a number after it, as in `length (mm): 3`, a unit is that number's.
_BEFORE_A_NUMBER = re.compile(r"[\])]? ?[:=]? ?[-+]?\d(?!\d* (?:elements|rows|points))")
#: What a sentence may give the unit of: the table's columns, or something else. The last one named counts.
_SUBJECT = re.compile(
    r"\b(?:(?P<other>"
    r"(?<!and )(?:phase|delay|spacing|pitch|thick|\w*width|height|radius|diameter|gap|substrate|ground|size|"
    r"toleran|step|wavelength\b|lambda)\w*"
    r"(?: (?:length|dimension|value|angle|unit)s?)?|"
    r"(?:patch|cable|feed|line|slot|dipole) (?:length|dimension)s?|"
    r"(?:converted|scaled|derived) from (?:the |an? )?\w+|original(?:ly| \w+))|"
    r"(?:unit|scale|value|position|coord|coordinate|dimension|length|location|angle|normal|tilt|roll)s?|"
    r"all|everything|layout|[xyz]|xyz|theta|phi|θ|φ|freq\w*)\b"
)
#: `normal: +x` or `boresight is 0 0 1`.
_DIRECTION = re.compile(
    r"\b(?:boresight|normals?|facing|z.?axis)(?: direction)?(?: ?[:=]| is| along)+ ?"
    r"([+-]?[xyz]\b|[\[(]?[-+.\d]+(?:[ ,]+[-+.\d]+){2}[\])]?)"
)


@dataclass(frozen=True)
class Notes:
    """The lines of a file that are not its table, in lower case and with spaces between their cells."""

    name: str
    lines: list[Line]

    @classmethod
    def around(cls, table: Table, sheet: Sheet) -> Self:
        """The lines above a table's header, and the comments among its rows."""
        is_note = (sheet.numbers < table.header_line) | sheet.matching(COMMENT)
        return cls.of(sheet[is_note & (sheet.numbers != table.header_line)])

    @classmethod
    def of(cls, lines: Sheet) -> Self:
        return cls(lines.name, [(line, _plain(text)) for line, text in lines[:HEAD_LINES]])

    def error(self, line: int, message: str) -> InputError:
        return line_error(self.name, line, message)

    def search(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
        """Each match, with its line."""
        return ((line, match) for line, text in self.lines for match in pattern.finditer(text))

    def frequency(self, *, in_passing: bool = False) -> float | None:
        """The one frequency that is stated, in Hz. `in_passing` also takes one in a title: "Patch, 9 GHz"."""
        stated = set()
        for line, match in self.search(_NAMED_FREQUENCY):
            word_before = "".join(match.string[: match.start()].split()[-1:])
            if not _OTHER_FREQUENCY.search(word_before):
                try:
                    stated.add(parse_frequency(f"{match[2]} {match[3] or match[1] or ''}"))
                except InputError as error:
                    log.warning(f"{self.name}, line {line}: {error} It is not used.")
        if in_passing and not stated:
            for _, match in self.search(FREQUENCY):
                if not _OTHER_FREQUENCY.search(match.string):
                    with suppress(InputError):
                        stated.add(parse_frequency(match[0].replace("_", "")))
        if len(stated) > 1:
            log.warning(f"{self.name}: its comments name {len(stated)} frequencies, so none of them is used.")
        return stated.pop() if len(stated) == 1 else None

    def unit(self, known: Collection[str], *, in_passing: bool = False) -> tuple[int, str] | None:
        """The line that states one of the `known` units for the columns, and that unit.

        `in_passing` also takes one that is not said to be theirs: "Eight patches, in mm".
        """
        found: dict[str, int] = {}
        for line, match in self.search(_UNIT):
            if unit_name(match[1]) in known and _is_about_the_columns(match, in_passing):
                found.setdefault(unit_name(match[1]), line)
        if len(found) > 1:
            first, second = list(found)[:2]
            raise self.error(
                found[second],
                f"the comments state both {first} and {second}. Remove them, and put each column's unit in "
                f"its heading, in brackets: [{first}].",
            )
        return next(((line, unit) for unit, line in found.items()), None)

    def with_unit(
        self, table: Table, columns: Iterable[int], known: Collection[str], *, in_passing: bool = False
    ) -> Table:
        """The table, with the stated unit of this kind in the headings of these columns."""
        columns = list(columns)
        if not columns or (stated := self.unit(known, in_passing=in_passing)) is None:
            return table
        line, unit = stated
        headings = list(table.headings)
        for column in columns:
            heading = headings[column]
            if heading.unit not in ("", unit):
                raise self.error(
                    line,
                    f"this line states {unit}, and the heading '{heading.text}' {heading.unit}. "
                    "Make them agree.",
                )
            headings[column] = replace(heading, unit=unit)
        return replace(table, headings=headings)

    def direction(self) -> tuple[int, str] | None:
        """The line that says which way the element faces, and its words: an axis, or three components."""
        return next(((line, match[1]) for line, match in self.search(_DIRECTION)), None)


def _is_about_the_columns(unit: re.Match[str], in_passing: bool) -> bool:
    before = unit.string[: unit.start()]
    if _BEFORE_A_NUMBER.match(unit.string, unit.end(1)):
        return False
    sentence = re.split(r"\. |\bin \w+ |: \w+ ", before)[-1]
    if subjects := list(_SUBJECT.finditer(sentence + unit[0])):
        return not subjects[-1]["other"]
    # One letter after a colon is more often an initial or a version than metres.
    return not before or (in_passing and not (len(unit[1]) == 1 and unit[0][0] in ":="))


def _plain(text: str) -> str:
    if comment := COMMENT.match(text):
        text = text[comment.end() :]
    # A comma between digits is kept, since it may be a decimal mark.
    return " ".join(re.sub(r'[;|"_]|(?<!\d),|,(?!\d)', " ", text).lower().split())
