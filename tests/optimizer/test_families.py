"""The contract that every built-in family keeps, and the placement rules."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from hemiopt import Array, InputError, Pattern, evaluate, register_family, run
from objectives.elements.analytic import builtin_element
from objectives.geometry.measures import faces_itself
from objectives.geometry.symmetry import orbits
from optimizer import Parameter, Support, Surface
from optimizer.families.baselines import baselines
from optimizer.families.plane_shapes import arc, ellipse, polyline, spline
from optimizer.families.registry import FAMILIES
from optimizer.families.solid_shapes import pyramid
from optimizer.placement.curves import on_curve
from optimizer.placement.rings import ring_counts
from optimizer.placement.surfaces import on_surface
from optimizer.space import Space

COS = builtin_element("cos")
FORMS = [
    (family, options | more)
    for family in FAMILIES.values()
    if not family.keeps_own_size
    for options, _ in family.forms()
    for more in ([{"segments": count} for count in (1, 2, 5, 6)] if "segments" in options else [{}])
]
corners = st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=12, max_size=12)


def shape_at(family, options, point):
    space = Space(family.shape_parameters(**options))
    return family.shape(space.named(space.values(np.array([point[: len(space.free)]])))[0])


@pytest.mark.parametrize(("family", "options"), [form for form in FORMS if form[0].dims == 2])
@given(point=corners)
def test_2d_families_are_convex_and_keep_their_length(family, options, point):
    support = shape_at(family, options, point)
    array = on_curve(support, 20, 201, "arc", COS)
    tilts = np.degrees(np.arctan2(*array.normals.T))
    assert np.abs(tilts).max() < 90.01
    assert np.diff(tilts).min() > -1e-6
    assert 19.79 < np.linalg.norm(np.diff(array.positions, axis=0), axis=1).sum() < 20 + 1e-9
    assert not faces_itself(array)
    if options.get("symmetric"):
        assert np.abs(array.positions - array.positions[::-1] * [-1, 1]).max() < 1e-8


@pytest.mark.parametrize(("family", "options"), [form for form in FORMS if form[0].dims == 3])
@given(point=corners, lattice=st.sampled_from(["square", "triangular"]), rounded=st.booleans())
def test_3d_families_hold_their_budget_at_the_spacing(family, options, point, lattice, rounded):
    surface = shape_at(family, options, point)
    surface = Surface(surface.profile, opening=surface.opening) if rounded else surface
    array = on_surface(surface, 150, 0.5, lattice, COS)
    assert 150 - (surface.faces or 4) < len(array) <= 150
    # Only rings on either side of a corner come closer than the spacing.
    assert (0.5 - 1e-7 if surface.faces or surface.opening else 0.35) < pdist(array.positions).min() < 1
    assert not faces_itself(array)
    if surface.faces is None or surface.profile.tilts[0] > 1e-9:
        assert len(orbits(array)) % (surface.faces or 4) == 0


def test_every_parameter_is_documented():
    assert all(p.meaning for family in FAMILIES.values() for _, listed in family.forms() for p in listed)


@pytest.mark.parametrize(
    ("shape", "table"), [("semi-circumference", "semicircle"), ("trapezoid",) * 2, ("angle",) * 2]
)
def test_the_papers_shapes_are_laid_out_as_the_reference_tables(reference, shape, table):
    array, expected = on_curve(baselines(2)[shape], 20, 41, "arc", COS), reference(table)
    assert np.abs(array.positions - expected.positions).max() < 2e-5
    assert np.abs(array.normals - expected.normals).max() < 1e-8


def test_an_ellipse_lies_on_its_equation():
    x, z = on_curve(ellipse({"aspect": 2, "span_deg": 180}), 20, 41, "arc", COS).positions.T
    assert (x / x.max()) ** 2 + (z / (2 * x.max())) ** 2 == pytest.approx(1, abs=1e-5)


def test_a_spline_has_no_corner():
    values = {"tilt_1_deg": 20, "tilt_2_deg": 80, "split_1": 0.4}
    coarse, fine = (
        np.diff(np.arctan2(*on_curve(spline(values), 20, count, "arc", COS).normals.T)).max()
        for count in (401, 801)
    )
    assert fine == pytest.approx(coarse / 2, rel=0.02)


def test_a_support_through_points(reference):
    x, z = reference("angle").positions[[0, 20, 40]].T
    assert on_curve(Support.through(x, z), 20, 41, "arc", COS).positions == pytest.approx(
        reference("angle").positions, abs=1e-8
    )


@pytest.mark.parametrize(
    ("lengths", "tilts", "counts"),
    [([1, 1], [-60, 60], [20, 20]), ([1, 1, 1], [-60, 0, 60], [14, 13, 14]), ([1, 3], [-60, 60], [10, 31])],
)
def test_panel_placement_keeps_clear_of_the_corners(lengths, tilts, counts):
    array = on_curve(Support(lengths, tilts), 20, 41, "panel", COS)
    assert np.bincount(array.panels)[1:].tolist() == counts
    assert np.degrees(np.arctan2(*array.normals.T)) == pytest.approx(np.repeat(tilts, counts))
    for panel, (length, count) in enumerate(zip(lengths, counts, strict=True), 1):
        places = array.positions[array.panels == panel]
        assert np.linalg.norm(places[-1] - places[0]) == pytest.approx(
            20 * length / sum(lengths) * (1 - 1 / count)
        )


@pytest.mark.parametrize(("lattice", "neighbours"), [("square", 4), ("triangular", 6)])
def test_faces_carry_the_lattice(lattice, neighbours):
    array = on_surface(pyramid({"faces": 4, "tilt_deg": 55}), 256, 0.6, lattice, COS)
    face = array.positions[array.panels == 1]
    assert np.ptp(face @ array.normals[0]) < 1e-9
    assert np.isclose(np.linalg.norm(face[:, None] - face, axis=2), 0.6).sum(axis=1).max() == neighbours


def test_a_flat_top_keeps_a_round_surfaces_symmetry_with_any_pattern():
    lopsided = Pattern([0, 90, 180], [0, 90, 180, 270], [[1, 1, 1, 1], [0.5, 0.1, 0.2, 0.3], [0, 0, 0, 0]])
    flat, sloping = (
        on_surface(Surface(Support([1, 1], [tilt, 70])), 64, 0.5, "square", lopsided) for tilt in (0, 1e-4)
    )
    assert len(orbits(flat)) == 4
    assert flat.frames == pytest.approx(sloping.frames, abs=1e-4)


def test_curves_have_no_panels():
    with pytest.raises(InputError, match="flat panels"):
        on_curve(arc({"span_deg": 90}), 20, 41, "panel", COS)


@given(corners)
def test_a_rising_group_stays_sorted_and_within_narrowed_ranges(point):
    ranges = {"tilt_1_deg": (30, 70), "tilt_2_deg": (0, 90), "tilt_3_deg": (50, 50), "tilt_4_deg": (10, 80)}
    space = Space([Parameter(name, *ends, rising="tilt") for name, ends in ranges.items()])
    values = space.named(space.values(np.array([point[:3]])))[0]
    assert list(values.values()) == sorted(values.values())
    assert all(low <= values[name] <= high for name, (low, high) in ranges.items())
    assert np.degrees(polyline(values | {f"split_{k}": k / 4 for k in (1, 2, 3)}).tilts[6]) == pytest.approx(
        50
    )


def test_a_cell_turns_an_element_by_the_share_of_it_on_each_side_of_a_corner():
    # Steps are 1 long. The corner is a quarter of a step past the second element.
    array = on_curve(Support([1.25, 1.75], [-40, 20]), 3, 4, "cell", COS)
    assert np.degrees(np.arctan2(*array.normals.T)) == pytest.approx([-40, -25, 20, 20])
    assert np.array_equal(
        array.positions, on_curve(Support([1.25, 1.75], [-40, 20]), 3, 4, "arc", COS).positions
    )


DB_METRICS = ["variance_db2", "range_db", "mean_db", "min_db", "max_db"]


def largest_change(arrays):
    first, second = evaluate(arrays)
    assert first["ndf"] == second["ndf"]
    return max(abs(first[name] - second[name]) for name in DB_METRICS)


def across_an_element(tip, middle, wall, element, placement):
    """A curve whose outer corners are 0.005 wavelengths before an element, and then as far past it."""
    tilts = [-wall, -middle, -tip, tip, middle, wall]
    halves = ([10 - corner, corner - 0.7, 0.7] for corner in element / 2 + np.array([-0.005, 0.005]))
    return [on_curve(Support(half + half[::-1], tilts), 20, 41, placement, COS) for half in halves]


@given(st.floats(0, 45), st.floats(45, 65), st.floats(65, 90), st.integers(3, 18))
def test_with_cell_a_corner_that_crosses_an_element_changes_little(tip, middle, wall, element):
    assert largest_change(across_an_element(tip, middle, wall, element, "cell")) < 0.03


def test_with_arc_the_same_move_is_a_cliff():
    assert largest_change(across_an_element(10, 45, 90, 4, "arc")) > 0.1


@settings(max_examples=10)
@given(st.floats(20, 55), st.floats(70, 90), st.integers(1, 2))
def test_with_cell_a_corner_that_crosses_a_ring_changes_little(cap, wall, ring):
    def profile(split):
        return Support([split, 1 - split], [cap, wall])

    split = 0.6
    for _ in range(20):  # the size follows the shape, and the rings with it
        scale = ring_counts(profile(split), 16)[0]
        split = (split + 1 - (ring + 0.5) / scale) / 2
    profiles = [profile(split + move / (0.5 * scale)) for move in (-0.005, 0.005)]
    assume(np.array_equal(*(np.trim_zeros(ring_counts(each, 16)[1]) for each in profiles)))
    assert largest_change([on_surface(Surface(each), 64, 0.5, "square", COS) for each in profiles]) < 0.1


def test_a_family_may_give_its_own_elements(tmp_path, caplog):
    def fan(values):
        tilts = np.linspace(-1, 1, 9) * np.radians(values["reach_deg"])
        return Array(2 * np.c_[np.sin(tilts), np.cos(tilts)], np.degrees(tilts))

    register_family("fan", fan, [Parameter("reach_deg", 50, 90)])
    study = run({"array": {"family": "fan", "element": "cos^2"}}, tmp_path / "own", trials=3)
    given = fan(study.trials.iloc[2])
    assert np.array_equal(study.layout(2).positions, given.positions)
    assert study.trials.min_db[2] == pytest.approx(
        evaluate(Array(given.positions, given.normals, "cos^2"))["min_db"]
    )
    with pytest.raises(InputError, match=r"array\.length does not apply"):
        run({"array": {"family": "fan", "length": 8}}, tmp_path / "sized", trials=1)
    assert "ignores" not in caplog.text
    run({"array": {"family": "fan", "length": 20, "spacing": 0.5}}, tmp_path / "default", trials=1)
    assert "gives its own elements, so it ignores array.length, array.spacing." in caplog.text


def test_a_users_round_surface_has_no_lattice(tmp_path, caplog):
    register_family("cap", lambda v: Surface(Support([1], [v["slope"]])), [Parameter("slope", 20, 60)], 3)
    run({"array": {"family": "cap", "elements": 8, "lattice": "triangular"}}, tmp_path / "cap", trials=1)
    assert "array.lattice has no effect" in caplog.text


@pytest.mark.parametrize("tilts_deg", [[320, 40], [-40, 400], [320, 400]])
def test_a_tilt_may_be_given_in_any_turn(tilts_deg):
    array = on_curve(Support([1, 1], tilts_deg), 2, 5, "cell", COS)
    assert np.degrees(np.arctan2(*array.normals.T)) == pytest.approx([-40, -40, 0, 40, 40], abs=1e-9)
