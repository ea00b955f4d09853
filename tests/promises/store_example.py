"""Keep a small study as an example of today's format: python tests/promises/store_example.py FOLDER

It is copied to tests/studies/stored/FORMAT/ under its folder's name, with the layout of each trial.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np

import studies
from studies.config.schema import FORMAT

STORED = Path(__file__).parents[1] / "studies" / "stored"


def layout_rows(array):
    """A row for each element: its position, its normal and its panel."""
    panels = np.zeros(len(array)) if array.panels is None else array.panels
    return np.c_[array.positions, array.normals, panels]


def store(folder):
    study = studies.load(folder)
    layouts = [layout_rows(study.layout(trial)).round(6).tolist() for trial in study.trials.trial]
    rebuilt = shutil.ignore_patterns("derived.json", "report.html", ".lock")
    copy = shutil.copytree(folder, STORED / str(FORMAT) / folder.name, ignore=rebuilt)
    (copy / "layouts.json").write_text(json.dumps(layouts, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]).resolve())
