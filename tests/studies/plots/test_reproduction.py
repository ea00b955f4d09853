import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import studies
from objectives import Array, InputError, d_max_db, evaluate
from studies.reproduction import figures as paper_figures

PUBLISHED = {
    "mean_db": ([18.16, 18.24, 18.04, 17.97], 0.04),
    "variance_db2": ([0.67, 0.83, 0.60, 0.05], 0.01),
    "range_db": ([2.79, 3.30, 2.68, 0.91], 0.02),
    "coverage_rad": ([1.59, 1.54, 1.54, 1.93], 0.035),
}
ROOT = Path(__file__).parents[3]


def test_the_command_reproduces_table_1_and_draws_every_figure(hemiopt, tmp_path):
    done = hemiopt("paper", "--format", "svg")
    folder = tmp_path / "results" / "paper"
    table = pd.read_csv(folder / "table1.csv")
    stored = pd.read_csv(ROOT / "results" / "published" / "table1.csv")
    for column, (values, tolerance) in PUBLISHED.items():
        assert table[column].tolist() == pytest.approx(values, abs=tolerance)
        assert table[f"paper_{column}"].tolist() == values
        assert table[f"diff_{column}"].tolist() == pytest.approx((table[column] - values).tolist(), abs=1e-4)
        assert stored[column].tolist() == pytest.approx(table[column].tolist(), abs=2e-3)
    assert re.search(r"two sides at a time +18\.0\d\d +18\.04 +-0\.03\d", done.stdout)
    assert max(map(len, done.stdout.splitlines())) <= 80
    for number in range(3, 9):
        assert f"Figure {number}." in (folder / f"figure{number}.svg").read_text(encoding="utf-8")
    assert "estimate (12): 40" in (folder / "spectrum.svg").read_text(encoding="utf-8")


def test_an_apex_that_faces_one_side_gives_the_published_coverage():
    angle = paper_figures.paper_array("angle")
    normals = angle.normals.copy()
    normals[20] = normals[21]
    lopsided, theta = Array(angle.positions, normals), np.linspace(1.8, 2.0, 401)
    covered = theta[d_max_db(lopsided, np.degrees(theta)) >= 10 * np.log10(41)]
    assert covered.max() == pytest.approx(1.93, abs=0.005)
    assert evaluate(lopsided)["variance_db2"] == pytest.approx(0.05, abs=0.005)


def test_phase_compensation_stays_under_the_bound_in_figure_3():
    for axes in paper_figures.figure_3().axes:
        bound, phased = (line.get_ydata() for line in axes.lines)
        assert (phased <= bound + 1e-3).all()


def test_the_fields_of_figure_8_peak_at_d_max():
    expected = d_max_db(paper_figures.paper_array("angle"), [0, 45, 90])
    peaks = np.array([axes.lines[-1].get_ydata().max() for axes in paper_figures.figure_8().axes])
    assert 10 * np.log10(2 * np.pi * peaks) == pytest.approx(expected, abs=0.01)


def test_a_dense_spectrum_falls_at_the_estimate():
    for line in paper_figures.spectrum_figure().axes[0].lines[:4]:
        levels = line.get_ydata()
        assert levels[34] > -5
        assert levels[49] < -20


def test_bad_input_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="png, svg, pdf"):
        studies.paper(tmp_path / "out", format="jpg")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Give `out` a folder"):
        studies.paper(tmp_path / "file")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_docs_name_functions_that_exist():
    names = re.findall(r"`(objectives\.[\w.]+)`", (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert len(names) > 10
    assert all(callable(pkgutil.resolve_name(name)) for name in names)
