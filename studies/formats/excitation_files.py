"""A beam's excitations as a file: our own table, or the input of HFSS, CST or MATLAB.

Excitations go as exp(+jωt), as in those programs. Ports are in the order of the element table.
"""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas
from numpy.typing import ArrayLike

from objectives.beams.steering import Beam
from objectives.messages import InputError, keyword, log, suggestion
from objectives.radiation.model import RadiationModel
from studies.formats.excitations import excitation_columns
from studies.formats.output import check_csv_name, csv_bytes
from studies.storage import folder


def _table(beam: Beam) -> bytes:
    return csv_bytes(pandas.DataFrame(excitation_columns(beam)))


def _phases_deg(beam: Beam) -> np.ndarray:
    """From 0 to 360, since a spreadsheet takes a cell of text that starts with a minus for a formula."""
    return np.angle(beam.excitations, deg=True).round(6) % 360


def _hfss(beam: Beam) -> bytes:
    """For Edit Sources in a modal design, where a magnitude is the incident power."""
    numbered = [f"Port{number}:1" for number in range(1, beam.model.ports + 1)]
    columns = {
        "Source": numbered if beam.model.port_names is None else list(beam.model.port_names),
        "Magnitude": [f"{power:.9g}W" for power in np.abs(beam.excitations) ** 2],
        "Phase": [f"{phase:.6f}deg" for phase in _phases_deg(beam)],
    }
    return csv_bytes(pandas.DataFrame(columns))


def _port_numbers(beam: Beam) -> list[int]:
    """The solver's own, if its ports are named by numbers. Otherwise they count the rows from 1."""
    names = [name.strip().removesuffix(":1") for name in beam.model.port_names or ()]
    if names and all(name.isdecimal() for name in names):
        return [int(name) for name in names]
    if names:
        log.warning(f"CST numbers its ports, so '{names[0]}' is taken as port 1, and the rest in order.")
    return list(range(1, beam.model.ports + 1))


def _cst(beam: Beam) -> bytes:
    """A macro for Combine Results, which takes the amplitude of each port's first mode."""
    label = f"theta {beam.theta_deg:g}" + ("" if beam.phi_deg is None else f" phi {beam.phi_deg:g}")
    waves = zip(_port_numbers(beam), np.abs(beam.excitations), _phases_deg(beam), strict=True)
    calls = [
        ".Reset",
        '.SetMonitorType "frequency"',
        ".EnableAutomaticLabeling False",
        f'.SetLabel "{label}"',
        ".SetNone",
        *(f'.SetExcitationValues "port", "{n}", 1, {size:.9f}, {phase:.6f}' for n, size, phase in waves),
        ".Run",
    ]
    lines = ["Sub Main", "With CombineResults", *(f"    {call}" for call in calls), "End With", "End Sub"]
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def mat_bytes(model: RadiationModel, excitations: np.ndarray, aims: np.ndarray, **others: ArrayLike) -> bytes:
    """MATLAB variables for excitations (ports, beams) and their unit vectors (dims, beams).

    The Phased Array System Toolbox applies weights as wᴴv, so they are the excitations' conjugates.
    """
    from scipy.io import savemat

    x, y, z = aims if len(aims) == 3 else np.insert(aims, 1, 0.0, axis=0)
    variables = {
        "Excitations": excitations,
        "Weights": excitations.conj(),
        "Element": model.port_elements[:, None] + 1.0,
        "Angle": np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]),
        **others,
    }
    if model.port_names is not None:
        variables["PortName"] = np.array(model.port_names, object)[:, None]
    stream = io.BytesIO()
    savemat(stream, variables)
    return stream.getvalue()


def _mat(beam: Beam) -> bytes:
    return mat_bytes(beam.model, beam.excitations[:, None], beam.reference.aim[:, None])


WRITERS: dict[str, Callable[[Beam], bytes]] = {"csv": _table, "hfss": _hfss, "cst": _cst, "mat": _mat}
#: The endings of a file's name that ask for a format.
_SUFFIXES = {".mat": "mat", ".bas": "cst", ".mcr": "cst"}


def excitation_format(file: Path, format: str | None) -> str:
    """The format asked for, or else the one that the file's name asks for. The two must agree."""
    by_name = _SUFFIXES.get(file.suffix.lower())
    format = (by_name or "csv") if format is None else str(format).lower()
    if format not in WRITERS:
        raise InputError(f"'{format}' is not a format for excitations. {suggestion(format, WRITERS)}")
    own_suffix = next((suffix for suffix, each in _SUFFIXES.items() if each == format), ".csv")
    is_misnamed = by_name not in (None, format) or (file.suffix.lower() == ".csv" and own_suffix != ".csv")
    if is_misnamed or (format == "mat" and not by_name):
        raise InputError(f"{keyword('format', format)} needs a file whose name ends in {own_suffix}.")
    if not by_name:
        check_csv_name(file, ", .mat or .bas")
    return format


def write_excitations(beam: Beam, file: str | Path, *, format: str | None = None) -> None:
    """Write a beam's excitations, as `hemiopt beam -o` does.

    Parameters
    ----------
    beam : Beam
        What `beam` returns.
    file : str or Path
        The file to write. Its name must not contradict `format`.
    format : "csv", "hfss", "cst" or "mat", optional
        Our own table; a CSV for HFSS's Edit Sources, in watts; a macro for CST's Combine Results; or
        variables for MATLAB. By default a name that ends in .mat gives "mat", .bas or .mcr "cst", and
        others "csv".

    Examples
    --------
    >>> import hemiopt
    >>> from pathlib import Path
    >>> pair = hemiopt.Array([[0, 0], [0.5, 0]], [0, 0])
    >>> hemiopt.write_excitations(hemiopt.beam(pair, 30, method="phase"), "sources.csv", format="hfss")
    >>> print(Path("sources.csv").read_text(), end="")
    Source,Magnitude,Phase
    Port1:1,1W,0.000000deg
    Port2:1,1W,270.000000deg
    """
    if not isinstance(beam, Beam):
        raise InputError(f"the first argument is what `beam` returns, not a {type(beam).__name__}.")
    folder.save(Path(file), WRITERS[excitation_format(Path(file), format)](beam))
