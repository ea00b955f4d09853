"""The evaluator against outside numbers and physical laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from objectives import Array, InputError, Pattern, d_max_db, evaluate, singular_system
from objectives.directivity.ndf import ndf_estimate
from objectives.geometry.directions import unit_vectors
from objectives.messages import reporting

seeds = st.integers(0, 10_000)


def scattered(seed, dims, element="cos", count=7):
    rng = np.random.default_rng(seed)
    return Array(rng.uniform(-1.2, 1.2, (count, dims)), rng.normal(size=(count, dims)), element)


def line_3d(count, spacing):
    return Array(np.outer(spacing * np.arange(count), [0, 0, 1]), [[1, 0, 0]] * count, "isotropic")


def test_reference_scores(case, reference, assert_scores):
    array = reference(case["path"].stem, case["element"])
    assert_scores(evaluate(array, case["sector_deg"], ndf=case["ndf"]), case["expected"], array.dims)


@given(seeds, st.sampled_from(["cos", "cos^2", "isotropic"]), st.sampled_from(["all", "-6dB", 3]))
def test_d_max_averages_to_the_ndf_on_the_circle(seed, element, ndf):
    array = scattered(seed, 2, element)
    mean = np.mean(10 ** (d_max_db(array, np.arange(7200) / 20, ndf=ndf) / 10))
    assert mean == pytest.approx(singular_system(array, ndf).ndf, rel=1e-4)


@given(seeds)
def test_d_max_averages_to_the_ndf_on_the_sphere(seed):
    cosines, weights = np.polynomial.legendre.leggauss(60)
    db = d_max_db(
        scattered(seed, 3), np.degrees(np.arccos(cosines))[:, None], np.arange(0, 360, 3), ndf="all"
    )
    assert weights @ np.mean(10 ** (db / 10), axis=1) / 2 == pytest.approx(7, rel=1e-3)


@given(seeds, st.floats(-180, 180))
def test_turning_and_moving_a_2d_array_turns_its_curve(seed, turn):
    array, theta = scattered(seed, 2), np.arange(0, 360, 7.0)
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    rotation = np.array([[cos, -sin], [sin, cos]])
    moved = Array(array.positions @ rotation + [31.4, -5e4], array.normals @ rotation)
    assert 10 ** (d_max_db(moved, theta + turn) / 10) == pytest.approx(
        10 ** (d_max_db(array, theta) / 10), abs=2e-3
    )


@given(seeds, st.booleans())
def test_turning_a_3d_array_with_the_direction_changes_nothing(seed, tabulated):
    theta, phi = np.mgrid[0:181:10, 0:360:30]
    lopsided = np.cos(np.radians(theta / 2)) ** 2 * (2 + np.sin(np.radians(theta)) * np.cos(np.radians(phi)))
    array = scattered(seed, 3, Pattern(theta[:, 0], phi[0], lopsided) if tabulated else "cos")
    rotation = Rotation.from_rotvec(np.random.default_rng(seed).normal(size=3)).as_matrix()
    turned = array.with_frames(array.positions @ rotation.T, array.frames @ rotation.T)
    x, y, z = rotation @ array.normals.T
    nx, ny, nz = array.normals.T
    before = d_max_db(array, np.degrees(np.arccos(nz)), np.degrees(np.arctan2(ny, nx)))
    assert d_max_db(turned, np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x))) == pytest.approx(
        before, abs=0.02
    )


def test_an_isotropic_line_at_half_wave_spacing_gives_n_everywhere():
    metrics = evaluate(line_3d(12, 0.5), (0, 180), ndf="all")
    assert [metrics["min_db"], metrics["max_db"]] == pytest.approx([10 * np.log10(12)] * 2, abs=1e-3)
    assert metrics["coverage_deg"] == 180


@pytest.mark.parametrize(
    ("count", "spacing", "expected"), [(2, 0.25, 3.36295), (4, 0.25, 12.77037), (4, 0.1, 15.49610)]
)
def test_superdirective_endfire(count, spacing, expected):
    array = line_3d(count, spacing)
    functions = singular_system(array, "all").functions(0)
    assert 4 * np.pi * (np.abs(functions) ** 2).sum() == pytest.approx(expected, abs=1e-5)
    assert d_max_db(array, 0, ndf="all") == pytest.approx(10 * np.log10(expected), abs=1e-3)


@pytest.mark.parametrize("q", [0.5, 1, 1.5, 2, 8])
@pytest.mark.parametrize("normal", [[0, 0, 1], [1, 2, 2]])
def test_one_element(q, normal):
    assert evaluate(Array([[0, 0, 0]], [normal], f"cos^{q}"))["max_db"] == pytest.approx(
        10 * np.log10(4 * q + 2), abs=0.01
    )


def test_a_null_on_the_horizon_is_integrated_exactly():
    # The means of ln cos θ and its square are −1 and 2 by solid angle; −ln 2 and ln² 2 + π²/12 on a circle.
    scale = 20 / np.log(10)
    sphere, circle = (evaluate(Array([zero], [[*zero[1:], 1]])) for zero in ([0, 0, 0], [0, 0]))
    assert sphere["mean_db"] == pytest.approx(10 * np.log10(6) - scale, abs=0.02)
    assert sphere["variance_db2"] == pytest.approx(scale**2, rel=0.01)
    assert circle["mean_db"] == pytest.approx(10 * np.log10(4) - scale * np.log(2), abs=0.005)
    assert circle["variance_db2"] == pytest.approx(scale**2 * np.pi**2 / 12, rel=0.002)
    assert sphere["min_db"] == circle["min_db"] == -100


def test_a_sector_that_no_element_sees():
    metrics = evaluate(Array([[0, 0], [0.5, 0]], [0, 0]), (120, 170))
    assert (metrics["mean_db"], metrics["range_db"], metrics["coverage_deg"]) == pytest.approx((-100, 0, 0))


def test_a_range_of_phi(reference):
    array = reference("pyramid4")
    theta, phi = np.arange(20.25, 80, 0.5)[:, None], np.arange(-9.75, 40, 0.5)
    db = d_max_db(array, theta, phi)
    metrics = evaluate(array, (20, 80), phi_deg=(-10, 40))
    assert metrics["mean_db"] == pytest.approx(
        np.average(db, weights=np.sin(np.radians(theta)) + 0 * db), abs=0.005
    )
    assert db.min() - 0.03 < metrics["min_db"] < db.min() + 0.005


def test_the_ndf_rule_cuts_a_planar_array():
    x, y = np.mgrid[:16, :16].reshape(2, -1) / 2
    array = Array(np.c_[x, y, 0 * x], [[0, 0, 1]] * 256)
    system = singular_system(array)
    assert 20 * np.log10(system.values[0] / system.values[-1]) == pytest.approx(83, abs=1)
    assert evaluate(array, (0, 60))["ndf"] == system.ndf < 256


@pytest.mark.parametrize("ndf", ["-20dB", "all", 100])
def test_coincident_elements_add_nothing(reference, ndf, assert_scores):
    array = reference("angle")
    doubled = evaluate(array.subset(np.r_[0:41, 0:41]), ndf=ndf)
    assert_scores(doubled, evaluate(array) | {"elements": 82, "min_spacing": 0})


def test_singular_functions_are_orthonormal(reference):
    u = singular_system(reference("trapezoid")).functions(np.arange(7200) / 20)
    assert np.abs(u.conj().T @ u * 2 * np.pi / 7200 - np.eye(41)).max() < 1e-4


def test_a_dense_source_has_the_degrees_of_freedom_of_equation_12():
    def modes(length):
        x = np.linspace(0, length, 8 * length + 1)
        return singular_system(Array(np.c_[x, 0 * x], 0 * x)).ndf

    # The spectrum falls over a few modes, whatever the length, so each wavelength adds exactly two.
    assert modes(20) - modes(15) == ndf_estimate(20) - ndf_estimate(15) == 10
    assert ndf_estimate(20) <= modes(20) < 1.1 * ndf_estimate(20)


@given(seeds, st.sampled_from([None, (-40, 100)]))
def test_scan_angle_against_a_dense_grid(seed, phi):
    array = scattered(seed, 3, count=1 + seed % 9)
    grid = unit_vectors(
        np.radians(np.linspace(15, 100, 341))[:, None], np.radians(np.linspace(*(phi or (0, 360)), 1441))
    )
    worst = np.degrees(np.arccos((array.normals @ grid.reshape(3, -1)).max(axis=0).min()))
    assert -1e-6 < evaluate(array, (15, 100), phi_deg=phi)["scan_deg"] - worst < 0.2
    flat = scattered(seed, 2, count=1 + seed % 9)
    worst = np.degrees(
        np.arccos((flat.normals @ unit_vectors(np.radians(np.linspace(-30, 200, 2301)))).max(axis=0).min())
    )
    assert evaluate(flat, (-30, 200))["scan_deg"] == pytest.approx(worst, abs=0.06)


def test_elements_that_face_each_other_get_a_warning(reference, caplog):
    array = reference("angle")
    evaluate(array)
    assert not caplog.text
    evaluate(Array(array.positions, -array.normals))
    assert "face each other" in caplog.text


def test_a_count_that_parts_equal_modes_gets_a_warning(caplog):
    phi = np.arange(8) * np.pi / 4
    ring = Array(np.c_[np.sin(phi), np.cos(phi)], np.degrees(phi))
    counts = np.flatnonzero(np.isclose(np.diff(singular_system(ring).values), 0)) + 1
    evaluate(ring, np.array([-60, 60]), ndf=int(counts[0]))
    assert "equally strong" in caplog.text


def test_a_long_evaluation_reports_progress(reference):
    stages, pyramid = set(), reference("pyramid4")
    with reporting(lambda stage, fraction: stages.add(stage)):
        evaluate(pyramid.subset(np.arange(len(pyramid)) > 2))  # its symmetry would make it short
    assert {"Integrating the radiated power", "Scanning the sector"} <= stages


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Array([[0, np.nan]], [0]), "finite"),
        (lambda: Array([], []), "one or more rows"),
        (lambda: Array([[0, 0]], [[0, 0]]), "not zero"),
        (lambda: Array([[0, 0]], [0], "sin"), "unknown element"),
        (lambda: Array(np.zeros((5000, 2)), np.zeros(5000)), "limit of 4,096"),
        (lambda: Array([[0, 0, 0], [150, 0, 0]], np.eye(3)[:2]), "3D limit of 100"),
        (lambda: evaluate(Array([[0, 0]], [0]), (90, -90)), "lower angle"),
        (lambda: evaluate(line_3d(2, 0.5), (-90, 90)), "from the zenith"),
        (lambda: evaluate(Array([[0, 0]], [0]), ndf="20dB"), "NDF rule"),
        (lambda: evaluate(Array([[0, 0]], [0]), ndf=-20), "NDF rule"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_an_array_cannot_be_changed(reference):
    array = reference("angle")
    with pytest.raises(ValueError, match="read-only"):
        array.positions[0] = 0
    with pytest.raises(AttributeError):
        array.element = "isotropic"
