"""The look that every figure shares. Figures are made without pyplot, so they leave its state alone."""

import io
import re
from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

BLUE, RED, GREEN, VIOLET, AMBER, SKY = "#0b66b2", "#d1422a", "#0a8f6a", "#8650b5", "#dd9a00", "#45aede"
INK, GREY, FAINT, SECTOR_SHADE = "#1f2933", "#6b7682", "#dfe3e8", "#eef3f8"
COLOURS = (BLUE, RED, GREEN, VIOLET, AMBER, SKY, "#8a5a2b", "#d668a8")
MARKERS = "osD^vP<X>"
D_MAX = r"$D_\mathrm{max}$"
TITLE_SIZE = 10.5
#: In a legend, the width of an entry's key with its gaps, and of an average letter.
_KEY_INCHES, _LETTER_INCHES = 0.6, 0.068


class NotebookFigure(Figure):
    """A figure that a notebook shows when it is a cell's value, whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def literal(text: str) -> str:
    """A user's text, without control characters, and which Matplotlib will not read as mathematics."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text).replace("$", r"\$")


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """The size is in inches. The title may be a user's text."""
    figure = NotebookFigure(figsize=(width, height), layout="constrained", facecolor="white")
    if title:
        figure.suptitle(literal(title), color=INK, fontsize=12, fontweight="bold")
    return figure


def two_rows(figure: Figure, height_ratio: float) -> tuple[SubFigure, SubFigure]:
    """An upper and a lower part that are laid out apart. The ratio is the upper's height over the lower's."""
    grid = figure.add_gridspec(2, 1, height_ratios=[height_ratio, 1])
    return figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])


def set_title(axes: Axes, title: str) -> None:
    axes.set_title(title, color=INK, fontsize=TITLE_SIZE)


def style_axes(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    axes.set_xlabel(x_label, color=INK)
    axes.set_ylabel(y_label, color=INK)
    set_title(axes, title)
    axes.grid(color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)


def mark_degrees(axes: Axes) -> None:
    """Tick the x axis at round angles, such as multiples of 15° or 45°."""
    axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 1.5, 3, 4.5, 6, 9, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}°"))


def legend_below(
    figure: Figure | SubFigure, columns: int = 3, first: Mapping[Artist, str] | None = None
) -> None:
    """One legend for all the panels, with each label once, in as many of `columns` as fit.

    first: entries whose labels are a user's text. They are all shown, even one that repeats another label
    or starts with an underscore, which Matplotlib would take as a wish to hide it.
    """
    labelled: dict[str, Artist] = {}
    for axes in figure.get_axes():
        handles, labels = axes.get_legend_handles_labels()
        labelled |= dict(zip(labels, handles, strict=True))
    entries = {**(first or {}), **{artist: label for label, artist in labelled.items()}}
    if not entries:
        return
    labels, inches = list(entries.values()), figure.bbox.width / figure.dpi
    while columns > 1 and _legend_inches(labels, columns) > inches:
        columns -= 1
    blanks = [" "] * len(entries)
    legend = figure.legend(
        list(entries), blanks, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _legend_inches(labels: list[str], columns: int) -> float:
    """About how wide a legend is. Matplotlib fills its columns one after another."""
    lengths = np.array_split([len(label) for label in labels], min(columns, len(labels)))
    return sum(_KEY_INCHES + _LETTER_INCHES * column.max() for column in lengths)
