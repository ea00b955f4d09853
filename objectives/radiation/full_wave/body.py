"""The conducting body: an outline, carried past its end elements and closed by a straight base.

Points are x + jz in wavelengths. A polygon runs clockwise, so a side's outward normal is j times its tangent.
"""

import math
from dataclasses import dataclass

import numpy as np

from objectives.geometry.outline import Outline, arc_lengths, dot
from objectives.messages import InputError, keyword

#: How far the conductor goes past each end element, in wavelengths.
OVERHANG = 0.25
#: The least thickness, in wavelengths, which a straight line is given. Fields cannot tell it from none.
_THINNEST = 1e-4
#: The base moves back to clear a hollow up to this many wavelengths deep. That passes the random builds of
#: a straight line, and stops a table whose normals all point inward.
_DEEPEST_HOLLOW = 1.0
#: Points within this many wavelengths are one point.
_SAME_POINT = 1e-7
#: A smooth curve becomes chords, one for each such length in wavelengths and one more for each such turn.
_CHORD_LENGTH, _CHORD_TURN = 0.57, math.radians(6.5)


@dataclass(frozen=True, eq=False)
class Body:
    """corners: (V,), a simple polygon. slots: (N,), the distance along it to the middle of each slot.

    chords: how many sides stand for a smooth outline, or 0 if it keeps its own pieces.
    """

    corners: np.ndarray
    slots: np.ndarray
    chords: int = 0

    @property
    def sides(self) -> np.ndarray:
        """The step from each corner to the next, (V,)."""
        return np.roll(self.corners, -1) - self.corners


def body_of(outline: Outline, elements: np.ndarray, overhang: float, chords: int | None = None) -> Body:
    """The body for elements at the points `elements` (N,). `chords` fixes the count for a smooth outline."""
    points, slots = _bent_to(elements, outline.points(), outline.length * outline.places)
    if not outline.smooth or len(points) < 4:
        chords = 0
    elif chords is None:
        chords = _chord_count(points)
    if chords:
        points, slots = _as_chords(points, slots, chords)
    points = points[np.abs(np.diff(points, prepend=np.inf)) > _SAME_POINT]

    if not outline.closed:
        carried, added = _carried_on(points, slots, overhang)
        ends_have_passed = dot(carried[-1] - carried[0], points[-1] - points[0]) <= _SAME_POINT**2
        if not ends_have_passed and _is_simple(corners := _with_base(carried)):
            return Body(corners, slots + added, chords)
    # A ring needs no base, and nor does a shape so nearly closed that its ends would meet.
    corners = points[:-1] if abs(points[-1] - points[0]) < _SAME_POINT else points
    if not _is_simple(corners):
        raise InputError(
            "the support crosses or touches itself, or faces inward, so the full-wave model cannot make a "
            f"body of it. Check the positions and the normals, or use {keyword('model', 'paper')}."
        )
    return Body(corners, slots, chords)


def _bent_to(elements: np.ndarray, points: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and slots of an outline whose elements have been moved, as in a random build.

    A slot slides along the outline as far as it can, and the outline bends to take up the rest.
    """
    arcs = arc_lengths(points)
    moves = elements - np.interp(slots, arcs, points)
    points, moves = points + moves.mean(), moves - moves.mean()
    if np.abs(moves).max() < _SAME_POINT:
        return points, slots

    pieces = arcs[1:-1].searchsorted(slots)
    tangents = np.exp(1j * np.angle(np.diff(points)))[pieces]
    slots = np.clip(slots + dot(moves, tangents), 0, arcs[-1])
    rest, order = elements - np.interp(slots, arcs, points), np.argsort(slots)
    knots = np.union1d(arcs, slots)
    bent = np.interp(knots, arcs, points) + np.interp(knots, slots[order], rest[order])
    return bent, np.interp(slots, knots, arc_lengths(bent))


def _chords_needed(points: np.ndarray) -> np.ndarray:
    """The chords that the curve needs from its start to each point, as a real number."""
    steps = np.diff(points)
    turns = np.pad(np.abs(np.angle(steps[1:] * steps[:-1].conj())), 1)
    needs = np.abs(steps) / _CHORD_LENGTH + (turns[:-1] + turns[1:]) / 2 / _CHORD_TURN
    return np.concatenate([[0], needs.cumsum()])


def _chord_count(points: np.ndarray) -> int:
    count = math.ceil(_chords_needed(points)[-1])
    return count if count < len(points) - 3 else 0


def _as_chords(points: np.ndarray, slots: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The end pieces stay as they are, since the body is carried on along them."""
    arcs, needed = arc_lengths(points), _chords_needed(points)
    inner = np.interp(np.linspace(needed[1], needed[-2], count + 1), needed, arcs)
    knots = np.concatenate([[0], inner, arcs[-1:]])
    ends = np.interp(knots, arcs, points)
    return ends, np.interp(slots, knots, arc_lengths(ends))


def _carried_on(points: np.ndarray, slots: np.ndarray, overhang: float) -> tuple[np.ndarray, float]:
    """The chain with its end pieces long enough to pass the end slots, and the length added at its start."""
    before = max(overhang - slots.min(), 0)
    after = max(overhang - (arc_lengths(points)[-1] - slots.max()), 0)
    carried = points.copy()
    carried[0] += before * np.exp(1j * np.angle(points[0] - points[1]))
    carried[-1] += after * np.exp(1j * np.angle(points[-1] - points[-2]))
    return carried, before


def _with_base(points: np.ndarray) -> np.ndarray:
    """The closed polygon. Where the base would touch the support, it moves back, between two walls."""
    span = abs(points[-1] - points[0])
    along = (points[-1] - points[0]) / span
    # In the base's own axes, the real part runs along it and the imaginary part is the height above it.
    inner = (points[1:-1] - points[0]) / along
    is_over_base = (inner.real > 0) & (inner.real < span)
    if len(inner) and (inner.imag[is_over_base] >= _THINNEST).all():
        return points
    hollow = -inner.imag.min(initial=0)
    corners = np.concatenate([points, points[[-1, 0]] - 1j * along * (hollow + _THINNEST)])
    if hollow > _DEEPEST_HOLLOW and _is_simple(corners):
        raise InputError(
            f"the support lies {hollow:.3g} wavelengths behind the straight base that closes the full-wave "
            "body, so elements face into the body. Check that the normals point outward. For a concave "
            f"shape, use {keyword('model', 'paper')}."
        )
    return corners


def _is_simple(corners: np.ndarray) -> bool:
    """Whether the polygon runs clockwise, and no side meets another but at their shared corner."""
    corners = corners - corners.mean()
    sides = np.roll(corners, -1) - corners
    if (corners.conj() * sides).imag.sum() >= 0:
        return False
    # Row i holds every corner in the axes of side i, which runs from 0 to its length.
    lengths = np.abs(sides)[:, None]
    starts = (corners - corners[:, None]) * sides.conj()[:, None] / lengths
    stops = np.roll(starts, -1, axis=1)
    near = _SAME_POINT / 10
    straddles = (starts.imag * stops.imag < 0) & (np.minimum(np.abs(starts.imag), np.abs(stops.imag)) > near)
    touches = np.abs(starts - starts.real.clip(0, lengths)) <= near
    own_corners = 2 * len(corners)
    return not (straddles & straddles.T).any() and touches.sum() == own_corners
