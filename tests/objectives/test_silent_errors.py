"""Inputs that could give a wrong number with no warning."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hemiopt import (
    Array,
    Errors,
    InputError,
    Pattern,
    Support,
    Surface,
    beam,
    d_max_db,
    evaluate,
    singular_system,
    tolerance,
)
from objectives.elements.analytic import builtin_element
from objectives.elements.element import Element
from optimizer.families.solid_shapes import frustum
from optimizer.placement.surfaces import on_surface

THETA, PHI = np.arange(181.0), np.arange(0, 360, 5.0)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Array([[0, 0], [1, 0]], [0, 0], panels=[1.2, 1.7]), "whole numbers, and 1.2"),
        (lambda: Array([[0, 1j]], [0]), "positions must be real"),
        (lambda: Array([[0, 0]], [[1j, 1]]), "normals must be real"),
        (lambda: Array(np.ma.masked_equal([[0, 0], [9, 0]], 9), [0, 0]), "none missing"),
        (lambda: Array([[0, 0], [1]], [0, 0]), "rows of one length"),
        (lambda: Pattern([0, 180], [0], [[1 + 1j], [0.1]]), "complex"),
        (lambda: Support([1, 1j], [0, 10]), "must be real"),
        (lambda: Array([[0, 0]], [0], frequency_ratio=np.nan), "frequency_ratio must be a finite"),
        (lambda: Array([[0, 0]], [0], outline=[[0, 0], [1, 0]]), "that of a study's layout"),
        (lambda: beam(Array([[0, 0]], [0]), "30"), "finite angles"),
        (lambda: d_max_db(Array([[0, 0, 0]], [[0, 0, 1]]), [0, 1], [0, 1, 2]), "make θ a column"),
        (lambda: tolerance(Array([[0, 0]], [0]), 0.02), "must be an Errors"),
        (lambda: tolerance(Array([[0, 0]], [0]), Errors(), samples=2.5), "samples"),
        (lambda: tolerance(Array([[0, 0]], [0]), Errors(), percentiles=95), "list of percentiles"),
        (lambda: tolerance([line_3d(2), Array([[0, 0]], [0])], Errors()), "one Array at rising"),
        (lambda: Support.through([0, 1], [0, 1, 2]), "one z for each"),
        (lambda: Surface(Support([1], [50]), 4.5), "whole number of faces"),
    ],
)
def test_what_would_be_truncated_is_refused(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_no_column_of_an_array_or_its_copy_can_be_written(reference):
    array = reference("pyramid4")
    assert array.frames.shape == (232, 3, 3)
    for each in (array, copy.deepcopy(array), pickle.loads(pickle.dumps(array))):
        for column in (each.frames, each.positions, each.normals):
            with pytest.raises(ValueError, match="read-only"):
                column[0] = 0


@pytest.mark.parametrize("noise", [(0, 4e-8), (-1e-6, 1e-5), (1e-3, -1e-3)])
@pytest.mark.parametrize("up", [1, -1])
def test_noise_in_an_upright_normal_does_not_turn_the_element(noise, up):
    noisy, clean = (Array([[0, 0, 0]], [[*lean, up]]).frames[0] for lean in (noise, (0, 0)))
    assert noisy == pytest.approx(clean, abs=2e-3)
    assert noisy @ noisy.T == pytest.approx(np.eye(3), abs=1e-12)


def frustum_array(faces, tilt, top, count):
    shape = frustum({"faces": faces, "tilt_deg": tilt, "top_share": top})
    return on_surface(shape, count, 0.5, "square", builtin_element("cos"))


def test_coverage_sees_a_dip_between_the_samples_of_a_ring():
    assert evaluate(frustum_array(6, 79.29, 0.31, 48))["coverage_deg"] == pytest.approx(93.3, abs=0.1)


@settings(max_examples=8)
@given(st.integers(3, 8), st.floats(55, 85), st.floats(0.25, 0.5), st.sampled_from([(0, 90), (20, 60)]))
def test_coverage_against_a_dense_grid(faces, tilt, top, sector):
    array = frustum_array(faces, tilt, top, 40)
    metrics = evaluate(array, sector)
    edge, threshold = metrics["coverage_deg"], 10 * np.log10(metrics["ndf"])
    theta = np.append(np.arange(0, edge, 2), edge + 0.2)
    worst = d_max_db(array, theta[:, None], np.arange(0, 360, 0.5)).min(axis=1)
    assert worst[-1] < threshold <= worst[:-1].min(initial=np.inf) + 0.003


class Cardioid(Element):
    def field(self, frames, directions):
        return 1 + frames[:, -1] @ directions


def dense_arc(element):
    tilts = np.linspace(-1, 1, 60)
    return Array(0.1 * 59 / 2 * np.c_[np.sin(tilts), np.cos(tilts)], np.degrees(tilts), element)


@pytest.mark.parametrize(("step", "decimals"), [(0.1, 12), (1, 12), (5, 12), (2, 3)])
def test_a_tables_error_does_not_count_as_modes(step, decimals):
    theta = np.linspace(0, 180, round(180 / step) + 1)
    array = dense_arc(Pattern(theta, [0], (1 + np.cos(np.radians(theta))).round(decimals)[:, None]))
    ndf = evaluate(array, ndf="all")["ndf"]
    assert evaluate(array)["ndf"] < ndf <= singular_system(dense_arc(Cardioid()), "all").ndf < 60
    circle = np.arange(7200) / 20
    levels = d_max_db(array, circle, ndf="all")
    assert np.mean(10 ** (levels / 10)) == pytest.approx(ndf, rel=0.005)  # equation (5)
    assert levels[:1200] == pytest.approx(d_max_db(dense_arc(Cardioid()), circle[:1200], ndf=ndf), abs=0.1)


def test_weak_modes_that_are_real_still_count_with_a_table():
    cardioid = Pattern(THETA[::5], [0], 1 + np.cos(np.radians(THETA[::5]))[:, None])
    line = Array(np.c_[np.arange(8) / 10, np.zeros(8)], np.zeros(8), cardioid)
    system = singular_system(line, "all")
    assert system.values[-1] < 1e-4 * system.values[0]
    assert system.ndf == 8


def line_3d(count, element="isotropic"):
    return Array(np.outer(np.arange(count) / 2, [1, 0, 0]), [[0, 0, 1]] * count, element)


@pytest.mark.parametrize(("count", "expected"), [(8, -12.80), (30, -13.23)])
@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (25, 0), (40, 70)])
def test_the_cone_of_a_line_in_3d_is_one_lobe(count, expected, theta, phi, caplog):
    line = line_3d(count)
    turned = Array(
        Rotation.from_euler("z", 20, degrees=True).apply(line.positions.copy()), line.normals, "isotropic"
    )
    for array, turn in ((line, 0), (turned, 20)):
        figures = beam(array, theta, phi + turn, method="phase").figures
        assert figures["sidelobe_db"] == pytest.approx(expected, abs=0.01)
    assert not caplog.text


def test_the_fan_beam_of_directional_elements_is_one_lobe():
    """Its highest sidelobe lies in the plane of the line, where the same line in 2D has it too."""
    flat = Array(np.c_[np.arange(20) / 2, np.zeros(20)], np.zeros(20))
    expected = beam(flat, 35, method="phase").figures["sidelobe_db"]
    assert beam(line_3d(20, "cos"), 35, method="phase").figures["sidelobe_db"] == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize(("dims", "place"), [(2, "θ = -20"), (3, "φ = 180°")])
def test_a_grating_lobe_gets_a_warning(caplog, dims, place):
    x = 0.9 * np.arange(16)
    array = Array(np.c_[x, 0 * x], 0 * x) if dims == 2 else Array(np.outer(x, [1, 0, 0]), [[0, 0, 1]] * 16)
    beam(array, 3, method="phase")
    assert not caplog.text
    # sin θ = sin 50° − 1/0.9 gives −20.2°, where the element is 3.3 dB stronger.
    assert beam(array, 50, method="phase").figures["sidelobe_db"] == pytest.approx(3.25, abs=0.1)
    assert "grating lobe" in caplog.text
    assert place in caplog.text
    assert "above the main lobe" in caplog.text
