"""Pattern tables: design variables, components, what comments state, matrices and irregular angles."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError, reporting
from studies.formats.tables import sheets

THETA, PHI = np.arange(0, 181, 10), np.arange(0, 360, 15)
T, P = (grid.ravel() for grid in np.meshgrid(THETA, PHI))


def law(theta, phi):
    x, y, z = unit_vectors(np.radians(theta), np.radians(phi))
    return 1.5 + z + 0.3 * x + 0.2 * y


def db(field):
    return 20 * np.log10(field) - 3


TOTAL = law(T, P)
#: Two components, neither of which is shaped like the total.
A, B = TOTAL * np.cos(np.radians(15 + T / 3)), TOTAL * np.sin(np.radians(15 + T / 3))
ANGLES = {"Phi [deg]": P, "Theta [deg]": T}


def table(columns, separator=","):
    cells = np.broadcast_arrays(*columns.values())
    body = "".join(separator.join(map(str, row)) + "\n" for row in zip(*cells, strict=True))
    return separator.join(f'"{name}"' for name in columns) + "\n" + body


def matrix(corner, down, across, cells, separator=","):
    lines = [[corner, *across], *([angle, *row] for angle, row in zip(down, cells, strict=True))]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def by_phi(field):
    return field.reshape(len(PHI), len(THETA))


def assert_is_the_pattern(element, atol=3e-3):
    theta, phi = np.array([0, 25, 45, 60, 85, 140]), np.array([0, 10, 100, 200, 310, 350])
    field = element.field(np.eye(3)[None], unit_vectors(np.radians(theta), np.radians(phi)))[0]
    assert_allclose(field / field[0], law(theta, phi) / law(0, 0), atol=atol)


def assert_is_the_cut(element, phi=0):
    theta = np.array([0, 25, -45, 85, -130])
    field = element.field(np.eye(2)[None], unit_vectors(np.radians(theta)))[0]
    assert_allclose(field / field[0], law(theta, phi) / law(0, 0), atol=3e-3)


TRACES = {
    "total": {"dB(GainTotal) []": db(TOTAL)},
    "short total": {"dB(RealizedGain) []": db(TOTAL)},
    "plain": {"gain_db": db(TOTAL)},
    "re and im": {
        "re(rETheta) [V]": -0.6 * A,
        "im(rETheta) [mV]": 800 * A,
        "re(rEPhi) [uV]": 0 * B,
        "im(rEPhi) [V]": -B,
    },
    "circular": {"dB(RealizedGainLHCP) []": db(A), "dB(RealizedGainRHCP) []": db(B)},
    "linear gains": {"GainTheta []": A**2, "GainPhi []": B**2},
    "mag and phase": {
        "mag(rEL3X) [mV]": 1000 * A,
        "ang_deg(rEL3X) [deg]": P - 180,
        "mag(rEL3Y) [V]": B,
        "ang_rad(rEL3Y) [rad]": T / 100,
    },
    "zero total": {"GainTotal []": 0, "dB(DirTheta) []": db(A), "dB(DirPhi) []": db(B)},
    "cartesian": {"mag(rEX) [V]": 0.6 * A, "mag(rEY) [V]": B, "mag(rEZ) [V]": 0.8 * A},
    "plain re and im": {"Etheta_re": 0.6 * A, "Etheta_im": 0.8 * A, "Ephi_re": B, "Ephi_im": 0},
    "plain magnitudes": {"E_theta_mag": A, "E_theta_phase": 30, "E_phi_mag": B, "E_phi_phase": T},
    "co and cross": {"co_db": db(A), "cross_db": db(B)},
    "H and V": {"H-pol (dBi)": db(A), "V-pol (dBi)": db(B)},
    "one complex field": {"real": 0.6 * TOTAL, "imag": -0.8 * TOTAL},
    "capitals": {"RE(RETHETA) [V]": A, "IM(RETHETA) [V]": 0, "RE(REPHI) [V]": 0, "IM(REPHI) [V]": B},
    "volts per metre": {"field V/m": TOTAL},
    "dB of volts per metre": {"Abs(E   )[dB(V/m)]": db(TOTAL)},
    "gain with losses": {"gain_with_loss_db": db(TOTAL)},
    "below the peak": {"dB below peak": 9 - db(TOTAL)},
    "path loss": {"Path loss (dB)": 60 - db(TOTAL)},
    "attn": {"Attn (dB)": 60 - db(TOTAL)},
    "gain drop": {"Gain drop (dB)": 9 - db(TOTAL)},
    "signed roll-off": {"roll-off dB": db(TOTAL) - 5},
    "re peak": {"Level (dB re peak)": db(TOTAL)},
    "realised": {"RealGain_dB": db(TOTAL)},
    "radiated power": {"power_rad": TOTAL**2},
    "beside a loss": {"gain_db": db(TOTAL), "loss": T / 100},
}
VARIABLES = ["W [mm]", "W []", "V [V]", "power [W]", "Pin [dBm]", "gain []", "angle [deg]", "$theta [deg]"]
VARIABLES += ["phi0 [deg]", "el [mm]", "az [deg]", "re []", "field [mV]", "loss []", "value []", "f0 [GHz]"]


@pytest.mark.parametrize("name", TRACES)
def test_totals_and_components_give_one_pattern(read_pattern, name):
    assert_is_the_pattern(read_pattern(table(ANGLES | TRACES[name])))
    assert_is_the_pattern(read_pattern(table(dict.fromkeys(VARIABLES, 11.5) | ANGLES | TRACES[name])))


def cuts(heading, field, extra=""):
    return {f"{heading} - Phi='{phi}deg'{extra}": cut for phi, cut in zip(PHI, by_phi(field), strict=True)}


def test_a_column_for_each_cut_may_hold_components_in_any_prefix(read_pattern):
    first, second = cuts("mag(rETheta) [V]", A), cuts("mag(rEPhi) [V]", B)
    title, values = second.popitem()
    columns = {"Theta [deg]": THETA, title.replace("[V]", "[mV]"): 1000 * values} | first | second
    assert_is_the_pattern(read_pattern(table(columns)))


def test_plain_headings_may_name_their_cuts(read_pattern):
    columns = {f"gain_db (phi={phi})": cut for phi, cut in zip(PHI, by_phi(db(TOTAL)), strict=True)}
    assert_is_the_pattern(read_pattern(table({"theta": THETA} | columns)))


def test_a_column_named_f_holds_the_frequency(read_pattern, caplog):
    read_pattern(table({"f [GHz]": 9} | ANGLES | TRACES["plain"]), 28e9)
    assert "9 GHz is used for 28 GHz" in caplog.text


def test_a_variable_does_not_override_what_a_heading_fixes(read_pattern):
    assert_is_the_pattern(
        read_pattern(table({"$phi [deg]": 5, "Theta [deg]": THETA} | cuts("rETotal [V]", TOTAL)))
    )


def swept(name, settings):
    angles = {key: np.tile(values, 2) for key, values in ANGLES.items()}
    return table({name: np.repeat(settings, len(T))} | angles | {"dB(GainTotal) []": db(np.append(A, B))})


CUT = np.arange(-180, 181, 10)
REFUSED = {
    r"'W \[mm\]' takes 2 values": swept("W [mm]", [11, 12]),
    r"'power \[W\]' takes 2 values": swept("power [W]", [1, 2]),
    "'port' takes 2 values": swept("port", ["a", "b"]),
    "'w' takes 2 values": table(
        {"Theta [deg]": THETA} | cuts("GainTotal []", A, " W='1mm'") | cuts("GainTotal []", B, " W='2mm'")
    ),
    "only a part": table({"power [W]": 1} | ANGLES | {"dB(GainLHCP) []": db(A)}),
    r"re\(rETheta\) \[V\]' is only a part": table(ANGLES | {"re(rETheta) [V]": A, "re(rEPhi) [V]": B}),
    "no column holds the total": table(ANGLES | {"dB(GainTheta) []": db(A), "dB(DirPhi) []": db(B)}),
    "'horizontal_db' is only": table({"angle": THETA, "horizontal_db": -THETA, "vertical_db": -THETA / 2}),
    "normalised": table(ANGLES | {"dB10normalize(GainTheta) []": db(A), "dB10normalize(GainPhi) []": db(B)}),
    "nothing says": table(ANGLES | {"Abs(Dir.)[ ]": 0, "Abs(Theta)[ ]": A, "Abs(Phi)[ ]": B}),
    "mostly below zero": table({"angle": THETA, "attenuation_db": -THETA / 9}),
    "both 'gain_db' and 'temperature'": table({"angle": THETA, "gain_db": 0, "temperature": THETA / 7}),
    "only in dB": table({"angle": THETA, "power loss": 1 + THETA}),
    r"line 1: .*face \+x": "# boresight: +x\n" + table(ANGLES | TRACES["plain"]),
    "line 1: .*rad.*deg": "# angles in radians\n" + table(ANGLES | TRACES["plain"]),
    "line 1: .*power.*db": "# values: linear power\n" + table(ANGLES | TRACES["plain"]),
    "'elevation' is not θ": table({"azimuth": CUT, "elevation": 30, "gain_db": db(law(CUT, 0))}),
    r"\(matrix\).*corner": matrix("", THETA, PHI, by_phi(db(TOTAL)).T),
    r"\(matrix\).*corner 'az/el'": matrix("az/el", PHI, THETA - 90, by_phi(db(TOTAL))),
    r"\(matrix\).*corner 'theta'": matrix("theta", THETA, [28, 30], by_phi(db(TOTAL))[:2].T),
    r"\(matrix\).*earlier one": 2 * matrix("phi/theta (dB)", PHI, THETA, by_phi(db(TOTAL))),
    r"\(matrix\), line 1: .*no rows of its own": "Theta,0,180\ntheta/phi dB,0,90\n0,0,0\n90,-3,-4\n",
    r"\(matrix\), line 1: .*no angle or frequency": "theta,,0,90\n,dB,dB,dB\n0,0,0,0\n90,-3,-3,-3\n",
    "no header.*azimuth and elevation": table({"a": P - 180, "b": 90 - T, "c": TOTAL}).partition("\n")[2],
    "no header.*the 4 columns": "0,0,1,0\n10,0,1,0\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_tables_that_could_mislead_are_refused(read_pattern, message):
    with pytest.raises(InputError, match=rf"pattern\.txt.*{message}"):
        read_pattern(REFUSED[message])


@pytest.mark.parametrize(
    ("note", "columns"),
    [
        ("# angles in radians", {"theta": np.radians(T), "phi": np.radians(P), "field": TOTAL}),
        ("% Gain in dBi, peak gain: 5 dBi", ANGLES | {"gain": db(TOTAL)}),
        ("Units:,linear power", ANGLES | {"value": TOTAL**2}),
        ("# values are dB below the peak", ANGLES | {"level_db": 9 - db(TOTAL)}),
        ("# values are dB below the peak", ANGLES | {"level_db": db(TOTAL) - 9}),
        ("# phase in radians; cable loss in dB: 3; boresight: +z", ANGLES | {"gain_db": db(TOTAL)}),
    ],
)
def test_comments_say_what_the_columns_hold(read_pattern, note, columns):
    assert_is_the_pattern(read_pattern(f"{note}\n{table(columns)}"))


@pytest.mark.parametrize(
    "note",
    [
        "# peak gain in dBi",
        "# converted from gain in dB",
        "# back lobe a few dB below the peak",
        "# attenuation (dB) of the cable removed",
        "# wavenumber in radians",
        "Theta,0,180",
        "## File Type: csv",
        "// CST Farfield Source File",
    ],
)
def test_a_comment_about_something_else_changes_nothing(read_pattern, note):
    for values in ({"gain_db": db(TOTAL)}, {"field": TOTAL}):
        assert_is_the_pattern(read_pattern(f"{note}\n{table({'theta': T, 'phi': P} | values)}"))


@pytest.mark.parametrize(
    ("note", "heading", "name"),
    [
        ("# Frequency: 9 GHz\n# IF bandwidth: 1 kHz\n", "gain_db", "p.csv"),
        ("Freq (MHz),9000\n", "gain_db", "p.csv"),
        ("# step 1 deg, frequency = 9e9\n", "gain_db", "p.csv"),
        ("Patch at 9GHz\n", "gain_db", "p.csv"),
        ("", "Gain at 9 GHz (dBi)", "p.csv"),
        ("", "Abs(Dir.)[dBi]", "farfield (f=9) [1].txt"),
        ("", "Abs(Dir.)[dBi]", "farfield (f=9000) [1].txt"),
    ],
)
def test_a_stated_frequency_is_checked(read_pattern, caplog, note, heading, name):
    assert_is_the_pattern(read_pattern(note + table(ANGLES | {heading: db(TOTAL)}), 28e9, name=name))
    assert "the pattern at 9 GHz is used for 28 GHz, though" in caplog.text


@pytest.mark.parametrize("order", [(T, P), (P, T)])
def test_either_angle_may_come_first_with_no_header(read_pattern, order):
    text = table({"a": order[0], "b": order[1], "c": db(TOTAL)}).partition("\n")[2]
    assert_is_the_pattern(read_pattern(text, values="db"))


def block(label, field):
    return f"{label}\n" + matrix("Phi\\Theta", PHI, THETA, by_phi(field), "\t")


@pytest.mark.parametrize(
    "text",
    [
        matrix("theta", THETA, PHI, by_phi(db(TOTAL)).T),
        matrix("Theta (deg)", THETA, [f"{phi}°" for phi in PHI], by_phi(db(TOTAL)).T, ";").replace(".", ","),
        matrix("theta", THETA, [f"phi={phi}" for phi in PHI], by_phi(db(TOTAL)).T),
        "Frequency\t2400 MHz\n" + block("Polarization: H", db(A)) + block("Polarization: V", db(B)),
        block("Theta polarisation", db(A)) + block("Phase", T) + block("Phi polarisation", db(B)),
        block("Horizontal", db(A)) + block("Total", db(TOTAL)),
        "Lab 2\n" + block("Frequency: 2 GHz", db(A)) + block("Frequency: 2.4 GHz", db(TOTAL)),
    ],
    ids=["theta alone", "degree signs", "named cuts", "H and V", "with phase", "with total", "frequencies"],
)
def test_matrices_of_two_angles(read_pattern, text):
    assert_is_the_pattern(read_pattern(text, 2.4e9, values="db"))


LEVELS = np.column_stack([db(law(CUT, 90)), db(law(CUT, 0))])


@pytest.mark.parametrize(
    "text",
    [
        matrix("Angle", CUT, ["2 GHz", "2,4 GHz"], LEVELS, ";").replace(".", ","),
        matrix("Azimuth / Frequency (MHz)", CUT, [2000, 2400], LEVELS),
        matrix("Angle", CUT, [2000000000, "2.4E+09"], LEVELS),
        matrix("Angle", CUT, [2000, 2400], LEVELS),
        matrix("freq_GHz/theta", [2, 2.4], CUT, LEVELS.T),
        matrix("angle", CUT, ["gain_2GHz_dB", "gain_2.4GHz_dB"], LEVELS),
        "Angle,2000 MHz,,2400 MHz,\n"
        + matrix("deg", CUT, ["dB", "phase"] * 2, np.insert(LEVELS, [1, 2], CUT[:, None], axis=1)),
    ],
    ids=["decimal commas", "unit in the corner", "hertz", "megahertz", "frequency down", "named", "pairs"],
)
def test_matrices_of_angle_and_frequency(read_pattern, text):
    assert_is_the_cut(read_pattern(text, 2.4e9, values="db", dims=2))
    assert_is_the_cut(read_pattern(text, 2e9, values="db", dims=2), phi=90)


def irregular(kind):
    random = np.random.default_rng(1)
    theta, phi = (grid.ravel().astype(float) for grid in np.meshgrid(range(0, 181, 3), range(0, 360, 6)))
    if kind == "rings":
        rings = [np.linspace(0, 360, int(1 + 70 * np.sin(np.radians(t))), False) for t in range(0, 181, 3)]
        return np.repeat(range(0, 181, 3), list(map(len, rings))), np.concatenate(rings)
    theta += random.uniform(-0.3, 0.3, len(theta))
    return theta, phi + (random.uniform(-0.1, 0.1, len(phi)) if kind == "both" else 0)


@pytest.mark.parametrize("kind", ["theta", "both", "rings"])
def test_irregular_angles_are_put_on_a_grid(read_pattern, kind):
    theta, phi = irregular(kind)
    text = table({"theta": theta, "phi": phi, "field": law(theta, phi)})
    assert_is_the_pattern(read_pattern(text))
    with pytest.raises(InputError, match="Every θ is needed at every φ"):
        read_pattern(text + table({"theta": theta, "phi": phi, "field": 1}).partition("\n")[2])


def test_scattered_directions_are_refused(read_pattern):
    theta, phi = np.random.default_rng(0).uniform(0, [180, 360], (100_000, 2)).T.round(4)
    with pytest.raises(InputError, match="Every θ is needed at every φ"):
        read_pattern(table({"theta": theta, "phi": phi, "field": 1}))


def test_a_file_of_many_blocks_reports_progress_and_keeps_its_line_numbers(read_pattern, monkeypatch):
    monkeypatch.setattr(sheets, "_BLOCK_SIZE", 1000)
    lines = table(ANGLES | TRACES["plain"]).splitlines()
    lines[200] = re.sub("^[^,]*", r"\g<0> deg", lines[200])
    reports = []
    with reporting(lambda stage, fraction: reports.append((stage.split()[0], fraction))):
        assert_is_the_pattern(read_pattern("\n".join(lines)))
    assert max(fraction for stage, fraction in reports if stage == "Reading") > 0.8
    lines[400] += "?"
    with pytest.raises(InputError, match="line 401: "):
        read_pattern("\n".join(lines))
