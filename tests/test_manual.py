"""The manual's examples run, its links lead somewhere, and it names everything that a user can write."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import hemiopt
from objectives.metrics.registry import ON_DEMAND, STANDARD
from studies.config.resolving import resolve
from studies.config.schema import ArrayTable, SearchTable
from studies.config.study_files import presets
from studies.config.validation import validate

ROOT = Path(__file__).parents[1]
PAGES = {path.stem: path.read_text("utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
BLOCKS = {name: re.findall(r"(?ms)^```(sh|python|toml)\n(.*?)^```", text) for name, text in PAGES.items()}


def follow(page, folder):
    if not shutil.which("bash"):
        pytest.skip("the manual's examples need bash")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, code in BLOCKS[page]:
        if kind == "toml":
            assert resolve(validate(tomllib.loads(code))).file.parameters
            continue
        command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, code + done.stderr


@pytest.mark.parametrize("page", [name for name, blocks in BLOCKS.items() if blocks and name != "tutorial"])
def test_examples_run(page, tmp_path):
    follow(page, tmp_path)


def test_the_tutorial_ends_with_something_to_build(tmp_path):
    follow("tutorial", tmp_path)
    front, layout, excitations, tolerances = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("front", "layout", "excitations", "tolerances")
    )
    assert front.min_db.min() >= 15.3
    assert layout["x [mm]"].max() - layout["x [mm]"].min() <= 80
    assert layout["z [mm]"].max() <= 65
    assert len(layout) == len(excitations) == 29
    assert 0 < tolerances.set_index("metric").p50["total_loss_db"] < 1
    assert (tmp_path / "results/node/inputs/patch.csv").exists()


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name}: {file}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_manual_names_every_key_metric_and_export():
    for names, page in (
        ([*ArrayTable.model_fields, *SearchTable.model_fields, *presets()], "study-file"),
        (STANDARD | ON_DEMAND, "model"),
        (hemiopt.__all__, "python"),
    ):
        assert [name for name in names if not re.search(rf"[`. ]{name}[`(]", PAGES[page])] == []
