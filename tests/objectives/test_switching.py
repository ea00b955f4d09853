import numpy as np
import pytest

from objectives import Array, InputError, beam, d_max_db, evaluate, panel_schedule
from objectives.directivity.panel_sets import adjacent_sets, sets_of
from objectives.elements.analytic import builtin_element
from optimizer import Support, Surface
from optimizer.placement.curves import on_curve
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
    arc = reference("semicircle")
    assert sets_of(Array(arc.positions, arc.normals, panels=np.arange(41) // 14), 2) == [(0, 1), (1, 2)]
