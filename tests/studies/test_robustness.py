"""Percentiles under a study's own build errors, as objectives, constraints and records."""

from pathlib import Path

import numpy as np
import pytest

from hemiopt import (
    Errors,
    InputError,
    codebook,
    d_max_db,
    evaluate,
    read_array,
    register_metric,
    resume,
    run,
    tolerance,
)

BAND = {"family": "angle", "length": 5, "frequency": ["27 GHz", "30 GHz"]}
ERRORS = {
    "position": "0.2 mm",
    "panel_orientation_deg": 2,
    "phase_bits": 3,
    "failed": 0.1,
    "samples": 4,
    "seed": 5,
}
GOALS = {"maximize": ["min_db_p5"], "minimize": ["range_db_p95"], "record": ["total_loss_db_p95"]}
STORED = [("min_db", "p5"), ("range_db", "p95"), ("total_loss_db", "p95")]
SMALL = {"family": "angle", "length": 3}


def test_a_stored_percentile_is_that_of_tolerance_over_the_band(tmp_path):
    study = run({"array": BAND, "errors": ERRORS, "objectives": GOALS}, tmp_path, trials=2, jobs=1)
    errors = Errors(0.2e-3 * 30e9 / 299_792_458, failed=0.1, phase_bits=3, panel_orientation_deg=2)
    array = study.layout(1)
    spread = tolerance([array.scaled(0.9), array], errors, samples=4, seed=5)
    for name, end in STORED:
        assert study.trials[f"{name}_{end}"][1] == pytest.approx(spread[name][end], abs=1e-5)
    assert (study.trials.min_db_p5 < study.trials.min_db).all()


def test_counts_may_differ_and_the_commands_repeat_the_study(hemiopt):
    sized = BAND | {"length": [3, 6]}
    content = {"array": sized, "errors": ERRORS, "objectives": GOALS}
    content["constraints"] = {"dynamic_range_db_p95": {"at_most": 99}}
    whole = run(content, "whole", trials=6, jobs=1).trials
    run(content, "parts", trials=3, jobs=2)
    assert resume("parts", trials=6, jobs=1).trials.equals(whole)
    assert whole.elements.nunique() > 1

    spread = hemiopt.json("tolerance", "whole", "--trial", 4)
    for name, end in [*STORED, ("dynamic_range_db", "p95")]:
        assert spread[name][end] == pytest.approx(whole[f"{name}_{end}"][4], abs=1e-9)
    scores = hemiopt.json("evaluate", "whole", "--trial", 4, "--metric", "min_db_p50")
    assert scores["min_db_p50"] == spread["min_db"]["p50"]
    # A length in mm stays that length at another frequency, and a flag replaces only its own error.
    lower = ["tolerance", "whole", "--trial", 4, "--frequency", "15 GHz"]
    restated = hemiopt.json(*lower, "--position", "0.2 mm")
    assert hemiopt.json(*lower)["total_loss_db"] == pytest.approx(restated["total_loss_db"])


def test_a_users_metric_keeps_its_name_and_has_percentiles(tmp_path):
    register_metric("min_db_p5", lambda array, metrics: 7.0)
    register_metric("span", lambda array, metrics: metrics["width"])
    goals = {"record": ["min_db_p5", "span_p100", "width_p100"]}
    study = run(
        {"array": SMALL, "errors": {"position": 0.05, "samples": 3}, "objectives": goals},
        tmp_path,
        trials=2,
        jobs=1,
    )
    assert study.trials.min_db_p5.tolist() == [7, 7]
    assert study.trials.span_p100.tolist() == study.trials.width_p100.tolist() != study.trials.span.tolist()
    assert "span_p100" in str(study)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"objectives": {"maximize": ["min_db_p5"]}}, r"objectives.maximize: .* an \[errors\] table"),
        ({"errors": {"failed": 0.1}, "objectives": {"record": ["mni_db_p5"]}}, "Did you mean 'min_db'"),
        ({"errors": {"failed": 0.1}, "objectives": {"record": ["min_db_p101"]}}, "from 0 to 100"),
        ({"errors": {"failed": 0.1}, "objectives": {"record": ["total_loss_db"]}}, "total_loss_db_p95"),
        ({"errors": {"failed": 0.1}, "objectives": {"record": ["axial_ratio_db_p95"]}}, "polarised elements"),
        ({"objectives": {"record": ["axial_ratio_db"]}}, 'array.element_polarization = "rhcp"'),
        ({"errors": {"samples": 9}}, "every error is zero"),
        ({"errors": {"failed": 5}}, "errors: failed is a share"),
        ({"errors": {"position": "1 mm"}}, "errors.position: .* needs a frequency"),
        ({"errors": {"postion": 1}}, "Did you mean 'position'"),
        (
            {"array": {"family": "arc"}, "errors": {"panel_position": 0.1}},
            "panels need flat panels",
        ),
    ],
)
def test_a_study_is_refused_before_it_runs(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        run({"array": SMALL} | content, tmp_path / "study")
    assert not Path(tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("record", "warning"), [([], "uses [errors]"), (["min_db_p5"], "errors.phase_deg cannot change")]
)
def test_errors_that_change_nothing_are_named(tmp_path, caplog, record, warning):
    content = {"array": SMALL, "errors": {"phase_deg": 5, "samples": 1}, "objectives": {"record": record}}
    run(content, tmp_path, trials=1, jobs=1)
    assert warning in caplog.text


def test_one_array_has_no_percentiles_without_errors(reference):
    with pytest.raises(InputError, match="`tolerance` gives the percentiles of min_db"):
        evaluate(reference("line"), metrics=["min_db_p5"])


def test_an_embedded_set_has_errors_of_its_feed_alone_and_a_codebook(hemiopt):
    theta, phi = np.radians(np.mgrid[0:181:15, 0:361:15].reshape(2, -1))
    volts = 7.743 * np.sqrt(0.75) * np.sin(theta)  # short dipoles along z, which radiate half of their power
    table = "x,y,z,pattern\n"
    for port in range(3):
        field = volts * np.exp(1j * np.pi * (port - 1) * np.cos(theta))
        header = "0 180 13\n0 360 25\nFrequencies 1\nFrequency 299792458"
        np.savetxt(f"{port}.ffd", np.c_[field.real, field.imag, 0 * phi, 0 * phi], header=header, comments="")
        table += f"0,0,{(port - 1) / 2},{port}.ffd\n"
    Path("set.csv").write_text(table)
    array, realized = read_array("set.csv", embedded=True), {"quantity": "realized"}

    for errors in (Errors(position=0.01), Errors(orientation_deg=1), Errors(panel_position=0.01)):
        with pytest.raises(InputError, match="only for the array as it was solved"):
            tolerance(array, errors)
    # Each working port adds a gain of 0.75 at broadside, calibrated or not.
    spread = tolerance(array, Errors(failed=0.4), (85, 90), samples=6, percentiles=[0, 100], **realized)
    assert spread["max_db"]["nominal"] == pytest.approx(10 * np.log10(2.25), abs=0.01)
    assert spread["worst_loss_db"]["p100"] == pytest.approx(
        spread["max_db"]["nominal"] - spread["max_db"]["p0"], abs=0.01
    )
    assert spread["worst_loss_db"]["p100"] > 1.7
    done = hemiopt("tolerance", "set.csv", "--embedded", "--sector", "60,90", "--samples", 1)
    assert "using --phase-bits 5 --amplitude-error 0.5" in done.stderr

    book = codebook(array, (40, 140), phi_deg=(0, 30), **realized)
    angles = np.arange(40, 141), 10
    assert (d_max_db(array, *angles, **realized) - book.coverage(*angles)["level_db"]).max() <= 3
    assert len(book) == 3
    assert book.figures["realized_gain_db"].max() == pytest.approx(10 * np.log10(2.25), abs=0.2)


def test_the_table_of_a_front_has_the_margin_and_the_metrics_that_are_named(hemiopt):
    study = run({"array": SMALL, "coverage": {"required_db": 5}}, "s", trials=1, jobs=1)
    named = ["--metric", "eirp_db", "--metric", "feed_loss_db"]
    table = hemiopt("tolerance", "s", "--front", "--samples", 2, *named).stdout
    for heading in ("margin_db p5", "eirp_db p5", "eirp_db p95", "feed_loss_db p95"):
        assert heading in table
    assert f"{study.trials.margin_db[0]:.3f}" in table.split()

    run({"array": SMALL, "constraints": {"min_db": {"at_least": 50}}}, "hopeless", trials=1, jobs=1)
    assert "has no front" in hemiopt.refuses("tolerance", "hopeless", "--front", "--trial", 0)
