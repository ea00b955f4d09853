"""The search for extremes, on curves whose extremes are known."""

import numpy as np
import pytest

from objectives.metrics.extremes import extremes
from objectives.metrics.integrals import lobatto_grid

STEP = 0.1


def found(curve, box):
    box = np.array(box, float)
    grid = lobatto_grid(box, np.full(len(box), STEP))
    return extremes(curve, grid, curve(grid.reshape(len(box), -1)).reshape(grid.shape[1:]), box)


@pytest.mark.parametrize("box", [[(0.2, 1.4)], [(0.2, 1.4), (0, 1)]])
@pytest.mark.parametrize("from_limit", [0, 0.002, 0.01, 0.03, 0.06, 0.2])
def test_a_kink_just_inside_a_limit_is_found(box, from_limit):
    def curve(angles):
        return 3 * np.abs(angles[0] - (1.4 - from_limit)) + (angles[1:] - 0.43).sum(axis=0) ** 2

    lowest, highest = found(curve, box)
    assert lowest == pytest.approx(0, abs=0.004 if len(box) == 2 else 0.0005)
    assert highest == pytest.approx(curve(np.array([0.2, 1])[: len(box), None])[0])


@pytest.mark.parametrize("phi", [0.3, 2.0, 4.4])
def test_a_peak_beside_the_pole_is_found(phi):
    def curve(angles):
        plan = angles[0] * np.exp(1j * angles[1])
        return -20 * np.abs(plan - 0.03 * np.exp(1j * phi)) ** 2

    assert found(curve, [(0, 1), (0, 2 * np.pi)])[1] == pytest.approx(0, abs=0.002)


def test_a_peak_between_two_equal_samples_is_found():
    """It is narrow, and a broader one elsewhere has the highest sample."""
    theta = lobatto_grid(np.array([[0.2, 1.4]]), np.array([STEP]))[0]
    between = theta[1:3].mean()

    def curve(angles):
        narrow = 0.03 * np.exp(-(((angles[0] - between) / 0.04) ** 2))
        return narrow + 0.006 * np.exp(-(((angles[0] - 1.1) / 0.2) ** 2))

    assert found(curve, [(0.2, 1.4), (0, 1)])[1] == pytest.approx(0.03, abs=0.002)
