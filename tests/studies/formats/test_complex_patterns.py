"""Every format that has phases gives the same vector field, and the others say why they give none."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hemiopt
from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError

THETA, PHI = np.arange(0, 181, 15), np.arange(0, 361, 30)
TOWARD = unit_vectors(
    np.radians([0, 1e-3, 7, 52, 100, 173, 180]), np.radians([0, 200, 100, 313, 17, 260, 40])
)
ELLIPTICAL, ALONG_X, ALONG_Y = (1, 0.2 - 0.6j, 0.3j), (1, 0, 0), (0, 1, 0)


def vector(directions, current=ELLIPTICAL, centre=(0, 0, 0.1)):
    """A short current's field (3, K), weaker toward the back."""
    transverse = np.array(current)[:, None] - directions * (np.array(current) @ directions)
    return transverse * (1.2 + directions[2]) * np.exp(2j * np.pi * np.array(centre) @ directions)


def spherical(theta, phi, **antenna):
    t, p = np.radians([theta, phi])
    axes = [[np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], [-np.sin(p), np.cos(p), 0]]
    return axes @ vector(unit_vectors(t, p)[:, None], **antenna)[:, 0]


def ludwig(theta, phi):
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    return [[cos, -sin], [sin, cos]] @ spherical(theta, phi)


def right_left(pair):
    return [[1, 1j], [1, -1j]] @ pair / np.sqrt(2)


def parts(fields):
    return " ".join(f"{field.real:.6e} {field.imag:.6e}" for field in fields)


def polar(fields, size=abs, angle=np.degrees):
    return " ".join(f"{size(field):.6e} {angle(np.angle(field)):.4f}" for field in fields)


def decibels(field):
    return 20 * np.log10(max(abs(field), 1e-10))


def rows(write, theta=THETA, phi=PHI):
    return "".join(f"{t} {p} {write(t, p)}\n" for p in phi for t in theta)


def ffd(theta=THETA, phi=PHI, field=spherical):
    head = "".join(f"{angles[0]} {angles[-1]} {len(angles)}\n" for angles in (theta, phi))
    return head + "".join(f"{parts(field(t, p))}\n" for t in theta for p in phi)


def grasp(icomp, field, theta=THETA, phi=PHI[:-1]):
    head = f"Cut\n{theta[0]} 15 {len(theta)} {{}} {icomp} 1 2\n"
    return "".join(head.format(p) + "".join(f"{parts(field(t, p))}\n" for t in theta) for p in phi)


def cst(total, unit, first, second, field, size, **angles):
    head = f"Theta [deg.]  Phi [deg.]  Abs({total})[{unit}]"
    head += "".join(f"  Abs({name})[{unit}]  Phase({name})[deg.]" for name in (first, second))
    body = rows(lambda t, p: f"{size(np.linalg.norm(field(t, p))):.6e} {polar(field(t, p), size)}", **angles)
    return f"{head}\n{'-' * 40}\n{body}"


def hfss(names, write):
    head = ",".join(f'"{name}"' for name in ["Theta [deg]", "Phi [deg]", *names])
    return f"{head}\n{rows(write).replace(' ', ',')}"


def matrices():
    def block(label, value):
        body = "".join(f"{p};" + ";".join(f"{value(t, p):.5f}" for t in THETA) + "\n" for p in PHI)
        return f"{label}\nphi/theta{' dB' * ('Phase' not in label)};{';'.join(map(str, THETA))}\n{body}"

    return "".join(
        block(f"{name} polarisation", lambda t, p, c=c: decibels(spherical(t, p)[c]))
        + block(f"Phase, {name} polarisation", lambda t, p, c=c: np.angle(spherical(t, p)[c], deg=True))
        for c, name in enumerate(["Theta", "Phi"])
    )


def matrices_in_pairs():
    head = "theta/phi;" + "".join(f"{p};;" for p in PHI) + "\n;" + "dB;Phase [deg];" * len(PHI)
    return "".join(
        f"{name} polarisation\n{head}\n"
        + "".join(f"{t} {polar([spherical(t, p)[c] for p in PHI], decibels)}\n" for t in THETA).replace(
            " ", ";"
        )
        for c, name in enumerate(["Theta", "Phi"])
    )


def column_for_each_cut():
    traces = ("mag(rETheta) [V]", "ang_deg(rETheta) [deg]", "mag(rEPhi) [V]", "ang_deg(rEPhi) [deg]")
    head = "Theta [deg]" + "".join(f",{trace} - Phi='{p}deg'" for p in PHI for trace in traces)
    body = "".join(f"{t} {' '.join(polar(spherical(t, p)) for p in PHI)}\n" for t in THETA)
    return f"{head}\n{body.replace(' ', ',')}"


def true_direction(theta, phi):
    return spherical(abs(theta), phi + 180 * (theta < 0))


def jittered():
    lines = (
        f"{t},{p},{parts(spherical(t, p)).replace(' ', ',')}\n"
        for p in PHI
        for t in np.clip(np.arange(0, 181, 2) + 0.2 * np.sin(p + np.arange(91)), 0, 180).round(3)
    )
    return "theta,phi,re_etheta,im_etheta,re_ephi,im_ephi\n" + "".join(lines)


SIGNED, HALF = np.arange(-180, 181, 15), np.arange(0, 180, 30)
FILES = {
    "ffd": ffd,
    "ffd, φ from −180°": lambda: ffd(phi=PHI - 180),
    "ffd, negative θ": lambda: ffd(SIGNED, HALF),
    "ffd, every direction twice": lambda: ffd(SIGNED, PHI),
    "ffd, no sample at a pole": lambda: ffd(np.arange(-175, 171, 15), HALF),
    "ffs": lambda: (
        "// CST Farfield Source File\n// Radiated/Accepted/Stimulated Power\n-1 -1 -1 9e9\n"
        + "// Total #phi samples\n13 13\n// Phi, Theta, Re(E_Theta)\n"
        + "".join(f"{p} {t} {parts(spherical(t, p))}\n" for p in PHI for t in THETA)
    ),
    "ffe": lambda: (
        '##File Type: Far field\n# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n'
        + rows(lambda t, p: parts(spherical(t, p)))
    ),
    "NEC-2": lambda: (
        "- - - RADIATION PATTERNS - - -\n"
        + rows(lambda t, p: "1.0 1.0 1.0 0.0 0.0 LEFT " + polar(spherical(t, p)), THETA + 0.0, PHI + 0.0)
    ),
    "GRASP, θ and φ": lambda: grasp(1, spherical, SIGNED, HALF),
    "GRASP, circular": lambda: grasp(2, lambda t, p: right_left(ludwig(t, p))),
    "GRASP, Ludwig 3": lambda: grasp(3, ludwig, SIGNED, HALF),
    "CST, dBi": lambda: cst("Dir.", "dBi", "Theta", "Phi", spherical, decibels),
    "CST, linear gain": lambda: cst("Grlz", " ", "Theta", "Phi", spherical, lambda field: abs(field) ** 2),
    "CST, Ludwig 3": lambda: cst("E   ", "V/m", "Cross", "Copol", ludwig, abs),
    "CST, circular": lambda: cst(
        "E   ", "dB(V/m)", "Left", "Right", lambda t, p: right_left(ludwig(t, p))[::-1], decibels
    ),
    "CST, axes turned at negative θ": lambda: cst(
        "Gain", "dB", "Theta", "Phi", true_direction, decibels, theta=SIGNED[:-1], phi=HALF
    ),
    "HFSS, mV and V": lambda: hfss(
        ["re(rETheta) [V]", "im(rETheta) [V]", "re(rEPhi) [mV]", "im(rEPhi) [mV]"],
        lambda t, p: parts(spherical(t, p) * [1, 1000]),
    ),
    "HFSS, Ludwig 3": lambda: hfss(
        ["mag(rEL3X) [V]", "ang_rad(rEL3X) [rad]", "mag(rEL3Y) [V]", "ang_rad(rEL3Y) [rad]"],
        lambda t, p: polar(ludwig(t, p), angle=float),
    ),
    "HFSS, circular": lambda: hfss(
        ["dB(GainRHCP) []", "ang_deg(rERHCP) [deg]", "dB(GainLHCP) []", "ang_deg(rELHCP) [deg]"],
        lambda t, p: polar(right_left(spherical(t, p)), decibels),
    ),
    "HFSS, Cartesian": lambda: hfss(
        [f"{part}(rE{axis}) [V]" for axis in "XYZ" for part in ("re", "im")],
        lambda t, p: parts(vector(unit_vectors(*np.radians([[t], [p]])))[:, 0]),
    ),
    "plain table": lambda: (
        "theta phi co_db co_phase_deg cross_db cross_phase_deg\n"
        + rows(lambda t, p: polar(ludwig(t, p), decibels))
    ),
    "matrices": matrices,
    "matrices with columns in pairs": matrices_in_pairs,
    "HFSS, a column for each cut": column_for_each_cut,
    "irregular angles": jittered,
}


def assert_field(pattern, toward=TOWARD, atol=2e-3, **antenna):
    found, expected = pattern.vector_field(toward[:, None])[:, 0], vector(toward, **antenna)
    scale = np.linalg.norm(found[:, 0]) / np.linalg.norm(expected[:, 0])
    assert_allclose(found, scale * expected, atol=atol)


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_field_between_its_samples_and_at_the_poles(read_pattern, name):
    pattern = read_pattern(FILES[name]())
    pattern.check_has_fields()
    assert_field(pattern, atol=3e-3)


@pytest.mark.parametrize("current", [ALONG_X, ALONG_Y])
def test_two_principal_planes_are_mirrored_with_the_right_signs(read_pattern, current):
    assert_field(
        read_pattern(ffd(phi=[0, 90], field=lambda t, p: spherical(t, p, current=current))), current=current
    )


def test_a_phase_that_turns_faster_than_the_samples_is_followed(read_pattern, caplog):
    centre = (-3.3, 0.8, 0.4)
    pattern = read_pattern(ffd(field=lambda t, p: spherical(t, p, centre=centre), phi=np.arange(0, 360, 15)))
    assert "phase centre" not in caplog.text
    assert_field(pattern, centre=centre)
    assert "the phase centre is 3.4 wavelengths" in caplog.text
    assert pattern.vector_bandwidth(3).power > 2 * 2 * np.pi * 3.3 > pattern.bandwidth(3).power


def test_a_half_space_fades_as_its_magnitude_does(read_pattern):
    pattern, toward = read_pattern(ffd(THETA[:7])), unit_vectors(np.radians([83, 90, 95, 101]), 1.0)
    sizes = np.linalg.norm(pattern.vector_field(toward[:, None]), axis=0)
    assert_allclose(sizes, pattern.field(np.eye(3)[None], toward), atol=0.01)


def test_a_dark_back_does_not_ring(read_pattern):
    pattern = read_pattern(ffd(field=lambda t, p: spherical(t, p) * (t <= 90)))
    assert_field(pattern, unit_vectors(np.radians([0, 68, 83]), 1.0), atol=4e-3)
    assert not pattern.vector_field(unit_vectors(np.radians([[106, 140]]), 1.0)).any()


def test_fine_steps_are_thinned_for_the_fields(read_pattern):
    pattern = read_pattern(ffd(np.arange(0, 901) / 5, [0, 90], lambda t, p: spherical(t, p, current=ALONG_X)))
    assert len(pattern._fields.theta) == 361
    assert_field(pattern, current=ALONG_X)


def test_the_hand_the_roll_and_a_copy_for_workers(read_pattern):
    def level(pattern, wanted):
        one = hemiopt.Array([[0, 0, 0]], [[0, 0, 1]], pattern)
        return hemiopt.d_max_db(one, 0, element_polarization="file", polarization=wanted)

    right_hand = pickle.loads(
        pickle.dumps(read_pattern(ffd(field=lambda t, p: spherical(t, p, current=(1, -1j, 0)))))
    )
    assert level(right_hand, "rhcp") > level(right_hand, "lhcp") + 60
    rolled = pickle.loads(
        pickle.dumps(read_pattern(ffd(field=lambda t, p: spherical(t, p, current=ALONG_X)), roll_deg=30))
    )
    assert level(rolled, "phi") - level(rolled, "theta") == pytest.approx(10 * np.log10(1 / 3), abs=1e-3)


def test_a_2d_array_takes_a_single_cut(read_pattern):
    def scores(text):
        line = hemiopt.Array([[0, 0], [0.6, 0.1]], [-20, 30], read_pattern(text, dims=2))
        return hemiopt.d_max_db(line, [-50, 0, 20], element_polarization="file", polarization="rhcp")

    assert_allclose(scores(grasp(1, spherical, SIGNED, [0])), scores(ffd()), atol=0.01)


UNUSABLE = {
    r"\(HFSS report\) has no usable phase: it gives magnitudes": lambda: hfss(
        ["dB(GainTheta) []", "dB(GainPhi) []"],
        lambda t, p: " ".join(str(decibels(e)) for e in spherical(t, p)),
    ),
    "a phase, but not for each": lambda: "theta phi gain_db phase_deg\n" + rows(lambda t, p: f"{-t / 9} {t}"),
    "degrees or radians": lambda: (
        "theta phi etheta_db etheta_phase ephi_db ephi_phase\n"
        + rows(lambda t, p: polar(spherical(t, p), decibels, float))
    ),
    "which way its horizontal": lambda: (
        "theta phi hpol_db hpol_phase vpol_db vpol_phase\n"
        + rows(lambda t, p: polar(spherical(t, p), decibels))
    ),
    r"\(GRASP .cut\) has no usable phase: its ICOMP is 4": lambda: grasp(4, spherical),
    "refers the polarisation to other axes": lambda: grasp(-3, ludwig),
    "a single cut": lambda: grasp(1, spherical, SIGNED, [0]),
    "no mirror symmetry in the plane φ = 0°": lambda: ffd(phi=[0, 45, 90]),
    "some direction twice": lambda: ffd(field=lambda t, p: spherical(t, p) * (-1 if p == 360 else 1)),
    "no field at θ = 0° to show which": lambda: cst(
        "E   ", "V/m", "Left", "Right", lambda t, p: right_left(spherical(t, p, current=(0, 0, 1))), abs
    ),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_a_file_with_no_usable_phase_is_scalar_and_says_why(read_pattern, cause):
    pattern = pickle.loads(pickle.dumps(read_pattern(UNUSABLE[cause]())))
    assert pattern.field(np.eye(3)[None], TOWARD).any()
    with pytest.raises(InputError, match=f"pattern.txt.*{cause}"):
        hemiopt.evaluate(hemiopt.Array([[0, 0, 0]], [[0, 0, 1]], pattern), element_polarization="file")


def test_a_field_that_is_no_vector_at_the_pole_is_warned_of_only_when_used(read_pattern, caplog):
    pattern = read_pattern(ffd(field=lambda t, p: np.array([1.2 + np.cos(np.radians(t)), 0])))
    assert not caplog.text
    sizes = np.linalg.norm(pattern.vector_field(TOWARD[:, None]), axis=0)
    assert "the field's direction changes with φ" in caplog.text
    assert_allclose(sizes, pattern.field(np.eye(3)[None], TOWARD), atol=2e-3)


@pytest.mark.parametrize("e_phi", [np.ones((2, 2)), [[np.nan], [0]]])
def test_from_fields_checks_its_arguments(e_phi):
    with pytest.raises(InputError, match="a pattern's"):
        hemiopt.Pattern.from_fields([0, 180], [0], [[1], [1]], e_phi)
