"""What every registered format must do. A new format needs only an example here."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError
from studies.formats.arrays import read_array
from studies.formats.patterns.files import read_elements
from studies.formats.registry import ELEMENT_FORMATS, PATTERN_FORMATS, PLAIN
from studies.formats.tables.sheets import read_sheets

THETA, PHI = range(0, 181, 10), range(0, 361, 15)
ONE_MILLIMETRE = 299.792458e9
POSITIONS = [[0.25, 0, 0.125], [0.75, 0.5, 0], [-0.5, 0.25, 0.5]]


def field(theta, phi):
    """A field that differs on the two sides of the xz cut, so that a mix-up of angles shows."""
    x, _, z = unit_vectors(np.radians(theta), np.radians(phi))
    return 1.5 + z + 0.3 * x


def parts(theta, phi):
    """The real and imaginary parts of two components, neither of which is shaped like the total."""
    share = np.radians(20 + theta / 3)
    first, second = field(theta, phi) * np.cos(share) * (0.6 + 0.8j), field(theta, phi) * np.sin(share) * -1j
    return f"{first.real:.6e} {first.imag:.6e} {second.real:.6e} {second.imag:.6e}"


def rows(write, theta=THETA):
    return "".join(f"{write(t, p)}\n" for p in PHI for t in theta)


#: For each format, the text of a file and the `values` that it needs.
PATTERNS = {
    PLAIN: ("theta,phi,field\n" + rows(lambda t, p: f"{t},{p},{field(t, p):.6f}"), None),
    "HFSS .ffd": ("0 180 19\n0 360 25\n" + "".join(f"{parts(t, p)}\n" for t in THETA for p in PHI), None),
    "table with no header": ("".join(f"{t},{field(t, 0):.6f}\n" for t in range(-180, 181, 10)), "field"),
}
TABLES = {
    PLAIN: "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in POSITIONS),
}


def check_pattern(path, name):
    (element,) = read_elements(path, values=PATTERNS[name][1], dims=2)
    theta = np.array([0, 25, -45, 85, -130])
    found = element.field(np.eye(2)[None], unit_vectors(np.radians(theta)))[0]
    assert_allclose(found / found[0], field(theta, 0) / field(0, 0), atol=3e-3)


def check_table(path, name):
    array = read_array(path, element="isotropic", unit="mm", frequency=ONE_MILLIMETRE)
    assert_allclose(array.positions, POSITIONS)


EXAMPLES = [
    pytest.param(formats, format.name, text(format.name), check, id=f"{kind}: {format.name}")
    for kind, formats, text, check in (
        ("pattern", PATTERN_FORMATS, lambda name: PATTERNS[name][0], check_pattern),
        ("elements", ELEMENT_FORMATS, TABLES.__getitem__, check_table),
    )
    for format in formats
]
pytestmark = pytest.mark.parametrize(("formats", "name", "text", "check"), EXAMPLES)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input.dat"


def test_it_is_recognised_by_content_alone(path, formats, name, text, check):
    path.write_text(text, "utf-8")
    (sheet,) = read_sheets(path)
    assert next(format.name for format in formats if format.recognises(sheet)) == name


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", " \r\n"), ("utf-16", "\n\n")]
)
def test_it_gives_the_right_values_however_it_is_saved(path, formats, name, text, check, encoding, ending):
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    check(path, name)


def test_a_damaged_row_is_refused_with_its_line_and_format(path, formats, name, text, check):
    lines = text.splitlines()
    lines[-1] = re.sub(r"(?<=\.)\d", "?", lines[-1])
    path.write_text("\n".join(lines), "utf-8")
    label = "" if name == PLAIN else f" ({name})"
    with pytest.raises(InputError, match=re.escape(f"input.dat{label}, line {len(lines)}: ")):
        check(path, name)


def test_a_file_cut_short_never_crashes(path, formats, name, text, check):
    lines = text.splitlines()
    for count in range(min(len(lines), 24)):
        path.write_text("\n".join(lines[:count]), "utf-8")
        try:
            if formats is PATTERN_FORMATS:
                read_elements(path, values=PATTERNS[name][1])
            else:
                read_array(path, element="isotropic", unit="mm", frequency=ONE_MILLIMETRE)
        except InputError as error:
            assert "input.dat" in str(error)
