"""The metrics that are the worst figure of beams spread across the sector."""

import numpy as np
import pytest

from hemiopt import Array, InputError, beam, evaluate
from objectives.metrics import worst_beams

NAMES = ["sidelobe_db", "beamwidth_deg", "dynamic_range_db"]
PLANE = Array([[i / 2, j / 2, 0] for i in range(4) for j in range(4)], [[0, 0, 1]] * 16)


def assert_worst_of_beams(array, aims, names, sector, **settings):
    scores = evaluate(array, metrics=names, **sector, **settings)
    figures = [beam(array, *aim, **settings).figures for aim in aims]
    for each in figures:
        each["beamwidth_deg"] = max(each["beamwidth_deg"], each.get("cross_beamwidth_deg", 0))
    for name in names:
        assert scores[name] == pytest.approx(max(each[name] for each in figures), abs=0.02), name


def test_a_uniform_line_has_its_textbook_figures():
    line = Array([[n / 2, 0] for n in range(41)], [0] * 41, "isotropic")
    back_lobe_db = evaluate(line, (-1, 1), feed="phase", metrics=NAMES)["sidelobe_db"]
    assert back_lobe_db == pytest.approx(0, abs=1e-3)
    scores = evaluate(Array(line.positions, [0] * 41, "cos^0"), (-60, 30), feed="phase", metrics=NAMES)
    assert scores["sidelobe_db"] == pytest.approx(-13.25, abs=0.03)
    assert scores["beamwidth_deg"] == pytest.approx(
        np.degrees(0.886 / 20.5 / np.cos(np.radians(60))), rel=0.005
    )
    assert scores["dynamic_range_db"] == 0


@pytest.mark.parametrize("settings", [{}, {"feed": "lit", "active_panels": 2}], ids=str)
def test_in_2d_they_are_those_of_beam(reference, settings):
    aims = [(theta,) for theta in range(60, 81, 5)]
    assert_worst_of_beams(reference("six-sides"), aims, NAMES, {"sector_deg": (60, 80)}, **settings)


def test_in_3d_they_are_those_of_beam():
    aims = [(50, 0), (50, 20)]  # the corners that are scanned farthest
    sector, settings = {"sector_deg": (30, 50), "phi_deg": (0, 20)}, {"element_polarization": "rhcp"}
    patches = Array(PLANE.positions, PLANE.normals, "patch")
    assert_worst_of_beams(
        patches, aims, ["sidelobe_db", "beamwidth_deg", "axial_ratio_db"], sector, **settings
    )


def test_symmetry_leaves_out_only_beams_that_repeat_and_the_metrics_share_the_rest(monkeypatch):
    steered, steer = [], worst_beams.steer
    monkeypatch.setattr(
        worst_beams, "steer", lambda *given: steered.append(given[1].shape[1]) or steer(*given)
    )
    nudged = Array(PLANE.positions + 1e-5 * np.eye(16, 3), PLANE.normals)
    wedge, whole = evaluate([PLANE, nudged], (0, 60), feed="matched", metrics=NAMES)
    assert steered == [1 + 4 * 6, 1 + 4 * 24]
    assert wedge == pytest.approx(whole, abs=0.02)


def test_a_scalar_array_has_no_axial_ratio():
    with pytest.raises(InputError, match="needs polarised elements"):
        evaluate(PLANE, metrics=["axial_ratio_db"])
