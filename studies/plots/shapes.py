"""An array's elements and normals, drawn to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from scipy.spatial import KDTree

from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from studies.plots.canvas import BLUE, FAINT, GREY, INK, dress

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def draw_shape(axes: Axes, array: Array, colour: str = BLUE, title: str = "") -> None:
    if array.dims == 2:
        draw_outline(axes, array, colour)
        dress(axes, "x (λ)", "z (λ)", title)
        axes.locator_params(steps=[1, 2, 5, 10])
    else:
        draw_solid(axes, array, np.tile(to_rgb(colour), (len(array), 1)), title)


def draw_outline(
    axes: Axes, array: Array, colour: str, label: str = "", marker: str = "o", normals: bool = True
) -> None:
    """A 2D array, with its elements joined in order."""
    if normals:
        reach = 0.06 * max(np.ptp(array.positions, axis=0).max(), 1)
        lines = np.stack([array.positions, array.positions + reach * array.normals], axis=1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.7, alpha=0.55))
    size = 2.6 if len(array) <= 100 else 1.2
    axes.plot(*array.positions.T, color=colour, linewidth=0.9, marker=marker, markersize=size, label=label)
    axes.set_aspect("equal", adjustable="datalim")


def tile_side(array: Array) -> float:
    """The side of the square that stands for a 3D element: a little under the usual spacing."""
    if len(array) == 1:
        return 0.4
    return 0.82 * float(np.median(KDTree(array.positions).query(array.positions, 2)[0][:, 1]))


def draw_solid(
    axes: Axes,
    array: Array,
    colours: np.ndarray,
    title: str = "",
    *,
    eye_deg: tuple[float, float] = (66, -62),
    lit: bool = True,
) -> None:
    """A 3D array as tiles of `colours` (N, 3), seen from the direction (θ, φ).

    `lit` shades the tiles and adds normals. Leave it off where the colours carry values.
    """
    theta, phi = np.radians(eye_deg)
    eye, right = unit_vectors(theta, phi), unit_vectors(np.pi / 2, phi + np.pi / 2)
    screen = np.column_stack([right, np.cross(eye, right)])
    side, facing = tile_side(array), array.normals @ eye > 0
    tiles = (array.positions[:, None] + side * _CORNERS @ array.frames[:, :2]) @ screen
    if lit:
        light = array.normals @ (0.6 * eye + screen @ [-0.55, 0.58])
        colours = colours + (1 - colours) * 0.6 * np.clip(light, 0, 1)[:, None] ** 2
    order = np.argsort(array.positions @ eye)
    back, front = order[~facing[order]], order[facing[order]]
    axes.add_collection(PolyCollection(list(tiles[back]), facecolors=FAINT, alpha=0.6))
    axes.add_collection(
        PolyCollection(list(tiles[front]), facecolors=colours[front], edgecolors=GREY, linewidths=0.2)
    )
    if lit:
        lines = np.stack([array.positions, array.positions + side * array.normals], axis=1) @ screen
        axes.add_collection(LineCollection(list(lines[front]), colors=INK, linewidths=0.4))
    _draw_triad(axes, screen, tiles.reshape(-1, 2))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.set_title(title, color=INK, fontsize=10.5)


def _draw_triad(axes: Axes, screen: np.ndarray, points: np.ndarray) -> None:
    """The directions of x, y and z, which double as a scale."""
    length = max(round(np.ptp(points, axis=0).max() / 8), 1)
    origin = points.min(axis=0) - [1.1 * length, 0.3 * length]
    for name, step in zip("xyz", length * screen, strict=True):
        axes.plot(*np.transpose([origin, origin + step]), color=GREY, linewidth=0.9)
        text = f"z, {length} λ" if name == "z" else name
        x, y = origin + 1.25 * step
        axes.text(x, y, text, color=GREY, fontsize=8, ha="center", va="center")
    axes.update_datalim([origin - 0.7 * length])
    axes.autoscale_view()
