"""What a notebook shows of a study, an array and a beam."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import studies
from hemiopt import Array, InputError


def cells(html):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


def test_a_study_displays_its_summary_with_names_as_text(small_study):
    study = small_study("<script>alert(1)</script> & $x$", 4)
    html = study._repr_html_()
    assert ElementTree.fromstring(html).find("p/b").text.startswith(study.name)
    assert cells(html)[2][:3] == ["knee", str(study.knee), f"{study.trials.variance_db2[study.knee]:.3f}"]
    assert "paper's angle" in [row[0] for row in cells(html)]


def test_an_array_displays_the_ends_of_its_table(solid):
    table = cells(Array([[n / 2, 0] for n in range(41)], [30] * 41, panels=[7] * 41)._repr_html_())
    assert table[0] == ["element", "x (λ)", "z (λ)", "normal (°)", "panel"]
    assert (len(table), table[-1]) == (10, ["40", "20.000", "0.000", "30.000", "7"])
    assert cells(solid.layout()._repr_html_())[0][1:7] == ["x (λ)", "y (λ)", "z (λ)", "nx", "ny", "nz"]


def test_a_study_plots_the_chosen_design(flat, solid, tmp_path):
    figure = flat.plot(3)
    shape = next(axes for axes in figure.axes if axes.get_title().endswith("trial 3"))
    assert shape.lines[0].get_xydata() == pytest.approx(flat.layout(3).positions)
    figure = solid.plot()
    assert isinstance(figure, Figure)
    figure.savefig(tmp_path / "solid.svg")
    assert "dBi" in (tmp_path / "solid.svg").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="no trial 99"):
        studies.load(flat).plot(99)


def test_a_figure_shows_without_pyplot_and_matplotlib_waits_until_it_is_needed():
    script = """
import sys, hemiopt
array = hemiopt.Array([[0, 0], [0.5, 0]], [0, 0])
array._repr_html_(), hemiopt.Study
assert "matplotlib" not in sys.modules
assert array.plot()._repr_png_()[1:4] == b"PNG"
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
