"""An array's elements and normals, drawn to scale.

A 3D array is drawn as square tiles in an orthographic projection, from back to front: the painter's
algorithm. Matplotlib's own 3D axes do not keep a true scale.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from objectives.plots.style import BLUE, FAINT, GREY, INK, new_figure, set_title, style_axes

# These were chosen by eye.
#: A 2D normal's length as a share of the array's extent, and a tile's side as a share of the spacing.
_NORMAL_SHARE, _TILE_SHARE = 0.06, 0.82
#: The length of a line that shows an element's axis, as a share of its tile's side.
_AXIS_SHARE = 0.8
#: Where the light comes from: to the right of the viewer, above them, and toward them.
_LIGHT = np.array([-0.55, 0.58, 0.6])
#: 2D elements are joined when no step between them is more than this many times the usual spacing.
_LONGEST_JOIN = 3
_TILE_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def array_figure(array: Array) -> Figure:
    figure = new_figure(6.4, 4.8)
    title = f"{len(array):,} element{'s' * (len(array) > 1)}"
    has_axes = array.dims == 3 and array.element.has_fields
    axes_deg = [array.element.roll_deg] if has_axes else []
    draw_shape(figure.add_subplot(), array, BLUE, title + ", with their x axes" * has_axes, axes_deg)
    return figure


def draw_shape(
    axes: Axes, array: Array, colour: str = BLUE, title: str = "", axes_deg: Sequence[float] = ()
) -> None:
    """axes_deg: in 3D, lines to draw across each element, as angles from the x axis of its frame."""
    if array.dims == 2:
        draw_outline(axes, array, colour)
        style_axes(axes, "x (λ)", "z (λ)", title)
        axes.locator_params(steps=[1, 2, 5, 10])
    else:
        draw_solid(axes, array, np.tile(to_rgb(colour), (len(array), 1)), title, axes_deg=axes_deg)


def draw_outline(
    axes: Axes, array: Array, colour: str, label: str = "", marker: str = "o", normals: bool = True
) -> None:
    """A 2D array. Its elements are joined if their order runs along a curve."""
    if normals:
        reach = _NORMAL_SHARE * max(np.ptp(array.positions, axis=0).max(), 1)
        lines = np.stack([array.positions, array.positions + reach * array.normals], axis=1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.7, alpha=0.55))
    steps = np.linalg.norm(np.diff(array.positions, axis=0), axis=1)
    is_in_order = len(steps) and steps.max() <= _LONGEST_JOIN * _usual_spacing(array)
    size, width = 2.6 if len(array) <= 100 else 1.2, 0.9 if is_in_order else 0
    axes.plot(*array.positions.T, color=colour, linewidth=width, marker=marker, markersize=size, label=label)
    axes.set_aspect("equal", adjustable="datalim")


def _usual_spacing(array: Array) -> float:
    """The median distance from an element to its nearest neighbour."""
    if len(array) == 1:
        return 0.5
    to_self_and_nearest, _ = KDTree(array.positions).query(array.positions, 2)
    return float(np.median(to_self_and_nearest[:, 1])) or 0.5


def tile_side(array: Array) -> float:
    """The side in wavelengths of the square that stands for a 3D element."""
    return _TILE_SHARE * _usual_spacing(array)


def draw_solid(
    axes: Axes,
    array: Array,
    colours: np.ndarray,
    title: str = "",
    *,
    eye_deg: tuple[float, float] = (66, -62),
    lit: bool = True,
    axes_deg: Sequence[float] = (),
) -> None:
    """A 3D array as tiles of `colours` (N, 3), seen from the direction (θ, φ). Their backs are grey.

    `lit` shades the tiles and adds normals. Leave it off where the colours carry values.
    `axes_deg` are lines across each tile, as angles from its x axis. They take the place of the normals.
    """
    theta, phi = np.radians(eye_deg)
    eye, right = unit_vectors(theta, phi), unit_vectors(np.pi / 2, phi + np.pi / 2)
    screen = np.column_stack([right, np.cross(eye, right)])  # (3, 2): from space to the page
    side = tile_side(array)
    corners = array.positions[:, None] + side * _TILE_CORNERS @ array.frames[:, :2]
    tiles = corners @ screen
    if len(axes_deg):
        colours = colours + (1 - colours) * 0.3  # paler, so that the lines show
    if lit:
        brightness = np.clip(array.normals @ np.column_stack([screen, eye]) @ _LIGHT, 0, 1) ** 2
        colours = colours + (1 - colours) * 0.6 * brightness[:, None]

    far_to_near = np.argsort(array.positions @ eye)
    faces_eye = (array.normals @ eye > 0)[far_to_near]
    back, front = far_to_near[~faces_eye], far_to_near[faces_eye]
    axes.add_collection(PolyCollection(list(tiles[back]), facecolors=FAINT, alpha=0.6))
    axes.add_collection(
        PolyCollection(list(tiles[front]), facecolors=colours[front], edgecolors=GREY, linewidths=0.2)
    )
    for angle in np.radians(axes_deg):
        reach = _AXIS_SHARE * side / 2 * (np.array([np.cos(angle), np.sin(angle)]) @ array.frames[:, :2])
        lines = np.stack([array.positions - reach, array.positions + reach], axis=1) @ screen
        axes.add_collection(LineCollection(list(lines[front]), colors="black", linewidths=0.8))
    if lit and not len(axes_deg):
        lines = np.stack([array.positions, array.positions + side * array.normals], axis=1) @ screen
        axes.add_collection(LineCollection(list(lines[front]), colors=INK, linewidths=0.4))
    _draw_triad(axes, screen, tiles.reshape(-1, 2))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    set_title(axes, title)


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


def to_one_scale(panels: Sequence[Axes]) -> None:
    """Give panels of shapes the same extent, so that their sizes can be compared."""
    width, height = 1.08 * np.max([axes.dataLim.size for axes in panels], axis=0)
    width, height = max(width, height / 3), max(height, width / 3)
    for axes in panels:
        box = axes.dataLim
        axes.set_adjustable("box")
        axes.set_xlim((box.x0 + box.x1 - width) / 2, (box.x0 + box.x1 + width) / 2)
        axes.set_ylim(box.y0 - 0.04 * height, box.y0 + 0.96 * height)
