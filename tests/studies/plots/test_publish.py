import runpy
from pathlib import Path

import pandas as pd
import pytest

import hemiopt
from optimizer.families.registry import FAMILIES

DOCS = Path(__file__).parents[3] / "docs"
PUBLISHED = DOCS.parent / "results" / "published"
STALE = "run `python docs/publish.py families`"


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(DOCS / "publish.py"))


def test_the_families_page_is_current(script):
    assert (DOCS / "families.md").read_text(encoding="utf-8") == script["families_page"](), STALE


def test_each_family_has_a_picture():
    assert [name for name in FAMILIES if not (DOCS / "images" / f"{name}.png").is_file()] == [], STALE


@pytest.mark.parametrize("name", ["polyline", "frustum"])
def test_a_family_can_be_drawn(script, name):
    assert all(axes.collections for axes in script["family_figure"](FAMILIES[name]).axes)


@pytest.fixture(scope="module")
def designs():
    return pd.read_csv(PUBLISHED / "designs.csv", index_col="design")


@pytest.mark.parametrize("preset", ["strongest", "strongest-dome"])
def test_a_published_layout_scores_as_published(designs, preset):
    metrics = hemiopt.evaluate(hemiopt.read_array(PUBLISHED / "layouts" / f"{preset}.csv"))
    for name in ("elements", "min_db", "mean_db", "range_db"):
        assert metrics[name] == pytest.approx(designs.loc[f"{preset}, refined", name], abs=0.001)


def test_the_results_page_shows_the_published_designs(designs):
    lines = (DOCS / "results.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if line.startswith("| ")]
    shown = {name: [float(cell) for cell in cells] for name, *cells in rows if name != "design"}
    assert list(shown) == list(designs.index)
    for name, figures in designs.iterrows():
        assert shown[name] == pytest.approx(figures.dropna().tolist(), abs=0.0051), name
