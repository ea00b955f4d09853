"""What is particular to each solver's pattern file."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError
from studies.formats.patterns.files import read_elements
from studies.formats.registry import read_pattern_file

CASES = Path(__file__).parents[2] / "cases"
FFS, FFE, CUT, NEC, MSI = (
    (CASES / name).read_text()
    for name in ("cos.ffs", "cos.ffe", "cos_thetaphi.cut", "dipole_nec.out", "cardioid.msi")
)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "pattern").write_text(text, "utf-8")
        return tmp_path / "pattern"

    return save


def without_last_row(text):
    return text.rstrip().rpartition("\n")[0]


REFUSED = {
    r"CST \.ffs.*z axis is \(1, 0, 0\)": FFS.replace("zAxis\n0 0 1", "zAxis\n1 0 0"),
    r"CST \.ffs.*x axis is \(0, 1, 0\)": FFS.replace("xAxis\n1 0 0", "xAxis\n0 1 0"),
    r"CST \.ffs.*not Farfield": FFS.replace("Type\nFarfield", "Type\nMultipoles"),
    r"CST \.ffs.*332 rows": without_last_row(FFS),
    r"CST \.ffs.*three powers": FFS.replace("Frequencies\n1", "Frequencies\n2"),
    r"FEKO \.ffe.*turned": FFE.replace("#Result", "#U-Vector: (0, 1, 0)\n#V-Vector: (-1, 0, 0)\n#Result"),
    r"FEKO \.ffe.*Cartesian": FFE.replace("Spherical", "Cartesian"),
    r"FEKO \.ffe.*RCS": FFE.replace("Type: Gain", "Type: RCS"),
    r"FEKO \.ffe.*near field": FFE.replace("Far field", "Electric near field"),
    r"FEKO \.ffe.*one far-field request": 2 * FFE,
    r"FEKO \.ffe.*332 rows": without_last_row(FFE),
    r"GRASP \.cut.*ratios": CUT.replace(" 1 1 2\n", " 5 1 2\n"),
    r"GRASP \.cut.*NCOMP is 3": CUT.replace(" 1 1 2\n", " 1 1 3\n"),
    r"GRASP \.cut.*several patterns": 2 * CUT,
    r"GRASP \.cut.*36 rows": without_last_row(CUT),
    r"NEC-2 output.*RP card": "NUMERICAL ELECTROMAGNETICS CODE\nFREQUENCY : 1.5E+02 MHz\n",
    r"NEC-2 output.*cut short": NEC.rstrip()[:-20],
    r"MSI.*no vertical cut": MSI.partition("VERTICAL")[0],
    r"MSI.*359 rows": without_last_row(MSI),
    r"MSI.*change their signs": MSI.replace(" 0.", " -100."),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_unusable_file_is_named_with_its_format_and_cause(saved, message):
    with pytest.raises(InputError, match=rf"pattern \({message}"):
        read_elements(saved(REFUSED[message]))


def two_frequency_ffs():
    head, mark, fields = FFS.partition("// >> Total")
    head = head.replace("Frequencies\n1", "Frequencies\n2") + "0.4 0.45 0.5 1.0e+010\n"
    return head + 2 * (mark + fields)


@pytest.mark.parametrize(
    ("text", "frequencies"),
    [
        (two_frequency_ffs(), [9e9, 1e10]),
        (FFE + FFE[FFE.index("#Request") :].replace("9.00000000E+09", "1.0E+010"), [9e9, 1e10]),
        (
            NEC + "\n  AVERAGE POWER GAIN: 1.0\n 1.0 2.0\n" + NEC.replace("1.5000E+02", "2.0E+02"),
            [150e6, 200e6],
        ),
        (CUT.replace("made-up", "12 GHz") + CUT.replace("made-up", "14 GHz"), [12e9, 14e9]),
        (MSI, [1.5e9]),
        (MSI.replace("FREQUENCY 1500", "FREQUENCY 2.4 GHz"), [2.4e9]),
    ],
    ids=["ffs", "ffe", "NEC-2", "cut", "MSI", "MSI with a unit"],
)
def test_frequencies(saved, text, frequencies):
    assert list(read_pattern_file(saved(text), None)) == frequencies


def field_at(path, theta, phi):
    directions = unit_vectors(np.radians(theta), np.radians(phi))
    return read_elements(path)[0].field(np.eye(3)[None], directions)[0]


def test_conical_cuts_with_blank_titles_and_a_total(saved):
    def cut(theta):
        fields = 2 + np.sin(np.radians(theta)) * np.sin(np.radians(range(0, 360, 10)))
        return f"\n0 10 36 {theta} 9 2 2\n" + "".join(f"{field} 0 {theta} 1\n" for field in fields)

    path = saved("".join(map(cut, range(0, 181, 10))))
    assert_allclose(field_at(path, [0, 90, 90], [0, 90, 270]), [2 / 3, 1, 1 / 3], atol=1e-4)


def msi(horizontal, vertical):
    angles = (np.arange(360) + 180) % 360 - 180
    cuts = (
        "".join(f"{a} {level}\n" for a, level in enumerate(cut(angles))) for cut in (horizontal, vertical)
    )
    return "HORIZONTAL 360\n{}VERTICAL 360\n{}".format(*cuts)


@pytest.mark.parametrize("axis", [0, 1])
def test_two_cuts_of_a_dipole_give_the_dipole(saved, axis):
    cuts = [lambda a: -20 * np.log10(np.abs(np.cos(np.radians(a))) + 1e-4), np.zeros_like]
    theta, phi = np.array([30, 60, 80, 130]), np.array([40, 140, 250, 300])
    along = unit_vectors(np.radians(theta), np.radians(phi))[axis]
    path = saved(msi(*cuts[:: 1 - 2 * axis]))
    assert_allclose(field_at(path, theta, phi), np.sqrt(1 - along**2), atol=2e-3)


def test_two_cuts_of_a_tilted_sector_antenna_give_a_fan(saved):
    """The reference is the pattern of 3GPP TR 38.901, 65° by 10°, tilted down by 6°."""

    def horizontal(azimuth):
        return np.minimum(12 * (azimuth / 65) ** 2, 30)

    def vertical(elevation):
        return np.minimum(12 * ((elevation - 6) / 10) ** 2, 30)

    azimuth, elevation = np.array([0, 30, -45, 30, 20]), np.array([6, 6, 6, 12, -3])
    z, x, y = unit_vectors(np.radians(90 - elevation), np.radians(azimuth))
    field = field_at(saved(msi(horizontal, vertical)), np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x)))
    assert_allclose(-20 * np.log10(field), horizontal(azimuth) + vertical(elevation), atol=0.3)


def test_a_tilt_that_the_cut_does_not_show_is_warned_of(saved, caplog):
    read_elements(saved(MSI))
    assert "tilt of" not in caplog.text
    read_elements(saved(MSI.replace("TILT 0", "TILT MECHANICAL 6")))
    assert "tilt of 6°" in caplog.text
