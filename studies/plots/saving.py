"""The files that figures are saved as."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from objectives.messages import InputError, log, report
from studies.storage.folder import save

FORMATS = ("png", "svg", "pdf")
# Text stays text, which journals ask for, and the same figure gives the same bytes.
_FILE_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "hemiopt", "pdf.fonttype": 42}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_format(name: str) -> str:
    if name not in FORMATS:
        raise InputError(f"'{name}' is not a figure format. Choose from: {', '.join(FORMATS)}.")
    return name


def format_of(file: Path) -> str:
    name = file.suffix.lower().removeprefix(".")
    if name not in FORMATS:
        raise InputError(f"{file} does not end in a figure's suffix. Use .png, .svg or .pdf.")
    return name


def save_figure(figure: Figure, file: Path, dpi: int = 200) -> None:
    """Write it whole or not at all. Matplotlib's warning for each missing letter becomes one message."""
    name, content = format_of(file), io.BytesIO()
    report(f"Drawing {file.name}", 0.0)
    with rc_context(_FILE_SETTINGS), warnings.catch_warnings(record=True) as caught:  # type: ignore[arg-type]
        warnings.simplefilter("always", UserWarning)
        figure.savefig(content, format=name, dpi=dpi, metadata=_UNDATED[name])
    others = [warning.message for warning in caught if "missing from font" not in str(warning.message)]
    for message in others:
        warnings.warn(message, stacklevel=2)
    if len(others) < len(caught) and name != "svg":
        log.warning("the figure's font lacks some letters of a name. SVG keeps them as text.")
    save(file, content.getvalue())
    report(f"Drawing {file.name}", 1.0)
