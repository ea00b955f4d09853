from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from objectives import Array, InputError, beam, d_max_db, evaluate, panel_schedule
from objectives.directivity.bound import directivity_bound
from objectives.directivity.panel_sets import adjacent_sets, sets_of
from objectives.directivity.switched import PanelSwitch, switched_bound
from objectives.elements.analytic import builtin_element
from objectives.geometry.directions import unit_vectors
from objectives.geometry.panels import adjacency, fed
from objectives.settings import Settings
from optimizer import Support, Surface
from optimizer.placement.curves import on_curve
from optimizer.placement.geodesic import geodesic_dome
from optimizer.placement.surfaces import on_surface

COS = builtin_element("cos")


def test_the_best_two_panels_of_the_trapezoid_are_the_papers(reference):
    for row in panel_schedule(reference("trapezoid"), active_panels=2):
        assert row["panels"] == ((1, 2) if row["theta_deg"] <= 0 else (2, 3))
        assert row["elements_fed"] == 27


def test_two_sides_at_a_time_keep_the_whole_arrays_threshold(reference):
    metrics = evaluate(reference("trapezoid"), active_panels=2)
    assert (metrics["mean_db"], metrics["range_db"]) == pytest.approx((18.008, 2.686), abs=0.005)
    assert (metrics["ndf"], np.radians(metrics["coverage_deg"])) == pytest.approx((41, 1.538), abs=0.003)


def test_the_fewest_panels_that_reach_a_threshold(reference):
    array = reference("trapezoid")
    rows = panel_schedule(array, threshold_db=17, step_deg=5)
    theta = [row["theta_deg"] for row in rows]
    best = np.array([d_max_db(array, theta, active_panels=k) for k in (1, 2, 3)])
    for row, levels in zip(rows, best.T, strict=True):
        assert row["meets_threshold"] == (levels.max() >= 17)
        if row["meets_threshold"]:
            assert len(row["panels"]) == 1 + np.argmax(levels >= 17)
        assert row["d_max_db"] == pytest.approx(
            d_max_db(array, row["theta_deg"], panels=row["panels"]), abs=1e-3
        )
    assert not rows[0]["meets_threshold"]
    assert rows[18]["meets_threshold"]


def test_a_beam_feeds_only_the_active_panels(reference):
    steered = beam(reference("trapezoid"), 40, active_panels=2)
    assert steered.panels == (2, 3)
    assert np.flatnonzero(steered.excitations).tolist() == list(range(14, 41))
    assert steered.figures["directivity_db"] == pytest.approx(
        d_max_db(steered.array, 40, active_panels=2), abs=0.01
    )


def test_which_panels_are_adjacent(reference):
    def polygon(tilts):
        return on_curve(Support(np.ones(len(tilts)), tilts), 12, 24, "panel", COS)

    assert sets_of(polygon([-90, 0, 90]), 2) == [(1, 2), (2, 3)]
    assert sets_of(polygon([-135, -45, 45, 135]), 2) == [(1, 2), (1, 4), (2, 3), (3, 4)]
    assert sets_of(reference("pyramid4"), 2) == [(1, 2), (1, 4), (2, 3), (3, 4)]
    assert len(sets_of(reference("pyramid6"), 3)) == 6
    assert sets_of(reference("angle"), 5) == [(1, 2)]
    for tilt in (20, 65, 90):
        frustum = on_surface(Surface(Support([1, 1], [0, tilt]), 5), 200, 0.5, "square", COS)
        assert sets_of(frustum, 2) == [
            (1, 2),
            (1, 3),
            (1, 4),
            (1, 5),
            (1, 6),
            (2, 3),
            (2, 6),
            (3, 4),
            (4, 5),
            (5, 6),
        ]


def test_many_panels_do_not_cost_two_to_their_number():
    array = on_surface(Surface(Support([1, 1, 1], [35, 60, 90]), 10), 400, 0.5, "square", COS)
    levels = list(adjacent_sets(array))
    assert len(levels) == 30
    assert sum(map(len, levels)) < 8 * 30**2


def test_curved_arrays_and_unknown_panels_are_refused(reference):
    with pytest.raises(InputError, match="needs flat panels"):
        evaluate(reference("semicircle"), active_panels=2)
    with pytest.raises(InputError, match="needs flat panels"):
        evaluate(on_surface(Surface(Support([1, 1], [60, 90])), 256, 0.5, "square", COS), active_panels=2)
    with pytest.raises(InputError, match="panels are 1, 2, 3"):
        d_max_db(reference("trapezoid"), 0, panels=[4])
    with pytest.raises(InputError, match="from 1 up"):
        evaluate(reference("trapezoid"), active_panels=0)
    with pytest.raises(InputError, match='is for feed="lit"'):
        panel_schedule(reference("trapezoid"), active_deg=50)
    with pytest.raises(InputError, match="takes one Array"):
        panel_schedule("trapezoid.csv")
    arc = reference("semicircle")
    assert sets_of(Array(arc.positions, arc.normals, panels=np.arange(41) // 14), 2) == [(0, 1), (1, 2)]


def dome(divisions, element="cos"):
    """Tiles of three elements: 10 of them for one division, and 105 for three."""
    return geodesic_dome(2, divisions, 95).sites().array(builtin_element(element), 0.5)


def one_by_one(model, sets, directions, settings):
    """The definition: each set's own singular system, in every direction. In dB, as (sets, K)."""
    bounds = (directivity_bound(model.feeding(fed(model.array, each)), settings) for each in sets)
    return 10 * np.log10(np.array([bound.d_max(directions) for bound in bounds]) + 1e-30)


SKY = unit_vectors(np.arccos(np.linspace(0.02, 0.98, 40)), 2.4 * np.arange(40))


@pytest.mark.parametrize(
    ("divisions", "count", "element", "keywords"),
    [
        (1, 2, "cos", {}),
        (1, 1, "patch", {"element_polarization": "x", "polarization": "theta"}),
        (1, 2, "patch", {"element_polarization": "rhcp", "feed": "matched"}),
        (1, 2, "cos", {"element_polarization": "rhcp", "feed": "phase"}),
        (1, 1, "dipole", {"element_polarization": "dual"}),
        (3, 1, "isotropic", {}),
        (3, 1, "cos", {"element_polarization": "x", "polarization": "phi"}),
        (3, 4, "cos", {"feed": "lit", "active_deg": 40}),
    ],
)
def test_sharing_and_skipping_sets_changes_no_level(divisions, count, element, keywords):
    settings = Settings(3, active_panels=count, **keywords)
    model = settings.model_of(dome(divisions, element))
    expected = one_by_one(model, sets_of(model.array, count), SKY, settings).max(axis=0)
    assert 10 * np.log10(switched_bound(model, settings).d_max(SKY)) == pytest.approx(expected, abs=0.01)


def test_copies_share_a_system_and_keep_the_symmetry_of_their_labels():
    def switch(array):
        return PanelSwitch(Settings(3).model_of(array), sets_of(array, 1), Settings(3))

    tiles = switch(dome(3))
    assert (len(tiles.distinct_models()), tiles.symmetry) == (1, 5)
    pyramid = on_surface(Surface(Support([1], [50]), 6), 60, 0.5, "square", COS)
    assert switch(replace(pyramid, panels=(pyramid.panels - 1) // 2)).symmetry == 3
    assert switch(replace(pyramid, panels=np.minimum(pyramid.panels, 3))).symmetry == 1


@pytest.mark.parametrize("count", [3, 12, 70])
def test_sets_of_many_panels_are_connected_and_face_every_direction(count):
    array = dome(3)
    sets, index = np.array(sets_of(array, count)) - 1, array.panels - 1
    neighbours = adjacency(array, index)
    assert neighbours.sum(axis=1).max() == 3
    assert all(connected_components(neighbours[np.ix_(each, each)])[0] == 1 for each in sets)
    shown = np.maximum(array.normals[::3] @ SKY, 0)
    most = np.sort(shown, axis=0)[-count:].sum(axis=0)
    assert 10 * np.log10(shown[sets].sum(axis=1).max(axis=0) / most).min() > -0.08


def test_many_panels_in_evaluate_beam_and_schedule():
    array = dome(3)
    metrics, rows = evaluate(array, active_panels=4), panel_schedule(array, active_panels=4, step_deg=15)
    levels = [row["d_max_db"] for row in rows]
    assert metrics["ndf"] == evaluate(array)["ndf"]
    assert metrics["min_db"] - 0.01 < min(levels) < max(levels) < metrics["max_db"] + 0.01
    row = rows[len(rows) // 2]
    steered = beam(array, row["theta_deg"], row["phi_deg"], active_panels=4)
    assert (steered.panels, steered.figures["elements_fed"]) == (row["panels"], 12)
    assert steered.figures["directivity_db"] == pytest.approx(row["d_max_db"], abs=0.01)


def test_the_fewest_of_many_panels_follow_the_requirement(caplog):
    array, required = dome(3), [[0, 14], [60, 19], [90, 40]]
    rows = panel_schedule(array, required_db=required, phi_deg=(0, 30), step_deg=30)
    assert [row["meets_threshold"] for row in rows] == [True] * 6 + [False] * 2
    for row in rows[:6:2]:
        fewer = d_max_db(array, row["theta_deg"], row["phi_deg"], active_panels=len(row["panels"]) - 1)
        assert fewer < np.interp(row["theta_deg"], *np.transpose(required)) <= row["d_max_db"]
    assert rows[-1]["d_max_db"] == pytest.approx(d_max_db(array, 90, 30), abs=0.15)
    rows = panel_schedule(array, required_db=required, threshold_db=5, step_deg=90)
    assert {len(row["panels"]) for row in rows} == {1}
    assert "takes the place" in caplog.text


def test_many_panels_in_2d_and_too_many():
    def arc(panels):
        tilts = np.radians(np.linspace(-80, 80, 2 * panels))
        positions = 0.36 * panels * np.c_[np.sin(tilts), np.cos(tilts)]
        return Array(positions, np.degrees(tilts), panels=np.arange(2 * panels) // 2)

    runs, theta = [range(first, first + 10) for first in range(71)], np.linspace(-90, 90, 13)
    settings = Settings(2)
    best = one_by_one(settings.model_of(arc(80)), runs, unit_vectors(np.radians(theta)), settings).max(axis=0)
    assert d_max_db(arc(80), theta, active_panels=10) == pytest.approx(best, abs=0.1)
    with pytest.raises(InputError, match="at most 512 panels"):
        evaluate(arc(513), active_panels=1)


def test_switching_works_with_a_mask_that_depends_on_phi(reference):
    array = reference("pyramid4")
    mask = [[theta, phi, 20 * (phi == 200)] for phi in range(0, 360, 20) for theta in (0, 60)]
    found = evaluate(array, (0, 60), active_panels=1, required_db=mask)
    along_peak = d_max_db(array, np.linspace(0, 60, 241), 200, active_panels=1)
    assert found["margin_db"] == pytest.approx(along_peak.min() - 20, abs=0.02)
