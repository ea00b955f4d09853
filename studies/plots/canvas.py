"""The look that every figure shares, and the files that figures are saved as."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from objectives.messages import InputError, log
from objectives.metrics.registry import STANDARD
from studies.storage.folder import save
from studies.terminal.wording import printable

FORMATS = ("png", "svg", "pdf")
BLUE, RED, GREEN, VIOLET, AMBER, SKY = "#0b66b2", "#d1422a", "#0a8f6a", "#8650b5", "#dd9a00", "#45aede"
INK, GREY, FAINT = "#1f2933", "#6b7682", "#dfe3e8"
COLOURS = (BLUE, RED, GREEN, VIOLET, AMBER, SKY, "#8a5a2b", "#d668a8")
MARKERS = "osD^vP<X>"
D_MAX = r"$D_\mathrm{max}$"

# Text stays text, which journals ask for, and the same figure gives the same bytes.
_FILE_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "hemiopt", "pdf.fonttype": 42}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


def with_unit(name: str) -> str:
    is_length = name == "length" or (name in STANDARD and STANDARD[name].is_length)
    return f"{name} (λ)" if is_length else name


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    if title:
        figure.suptitle(literal(title), color=INK, fontsize=12, fontweight="bold")
    return figure


def dress(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    axes.set_xlabel(x_label, color=INK)
    axes.set_ylabel(y_label, color=INK)
    axes.set_title(title, color=INK, fontsize=10.5)
    axes.grid(color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)


def legend_below(figure: Figure, columns: int = 3) -> None:
    """One legend for all the panels, with each label once."""
    entries = {
        str(artist.get_label()): artist
        for axes in figure.axes
        for artist in (*axes.collections, *axes.lines, *axes.patches)
        if artist.get_label() and not str(artist.get_label()).startswith(("_child", "_nolegend"))
    }
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )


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
    name, content = format_of(file), io.BytesIO()
    with rc_context(_FILE_SETTINGS), warnings.catch_warnings(record=True) as caught:  # type: ignore[arg-type]
        warnings.simplefilter("always", UserWarning)
        figure.savefig(content, format=name, dpi=dpi, metadata=_UNDATED[name])
    others = [warning.message for warning in caught if "missing from font" not in str(warning.message)]
    for message in others:
        warnings.warn(message, stacklevel=2)
    if len(others) < len(caught) and name != "svg":
        log.warning("the figure's font lacks some letters of a name. SVG keeps them as text.")
    save(file, content.getvalue())
