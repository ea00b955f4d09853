"""Pattern files: their values, their coverage of the sphere, and their names."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hemiopt
from objectives.elements.analytic import Cosine
from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError
from studies.formats.patterns.files import read_elements

THETA, PHI = range(0, 181, 10), range(0, 360, 15)


def lopsided(theta, phi):
    """A field with no symmetry, so that any mix-up of angles shows."""
    x, y, z = unit_vectors(np.radians(theta), np.radians(phi))
    return 1.5 + z + 0.3 * x + 0.2 * y


def symmetric(theta, phi):
    x, _, z = unit_vectors(np.radians(theta), np.radians(phi))
    return 1.5 + z - 0.5 * x**2


def decibels(field):
    return 20 * np.log10(field)


def field_at(element, theta, phi=None):
    """Relative to the normal. Without φ, in the 2D cut."""
    angles = [np.radians([0, *theta])] + ([] if phi is None else [np.radians([0, *phi])])
    field = element.field(np.eye(len(angles) + 1)[None], unit_vectors(*angles))[0]
    return field[1:] / field[0]


def assert_follows(element, law):
    theta, phi = np.array([25, 45, 60, 85]), np.array([10, 100, 200, 310])
    assert_allclose(field_at(element, theta, phi), law(theta, phi) / law(0, 0), atol=3e-3)


def grid(law, theta=THETA, phi=PHI):
    return "theta,phi,field\n" + "".join(f"{t},{p},{law(t, p)}\n" for p in phi for t in theta)


def ffd(frequencies=(3e9,)):
    block = "".join(
        f"{0.6 * lopsided(t, p)} 0 0 {-0.8 * lopsided(t, p)}\n" for t in THETA for p in [*PHI, 360]
    )
    blocks = "".join(f"Frequency {frequency:e}\n{block}" for frequency in frequencies)
    return "0 180 19\n0 360 25\n" + (f"Frequencies {len(frequencies)}\n{blocks}" if frequencies else block)


def cst(total, unit, convert):
    header = f"Theta [deg.]  Phi   [deg.]  Abs({total})[{unit}]   Abs(Left )[{unit}]  Phase(Left )[deg.]"
    rows = "".join(f"  {t:.3f}  {p:.3f}  {convert(lopsided(t, p)):e}  1  90 \n" for p in PHI for t in THETA)
    return f"{header}\n{'-' * 80}\n{rows}"


def hfss_report():
    rows = (
        f"{f},{p},{t},{law(t, p) ** 2}\n"
        for f, law in ((27, symmetric), (29, lopsided))
        for p in range(0, 181, 15)
        for t in range(-180, 181, 10)
    )
    return '"Freq [GHz]","Phi [deg]","Theta [deg]","GainTotal []"\n' + "".join(rows)


def hfss_columns():
    header = "".join(f",\"dB(GainTotal) [] - Freq='3GHz' Phi='{p}deg'\"" for p in PHI)
    rows = "".join(f"{t}," + ",".join(str(decibels(lopsided(t, p))) for p in PHI) + "\n" for t in THETA)
    return f'"Theta [deg]"{header}\n{rows}'


SOLVER_FILES = {
    "plain": grid(lopsided),
    "theta to 360": grid(lopsided, range(0, 360, 10), range(0, 180, 15)),
    "ffd": ffd(),
    "ffd with commas": ffd(()).replace(" ", ","),
    "ffd with decimal commas": ffd().replace(" ", ";").replace(".", ","),
    "cst dB": cst("Dir.", "dBi   ", decibels),
    "cst gain": cst("Grlz", "      ", np.square),
    "cst field": cst("E   ", "V/m   ", abs),
    "hfss columns": hfss_columns(),
}


@pytest.mark.parametrize("name", SOLVER_FILES)
def test_every_format_gives_the_same_pattern(read_pattern, name):
    assert_follows(read_pattern(SOLVER_FILES[name]), lopsided)


@pytest.mark.parametrize(
    ("header", "convert", "values"),
    [
        ("theta_deg,gain_db", decibels, None),
        ("Angle (°),Gain (dBi)", decibels, None),
        ("Theta[deg],dB(RealizedGainTotal)", decibels, None),
        ("theta,dB10(rETotal)", lambda field: decibels(field) / 2, None),
        ("theta,gain_linear", np.square, None),
        ("theta,power", np.square, None),
        ("theta,field", abs, None),
        ("theta,mag(rETotal) [mV]", abs, None),
        ("theta,gain", np.square, "power"),
        ("", decibels, "db"),
    ],
)
def test_a_tabulated_cosine(read_pattern, header, convert, values):
    rows = "".join(f"{t},{convert(np.cos(np.radians(t)))}\n" for t in range(-90, 91))
    theta = np.array([-70.5, 20.2, 88, 95, 170])
    element = read_pattern(f"{header}\n{rows}", values=values, dims=2)
    assert_allclose(field_at(element, theta), np.cos(np.radians(theta)).clip(0), atol=1e-4)


def test_each_frequency_takes_the_nearest_pattern(read_pattern, caplog):
    low, high, far = read_pattern(hfss_report(), 27e9, 28.5e9, 40e9)
    assert_follows(low, symmetric)
    assert_follows(high, lopsided)
    assert far is high
    (warning,) = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert "29 GHz is used for 40 GHz" in warning


def test_a_hemisphere_fades_out(read_pattern, caplog):
    element = read_pattern(grid(lambda theta, phi: 1, range(0, 91, 10)))
    assert_allclose(field_at(element, [90, 95, 100, 140], [0] * 4), [1, 0.5, 0, 0], atol=1e-3)
    assert "stops at θ = 90°" in caplog.text


@pytest.mark.parametrize("stop", [90, 180])
def test_part_of_the_circle_is_mirrored(read_pattern, caplog, stop):
    assert_follows(read_pattern(grid(symmetric, phi=range(0, stop + 1, 15))), symmetric)
    assert "mirror" in caplog.text


@pytest.mark.parametrize(("roll", "phi"), [(0, 0), (90, 270)])
def test_roll_picks_the_2d_cut(read_pattern, roll, phi):
    element = read_pattern(grid(lopsided), roll_deg=roll, dims=2)
    assert_allclose(field_at(element, [40, -40]), lopsided([40, -40], phi) / 2.5, atol=1e-4)


def test_a_single_cut_serves_2d_and_is_warned_of_in_3d(read_pattern, caplog):
    text = grid(lopsided, range(-180, 181, 10), [90])
    assert_allclose(field_at(read_pattern(text, dims=2), [40, -40]), lopsided([40, -40], 90) / 2.5, atol=1e-4)
    assert "WARNING" not in caplog.text
    read_pattern(text)
    assert "single cut" in caplog.text


def test_elevation_called_theta_is_warned_of(read_pattern, caplog):
    read_pattern("theta,field\n" + "".join(f"{t},{np.sin(np.radians(t))}\n" for t in range(0, 91, 10)))
    assert "peaks 90° from the normal" in caplog.text


REFUSED = {
    "`pattern_values`": "theta,gain\n0,1\n90,0.1",
    "as linear values would": "theta,gain_db\n0,4\n45,2\n90,0.01",
    "line 3: .*negative": "theta,power\n0,0\n45,-3",
    "90° − elevation": "elevation,gain_db\n0,-20\n90,0",
    "not elevation": grid(lambda el, phi: symmetric(90 - el, phi) ** 4 + phi / 10, range(-90, 91, 10)),
    "radians": "theta,field\n0,1\n1.57,0",
    "normal is left out": "theta,field\n60,1\n70,1\n80,1",
    "line 4: .*another value on line 3": "theta,field\n0,1\n45,0.7\n45,0.6",
    "no value at φ = 345°": grid(lopsided).rsplit("\n", 6)[0],
    "covers φ from 0° to 120°": grid(lopsided, phi=range(0, 121, 15)),
    "could be the pattern": "theta,E-plane gain_db,H-plane gain_db\n0,0,0\n90,-9,-20",
    "no column holds the total": "Theta [deg],dB(GainPhi)\n0,0\n90,-9",
    "zero everywhere": "theta,field\n0,0\n90,0",
    "474 rows": ffd().rsplit("\n", 2)[0],
    "2 frequencies are promised": ffd().replace("Frequencies 1", "Frequencies 2"),
    "`frequency`": ffd((3e9, 4e9)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_doubtful_patterns_name_the_file_and_cause(read_pattern, message):
    with pytest.raises(InputError, match=rf"pattern\.txt.*{message}"):
        read_pattern(REFUSED[message])


def test_values_confirm_a_header_but_never_override_it(read_pattern):
    text = "theta,gain_db\n0,6\n30,4\n60,0"
    assert field_at(read_pattern(text, values="db"), [60]) == pytest.approx(10**-0.3, abs=1e-4)
    with pytest.raises(InputError, match="says the values are db"):
        read_pattern(text, values="power")


def test_built_in_names():
    assert read_elements("cos^2", [1e9, 2e9]) == [Cosine(2), Cosine(2)]


@pytest.mark.parametrize(
    ("typo", "meant"), [("cosine", "cos"), ("isotopic", "isotropic"), ("cos**1.5", r"cos\^1.5")]
)
def test_typos_suggest_a_built_in_name(typo, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        read_elements(typo)


@pytest.mark.parametrize("name", ["patch", "./dipole"])
def test_a_file_comes_before_a_later_built_in(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text("theta_deg,gain_db\n0,0\n90,0\n180,0\n")
    Path("one.csv").write_text("x,z,normal_deg\n0,0,0\n")
    assert hemiopt.evaluate(hemiopt.read_array("one.csv", element=name))["max_db"] == pytest.approx(
        0, abs=0.01
    )

    study = hemiopt.run({"array": {"family": "line", "length": 1, "element": name}}, "study", trials=1)
    assert Path(study.settings["array"]["element"]) == Path("study/inputs", name)
    assert isinstance(study.layout().element, hemiopt.Pattern)
