"""What a heading of a pattern table says that its column holds."""

import re
from dataclasses import dataclass
from typing import Self

TOTAL = "total"

#: Each polarisation as headings spell it. Ludwig's third definition gives HFSS its L3X and L3Y.
_COMPONENTS = {
    "co": r"co.?pol\w*|(?:\b|(?<=\be))co\b|l3 ?x",
    "cross": r"cross(?:.?pol\w*)?|x.?pol\w*|(?:\b|(?<=\be))cx\b|l3 ?y",
    "theta": r"theta|θ|(?<=\be)th?\b|(?<=\be )th?\b",
    "phi": r"phi|φ|(?<=\be)ph?\b|(?<=\be )ph?\b",
    "left": r"lhcp?|\blcp\b|left",
    "right": r"rhcp?|\brcp\b|right",
    "horizontal": r"horiz\w*|\bh.?pol\w*",
    "vertical": r"verti\w*|\bv.?pol\w*",
    **{axis: rf"(?:(?<=gain)|(?<=dir)|(?<=\be)|(?<=\bre)) ?{axis}\b" for axis in "xyz"},
}
#: Sets of orthogonal polarisations, whose powers add up to the total.
BASES = (("theta", "phi"), ("left", "right"), ("co", "cross"), ("horizontal", "vertical"), ("x", "y", "z"))

_PARTS = {
    "phase": r"phase|\bc?ang\b|\barg\b",
    # Neither "dB re peak" nor "Real. gain" is a real part.
    "real": r"(?<!db )\bre\b|\breal\b(?!\.? gain)",
    "imaginary": r"\b(im|imag\w*)\b",
}
_NOT_A_PATTERN = re.compile(r"ratio\b|\bs ?\(?\d,?\d|return.?loss|vswr|^(?!.*gain).*efficiency|\bxpd\b|^ar\b")
#: A trace of an HFSS report, such as dB(RealizedGainTotal), or a column of CST's, such as Abs(Dir.).
_FROM_SOLVER = re.compile(r"(\w+\()*(realized|system)?(gain|dir|r?e)total\)*(\[.*\])?$|abs\(")
_DB = re.compile(r"(?<![a-z])db|db[ci]?\b|decibel")
_GAIN = re.compile(r"gain|\bdir(\b|total|ectivity)|grlz|rlzd")
_POWER = re.compile(r"power|intensity|abs\(p\b|\b[mun]?w\b")
_FIELD = re.compile(
    r"field(?<!far.field)(?<!farfield)|amplitude|voltage|\br?e.?total|abs\([ehv]\b|\b[munk]?v\b|\|e\|"
)
_LOSS = re.compile(r"atten|\battn?\b|loss(?!less)|\bil\b|dämpfung|affaiblissement")
_BELOW_PEAK = re.compile(
    r"db.?down|below|suppression|rejection|discrimination|roll.?off|gain (loss|drop|reduction)"
)
_LINEAR = re.compile(r"\blin(ear)?\b|\[\s*\]|total$|^(mag|abs)\(")
_UNSPECIFIC = re.compile(r"\b(mag|magnitude|value|pattern|level|total|lin|linear)\b")
#: Volts or watts, with a prefix. HFSS picks one for each column.
_PREFIXED_UNIT = re.compile(r"\b([fpnumk]?)([vw])\b")
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}


@dataclass(frozen=True)
class Quantity:
    """`re(rETheta) [mV]` is the "real" part of the component "theta", and its words are `(e total) [mv]`."""

    #: A name in `BASES`, or `TOTAL`.
    component: str
    #: "magnitude", "phase", "real" or "imaginary".
    part: str
    #: The heading in lower case, as it would be for the total's magnitude.
    words: str
    from_solver: bool

    @classmethod
    def parse(cls, title: str) -> Self:
        # HFSS's rE is distance times field, and not a real part.
        spaced = re.sub(r"(?<=[A-Za-z][a-z])(?=[AC-Z])|_", " ", re.sub(r"\brE", "E", title))
        words = spaced.lower().replace("µ", "u").replace("μ", "u")
        words = re.sub(r"\bre(?=total|theta|phi|[lr]hcp|l3|[xyz]\b)", "e", words)
        component = next((name for name, form in _COMPONENTS.items() if re.search(form, words)), TOTAL)
        if component != TOTAL:
            words = " ".join(re.sub(_COMPONENTS[component], " total", words).split())
        from_solver = bool(_FROM_SOLVER.match(words.replace(" ", "")))
        part = next((name for name, form in _PARTS.items() if re.search(form, words)), "magnitude")
        if part != "magnitude":
            words = re.sub(_PARTS[part], "", words)
        return cls(component, part, words.strip(), from_solver)

    @property
    def could_be_pattern(self) -> bool:
        return self.part != "phase" and not _NOT_A_PATTERN.search(self.words)

    @property
    def is_named(self) -> bool:
        """Whether the heading names a gain, a power, a field or decibels."""
        return any(word.search(self.words) for word in (_DB, _GAIN, _POWER, _FIELD))

    @property
    def is_unspecific(self) -> bool:
        """Whether the heading has a word such as "value" or "loss"."""
        return bool(_UNSPECIFIC.search(self.words)) or self.is_loss

    @property
    def is_gain(self) -> bool:
        """Whether the heading names a gain or a directivity."""
        return bool(_GAIN.search(self.words))

    @property
    def is_loss(self) -> bool:
        """Whether the heading names an attenuation. A gain "with losses" is none."""
        return bool(_LOSS.search(self.words)) and not self.is_gain

    @property
    def is_below_peak(self) -> bool:
        """Whether the values are given as below the peak, which people write with either sign."""
        return bool(_BELOW_PEAK.search(self.words))

    @property
    def family(self) -> str:
        """What the components of one field have in common: the words, without a unit's prefix."""
        return re.sub(r"\W", "", _PREFIXED_UNIT.sub(r"\2", self.words))

    @property
    def meaning(self) -> tuple[str, str, str]:
        """The component, the part and the family, which the columns of one trace share."""
        return self.component, self.part, self.family

    @property
    def kind(self) -> str | None:
        """Whether the heading says "db", "power" or "field", or none of them."""
        if _DB.search(self.words):
            return "db"
        if self.part != "magnitude":
            return "field"
        power, field = _POWER.search(self.words), _FIELD.search(self.words)
        if power and field:
            return None
        if power or field:
            return "power" if power else "field"
        return "power" if self.is_gain and _LINEAR.search(self.words) else None

    @property
    def scale(self) -> float:
        """The volts or watts in one of the column's units, or else 1."""
        units = _PREFIXED_UNIT.findall(self.words)
        return _PREFIXES[units[-1][0]] if units else 1.0

    @property
    def decibels_per_decade(self) -> float:
        """Of field. HFSS will take dB10 of a field or dB20 of a gain, if asked."""
        if "db10" in self.words and _FIELD.search(self.words):
            return 10
        return 40 if "db20" in self.words and self.is_gain else 20
