"""The wave that was incident on the fed port of a NEC-2 run, from the printed source and loads.

NEC-2 has sources and loads, but no ports. A port is a segment with a resistance R in it, and a source V in
that segment is a generator of impedance R. It sends in the wave V/√(8R), whose square is the available
power. If the fed segment has no load while the other ports have, its wave is (V + R·I)/√(8R).
"""

import math
import re
from dataclasses import dataclass, field

from studies.formats.patterns.phasors import GAIN_PER_VOLT, Feed

_HEADING = re.compile(r"\s*-[- ]*([A-Z][A-Z ]+[A-Z])[- ]*-\s*$")
_CARD = re.compile(r"DATA CARD NO\W+\d+\s+([A-Z]{2})\s(.*)", re.I)
#: Columns may run together, as in 1.00000E+00-2.00000E-03.
_NUMBER = re.compile(r"[-+]?(?:\d*\.\d+(?:E[-+]\d\d)?|\d+)")
#: The kinds of LD card whose first value is a resistance, in series or in parallel, and the kind that
#: clears all loads.
_SERIES, _PARALLEL, _CLEAR = (0, 4), 1, -1
#: The numbers in a row of the segmentation data, and in a row of the input parameters.
_SEGMENT_COLUMNS, _SOURCE_COLUMNS = 12, 11


@dataclass
class PortReader:
    """It is shown each line outside the pattern tables, and knows the run that the next table is from."""

    _section: str = ""
    _last_card: str = ""
    #: Each segment's tag, in order.
    _tags: list[int] = field(default_factory=list)
    #: The resistance in each segment that has a load of its own, by the segment's number.
    _ohms: dict[int, float] = field(default_factory=dict)
    #: The segment, voltage and current of each source.
    _sources: list[tuple[int, complex, complex]] = field(default_factory=list)

    def read(self, text: str) -> None:
        if heading := _HEADING.match(text):
            self._section = heading[1]
            if self._section == "SEGMENTATION DATA":
                self._tags, self._ohms = [], {}
            elif self._section == "ANTENNA INPUT PARAMETERS":
                self._sources = []
        elif card := _CARD.search(text):
            if card[1] == "LD":
                if self._last_card != "LD":
                    self._ohms = {}  # A new group of loads replaces the last.
                self._add_load([float(number) for number in _NUMBER.findall(card[2])])
            self._last_card = card[1]
        elif self._section in ("SEGMENTATION DATA", "ANTENNA INPUT PARAMETERS"):
            numbers = [float(number) for number in _NUMBER.findall(text)]
            if self._section == "SEGMENTATION DATA" and len(numbers) == _SEGMENT_COLUMNS:
                self._tags.append(int(numbers[-1]))
            elif self._section != "SEGMENTATION DATA" and len(numbers) == _SOURCE_COLUMNS:
                self._sources.append((int(numbers[1]), complex(*numbers[2:4]), complex(*numbers[4:6])))

    def _add_load(self, numbers: list[float]) -> None:
        kind, tag, first, last, ohms, *reactive = [*numbers, *[0.0] * 7][:7]
        if kind == _CLEAR:
            self._ohms = {}
        is_resistor = kind in _SERIES or (kind == _PARALLEL and not any(reactive))
        # With a tag, the card counts only that tag's segments.
        counted = [number for number, each in enumerate(self._tags, 1) if tag in (0, each)]
        loaded = counted[int(first) - 1 : int(last or first)] if first else counted
        if is_resistor and ohms > 0 and len(loaded) == 1:
            self._ohms[loaded[0]] = self._ohms.get(loaded[0], 0.0) + ohms

    def feed(self, range_factor: complex) -> Feed:
        """For a table whose fields include this exp(−jkR)/R."""
        if len(self._sources) != 1:
            return Feed(
                why_not=f"it lists {len(self._sources)} voltage sources, and not one", phase_origin="array"
            )
        ((segment, volts, amperes),) = self._sources
        if segment in self._ohms:
            ohms = self._ohms[segment]
        elif len(set(self._ohms.values())) == 1:
            ohms = next(iter(self._ohms.values()))
            volts += ohms * amperes
        else:
            return Feed(
                why_not="no LD card puts the port's resistance in the fed segment", phase_origin="array"
            )
        wave = volts / math.sqrt(8 * ohms) * range_factor
        return Feed(GAIN_PER_VOLT / wave if wave else None, ohms=ohms, phase_origin="array")
