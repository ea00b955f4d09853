"""A steered beam: its pattern, and the excitations that radiate it."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from objectives.beams.steering import Beam
from objectives.geometry.directions import unit_vectors
from studies.formats.excitations import pattern_columns
from studies.plots.canvas import BLUE, FAINT, GREY, INK, RED, dress, format_of, new_figure, save_figure
from studies.plots.coverage import draw_sky, mark_degrees
from studies.plots.shapes import draw_solid

_DEPTH_DB = 45


def plot_beam(beam: Beam, theta_deg: float, phi_deg: float | None, file: Path) -> None:
    """Draw a beam that was steered to (θ, φ), as .png, .svg or .pdf."""
    format_of(file)
    save_figure(beam_figure(beam, theta_deg, phi_deg), file)


def beam_figure(beam: Beam, theta_deg: float, phi_deg: float | None = None) -> Figure:
    flat, figures = beam.array.dims == 2, beam.figures
    widths = [f"{w:.2f}°" for key in ("beamwidth_deg", "cross_beamwidth_deg") if (w := figures.get(key))]
    parts = [f"θ = {theta_deg:g}°" + ("" if flat else f", φ = {phi_deg or 0:g}°")]
    parts.append(f"directivity {figures['directivity_db']:.2f} dB")
    if widths:
        parts.append(f"beamwidth {' × '.join(widths)}")
    if figures["sidelobe_db"] is not None:
        parts.append(f"sidelobes {figures['sidelobe_db']:.1f} dB")
    figure = new_figure(11, 7, "   ·   ".join(parts))
    if flat:
        _draw_plane(figure, beam, (theta_deg + 180) % 360 - 180)
    else:
        _draw_sphere(figure, beam, theta_deg, phi_deg or 0.0)
    return figure


def _mark_levels(axes: Axes, beam: Beam, peak: float) -> None:
    if (sidelobe := beam.figures["sidelobe_db"]) is not None:
        level = peak + min(sidelobe, 0)
        axes.axhline(level, color=GREY, linestyle=":", linewidth=1, label="highest sidelobe")
    axes.set_ylim(peak - _DEPTH_DB, peak + 3)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=9, borderaxespad=0)
    mark_degrees(axes)


def _draw_plane(figure: Figure, beam: Beam, steered_deg: float) -> None:
    grid = figure.add_gridspec(3, 2, height_ratios=[2.2, 1, 1], width_ratios=[1.7, 1])
    theta, levels = pattern_columns(beam).values()
    peak = levels.max()
    cut = figure.add_subplot(grid[0, :])
    cut.plot(theta, levels, color=BLUE, linewidth=1.1)
    cut.axvline(steered_deg, color=RED, linestyle="--", linewidth=0.8, zorder=1, label="steered direction")
    cut.set_xlim(-180, 180)
    dress(cut, "θ", "directivity (dB)")
    _mark_levels(cut, beam, peak)

    polar = figure.add_subplot(grid[1:, 1], projection="polar")
    assert isinstance(polar, PolarAxes)
    polar.set(theta_zero_location="N", theta_direction=-1, ylim=(peak - _DEPTH_DB, peak + 1))
    polar.fill(np.radians(theta), np.maximum(levels, peak - _DEPTH_DB), fc=BLUE + "30", ec=BLUE, lw=0.9)
    polar.set_thetagrids(range(0, 360, 45), [f"{a - 360 * (a > 180)}°" for a in range(0, 360, 45)])
    polar.set_yticks(np.arange(10 * np.ceil((peak - _DEPTH_DB) / 10 + 1), peak, 10))
    polar.set_rlabel_position(steered_deg + 160)
    polar.grid(color=FAINT)
    polar.tick_params(labelsize=8, labelcolor=INK)

    numbers, amplitudes = np.arange(len(beam.array)), np.abs(beam.excitations)
    is_fed = amplitudes > 1e-9
    amplitude = figure.add_subplot(grid[1, 0])
    amplitude.bar(numbers, amplitudes, color=BLUE, width=0.7)
    dress(amplitude, "", "amplitude")
    phase = figure.add_subplot(grid[2, 0], sharex=amplitude)
    phase.plot(numbers[is_fed], np.angle(beam.excitations[is_fed], deg=True), "o", color=BLUE, markersize=3.5)
    phase.set(ylim=(-200, 200), yticks=range(-180, 181, 90))
    dress(phase, "element", "phase (°)")


def _draw_sphere(figure: Figure, beam: Beam, theta_deg: float, phi_deg: float) -> None:
    grid = figure.add_gridspec(2, 1, height_ratios=[1.1, 1])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    theta, phi = np.radians([theta_deg, phi_deg])
    steered, offsets = unit_vectors(theta, phi), np.linspace(-180, 180, 2881)
    sideways = {
        "along θ": unit_vectors(theta + np.pi / 2, phi),
        "across": unit_vectors(np.pi / 2, phi + np.pi / 2),
    }
    cuts, peak = bottom.add_subplot(), -np.inf
    for (label, side), colour in zip(sideways.items(), (BLUE, RED), strict=True):
        x, y, z = np.column_stack([side, steered]) @ unit_vectors(np.radians(offsets))
        levels = beam.pattern_db(np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)))
        cuts.plot(offsets, levels, color=colour, linewidth=1.1, label=label)
        peak = max(peak, levels.max())
    cuts.set_xlim(-180, 180)
    dress(cuts, "angle from the steered direction, on a great circle", "directivity (dB)")
    _mark_levels(cuts, beam, peak)

    steps = int(np.clip(2 * beam.model.variation().harmonics, 90, 240))
    edge = min(np.degrees(np.arccos(steered[2])) + 30, 180)
    rings, around = np.linspace(0, max(edge, 90), steps), np.linspace(0, 360, 3 * steps)
    sky = top.add_subplot(1, 3, 1, projection="polar")
    mesh = draw_sky(sky, rings, around, beam.pattern_db(rings[:, None], around), (peak - 40, peak), "Pattern")
    top.colorbar(mesh, ax=sky, label="directivity (dB)", shrink=0.75)

    is_fed = np.abs(beam.excitations) > 1e-9
    x, y, z = steered
    eye_deg = np.clip(np.degrees(np.arccos(z)), 35, 65), np.degrees(np.arctan2(y, x)) - 20
    views = [
        ("Amplitude", np.abs(beam.excitations), Normalize(0, 1), "viridis"),
        ("Phase (°)", np.angle(beam.excitations, deg=True), Normalize(-180, 180), "hsv"),
    ]
    for index, (title, values, norm, palette) in enumerate(views, 2):
        axes = top.add_subplot(1, 3, index)
        colours = np.where(is_fed[:, None], colormaps[palette](norm(values))[:, :3], to_rgb(FAINT))
        draw_solid(axes, beam.array, colours, title, eye_deg=eye_deg, lit=False)
        top.colorbar(ScalarMappable(norm, palette), ax=axes, shrink=0.75)
