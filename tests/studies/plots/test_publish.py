import runpy
from pathlib import Path

import pytest

from optimizer.families.registry import FAMILIES

DOCS = Path(__file__).parents[3] / "docs"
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
