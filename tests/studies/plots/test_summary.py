"""The summary: its baselines, its stored figures and its advice."""

import re
import shutil
import tomllib

import numpy as np
import pytest

import studies
from hemiopt import Array, Parameter, Support, d_max_db, evaluate, register_family, register_metric
from optimizer.problem import Problem
from studies.analysis import sizes
from studies.analysis.baselines import baseline_array, baselines_of
from studies.analysis.feed_check import other_feed_figures
from studies.analysis.results import read_results

ANGLE = {"family": "angle", "length": 6}
PYRAMID = {"faces": 4, "tilt_deg": float(np.degrees(np.arctan(np.sqrt(2))))}
PAPER_ANGLE = {"opening_deg": float(np.degrees(2 * (np.pi - 2.59)))}


def baselines(study):
    return {each.name: each for each in baselines_of(read_results(study)).scored}


def words(study):
    return " ".join(str(study).split())


@pytest.fixture
def scorings(monkeypatch):
    """Makes every study costly, and lists the baselines that are scored."""
    scored, trials = [], Problem.trials

    def counted(problem, designs):
        scored.extend([problem.family.name] if designs == [{}] else [])
        return trials(problem, designs)

    monkeypatch.setattr(sizes, "QUICK_WORK", 0)
    monkeypatch.setattr(Problem, "trials", counted)
    return scored


@pytest.mark.parametrize(
    ("array", "parameters", "name"),
    [
        ({"family": "pyramid", "elements": 40, "active_panels": 1}, PYRAMID, "four-face pyramid"),
        ({"family": "pyramid", "elements": 40, "lattice": "triangular"}, PYRAMID, "four-face pyramid"),
        (ANGLE | {"placement": "panel", "element": "cos^2", "ndf": "all"}, PAPER_ANGLE, "paper's angle"),
        (ANGLE | {"active_panels": 1, "frequency": ["8 GHz", "9 GHz"]}, PAPER_ANGLE, "paper's angle"),
        ({"family": "angle"}, PAPER_ANGLE | {"length": 7}, "paper's angle"),
    ],
)
def test_a_design_with_a_baselines_shape_has_its_scores(small_study, array, parameters, name):
    study = small_study(array=array, parameters=parameters)
    found = baselines(study)
    assert found[name].metrics == pytest.approx(read_results(study).trials[0].metrics, abs=1e-4)
    assert len(found) == (2 if "active_panels" in array else 3)
    assert ("no flat panels to switch" in words(study)) == ("active_panels" in array)
    assert "flatter" not in words(study)


def test_a_baseline_that_breaks_a_constraint_is_marked(small_study):
    register_metric("area", lambda array, metrics: metrics["width"] * metrics["height"])
    study = small_study(constraints={"width": {"at_most": 3.5}, "area": {"at_most": 99}})
    assert re.search(r"(?m)^paper's trapezoid \* ", str(study))
    assert re.search(r"(?m)^paper's angle  ", str(study))
    assert "* The paper's trapezoid breaks width ≤ 3.5 wavelengths." in words(study)
    assert "not checked against area ≤ 99" in words(study)


@pytest.mark.parametrize("dims", [2, 3])
def test_baselines_take_their_size_from_a_familys_own_elements(small_study, dims):
    def row(values):
        positions = np.outer(np.arange(20) * values["gap"], np.eye(dims)[0])
        return Array(positions, np.tile(np.eye(dims)[-1], (20, 1)))

    register_family("row", row, [Parameter("gap", 0.4, 0.6)], dims)
    found = baselines(small_study(trials=2, array={"family": "row"}))
    assert len(found) == 3
    for baseline in found.values():
        assert 16 <= baseline.metrics["elements"] <= 20
        assert dims == 3 or 4 < baseline.metrics["width"] < 9.5  # each is 9.5 long


def test_stored_figures_are_read_back_and_never_needed(small_study, scorings, tmp_path):
    study, other = small_study(trials=4), small_study(trials=4, array=ANGLE | {"element": "cos^2"})
    ran, file = str(study), study.folder / "derived.json"
    scorings.clear()
    assert str(studies.load(study)) == ran
    sound = file.read_bytes()
    changed_digit = sound.replace(b'"elements": 13', b'"elements": 14')
    for content in (b"", b"[]", b"\xff", sound[:-9], changed_digit, (other.folder / file.name).read_bytes()):
        file.write_bytes(content)
        assert "Not scored yet" in str(studies.load(study))
        assert f"\nhemiopt report {study.folder}\n" in str(studies.load(study))
    assert scorings == []
    studies.report(study, tmp_path / "page.html")
    assert str(studies.load(study)) == ran
    file.unlink()
    file.mkdir()  # so that it cannot be written, even by an administrator
    assert str(studies.resume(study)) == ran


def test_figures_stored_for_another_size_are_not_used(small_study, scorings, tmp_path):
    study = small_study(
        trials=1, array={"family": "angle", "length": [4, 9]}, objectives={"maximize": ["min_db"]}
    )
    stale = shutil.copy(study.folder / "derived.json", tmp_path)
    assert studies.resume(study, trials=30).knee != 0
    shutil.copy(stale, study.folder)
    assert baselines(study) == {}


def test_looking_at_a_small_study_scores_its_baselines_and_writes_nothing(small_study):
    study = small_study(trials=4)
    (study.folder / "derived.json").unlink()
    assert str(studies.load(study)) == str(study)
    assert not (study.folder / "derived.json").exists()


def test_an_interrupt_among_the_baselines_loses_nothing(scorings, monkeypatch, tmp_path):
    counted = Problem.trials

    def interrupted(problem, designs):
        if len(scorings) == 2:
            raise KeyboardInterrupt
        return counted(problem, designs)

    monkeypatch.setattr(Problem, "trials", interrupted)
    with pytest.raises(KeyboardInterrupt, match=r"hemiopt\.resume\("):
        studies.run({"array": ANGLE}, tmp_path, trials=5, jobs=1)
    assert len((tmp_path / "trials.csv").read_text().splitlines()) == 6
    monkeypatch.setattr(Problem, "trials", counted)
    assert len(baselines(studies.resume(tmp_path))) == len(scorings) == 3


def test_a_design_below_a_baseline_everywhere_is_said_to_be(small_study):
    """A ring of the same elements spends half of them on the other half of the plane."""

    def ring(values):
        angles = np.arange(13) * 2 * np.pi / 13
        return Array(values["radius"] * np.c_[np.sin(angles), np.cos(angles)], np.degrees(angles))

    register_family("ring", ring, [Parameter("radius", 1, 1.1)])
    study = small_study(trials=1, array={"family": "ring"}, coverage={"sector_deg": [-60, 60]})
    name, least, most = re.search(
        r"flatter than the (.*?) only by being lower\. It is below it in every direction of the sector, "
        r"by (\S+) to (\S+) dB",
        words(studies.load(study)),
    ).groups()
    theta = np.linspace(-60, 60, 4001)
    gaps = d_max_db(baseline_array(read_results(study), name), theta) - d_max_db(study.layout(), theta)
    assert [float(least), float(most)] == pytest.approx([gaps.min(), gaps.max()], abs=0.01)


def test_a_design_that_crosses_the_baseline_is_only_said_to_be_lower_on_average(small_study):
    study = small_study(array={"family": "angle"}, parameters={"opening_deg": 54})
    own, other = evaluate(study.layout()), baselines(study)["paper's angle"].metrics
    assert "every direction" not in words(study)
    assert f"no better ({own['min_db']:.3f} against {other['min_db']:.3f} dB)" in words(study)
    assert f"its mean is {other['mean_db'] - own['mean_db']:.2f} dB lower" in words(study)


def test_the_ndf_advice_can_be_followed(small_study, caplog):
    lowest = {
        "parameters": {"opening_deg": [60, 150]},
        "array": {"family": "angle"},
        "objectives": {"minimize": ["height"]},
    }
    small_study(**lowest)
    advised = tomllib.loads(re.search(r"set (min_db = \{.*?\})", caplog.text)[1])
    caplog.clear()
    assert len(small_study(constraints=advised, **lowest).pareto)
    assert "NDF" not in caplog.text
    small_study(trials=4, coverage={"sector_deg": [-175, 175]})
    assert "D_max ≥ NDF" in caplog.text
    assert "at_least" not in caplog.text


def test_resuming_is_not_advised_when_every_design_has_been_tried(small_study, caplog):
    small_study(parameters={"opening_deg": 90}, constraints={"min_db": {"at_least": 50}})
    assert "no trial is feasible" in caplog.text
    assert "resume" not in caplog.text


def test_every_named_metric_is_shown_with_its_unit_within_80_columns(small_study, solid):
    register_metric("m" * 90, lambda array, metrics: 1e300)
    study = small_study(
        "名前 " * 60,
        4,
        {"family": "polyline", "length": 6, "segments": 9, "symmetric": False},
        objectives={"minimize": ["m" * 90, "width", "height"], "record": ["scan_deg", "min_spacing"]},
    )
    lines = [line for line in str(study).splitlines() if str(study.folder) not in line]
    assert max(len(line) + line.count("名") + line.count("前") for line in lines) <= 80
    assert {"scan_deg", "min_spacing", "1e+300", "λ", "split_8"} <= set(str(study).split())
    assert "dBi" in str(solid)
    assert "dBi" not in str(study)


def test_a_design_is_never_checked_with_another_studys_family_of_the_same_name(
    plugged, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(plugged, tmp_path / "copy", ignore=shutil.ignore_patterns("derived.json"))
    register_family("roof", lambda values: Support([1], [0]), [Parameter("slope", 20, 80)])
    for run_plugins in (False, True):
        results = read_results(folder, run_plugins)
        with results.completing():
            figures = other_feed_figures(results)
        assert figures == (other_feed_figures(read_results(plugged)) if run_plugins else {})
    assert figures
