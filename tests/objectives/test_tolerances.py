import numpy as np
import pytest

from objectives import Array, Errors, InputError, tolerance
from objectives.geometry.panels import with_panels
from objectives.metrics.random_builds import Builds
from objectives.metrics.tolerances import sampled
from objectives.settings import Settings


def test_without_errors_nothing_spreads(reference):
    for name, spread in tolerance(reference("angle"), Errors(), samples=2, percentiles=iter([5])).items():
        assert spread["p5"] == pytest.approx(spread["nominal"], abs=1e-3), name


@pytest.mark.parametrize(
    ("errors", "loss", "expected_db"),
    [
        # Ruze: the gain falls by exp(−σ²), for a phase error σ. Quantising by Δ gives sinc²(Δ/2).
        (Errors(phase_deg=20), "feed_loss_db", 4.343 * np.radians(20) ** 2),
        (Errors(position=0.04), "total_loss_db", 4.343 * (2 * np.pi * 0.04) ** 2),
        (Errors(phase_bits=3), "feed_loss_db", -20 * np.log10(np.sinc(1 / 8))),
        (Errors(amplitude_db=2), "feed_loss_db", 4.343 * (2 / 8.686) ** 2),
        (Errors(failed=0.1), "total_loss_db", -10 * np.log10(0.9)),
    ],
)
def test_losses_follow_the_classical_laws(reference, errors, loss, expected_db):
    # Half-wave spacing in a plane radiates each element's power independently, as the laws assume.
    spread = tolerance(reference("line", "cos^0.5"), errors, (5, 40), samples=80)
    assert spread[loss]["p50"] == pytest.approx(expected_db, rel=0.15)


def test_it_is_seeded_and_errors_widen_the_range(reference):
    array, errors = reference("six-sides"), Errors(orientation_deg=5, failed=0.05)
    first = tolerance(array, errors, samples=20, seed=3)
    assert (
        first == tolerance(array, errors, samples=20, seed=3) != tolerance(array, errors, samples=20, seed=4)
    )
    assert first["range_db"]["nominal"] < first["range_db"]["p50"] < first["range_db"]["p95"]
    assert first["feed_loss_db"]["p95"] == pytest.approx(0, abs=1e-9)


def test_3d_with_switched_panels(reference):
    array = reference("pyramid4").subset(np.arange(0, 232, 4))
    spread = tolerance(array, Errors(position=0.03, orientation_deg=2), active_panels=2, samples=3)
    assert spread["total_loss_db"]["p50"] == pytest.approx(4.343 * (2 * np.pi * 0.03) ** 2, rel=0.35)


@pytest.mark.parametrize("sizes", [{"failed": 5}, {"position": -1}, {"phase_bits": 0}, {"phase_deg": np.nan}])
def test_impossible_errors_are_refused(sizes):
    with pytest.raises(InputError):
        Errors(**sizes)


def test_seeds_give_the_builds_of_the_first_release(reference):
    array, errors = reference("angle"), Errors(0.03, 2, 0.5, 5, 0.05, 4)
    spread = tolerance([array.scaled(0.9), array], errors, samples=5, seed=7)
    found = [spread[name]["p95"] for name in ("min_db", "feed_loss_db", "total_loss_db", "worst_loss_db")]
    assert found == pytest.approx([17.0119694, 0.1577297, 0.7061373, 1.5086881], abs=1e-4)


def built(array, builds, sample=0):
    settings = Settings(array.dims)
    (build,), _ = builds.of([settings.model_of(array)], settings, sample)
    return build


@pytest.mark.parametrize("name", ["angle", "pyramid4"])
def test_a_panel_turns_whole_about_its_own_centre(reference, name):
    array = with_panels(reference(name))
    turned = built(array, Builds(Errors(panel_orientation_deg=3))).model.array
    shifted = built(array, Builds(Errors(panel_position=0.1))).model.array
    assert shifted.frames == pytest.approx(array.frames)
    for panel in np.unique(array.panels):
        old, new, moved = (each.subset(array.panels == panel) for each in (array, turned, shifted))
        centre = old.positions.mean(axis=0)
        assert new.positions.mean(axis=0) == pytest.approx(centre)
        in_own_axes = [np.einsum("nad,nd->na", each.frames, each.positions - centre) for each in (old, new)]
        assert in_own_axes[1] == pytest.approx(in_own_axes[0], abs=1e-9)
        assert np.abs(new.normals - old.normals).max() > 1e-4
        assert (
            np.ptp(moved.positions - old.positions, axis=0).max()
            < 1e-12
            < np.ptp(moved.positions - old.positions)
        )


def test_a_tilted_line_loses_what_its_pointing_error_costs(reference):
    # Near broadside, a uniform line of N at half-wave spacing falls by 4.343 (π N ε / 2)² / 3 dB at ε off.
    line, errors = reference("line"), Errors(panel_orientation_deg=0.5)
    tilt = np.arcsin(built(line, Builds(errors)).model.array.normals[0, 0])
    spread = tolerance(line, errors, (-5, 5), feed="phase", samples=1)
    assert spread["total_loss_db"]["p50"] == pytest.approx(4.343 * (np.pi * 41 * tilt / 2) ** 2 / 3, rel=0.05)


def test_panels_may_move_where_there_are_too_many_to_switch():
    dense = Array([[n / 200, 0] for n in range(513)], [0] * 513, panels=np.arange(513))
    (row,), _ = sampled([dense], Builds(Errors(panel_position=0.01), 1), Settings(2), {})
    assert row == {}


def test_a_curved_array_has_no_panels_to_move(reference):
    with pytest.raises(InputError, match="for flat panels"):
        tolerance(reference("semicircle"), Errors(panel_position=0.1))


def test_with_a_block_an_element_has_the_same_errors_at_any_count(reference):
    line, builds = reference("line"), Builds(Errors(0.05, 3, 1, 10, 0.2), block=16)
    few, many = (built(line.subset(np.arange(count)), builds, 4) for count in (11, 41))
    assert not few.working.all()
    for column in ("working", "gains", "slips"):
        assert np.array_equal(getattr(few, column), getattr(many, column)[:11])
    for column in ("positions", "normals"):
        assert np.array_equal(
            getattr(few.model.array, column), getattr(many.model.array, column)[: few.working.sum()]
        )


def test_phase_errors_raise_the_sidelobes(reference):
    spread = tolerance(
        reference("line"), Errors(phase_deg=30), (-10, 10), feed="phase", metrics=["sidelobe_db"], samples=10
    )
    assert spread["sidelobe_db"]["nominal"] == pytest.approx(-13.2, abs=0.15)
    assert spread["sidelobe_db"]["p95"] > -12


def test_the_nominal_excitations_are_the_feeds_and_each_port_has_its_own_errors(reference):
    line = reference("line", "cos^0.5")
    dual = {"element_polarization": "dual", "polarization": "rhcp", "feed": "matched"}
    spread = tolerance(line, Errors(phase_deg=20, failed=0.1), (5, 40), samples=16, **dual)
    ruze = 4.343 * np.radians(20) ** 2
    assert spread["feed_loss_db"]["p50"] == pytest.approx(ruze, rel=0.15)
    assert spread["total_loss_db"]["p50"] == pytest.approx(ruze - 10 * np.log10(0.9), rel=0.15)
    lit = tolerance(reference("semicircle"), Errors(), samples=1, feed="lit", metrics=["dynamic_range_db"])
    assert lit["dynamic_range_db"]["p50"] == pytest.approx(0, abs=1e-9)
