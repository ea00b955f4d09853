"""Where the NDF rule cuts modes, the tuned 3D path against double precision on dense grids."""

from dataclasses import replace

import numpy as np
import pytest

import hemiopt
from objectives.directivity import gram
from objectives.elements.analytic import builtin_element
from objectives.settings import Settings
from optimizer import Support, Surface
from optimizer.families.registry import FAMILIES
from optimizer.placement.surfaces import on_surface


def dome(spacing, is_round):
    support = Support([0.3, 0.4, 0.3], [10, 50, 85])
    array = on_surface(Surface(support), 120, spacing, "square", builtin_element("cos"))
    moves = 0 if is_round else 0.01 * np.random.default_rng(0).normal(size=array.positions.shape)
    return replace(array, positions=array.positions + moves)


def exact_modes(array):
    """σ² in falling order, and the excitations as columns."""
    powers, vectors = np.linalg.eigh(Settings(3).model_of(array).power_matrix(4.0))
    return powers[::-1], vectors[:, ::-1]


@pytest.mark.parametrize("is_round", [True, False])
@pytest.mark.parametrize(("spacing", "least_cut", "most_cut"), [(0.42, 1, 30), (0.25, 50, 100)])
def test_few_modes_cut_or_many_give_equation_4(is_round, spacing, least_cut, most_cut):
    array, chosen = dome(spacing, is_round), Settings(3)
    model, directions = chosen.model_of(array), chosen.sector.spread(40)
    powers, vectors = exact_modes(array)
    kept = powers >= 0.01 * powers[0]
    assert least_cut <= (~kept).sum() <= most_cut
    expected = (np.abs(vectors[:, kept].T @ model.fields(directions)[0]) ** 2 / powers[kept, None]).sum(
        axis=0
    )

    bound = gram.gram_bound(model, chosen)
    assert bound.ndf == kept.sum()
    assert bound.d_max(directions) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("is_round", [True, False])
def test_a_mode_right_at_the_level_falls_on_the_right_side(is_round):
    """The first quadrature may be wrong by 0.03 dB there."""
    array = dome(0.4, is_round)
    powers, _ = exact_modes(array)
    levels_db = 10 * np.log10(powers / powers[0])
    for level_db in levels_db[(levels_db < -17) & (levels_db > -23)][:4]:
        for offset_db in (-0.002, 0.002):
            chosen = Settings(3, ndf=f"{level_db + offset_db:.6f}dB")
            assert gram.gram_ndf(chosen.model_of(array), chosen) == (levels_db > level_db + offset_db).sum()


@pytest.mark.parametrize(
    "shape", [(20.444, 56.087, 71.222, 0.175, 0.841), (44.768, 47.638, 60.618, 0.469, 0.799)]
)
def test_the_ripple_that_cut_modes_leave_is_resolved(assert_scores, shape):
    """At the horizon these ripple with a period of 9° in φ."""
    family, theta = FAMILIES["revolved"], np.linspace(0, 90, 91)
    names = ["tilt_1_deg", "tilt_2_deg", "tilt_3_deg", "split_1", "split_2"]
    options = {**family.options, "elements": 256, "segments": 3}
    array = family.layout(dict(zip(names, shape, strict=True)), options, builtin_element("cos")).scaled(0.8)
    db = hemiopt.d_max_db(array, theta[:, None], np.arange(0, 90, 0.5))
    simpson = np.r_[1, [4, 2] * 44, 4, 1]
    weights = np.broadcast_to((np.sin(np.radians(theta)) * simpson)[:, None], db.shape)
    mean = np.average(db, weights=weights)
    variance = np.average((db - mean) ** 2, weights=weights)
    expected = {"mean_db": mean, "variance_db2": variance, "min_db": db.min(), "max_db": db.max()}
    assert_scores(hemiopt.evaluate(array), expected, 3)


def test_making_a_basis_trapezoidal_changes_no_beam(monkeypatch):
    array = on_surface(Surface(Support([1], [40]), 3), 200, 0.4, "square", builtin_element("cos"))
    moves = 0.01 * np.random.default_rng(0).normal(size=array.positions.shape)
    chosen = Settings(3)
    model = chosen.model_of(replace(array, positions=array.positions + moves))
    directions, turned = chosen.sector.spread(25), gram.gram_bound(model, chosen)
    monkeypatch.setattr(gram, "trapezoidal", lambda basis: basis)
    plain = gram.gram_bound(model, chosen)
    assert turned.d_max(directions).tolist() != plain.d_max(directions).tolist()
    assert turned.d_max(directions) == pytest.approx(plain.d_max(directions), rel=1e-5)
    assert turned.power_ratio(directions) == pytest.approx(plain.power_ratio(directions), rel=1e-4)
