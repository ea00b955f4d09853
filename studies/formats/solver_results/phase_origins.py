"""The point that embedded patterns refer their phases to: each port's position, or the array's origin.

With the array's origin, a port's field holds the phase exp(+j2π r·û) of its position. The patterns show
whether it does: their phase centres either follow the positions or stay together.
"""

from dataclasses import replace

import numpy as np

from objectives.elements.phase_centres import phase_centre, position_waves
from objectives.messages import InputError, keyword, log
from studies.formats.patterns.folding import FieldGrid

MEANINGS = {"element": "each port's own position", "array": "the origin of the array's coordinates"}
#: The phases are clear if their centres' variance about one origin is this many times that about the other.
_CLEAR = 4
#: In wavelengths. For ports that are all this close together, either origin gives the same results.
_SAME_PLACE = 1e-4
#: Phase centres are fitted to at most this many ports, spread through the list.
_PORTS_FITTED = 32


def other_origin(origin: str) -> str:
    return "array" if origin == "element" else "element"


def shown_origin(grids: list[FieldGrid], positions: np.ndarray) -> str | None:
    """The origin that the phases show, if they are clear. `positions` (N, 3) are in wavelengths."""
    ports = np.unique(np.linspace(0, len(grids) - 1, _PORTS_FITTED).astype(int))
    centres = np.array(
        [phase_centre(grids[port].theta, grids[port].phi, grids[port].values) for port in ports]
    )
    # An offset that all ports share changes no result, and HFSS's exports may have a large one.
    spreads = {"element": centres.var(axis=0).sum(), "array": (centres - positions[ports]).var(axis=0).sum()}
    origin = min(spreads, key=spreads.__getitem__)
    is_clear = _CLEAR * spreads[origin] < spreads[other_origin(origin)] and not _in_one_place(positions)
    return origin if is_clear else None


def _in_one_place(positions: np.ndarray) -> bool:
    return bool(np.ptp(positions, axis=0).max() < _SAME_PLACE)


def chosen_origin(stated: str | None, shown: str | None, positions: np.ndarray, name: str) -> str:
    """The origin that the user or the format has `stated`, or else the one that the phases have `shown`."""
    if stated or _in_one_place(positions):
        return stated or "element"
    if shown is None:
        choices = (f"{keyword('phase_origin', origin)} for {meaning}" for origin, meaning in MEANINGS.items())
        raise InputError(
            f"{name}: nothing shows which point the patterns' phases refer to. Give {', or '.join(choices)}."
        )
    log.info(
        f"{name}: the patterns' phases show that they refer to {MEANINGS[shown]}, so "
        f"{keyword('phase_origin', shown)} is used."
    )
    return shown


def about_its_port(grid: FieldGrid, position: np.ndarray) -> FieldGrid:
    """A field whose phase refers to the array's origin, with it referred to `position` instead."""
    waves = position_waves(grid.theta, grid.phi, -position[None]).astype(np.complex64)
    return replace(grid, values=grid.values * waves)
