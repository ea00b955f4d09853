"""Finding the symmetries of an array: turns about a vertical axis and a mirror in 3D, and a mirror in 2D."""

import math

import numpy as np

from objectives.geometry.array import Array

#: The distance, in wavelengths and in components of a normal, within which two elements are the same.
#: It passes tables saved with seven decimals, and is far too small to move any metric.
_TOLERANCE = 1e-6
_MIRROR_TOLERANCE = 1e-7
#: Elements are in one ring when they agree within this, once they are turned to the same azimuth.
_RING_TOLERANCE = 1e-5
#: A vector this near to the axis has no azimuth to speak of.
_ON_AXIS = 1e-3


def orbits(array: Array, roll_matters: bool | None = None) -> np.ndarray:
    """Element indices (n, P), where row j is row 0 turned by j·360°/n, for the largest such n.

    An element on the axis fills a column by itself. Without symmetry there is one row. Where the
    `roll_matters`, as by default it does for a factor that depends on φ, all of an element's axes must turn.
    """
    no_symmetry = np.arange(len(array))[None]
    if array.dims == 2 or not array.element.same_at_every_site:
        return no_symmetry
    positions = array.positions - array.positions.mean(axis=0)
    if roll_matters is None:
        roll_matters = not array.element.axisymmetric
    axes = array.frames if roll_matters else array.normals[:, None]
    vectors = np.concatenate([positions[:, None], axes], axis=1)
    for order in _possible_orders(positions):
        cos, sin = math.cos(2 * math.pi / order), math.sin(2 * math.pi / order)
        turned = vectors.reshape(-1, 3) @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        successor = _find_rows(turned.reshape(len(array), -1), vectors.reshape(len(array), -1))
        if (table := _cycles(successor, order)) is not None:
            return table
    return no_symmetry


def _possible_orders(positions: np.ndarray) -> list[int]:
    """From the largest. An order divides the count on every circle about the axis."""
    radii = np.hypot(*positions.T[:2])
    circles = _alike(np.column_stack([radii, positions[:, 2]])[radii > _RING_TOLERANCE])
    common = math.gcd(*np.bincount(circles).tolist())
    return [order for order in range(common, 1, -1) if common % order == 0]


def _mix(columns: int) -> np.ndarray:
    """Weights that make one number of a row, to sort by. They are irrational, so a lattice has few ties."""
    return np.sqrt(np.arange(columns) + np.pi)


def _find_rows(wanted: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each wanted row, the index of a row that is the same, or else the number of rows."""
    mix = _mix(rows.shape[1])
    keys, wanted_keys, reach = rows @ mix, wanted @ mix, _TOLERANCE * math.hypot(*mix)
    order = keys.argsort()
    first, last = keys[order].searchsorted([wanted_keys - reach, wanted_keys + reach])
    found = np.full(len(wanted), len(rows))
    for offset in range((last - first).max()):
        tried = order.take(first + offset, mode="clip")
        gaps = rows[tried] - wanted
        found = np.where(np.vecdot(gaps, gaps) < _TOLERANCE**2, tried, found)
    return found


def _alike(rows: np.ndarray) -> np.ndarray:
    """Labels from 0 that equal rows share. Rows are sorted by one mix of their columns, so others may too."""
    keys = rows @ _mix(rows.shape[1])
    order, labels = keys.argsort(), np.zeros(len(keys), int)
    labels[order[1:]] = (np.diff(keys[order]) > _RING_TOLERANCE).cumsum()
    return labels


def mirror_images(array: Array) -> np.ndarray | None:
    """Each 3D element's image in the xz plane through the centroid, (N,), if every one has its own."""
    if array.dims == 2 or not (array.element.same_at_every_site and array.element.axisymmetric):
        return None
    vectors = np.hstack([array.positions - array.positions.mean(axis=0), array.normals])
    images = _find_rows(vectors * [1, -1, 1, 1, -1, 1], vectors)
    is_pairing = images.max() < len(array) and np.array_equal(images[images], np.arange(len(array)))
    return images if is_pairing else None


def rings(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Which elements are turns of each other about z, as labels (N,), and the azimuth of each.

    vectors: (N, V, 3), each element's position from the axis, and those of its own axes that matter.
    """
    plan = vectors[..., 0] + 1j * vectors[..., 1]
    first_off_axis = (np.abs(plan) > _ON_AXIS).argmax(axis=1)
    azimuths = np.angle(plan[np.arange(len(plan)), first_off_axis])
    turned = plan * np.exp(-1j * azimuths[:, None])
    shapes = np.hstack([turned.real, turned.imag, vectors[..., 2]])
    labels = _alike(shapes)
    firsts = np.unique(labels, return_index=True)[1]
    return (labels, azimuths) if np.abs(shapes - shapes[firsts[labels]]).max() < _RING_TOLERANCE else None


def _cycles(successor: np.ndarray, order: int) -> np.ndarray | None:
    """The cycles of a permutation as columns, if it is one and each has a length of `order` or of 1."""
    rows = [np.arange(len(successor))]
    if not np.array_equal(np.sort(successor), rows[0]):
        return None
    for _ in range(order - 1):
        rows.append(successor[rows[-1]])
    table = np.array(rows)
    table = table[:, table[0] == table.min(axis=0)]  # each cycle once, from its lowest index
    on_axis = table[0] == table[1]
    return table if on_axis.sum() + order * (~on_axis).sum() == len(successor) else None


def mirror_symmetric(positions: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Which centred 2D designs (B, N, 2), read backward, are their own mirror image in x = 0."""
    vectors = np.concatenate([positions, normals], axis=2)
    mirrored = vectors[:, ::-1] * [-1, 1, -1, 1]
    return np.abs(vectors - mirrored).max(axis=(1, 2)) < _MIRROR_TOLERANCE
