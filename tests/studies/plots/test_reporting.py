import shutil
from dataclasses import replace

import numpy as np
import pytest

import studies
from objectives import InputError
from optimizer.pareto import hypervolume
from studies.analysis.convergence import convergence_of, reference_point
from studies.analysis.designs import designs_of, detailed_trials
from studies.analysis.results import read_results
from studies.plots.study_figures import d_max_figure

FIGURES = ("front", "shapes", "d_max", "beams", "convergence")
STANDARD_FLOATS = ["range_db", "height", "width", "scan_deg", "max_db", "mean_db", "min_db", "variance_db2"]


def test_the_command_writes_the_page_and_figures_with_the_name_as_text(hemiopt, small_study):
    study = small_study(r"$\x$ <script>")
    done = hemiopt("report", study.folder, "--figures", "svg")
    assert done.stdout == ""
    assert str(study.folder / "report.html") in done.stderr
    for stem in FIGURES:
        assert r">$\x$ &lt;script&gt;<" in (study.folder / f"{stem}.svg").read_text(encoding="utf-8")


def test_figures_go_beside_the_page(small_study, tmp_path):
    goals = {"minimize": ["range_db", "height"], "maximize": ["min_db"]}
    study = small_study(trials=4, array={"family": "pyramid", "elements": 24}, objectives=goals)
    assert studies.report(study, tmp_path / "page.html", figures="pdf") == tmp_path / "page.html"
    assert {path.name for path in tmp_path.iterdir()} == {"page.html", *(f"{stem}.pdf" for stem in FIGURES)}


def test_bad_input_is_refused_and_the_study_is_kept(flat, tmp_path):
    folder = shutil.copytree(flat.folder, tmp_path / "copy")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    for out, figures, message in [
        (None, "jpg", "png, svg, pdf"),
        (folder / "front.png", None, 'figures="png"'),
        (folder / "pareto.csv", None, "web page"),
        (folder / "journal.log", "png", "web page"),
        (folder, None, "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            studies.report(folder, out, figures=figures)
    with pytest.raises(InputError, match="holds no study"):
        studies.report(tmp_path / "nowhere")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "changes",
    [
        {"array": {"family": "trapezoid", "length": 8, "active_panels": 2}},
        {"array": {"family": "angle", "length": 6, "frequency": ["8 GHz", "10 GHz"]}},
        {"coverage": {"sector_deg": [-20, 70]}},
        {
            "array": {"family": "frustum", "elements": 40},
            "coverage": {"sector_deg": [10, 70], "phi_deg": [0, 90]},
        },
    ],
    ids=["switched", "band", "off-centre", "3D"],
)
def test_the_curves_drawn_are_those_that_were_scored(small_study, changes):
    results = read_results(small_study(trials=3, **changes).folder)
    designs = designs_of(results, detailed_trials(results))
    assert len(designs) > 3
    for design in designs:
        assert design.scan.low[design.scan.inside].min() == pytest.approx(design.metrics["min_db"], abs=0.05)


def test_a_huge_front_is_thinned_but_keeps_its_best(invented):
    along = np.linspace(0, 1, 2000)
    results = invented({"range_db": along, "height": 1 - along})
    drawn = detailed_trials(results)
    assert 290 <= len(drawn) <= 303
    assert results.best.items() <= drawn.items()
    assert np.diff(sorted(drawn)).max() < 25


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_advice_follows_the_last_quarter(invented, count):
    names, falling = ["range_db", "height", "width"][:count], np.linspace(2, 1, 100)
    improving = convergence_of(invented(dict.fromkeys(names, falling)))
    assert improving.advice.startswith("Still improving")
    assert improving.command.endswith("--trials 200")
    stalled = dict.fromkeys(names, np.maximum(falling, 1.5))
    assert convergence_of(invented(stalled)).advice.startswith("Too few trials")
    settled = convergence_of(invented(stalled, segments=1))
    assert (settled.advice[:7], settled.command) == ("Settled", "")
    assert "100 of 500" in convergence_of(invented(dict.fromkeys(names, falling), asked=500)).advice


@pytest.mark.parametrize("count", [2, 3, 5])
def test_convergence_is_the_hypervolume_of_the_trials_so_far(invented, count):
    losses = np.random.default_rng(1).uniform(1, 2, (count, 60))
    results = invented(dict(zip(STANDARD_FLOATS, losses, strict=False)))
    found = convergence_of(results)
    exact = np.array([hypervolume(results.losses[:n], reference_point(results)) for n in found.counts])
    assert found.values == pytest.approx(100 * exact / exact[-1], abs=1e-9)


def test_a_large_front_of_many_objectives_is_measured_by_pairs(invented):
    losses = np.random.default_rng(1).uniform(1, 2, (8, 400))
    found = convergence_of(invented(dict(zip(STANDARD_FLOATS, losses, strict=True))))
    assert found.measure.startswith("pairs' hypervolume")
    assert (np.diff(found.values) >= -1e-9).all()
    assert found.values[0] < found.values[-1] == pytest.approx(100)


def test_an_even_sky_keeps_to_a_part_of_its_scale_and_is_in_dbi(solid):
    results = read_results(solid.folder)
    design = designs_of(results, results.best)[0]
    even = np.linspace(20, 20.5, design.scan.sky.size).reshape(design.scan.sky.shape)
    figure = d_max_figure([replace(design, scan=replace(design.scan, sky=even))], "even")
    curves, sky, scale = figure.axes
    assert sky.collections[0].get_clim() == (18.75, 21.75)
    assert curves.get_ylabel().endswith("(dBi)")
    assert scale.get_ylabel().endswith("(dBi)")


def test_a_maximised_objective_converges_upward(small_study):
    study = small_study(objectives={"maximize": ["min_db"]})
    values = convergence_of(read_results(study.folder)).values
    assert values.tolist() == study.trials.min_db.cummax().tolist()
