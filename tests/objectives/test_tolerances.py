import numpy as np
import pytest

from objectives import Errors, InputError, tolerance


def test_without_errors_nothing_spreads(reference):
    for name, spread in tolerance(reference("angle"), Errors(), samples=2).items():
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
