"""The tuned paths against a plain SVD that shares no code with them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from objectives import Array, Pattern, d_max_db, evaluate, singular_system
from objectives.elements.analytic import builtin_element
from objectives.geometry.symmetry import orbits
from optimizer import Support, Surface
from optimizer.placement.curves import on_curve
from optimizer.placement.surfaces import on_surface


def plain(array, exponent, sector, level, directions=16384):
    def operator(theta):
        toward = np.c_[np.sin(theta), np.cos(theta)]
        factor = np.maximum(toward @ array.normals.T, 0) ** exponent
        return factor * np.exp(2j * np.pi * toward @ array.positions.T)

    triangle = np.linalg.qr(operator(2 * np.pi * (np.arange(directions) + 0.5) / directions), mode="r")
    _, sigma, vh = np.linalg.svd(triangle)
    kept = sigma >= level * sigma[0]
    theta = np.linspace(*sector, 6001)
    functions = operator(np.radians(theta)) @ (vh[kept].conj().T / sigma[kept])
    db = 10 * np.log10(directions * (np.abs(functions) ** 2).sum(axis=1))
    mean = trapezoid(db) / 6000
    extremes = {"min_db": db.min(), "max_db": db.max(), "range_db": np.ptp(db)}
    return {
        "ndf": kept.sum(),
        "mean_db": mean,
        "variance_db2": trapezoid((db - mean) ** 2) / 6000,
        **extremes,
    }


def convex(seed, length, count, exponent, symmetric):
    """A random convex array that reaches round far enough to see all of ±90°."""
    rng = np.random.default_rng(seed)
    left, right = np.sort(rng.uniform([-20, 10, 40], [70, 100, 105], (2, 3)).clip(0, 90))
    left_lengths, right_lengths = rng.uniform(0.03, 1, (2, 3))
    if symmetric:
        left, left_lengths = right, right_lengths
    support = Support([*left_lengths[::-1], *right_lengths], [*-left[::-1], *right])
    return on_curve(support, length, count, "arc", builtin_element(f"cos^{exponent}"))


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    size=st.sampled_from([(20, 41), (20, 41), (20, 52), (20, 24), (5, 11), (5, 16)]),
    exponent=st.sampled_from([1, 1, 1.5, 2]),
    symmetric=st.booleans(),
    sector=st.sampled_from([(-90, 90), (-25, 70)]),
    ndf=st.sampled_from([("-20dB", 0.1), ("-20dB", 0.1), ("-6dB", 10**-0.3), ("all", 0)]),
)
def test_2d_matches_the_plain_svd(assert_scores, seed, size, exponent, symmetric, sector, ndf):
    array = convex(seed, *size, exponent, symmetric)
    assert_scores(evaluate(array, sector, ndf=ndf[0]), plain(array, exponent, sector, ndf[1]))


def test_200_wavelengths_are_as_right_as_20(assert_scores):
    array = convex(1, 200, 401, 1, True)
    assert_scores(evaluate(array), plain(array, 1, (-90, 90), 0.1))


@pytest.mark.parametrize("tilts", [(1.37, 61.95, 89.07), (0, 45.6, 89.7), (23.8, 74.8, 90)])
def test_a_dip_between_two_kinks_is_not_smoothed_away(assert_scores, tilts):
    support = Support([0.83, 0.07, 0.1, 0.1, 0.07, 0.83], [*-np.array(tilts)[::-1], *tilts])
    array = on_curve(support, 20, 41, "arc", builtin_element("cos"))
    assert_scores(evaluate(array), plain(array, 1, (-90, 90), 0.1))


@pytest.mark.parametrize("offset_db", [-0.002, 0.002])
def test_a_mode_right_at_the_level_falls_on_the_right_side(reference, offset_db):
    array = reference("dense-angle")
    values = singular_system(array).values
    level = 20 * np.log10(values[22] / values[0]) + offset_db
    assert evaluate(array, ndf=f"{level:.6f}dB")["ndf"] == (23 if offset_db < 0 else 22)


def test_results_do_not_depend_on_the_batch():
    arrays = [convex(seed, 20, (41, 52)[seed % 5 == 0], 1, seed % 3 > 0) for seed in range(40)]
    together = evaluate(arrays)
    assert together == [evaluate(array) for array in arrays]
    assert together[::-1][:17] == evaluate(arrays[::-1][:17])


@settings(max_examples=12)
@given(st.floats(30, 90), st.sampled_from([None, 3, 4, 5, 6]), st.sampled_from(["square", "triangular"]))
def test_3d_matches_the_plain_svd(assert_scores, tilt, faces, lattice):
    array = on_surface(
        Surface(Support([0.4, 0.6], [0, tilt]), faces), 60, 0.45, lattice, builtin_element("cos")
    )
    system, theta = singular_system(array), np.linspace(0, 90, 91)
    functions = system.functions(theta[:, None], np.arange(0, 360, 1.5))
    db = 10 * np.log10(4 * np.pi * (np.abs(functions) ** 2).sum(axis=2))
    weights = np.sin(np.radians(theta))[:, None] * np.r_[1, [4, 2] * 44, 4, 1][:, None] + 0 * db
    mean = np.average(db, weights=weights)
    expected = {"ndf": system.ndf, "mean_db": mean, "min_db": db.min(), "max_db": db.max()}
    assert_scores(
        evaluate(array), expected | {"variance_db2": np.average((db - mean) ** 2, weights=weights)}, 3
    )


def test_symmetry_is_found_only_where_it_holds(reference):
    array = reference("pyramid6")
    shuffled = array.subset(np.random.default_rng(0).permutation(len(array)))
    assert len(orbits(shuffled)) == 6
    nudged = array.positions.copy()
    nudged[3, 1] += 1e-3
    assert len(orbits(Array(nudged, array.normals))) == 1
    assert d_max_db(Array(nudged, array.normals), [0, 50, 90], 17) == pytest.approx(
        d_max_db(shuffled, [0, 50, 90], 17), abs=0.01
    )


@pytest.mark.parametrize("name", ["angle", "pyramid4"])
def test_a_tabulated_cosine_scores_like_the_built_in_one(reference, name):
    theta = np.arange(181)
    table = Pattern(theta, [0], np.maximum(np.cos(np.radians(theta)), 0)[:, None])
    built_in, tabulated = evaluate(reference(name)), evaluate(reference(name, table))
    for metric in ("mean_db", "min_db", "max_db"):
        assert tabulated[metric] == pytest.approx(built_in[metric], abs=0.02)
