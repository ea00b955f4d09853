"""The commands that work on arrays and study files, run as a user runs them."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import studies
from objectives.metrics.registry import STANDARD


def test_reference_scores(hemiopt, case, assert_scores):
    sector = "--sector={},{}".format(*case["sector_deg"])
    found = hemiopt.json(
        "evaluate", case["path"], sector, "--element", case["element"], f"--ndf={case['ndf']}"
    )
    assert list(found) == list(STANDARD)
    assert_scores(found, case["expected"], 3 if "pyramid" in case["case"] else 2)


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hemiopt", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "pandas", "optuna", "matplotlib"}
    assert "resume" in done.stdout


def test_new_list_run_and_show(hemiopt):
    assert {"ogive", "revolved", "scan_deg"} <= set(hemiopt("list").stdout.split())
    assert "lean" in hemiopt("list", "angle").stdout
    hemiopt("new", "ellipse", "-o", "mine.toml")
    assert "already exists" in hemiopt.refuses("new", "-o", "mine.toml")
    ran = hemiopt("run", "mine.toml", "--trials", 40, "--seed", 3, "--sampler", "qmc")
    assert hemiopt("show", "results/mine").stdout == ran.stdout
    assert studies.load("results/mine").settings["search"] == {
        "sampler": "qmc",
        "trials": 40,
        "seed": 3,
        "population": 32,
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "ogiv"], "Did you mean 'ogive'"),
        (["run", "angle", "--jobs", 0], "jobs must be"),
        (["evaluate", "good.csv", "--element", "cos", "--element=cos^2"], "both 'cos' and 'cos^2'"),
        (["beam", "good.csv", "--theta", 0, "-o", "a.csv", "--output", "b.csv"], "--output is given as both"),
        (["new", "arc", "a.toml", "-o", "b.toml"], "both a.toml and b.toml"),
        (["resume", "nowhere"], "holds no study"),
        (["evaluate", "empty.csv"], "empty.csv"),
        (["evaluate", "nan.csv"], "line 3"),
        (["evaluate", "good.csv", "--sector=90,-90"], "lower angle"),
        (["evaluate", "good.csv", "--sector=wide"], "numbers with commas"),
        (["beam", "good.csv", "--theta", 0, "-o", "good.csv"], "is an input file"),
        (["beam", "good.csv", "--theta", 0, "-o", "b.csv", "--pattern", "b.csv"], "the same file"),
        (["beam", "good.csv", "--theta", 0, "--element", "nan.csv", "-o", "nan.csv"], "is an input file"),
        (["beam", "good.csv", "--theta", 0, "-o", "weights.xlsx"], "written as CSV"),
        (["beam", "good.csv", "--theta", "nan"], "finite"),
        (["tolerance", "good.csv", "--position", "0.1 mm"], "needs a frequency"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(hemiopt, words, message):
    tables = {"empty.csv": "", "nan.csv": "0,0,0\n0.5,NaN,0\n", "good.csv": "0,0,0\n0.5,0,0\n"}
    for name, rows in tables.items():
        (hemiopt.folder / name).write_text("x,z,normal_deg\n" + rows)
    assert message in hemiopt.refuses(*words)
    assert {p.name: p.read_text().partition("\n")[2] for p in hemiopt.folder.iterdir()} == tables


def test_a_study_is_never_overwritten(hemiopt):
    folder = studies.run("angle", trials=5).folder
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "already holds a study" in hemiopt.refuses("run", "angle")
    assert "part of a stored study" in hemiopt.refuses("export", folder, "-o", folder / "journal.log")
    assert "no trial 5" in hemiopt.refuses("layout", folder, "--trial", 5)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_papers_angle_in_millimetres(hemiopt, reference, reference_folder, assert_scores):
    studies.write_array(reference("angle"), "angle.csv", unit="mm", frequency="28 GHz")
    assert "56.1" in (hemiopt.folder / "angle.csv").read_text().splitlines()[1]
    expected = hemiopt.json("evaluate", reference_folder / "angle.csv")
    assert_scores(hemiopt.json("evaluate", "angle.csv", "--frequency", "28 GHz"), expected)
    array = {"family": "angle", "length": "214.1375 mm", "frequency": "28 GHz"}
    study = studies.run({"array": array, "parameters": {"opening_deg": 63.20786}}, "study")
    assert_scores(study.trials.iloc[0], expected)


@pytest.mark.parametrize("header", ["gain_db", "gain (linear power)"])
def test_a_cosine_pattern_file_scores_like_the_built_in_one(hemiopt, reference_folder, header):
    theta = np.arange(-180, 181)
    power = np.maximum(np.cos(np.radians(theta)), 1e-6) ** 2
    values = 10 * np.log10(power) if "db" in header else power
    np.savetxt("cos.csv", np.c_[theta, values], delimiter=",", header=f"angle,{header}", comments="")
    found = hemiopt.json("evaluate", reference_folder / "angle.csv", "--element", "cos.csv")
    assert [found[name] for name in ("mean_db", "min_db", "max_db")] == pytest.approx(
        [17.975, 17.371, 18.288], abs=0.02
    )


def test_beam_and_panels(hemiopt, reference_folder):
    table = reference_folder / "trapezoid.csv"
    rows = hemiopt.rows(
        "beam", table, "--theta", -30, "--method", "phase", "--active-panels", 2, "--pattern", "p.csv"
    )
    assert list(rows[0])[:3] == ["element", "amplitude", "phase_deg"]
    assert [round(float(row["amplitude"]), 9) for row in rows] == [1] * 27 + [0] * 14
    theta, gain = np.loadtxt("p.csv", delimiter=",", skiprows=1).T
    assert theta[gain.argmax()] == pytest.approx(-30, abs=0.2)
    assert np.mean(10 ** (gain[:-1] / 10)) == pytest.approx(1, rel=1e-3)
    assert hemiopt.json("beam", table, "--theta", 0)["directivity_db"] == pytest.approx(19.309, abs=0.01)
    done = hemiopt("panels", table)
    assert done.stdout.startswith("theta_deg,panels,elements_fed,d_max_db,meets_threshold\n-90.0,")
    assert "-90° to -89°, 89° to 90° (4 of 181 directions)" in done.stderr


def test_every_command_works_on_a_3d_study(hemiopt, assert_scores):
    array = {"family": "frustum", "elements": 40, "frequency": "10 GHz", "lattice": "triangular"}
    study = studies.run({"array": array, "coverage": {"sector_deg": [0, 80]}}, "s", trials=8)
    hemiopt("layout", "s", "--unit", "mm", "-o", "layout.csv")
    found = hemiopt.json("evaluate", "layout.csv", "--frequency", "10GHz", "--sector=0,80")
    assert_scores(found, study.trials.loc[study.knee, list(STANDARD)], 3)
    assert_scores(hemiopt.json("evaluate", "s"), found, 3)
    hemiopt("layout", "s", "-o", "layout.mat")
    assert (
        pytest.approx(study.layout().positions * 0.0299792458) == loadmat("layout.mat")["ElementPosition"].T
    )
    assert (
        len(hemiopt.rows("beam", "s", "--theta", 60, "--phi", 10, "--active-panels", 2)) == found["elements"]
    )
    assert len(hemiopt.rows("panels", "s", "--active-panels", 2, "--step", 40)) == 3 * 9
    rows = hemiopt.rows("tolerance", "s", "--front", "--position", "1 mm", "--samples", 2, "-o", "-")
    assert {int(row["trial"]) for row in rows} == set(study.pareto.trial)


def test_a_pattern_that_a_table_names_is_not_written_over(hemiopt):
    (hemiopt.folder / "own.csv").write_text(pattern := "theta,gain_db\n0,0\n90,-10\n180,-20\n")
    (hemiopt.folder / "table.csv").write_text("x,z,normal_deg,pattern\n0,0,0,own.csv\n0.5,0,0,cos\n")
    assert "is an input file" in hemiopt.refuses("beam", "table.csv", "--theta", 0, "-o", "own.csv")
    assert (hemiopt.folder / "own.csv").read_text() == pattern


def test_a_metric_on_demand_by_its_flag(hemiopt, reference_folder):
    scores = hemiopt.json("evaluate", reference_folder / "angle.csv", "--metric", "ndf_margin_db")
    assert list(scores)[-2:] == ["scan_deg", "ndf_margin_db"]
    assert 5 < scores["ndf_margin_db"] < 20  # every mode is well above −20 dB
