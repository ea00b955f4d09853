"""Comparing studies: their fronts as a figure, or their best designs as a table."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from objectives.messages import InputError, log
from studies.analysis.comparison import Folder, best_designs, read_studies
from studies.formats.output import csv_bytes
from studies.plots.overlay import overlay
from studies.plots.saving import FORMATS, save_figure
from studies.storage.folder import save


def compare(studies: Sequence[Folder], out: Folder | None = None) -> pd.DataFrame:
    """Overlay studies' fronts in a figure, and list their best designs.

    It warns when the studies do not pose the same problem. None of their code is run.

    Parameters
    ----------
    studies : list of Study, str or Path
        Studies or their folders. The first one's objectives are the axes.
    out : str or Path, optional
        The figure, as .png, .svg or .pdf; or a .csv file, which gets the table in its place. By default
        results/compare.png.

    Returns
    -------
    DataFrame
        A row for each study's knee and for its best in each objective: study, family, design, trial, and
        the metrics that the studies' summaries show.

    Examples
    --------
    >>> import hemiopt
    >>> angle = hemiopt.run({"name": "flat", "array": {"family": "angle"}}, trials=8)
    >>> arc = hemiopt.run({"name": "round", "array": {"family": "arc"}}, trials=8)
    >>> best = hemiopt.compare([angle, arc], "best.csv")
    >>> best[best.design == "knee"].study.tolist()
    ['flat', 'round']
    """
    file = Path("results", "compare.png") if out is None else Path(out)
    suffix = file.suffix.lower().removeprefix(".")
    if suffix not in (*FORMATS, "csv"):
        raise InputError(f"{file} has no known suffix. Use .png, .svg or .pdf, or .csv for the table.")
    named = read_studies(studies)
    table = best_designs(named)
    if suffix == "csv":
        save(file, csv_bytes(table))
    else:
        save_figure(overlay(named), file)
    log.info(f"Wrote {file}")
    return table
