"""Designs' D_max against direction: curves with the sector and the threshold, and maps of the sky."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from objectives.metrics.registry import directivity_unit
from objectives.plots.sky import draw_sky
from objectives.plots.style import D_MAX, GREY, INK, SECTOR_SHADE, mark_degrees, style_axes
from studies.analysis.designs import DEPTH_DB, Design, sky_limits

#: A spread below this, in dB, is too thin to shade.
_THINNEST_DB = 1e-3


def draw_curves(
    axes: Axes, designs: Sequence[Design], colours: Sequence[str], floor_db: float | None = None
) -> None:
    """Baselines are dashed. A spread over φ or over a band is shaded. The NDF is the first design's."""
    dims = designs[0].array.dims
    for design, colour in zip(designs, colours, strict=True):
        scan = design.scan
        style, width, order = ("--", 1.2, 2) if design.trial is None else ("-", 1.7, 3)
        axes.plot(scan.theta_deg, scan.low, style, color=colour, lw=width, zorder=order, label=design.title)
        if (scan.high - scan.low).max() > _THINNEST_DB:
            axes.fill_between(scan.theta_deg, scan.low, scan.high, color=colour, alpha=0.14, linewidth=0)
    first, threshold, unit = designs[0].scan, designs[0].threshold_db, directivity_unit(dims)
    axes.axvspan(*first.theta_deg[first.inside][[0, -1]], color=SECTOR_SHADE, zorder=0, label="sector")
    axes.axhline(threshold, color=GREY, linewidth=1, linestyle=":", label=f"NDF, {threshold:.2f} {unit}")
    if floor_db is not None:
        axes.axhline(floor_db, color=INK, linewidth=0.7, linestyle="-.", label=f"min_db ≥ {floor_db:g}")
    lines = [threshold] if floor_db is None else [threshold, floor_db]
    axes.set(xlim=first.theta_deg[[0, -1]], ylim=_level_limits(designs, lines))
    title = "The least over φ, shaded up to the greatest" if dims == 3 else ""
    style_axes(axes, "θ", f"{D_MAX} ({unit})", title)
    mark_degrees(axes)


def _level_limits(designs: Sequence[Design], lines: Sequence[float]) -> tuple[float, float]:
    """They hold the level lines and the curves within the sector, with more room below than above."""
    top = max(*lines, *(design.scan.high[design.scan.inside].max() for design in designs))
    lowest = min(*lines, *(design.scan.low[design.scan.inside].min() for design in designs))
    bottom = max(lowest, top - DEPTH_DB)
    span = max(top - bottom, 1)
    return bottom - 0.2 * span, top + 0.08 * span


def draw_skies(figure: FigureBase, panels: Sequence[Axes], designs: Sequence[Design]) -> None:
    """A map of each 3D design on its polar panel, with one scale of colour."""
    limits = sky_limits([design.scan.sky for design in designs if design.scan.sky is not None])
    for axes, design in zip(panels, designs, strict=True):
        scan = design.scan
        assert scan.phi_deg is not None and scan.sky is not None
        mesh = draw_sky(
            axes, scan.theta_deg[scan.inside], scan.phi_deg, scan.sky, limits, panel_title(design)
        )
    figure.colorbar(mesh, ax=panels, label=f"{D_MAX} ({directivity_unit(3)})", shrink=0.8)


def panel_title(design: Design) -> str:
    """A panel is narrow, so a baseline's broken constraints take a second line."""
    return design.title.replace(" (", "\n(", 1)
