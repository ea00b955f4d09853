"""A codebook as a file: a table with a row for each beam, or variables for MATLAB."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas

from objectives.beams.codebooks.codebook import Codebook
from objectives.geometry.directions import unit_vectors
from studies.formats.excitation_files import mat_bytes
from studies.formats.excitations import panels_cell
from studies.formats.output import check_csv_name, csv_bytes


def codebook_writer(file: Path) -> Callable[[Codebook], bytes]:
    """The one that the file's name asks for."""
    if file.suffix.lower() == ".mat":
        return _mat
    check_csv_name(file, " or .mat")
    return _table


def _aims(book: Codebook) -> dict[str, np.ndarray]:
    return {"theta_deg": book.theta_deg} | ({} if book.phi_deg is None else {"phi_deg": book.phi_deg})


def _table(book: Codebook) -> bytes:
    columns = {"beam": np.arange(len(book)), **_aims(book), **book.figures}
    if book.settings.active_panels is not None:
        columns["panels"] = np.array([panels_cell(each or ()) for each in book.panels])
    model = book.model
    ends = ["x", "y"] if model.ports == 2 * len(model.array) else [""]
    ports = [f"{element}{end}" for element in range(len(model.array)) for end in ends]
    for port, excitations in zip(ports, book.excitations.T, strict=True):
        columns[f"amplitude_{port}"] = np.abs(excitations)
        columns[f"phase_deg_{port}"] = np.angle(excitations, deg=True)
    return csv_bytes(pandas.DataFrame(columns))


def _mat(book: Codebook) -> bytes:
    """As for one beam, with a column for each."""
    aims = unit_vectors(*np.radians(list(_aims(book).values())))
    rows = {name: values.astype(float) for name, values in (_aims(book) | book.figures).items()}
    return mat_bytes(book.model, book.excitations.T, aims, crossover_db=book.crossover_db, **rows)
