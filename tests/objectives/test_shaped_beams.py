"""Shaped beams against a general conic solver, Dolph-Chebyshev tapers and dense grids of directions."""

import re

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from objectives import Array, InputError, beam, singular_system
from objectives.beams.steering import beam_of
from objectives.geometry.directions import unit_vectors
from objectives.settings import Settings


def spread(dims, count):
    """Unit vectors evenly round the circle, or on a Fibonacci spiral over the sphere."""
    steps = np.arange(count) + 0.5
    if dims == 2:
        return unit_vectors(2 * np.pi * steps / count)
    return unit_vectors(np.arccos(1 - 2 * steps / count), np.pi * (3 - np.sqrt(5)) * steps)


def aim_of(steered):
    return unit_vectors(*np.radians([steered.theta_deg, steered.phi_deg or 0][: steered.array.dims - 1]))


def highest_outside_db(steered):
    directions = spread(steered.array.dims, 30_000)
    outside = aim_of(steered) @ directions < np.cos(np.radians(steered.figures["mainlobe_deg"]))
    return steered.gain_db(directions[:, outside]).max() - steered.figures["directivity_db"]


def cylinder(around, rows):
    column, row = np.mgrid[:around, :rows].reshape(2, -1)
    normals = unit_vectors(np.pi / 2, 2 * np.pi * column / around).T
    return Array(normals * around / (4 * np.pi) + np.outer(row / 2, [0, 0, 1]), normals)


def arc(count):
    tilts = np.linspace(-70, 70, count)
    return Array(0.2 * count * unit_vectors(np.radians(tilts)).T, tilts)


@pytest.mark.parametrize(("theta", "optimum"), [(0, 18.163), (45, 17.846), (90, 17.033)])
def test_the_reference_optima(reference, theta, optimum, caplog):
    steered = beam(reference("angle"), theta, method="shaped", sidelobe_db=-25, mainlobe_deg=10)
    assert steered.figures["directivity_db"] == pytest.approx(optimum, abs=0.01)
    assert highest_outside_db(steered) == pytest.approx(-25, abs=0.05)
    assert ("lies within the main lobe" in caplog.text) == (steered.figures["sidelobe_db"] > -24.9)


@pytest.mark.parametrize("polarized", [False, True])
def test_clarabel_finds_the_same_optimum(polarized):
    cvxpy = pytest.importorskip("cvxpy")
    array, settings = arc(10), {"element_polarization": "dual", "polarization": "rhcp"} if polarized else {}
    limits = {"sidelobe_db": -22, "mainlobe_deg": 24, "nulls_deg": [-40]}
    steered = beam(array, 20, **limits, **settings)

    system, offsets = singular_system(array, element_polarization="dual" if polarized else None), (24, 336)
    wanted = np.array([1, 1j]) / np.sqrt(2) if polarized else np.ones(1)
    aim, null, outside = (
        system.functions_at(unit_vectors(np.radians(theta)))
        for theta in ([20], [-40], 20 + np.linspace(*offsets, 300))
    )
    modes = cvxpy.Variable(system.ndf, complex=True)
    parts = cvxpy.vstack([part(rows @ modes) for rows in outside for part in (cvxpy.real, cvxpy.imag)])
    constraints = [wanted @ aim[:, 0] @ modes == 1, null[:, 0] @ modes == 0]
    constraints.append(cvxpy.norm(parts, axis=0) <= 10 ** (-22 / 20))
    power = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(modes)), constraints).solve(cvxpy.CLARABEL)

    assert steered.figures["directivity_db"] == pytest.approx(10 * np.log10(2 * np.pi / power), abs=0.01)
    assert steered.figures["directivity_db"] < beam(array, 20, **settings).figures["directivity_db"] - 0.1
    assert steered.pattern_db(-40) < steered.figures["directivity_db"] - 100


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize(("dims", "level"), [(2, -25), (2, -50), (3, -30)])
def test_a_line_is_no_less_directive_than_dolph_chebyshev(dims, level):
    count = 16
    line = Array(np.outer(np.arange(count) / 2, np.eye(dims)[0]), [np.eye(dims)[-1]] * count, "isotropic")
    # The taper's main lobe falls to the level where the Chebyshev polynomial's argument is 1.
    argument = np.cosh(np.arccosh(10 ** (-level / 20)) / (count - 1))
    width = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / argument)))
    steered = beam(line, 0, sidelobe_db=level, mainlobe_deg=width * 1.0001)
    tapered = beam_of(steered.model, Settings(dims), 0, steered.phi_deg, chebwin(count, -level) + 0j)
    assert steered.figures["directivity_db"] >= tapered.figures["directivity_db"] - 1e-3
    # At half-wave spacing no other taper meets that level and width.
    assert np.abs(steered.excitations) == pytest.approx(np.abs(tapered.excitations), abs=0.01)


@pytest.mark.parametrize(("name", "theta", "level"), [("semicircle", 60, -35), ("line", 70, -25)])
def test_the_chosen_width_hides_no_sidelobe_and_costs_little(reference, name, theta, level):
    steered = beam(reference(name), theta, sidelobe_db=level)
    assert max(steered.figures["sidelobe_db"], highest_outside_db(steered)) < level + 0.05
    wider = beam(
        reference(name), theta, sidelobe_db=level, mainlobe_deg=1.2 * steered.figures["mainlobe_deg"]
    )
    assert wider.figures["directivity_db"] < steered.figures["directivity_db"] + 0.2


def test_an_oval_beam_of_lit_elements_in_3d():
    array = cylinder(20, 4)
    steered = beam(array, 100, 10, sidelobe_db=-20, nulls_deg=[(90, 70)], feed="lit")
    assert highest_outside_db(steered) == pytest.approx(-20, abs=0.1)
    assert steered.figures["sidelobe_db"] < -19.9
    assert steered.pattern_db(90, 70) < steered.figures["directivity_db"] - 100
    assert np.array_equal(steered.excitations != 0, array.normals @ aim_of(steered) > np.cos(np.radians(70)))


def test_it_keeps_to_the_active_panels(reference):
    array = reference("trapezoid")
    steered, plain = beam(array, 40, sidelobe_db=-20, active_panels=2), beam(array, 40, active_panels=2)
    assert steered.panels == plain.panels
    assert np.array_equal(steered.excitations != 0, plain.excitations != 0)
    assert highest_outside_db(steered) < -19.95


def test_a_cross_polar_limit_holds_within_the_main_lobe():
    array, options = cylinder(8, 2), {"element_polarization": "dual", "polarization": "theta"}
    array = Array(array.positions, array.normals, "patch")
    level = -30
    steered = beam(array, 55, 10, cross_polar_db=level, mainlobe_deg=25, **options)
    directions = spread(3, 200_000)
    within = directions[:, aim_of(steered) @ directions > np.cos(np.radians(25))]
    found = steered.gain_db(within, "cross").max() - steered.figures["directivity_db"]
    assert found == pytest.approx(level, abs=0.1)


def test_what_is_offered_for_an_unmet_limit_can_be_met(reference):
    array, asked = reference("angle"), {"sidelobe_db": -35, "mainlobe_deg": 5}
    with pytest.raises(InputError, match="no beam toward θ = 30° has sidelobes of -35 dB") as refusal:
        beam(array, 30, **asked)
    offers = {name: float(value) for name, value in re.findall(r"(\w+)=(-?\d+\.\d)", str(refusal.value))}
    assert offers.keys() == asked.keys()
    for name, value in offers.items():
        changed = asked | {name: value}
        assert highest_outside_db(beam(array, 30, **changed)) < changed["sidelobe_db"] + 0.05
    with pytest.raises(InputError, match="no beam toward"):
        beam(array, 30, **asked | {"sidelobe_db": offers["sidelobe_db"] - 0.5})


def test_a_level_that_no_width_meets_gets_two_offers_in_3d():
    plane = Array([[m / 2, n / 2, 0] for m in range(4) for n in range(4)], [[0, 0, 1]] * 16)
    with pytest.raises(InputError, match="What can be met") as refusal:
        beam(plane, 40, 10, sidelobe_db=-70, mainlobe_deg=25)
    narrow, wide = (
        {name: float(value) for name, value in re.findall(r"(\w+)=(-?\d+\.\d)", offer)}
        for offer in str(refusal.value).split(", or ")
    )
    assert "may hide a sidelobe" in str(refusal.value)
    assert -70 < wide["sidelobe_db"] < narrow["sidelobe_db"]
    for offer in ({"mainlobe_deg": 25} | narrow, wide):
        assert highest_outside_db(beam(plane, 40, 10, **offer)) < offer["sidelobe_db"] + 0.05


def test_a_grating_lobe_is_blamed_when_no_level_can_be_met():
    with pytest.raises(InputError, match="put the elements closer"):
        beam(Array([[n, 0] for n in range(6)], [0] * 6), 50, sidelobe_db=-20)


def test_rounding_that_breaks_a_limit_is_told(reference, caplog):
    array, limits = reference("angle"), {"sidelobe_db": -30, "nulls_deg": [-20]}
    beam(array, 30, **limits, phase_bits=16)
    assert not caplog.text
    steered = beam(array, 30, **limits, phase_bits=3, attenuator_step_db=1, attenuator_range_db=15)
    told = float(re.search(r"the rounded feed has sidelobes of (\S+) dB", caplog.text)[1])
    assert told == pytest.approx(highest_outside_db(steered), abs=0.1)
    assert "in the null at θ = -20°" in caplog.text
    assert steered.figures["dynamic_range_db"] == pytest.approx(15)
    assert steered.figures["sidelobe_db"] == pytest.approx(told, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "shaped"}, "needs something to keep to"),
        ({"method": "max", "sidelobe_db": -20}, "`sidelobe_db` is for"),
        ({"sidelobe_db": 20}, "such as -25"),
        ({"sidelobe_db": float("nan")}, "such as -25"),
        ({"sidelobe_db": -20, "mainlobe_deg": 0}, "between 0° and 180°"),
        ({"mainlobe_deg": 10}, "Give `sidelobe_db` too"),
        ({"sidelobe_db": -20, "feed": "phase"}, "different feeds"),
        ({"cross_polar_db": -20}, "no cross-polar part"),
        ({"nulls_deg": 30}, "a list of directions"),
        ({"nulls_deg": [(30, 10)]}, "one angle θ in 2D"),
        ({"nulls_deg": [0.01]}, "leave no field at the aim"),
        ({"sidelobe_db": -20, "active_deg": 1}, "no element faces within 1°"),
    ],
)
def test_bad_limits_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        beam(arc(10), 0, **options)


def test_slips_in_python_are_named(caplog):
    beam(Array([[m / 2, m % 2, 0] for m in range(4)], [[0, 0, 1]] * 4), 0, nulls_deg=(30, 60))
    assert "For one, give [(30, 60)]" in caplog.text
    with pytest.raises(InputError, match="takes one Array"):
        beam("line.csv", 0)
