"""A round array's series in φ gives what the direct sum does."""

import numpy as np
import pytest

import hemiopt
from hemiopt import Array
from objectives.directivity import ring_scan
from objectives.directivity.bound import directivity_bound
from objectives.geometry.directions import unit_vectors
from objectives.metrics.integrals import product_grid
from objectives.settings import Settings

GRID = product_grid(np.radians(np.linspace(0, 110, 12)), np.radians(np.linspace(-20, 330, 17)))


def dome(turns=4, element="cos", offset=0.0, radius=6.0, rings=14, has_apex=True):
    """Rings with a multiple of `turns` elements each. `offset` turns every other ring, in its own steps."""
    tilts = np.radians(np.linspace(15, 85, rings))
    counts = turns * np.round(70 * np.sin(tilts) / turns).astype(int)
    phi = np.concatenate([2 * np.pi * (np.arange(n) + offset * (k % 2)) / n for k, n in enumerate(counts)])
    normals = unit_vectors(tilts.repeat(counts), phi).T
    normals = np.vstack([[0, 0, 1], normals]) if has_apex else normals
    return Array(radius * normals, normals, element)


def bound_of(array, **keywords):
    chosen = Settings(3, **keywords)
    return directivity_bound(chosen.model_of(array), chosen)


def direct(bound):
    return bound.d_max(unit_vectors(*GRID.reshape(2, -1))).reshape(GRID.shape[1:])


@pytest.mark.parametrize(
    ("array", "keywords", "symmetry"),
    [
        (dome(), {}, 8),
        (dome(), {"ndf": "-6dB"}, 8),
        (dome(6, offset=0.5), {}, 12),
        (dome(5), {}, 10),
        (dome(1), {}, 2),
        (dome(offset=0.2), {}, 4),
        (dome(1, offset=0.2), {}, 1),
        (dome(element="cos^4"), {}, 8),
        (dome(), {"element_polarization": "rhcp"}, 4),
        (dome(), {"element_polarization": "dual", "polarization": "theta"}, 4),
        (dome(element="patch", has_apex=False), {"element_polarization": "lhcp"}, 4),
    ],
)
def test_the_series_is_the_direct_sum_for_every_symmetry(array, keywords, symmetry):
    bound = bound_of(array, **keywords)
    assert bound.symmetry == symmetry
    series = bound.on_rings.series(GRID[0, :, 0], GRID[1, 0])
    assert series == pytest.approx(direct(bound), rel=1e-3, abs=1e-4 * bound.ndf)


def test_a_series_that_converges_slowly_gives_way_to_the_direct_sum():
    bound = bound_of(dome(element="cos^0"))
    assert bound.on_rings.series(GRID[0, :, 0], GRID[1, 0]) != pytest.approx(direct(bound), rel=2e-3)
    assert bound.at_angles(GRID) == pytest.approx(direct(bound), rel=1e-5)


def test_a_block_with_no_field_in_the_sector_adds_nothing():
    bound, near_zenith = bound_of(dome(20)), product_grid(np.array([0, 1e-3]), GRID[1, 0])
    assert bound.on_rings
    assert bound.at_angles(near_zenith) == pytest.approx(direct(bound)[0, 0], rel=1e-3)


def test_a_null_keeps_its_depth():
    rings = dome()
    bound = bound_of(Array(rings.positions * [1, 1, 0], np.tile([0, 0, 1], (len(rings), 1))))
    assert bound.on_rings
    assert bound.at_angles(GRID) == pytest.approx(direct(bound), rel=1e-3, abs=0)
    assert not bound.at_angles(GRID)[-2:].any()


@pytest.mark.parametrize(
    ("array", "keywords"),
    [
        (dome(rings=6), {}),
        (dome(), {"element_polarization": "x"}),
        (dome(), {"element_polarization": "dual"}),
        (dome(), {"feed": "matched"}),
    ],
)
def test_what_one_series_cannot_give_is_summed_directly(array, keywords):
    assert bound_of(array, **keywords).on_rings is None


def test_rings_that_are_each_others_images_are_summed_directly():
    theta, phi, side = np.meshgrid(np.linspace(0.8, 1.5, 8), np.radians(np.arange(0, 360, 9)), [-1, 1])
    positions, normals = (unit_vectors(theta, phi + turn * side).reshape(3, -1).T for turn in (0.04, 0.3))
    array = Array(7 * positions, normals)
    bound = bound_of(array)
    assert bound.is_mirrored
    assert bound.on_rings is None


@pytest.mark.parametrize(
    "keywords",
    [
        {"required_db": 10, "orbit_altitude": "550 km"},
        {"sector_deg": (20, 70), "phi_deg": (-30, 45), "metrics": ["eirp_db"]},
    ],
)
def test_every_metric_is_that_of_the_direct_sum(keywords, monkeypatch):
    by_series = hemiopt.evaluate(dome(), **keywords)
    monkeypatch.setattr(ring_scan, "_LEAST_ELEMENTS", np.inf)
    directly = hemiopt.evaluate(dome(), **keywords)
    assert by_series != directly
    assert by_series == pytest.approx(directly, abs=0.004)
