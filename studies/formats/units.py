"""Lengths, frequencies and angles as people write them."""

import math
import re
import unicodedata
from decimal import Decimal

from objectives.messages import InputError, keyword, log

SPEED_OF_LIGHT = 299_792_458.0
WAVELENGTHS = "wavelengths"
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5, "ft": 0.3048}
LENGTH_UNITS = (WAVELENGTHS, *METRES)
HERTZ = {"hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9, "thz": 10**12}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
#: In wavelengths. Outside this range, the lengths were probably written in another unit.
USUAL_SPACING = (0.1, 2.0)
#: A smaller number with no unit is more likely GHz or MHz than Hz.
LOWEST_BARE_HZ = 1e5
#: Angles with no unit that all stay below this, just over 2π, may be radians.
RADIANS_BELOW = 6.3

_SPELLINGS = {
    WAVELENGTHS: "wavelength lambda lambdas λ wl",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "um": "μm micron microns micrometer micrometers micrometre micrometres",
    "in": "inch inches",
    "mil": "mils thou",
    "ft": "foot feet",
    "deg": "degree degrees degs °",
    "rad": "radian radians",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# A comma is a decimal mark unless it could be grouping thousands, as in 1,234.
_QUANTITY = re.compile(
    r"([+-]?(?![1-9]\d{0,2},\d{3}(?!\d))(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*([^\W\d]+\.?|°)?", re.I
)


def unit_name(text: str) -> str:
    """The one spelling of a unit that the tables above use."""
    word = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().strip(" .")
    return _NAMES.get(word, word)


def is_unit(text: str) -> bool:
    """Whether `text` names a unit of length, frequency or angle."""
    return unit_name(text) in (*LENGTH_UNITS, *HERTZ, *DEGREES)


def length_unit(unit: str | None) -> str:
    """The usual spelling of a unit of length. No unit means wavelengths."""
    name = unit_name(str(unit or WAVELENGTHS))
    if name not in LENGTH_UNITS:
        raise InputError(f"'{unit}' is not a unit of length. Use {', '.join(METRES)} or wavelengths.")
    return name


def wavelengths_per(unit: str | None, frequency: float | None) -> float:
    """The wavelengths in one `unit`, at `frequency` in Hz."""
    name = length_unit(unit)
    if name == WAVELENGTHS:
        return 1.0
    if frequency is None:
        raise InputError(
            f"a length in {name} needs a frequency. Give one, such as {keyword('frequency', '28 GHz')}."
        )
    if not 0 < frequency < math.inf:
        raise InputError(f"the frequency must be finite and above zero, not {frequency} Hz.")
    return METRES[name] * frequency / SPEED_OF_LIGHT


def degrees_per(unit: str) -> float:
    """The degrees in one `unit`. No unit means degrees."""
    if (name := unit_name(unit or "deg")) not in DEGREES:
        raise InputError(f"'{unit}' is not a unit of angle. Use deg or rad.")
    return DEGREES[name]


def to_wavelengths(value: str | float, frequency: float | None) -> float:
    """A length such as "214 mm" in wavelengths. A bare number is in wavelengths already."""
    number, unit = _quantity(value, 'a length, such as 0.5 or "214 mm"')
    length = float(number) * wavelengths_per(unit, frequency)
    if not math.isfinite(length):
        raise InputError(f"'{value}' is too large to be a length. Check its exponent.")
    return length


def to_degrees(value: str | float) -> float:
    """An angle such as "30", "30deg" or "0.5 rad" in degrees."""
    number, unit = _quantity(value, "an angle in degrees, such as 30")
    return float(number) * degrees_per(unit)


def parse_frequency(value: str | float) -> float:
    """A frequency such as "28 GHz" in Hz. A bare number must plainly be in Hz."""
    number, unit = _quantity(value, 'a frequency, such as "28 GHz"')
    if unit and unit not in HERTZ:
        raise InputError(f"'{value}' has no unit of frequency. Use Hz, kHz, MHz, GHz or THz.")
    hertz = float(number * HERTZ[unit or "hz"])
    if not 0 < hertz < math.inf:
        raise InputError(f"the frequency must be finite and above zero, not '{value}'.")
    if not unit and hertz < LOWEST_BARE_HZ:
        raise InputError(f'the frequency {hertz:g} needs a unit, such as "{hertz:g} GHz" or "{hertz:g} MHz".')
    return hertz


def frequency_text(hertz: float) -> str:
    """A frequency as a message gives it."""
    return f"{hertz / 1e9:g} GHz" if hertz >= 1e9 else f"{hertz / 1e6:g} MHz"


def warn_if_odd_spacing(spacing: float, where: str) -> None:
    """Warn of a spacing, in wavelengths, that looks like a number in another unit."""
    low, high = USUAL_SPACING
    if not low <= spacing <= high:
        log.warning(
            f"{where}: the elements are {spacing:.3g} wavelengths apart, where about 0.5 is usual. "
            f"If the lengths are in {'metres' if spacing < low else 'millimetres'} or another unit, "
            "state the unit, and check the frequency."
        )


def _quantity(value: str | float, expected: str) -> tuple[Decimal, str]:
    match = _QUANTITY.fullmatch(str(value).replace("−", "-").strip())
    if not match:
        raise InputError(f"'{value}' cannot be read. Write {expected}, with no thousands separator.")
    return Decimal(match[1].replace(",", ".")), unit_name(match[2] or "")
