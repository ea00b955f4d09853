import pytest

from objectives.messages import InputError
from studies.formats.units import parse_frequency, to_wavelengths, warn_if_odd_spacing, wavelengths_per

ONE_CENTIMETRE = 29.9792458e9


@pytest.mark.parametrize("text", ["28 GHz", "28ghz", "2.8e10 Hz", "28000 MHZ", "28,0 GHz", 28e9, "2.8E10"])
def test_spellings_of_a_frequency(text):
    assert parse_frequency(text) == 28e9


@pytest.mark.parametrize(
    "value", [28, "28", "0 GHz", "-1 GHz", "28 mm", "2,450 MHz", "nan", "1e999 Hz", True]
)
def test_doubtful_frequencies_are_refused(value):
    with pytest.raises(InputError, match="frequency"):
        parse_frequency(value)


@pytest.mark.parametrize(
    "value",
    [
        2.54,
        "2.54",
        "2.54λ",
        "2.54 Wavelengths",
        "25.4 mm",
        "2,54cm",
        ".0254 m",
        "25400 µm",
        "1 in",
        "1000 mil",
    ],
)
def test_spellings_of_a_length(value):
    assert to_wavelengths(value, ONE_CENTIMETRE) == pytest.approx(2.54)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), "1e999", "1,234 mm", "3 GHz", "", "1 2"])
def test_doubtful_lengths_are_refused(value):
    with pytest.raises(InputError, match="length"):
        to_wavelengths(value, ONE_CENTIMETRE)


def test_only_a_physical_unit_needs_a_frequency():
    assert wavelengths_per(None, None) == wavelengths_per("lambda", None) == 1
    assert wavelengths_per("ft", ONE_CENTIMETRE) == pytest.approx(30.48)
    with pytest.raises(InputError, match='frequency="28 GHz"'):
        to_wavelengths("214 mm", None)


@pytest.mark.parametrize(
    ("spacing", "warnings"), [(0.005, 1), (0.043, 1), (0.25, 0), (1, 0), (5.4, 1), (40, 1)]
)
def test_odd_spacing_is_warned_of(spacing, warnings, caplog):
    warn_if_odd_spacing(spacing, "here")
    assert len(caplog.records) == warnings
