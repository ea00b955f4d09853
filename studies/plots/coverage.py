"""D_max against direction: curves with the sector and the threshold, and maps of the sky."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from studies.analysis.designs import Design
from studies.plots.canvas import D_MAX, GREY, INK, dress

#: A curve that falls further than this below its peak runs off the plot.
_DEPTH_DB = 25


def mark_degrees(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 1.5, 3, 4.5, 6, 9, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}°"))


def draw_curves(
    axes: Axes, designs: Sequence[Design], colours: Sequence[str], floor_db: float | None = None
) -> None:
    """Baselines are dashed. A spread over φ or over a band is shaded."""
    for design, colour in zip(designs, colours, strict=True):
        scan, own = design.scan, design.trial is not None
        style, width, order = ("-", 1.7, 3) if own else ("--", 1.2, 2)
        axes.plot(scan.theta_deg, scan.low, style, color=colour, lw=width, zorder=order, label=design.title)
        if (scan.high - scan.low).max() > 1e-3:
            axes.fill_between(scan.theta_deg, scan.low, scan.high, color=colour, alpha=0.14, linewidth=0)
    first, threshold = designs[0].scan, designs[0].threshold_db
    axes.axvspan(*first.theta_deg[first.inside][[0, -1]], color="#eef3f8", zorder=0, label="sector")
    axes.axhline(threshold, color=GREY, linewidth=1, linestyle=":", label=f"NDF, {threshold:.2f} dB")
    if floor_db is not None:
        axes.axhline(floor_db, color=INK, linewidth=0.7, linestyle="-.", label=f"min_db ≥ {floor_db:g}")
    levels = [threshold, threshold if floor_db is None else floor_db]
    top = max(*levels, *(design.scan.high[first.inside].max() for design in designs))
    bottom = max(min(*levels, *(design.scan.low[first.inside].min() for design in designs)), top - _DEPTH_DB)
    pad = max(top - bottom, 1)
    axes.set(xlim=first.theta_deg[[0, -1]], ylim=(bottom - 0.2 * pad, top + 0.08 * pad))
    dress(axes, "θ", f"{D_MAX} (dB)")
    mark_degrees(axes)


def draw_sky(
    axes: Axes,
    theta_deg: np.ndarray,
    phi_deg: np.ndarray,
    levels: np.ndarray,
    limits: tuple[float, float],
    title: str = "",
) -> QuadMesh:
    """`levels` (θ, φ) on polar axes, seen from above: the zenith is in the middle and +x to the right."""
    assert isinstance(axes, PolarAxes)
    axes.grid(False)
    low, high = limits
    mesh = axes.pcolormesh(
        np.radians(phi_deg), theta_deg, levels, vmin=low, vmax=high, shading="gouraud", rasterized=True
    )
    rings = MaxNLocator(4, steps=[1, 1.5, 3, 4.5, 6, 10]).tick_values(0, theta_deg[-1])
    rings = [ring for ring in rings if 0 < ring < theta_deg[-1]]
    axes.set_rgrids(rings, [f"{ring:g}°" for ring in rings], angle=67, color="white", fontsize=8)
    axes.set_thetagrids([0, 90, 180, 270], ["φ=0", "90°", "180°", "270°"], color=INK, fontsize=8)
    axes.set_ylim(0, theta_deg[-1])
    axes.grid(color="white", linewidth=0.5, alpha=0.5)
    axes.set_title(title, color=INK, fontsize=10.5)
    return mesh
