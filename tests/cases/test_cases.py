"""Each file gives its closed-form directivity through the command line."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import quad
from scipy.special import j0

from hemiopt import beam, read_array
from objectives.messages import InputError
from studies.cli import hemiopt as command

CASES = Path(__file__).parent
#: The peak directivity of one element in 3D and in 2D.
COSINE, CARDIOID, DIPOLE = (6, 4), (3, 8 / 3), (1.5, 2)
PATTERNS = {
    "hfss_w_reim.csv": COSINE,
    "hfss_l_circular.csv": COSINE,
    "hfss_w_total.csv": COSINE,
    "hfss_circular.csv": COSINE,
    "cst_zero_total.txt": COSINE,
    "cos.ffs": COSINE,
    "cos.ffe": COSINE,
    "cos.ffe --pattern-values db": COSINE,
    "cos_thetaphi.cut": COSINE,
    "bare_phi_theta_db.csv --pattern-values db": COSINE,
    "matrix_theta_by_phi.csv --pattern-values db": COSINE,
    "cardioid.msi": CARDIOID,
    "attenuation.csv": CARDIOID,
    "turntable_azimuth.csv": CARDIOID,
    "dipole_nec.out": DIPOLE,
    "dipole_x.csv": DIPOLE,
}
#: Eight isotropic elements half a wavelength apart have a directivity of 8.
LINE = "--frequency 1GHz --element isotropic"
ARRAYS = {
    f"cst_array.tsv {LINE}": 8,
    "cst_array.tsv --element isotropic": 8,
    f"planar_xy.csv {LINE} --unit m": 8,
    f"bare_layout.txt {LINE} --unit m": 8,
    f"hfss_custom_array.txt {LINE}": 8,
    "normal_noisy.csv --element dipole_x.csv --sector=59.99,60 --phi-range=0,0.01": 1.5 / 4,
}
ONE_ELEMENT = ("x,y,z,nx,ny,nz\n0,0,0,0,0,1\n", "x,z,normal_deg\n0,0,0\n")


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def max_db(words, table=None):
    result = CliRunner().invoke(command, f"evaluate {words} --json", input=table, catch_exceptions=False)
    return json.loads(result.stdout)["max_db"]


@pytest.mark.parametrize("words", PATTERNS)
def test_patterns(words):
    found = [max_db(f"- --element {words}", table) for table in ONE_ELEMENT]
    assert found == pytest.approx(10 * np.log10(PATTERNS[words]), abs=0.01)


@pytest.mark.parametrize("words", ARRAYS)
def test_arrays(words):
    assert max_db(words) == pytest.approx(10 * np.log10(ARRAYS[words]), abs=0.01)


def test_a_pattern_far_from_the_frequency_is_warned_of(caplog):
    max_db("normal_noisy.csv --element cos.ffe --frequency 28GHz")
    assert "the pattern at 9 GHz is used for 28 GHz" in caplog.text


def test_turned_elements_are_refused(hemiopt):
    message = hemiopt.refuses("evaluate", CASES / "cst_array_turned.tsv", "--unit", "m", "--normal", "+z")
    assert "(CST array TSV), line 4: column 'Theta' seems to turn" in message


def test_each_element_has_the_pattern_that_its_row_names():
    """cos and cos⁴ have the directivities 6 and 18, and their mutual power is an integral."""
    mutual = quad(lambda cosine: cosine**5 * j0(np.pi * np.sqrt(1 - cosine**2)), 0, 1)[0] / 2
    power = np.array([[1 / 6, mutual], [mutual, 1 / 18]])
    assert max_db("two_kinds.csv --sector 0,0.01") == pytest.approx(
        10 * np.log10(np.linalg.inv(power).sum()), abs=0.01
    )
    with pytest.raises(InputError, match="column 'pattern' gives each element its own pattern"):
        max_db("two_kinds.csv --element cos")


def figures(words):
    return json.loads(CliRunner().invoke(command, f"beam {words} --json", catch_exceptions=False).stdout)


def test_a_lines_cone_is_one_lobe_and_an_unused_rule_is_told(caplog):
    found = figures("line_isotropic.csv --theta 0 --method phase --element isotropic --ndf 3")
    assert found["sidelobe_db"] == pytest.approx(-12.80, abs=0.01)
    assert "--ndf has no effect" in caplog.text


def test_a_grating_lobe_above_the_main_lobe_is_warned_of(caplog):
    assert figures("grating.csv --theta 50 --method phase")["sidelobe_db"] > 0
    assert "grating lobe at θ = -20°" in caplog.text


def test_the_scalar_feeds_of_four_faces_cancel_and_are_warned_of(caplog):
    faces = read_array("four_faces.csv")
    scalar, polarized = beam(faces, 0), beam(faces, 0, element_polarization="x")
    assert caplog.text.count("these phases ignore polarisation") == 1
    assert scalar.figures["dynamic_range_db"] == 0
    at_zenith = polarized.model.fields(np.array([[0.0], [0], [1]]))[..., 0]
    assert (
        np.linalg.norm(at_zenith @ scalar.excitations)
        < 1e-9
        < np.linalg.norm(at_zenith @ polarized.excitations)
    )


@pytest.mark.parametrize("name", ["cos.ffs", "cos.ffe", "cos_thetaphi.cut", "hfss_circular.csv"])
def test_a_pattern_in_place_of_the_table_is_named_as_one(name):
    with pytest.raises(InputError, match="is a pattern, not a table of elements"):
        read_array(name)


def test_scoring_a_table_loads_nothing_that_only_beams_or_studies_need():
    code = "import sys; from studies.cli import hemiopt; hemiopt(standalone_mode=False); print(*sys.modules)"
    words = [sys.executable, "-c", code, "evaluate", "-"]
    loaded = subprocess.run(words, input=ONE_ELEMENT[1], capture_output=True, text=True, check=True).stdout
    assert "min_db" in loaded
    unneeded = {"scipy.ndimage", "scipy.optimize", "scipy.sparse", "pandas", "optuna", "matplotlib"}
    # Some versions of scipy.linalg load scipy.sparse themselves.
    by_scipy = subprocess.check_output(
        [sys.executable, "-c", "import sys, scipy.linalg; print(*sys.modules)"], text=True
    )
    assert not unneeded & (set(loaded.split()) - set(by_scipy.split()))
