"""Munno's (2021) Table 1 and figures, computed afresh and set beside the published values."""

import math
import os
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from objectives.messages import InputError, keyword, log
from objectives.metrics.evaluator import evaluate
from studies.formats.output import csv_bytes
from studies.plots.saving import check_format, save_figure
from studies.reproduction.figures import FIGURES, paper_array
from studies.storage.folder import save
from studies.terminal.wording import text_table

COLUMNS = ("mean_db", "variance_db2", "range_db", "coverage_rad")
#: Each row's name, support, panels fed at a time, and published values.
_TABLE_1 = (
    ("semi-circumference", "semi-circumference", None, (18.16, 0.67, 2.79, 1.59)),
    ("trapezoid", "trapezoid", None, (18.24, 0.83, 3.30, 1.54)),
    ("trapezoid, two sides at a time", "trapezoid", 2, (18.04, 0.60, 2.68, 1.54)),
    ("angle", "angle", None, (17.97, 0.05, 0.91, 1.93)),
)


def paper(out: str | os.PathLike[str] = "results/paper", *, format: str = "png") -> pd.DataFrame:
    """Reproduce Table 1 and Figures 3 to 8 of Munno (2021), and test its estimate of the NDF.

    Parameters
    ----------
    out : str or Path
        The folder for table1.csv, figure3 to figure8, and spectrum.
    format : "png", "svg" or "pdf"
        The figures' format.

    Returns
    -------
    DataFrame
        A row for each of the paper's arrays: mean_db, variance_db2, range_db and coverage_rad as computed,
        each as published (paper_…), and computed less published (diff_…).

    Examples
    --------
    >>> import hemiopt
    >>> table = hemiopt.paper("results/paper", format="svg").set_index("array")
    >>> table.loc["semi-circumference", ["mean_db", "paper_mean_db"]].round(2).tolist()
    [18.16, 18.16]
    """
    check_format(format)
    folder, table = Path(out), table_1()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give {keyword('out')} a folder.")
    save(folder / "table1.csv", csv_bytes(table))
    with threadpool_limits(1):  # threads only slow such small matrices, and badly on a busy machine
        for stem, draw in FIGURES.items():
            save_figure(draw(), folder / f"{stem}.{format}")
    log.info(f"Wrote table1.csv and {len(FIGURES)} figures in {folder}")
    return table


def table_1() -> pd.DataFrame:
    """Each of `COLUMNS` as computed, then each as paper_NAME, then computed less published as diff_NAME."""
    rows = []
    for name, support, active_panels, published in _TABLE_1:
        metrics = evaluate(paper_array(support), active_panels=active_panels)
        metrics["coverage_rad"] = math.radians(metrics["coverage_deg"])
        theirs = dict(zip(COLUMNS, published, strict=True))
        rows.append(
            {"array": name}
            | {column: round(metrics[column], 5) for column in COLUMNS}
            | {f"paper_{column}": theirs[column] for column in COLUMNS}
            | {f"diff_{column}": round(metrics[column] - theirs[column], 5) for column in COLUMNS}
        )
    return pd.DataFrame(rows)


def table_text(table: pd.DataFrame) -> str:
    """A block for each of `COLUMNS`, since together they are too wide for a terminal."""
    blocks = []
    for name in COLUMNS:
        columns = table[["array", name, f"paper_{name}", f"diff_{name}"]].itertuples(index=False)
        rows = [
            [array, f"{ours:.3f}", f"{theirs:.2f}", f"{gap:+.3f}"] for array, ours, theirs, gap in columns
        ]
        blocks.append(text_table(["array", name, "paper", "diff"], rows))
    return "\n\n".join(blocks)
