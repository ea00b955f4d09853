"""D_max of any radiation model, by the fastest path that supports it, with or without panel switching."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from objectives.directivity import gram
from objectives.directivity.gram import Bound
from objectives.directivity.ndf import NdfRule
from objectives.directivity.panel_sets import PanelSet, sets_of
from objectives.directivity.svd import SUSPECT_MODE, SingularSystem, all_directions, decibels, plain_svd
from objectives.geometry.array import Array
from objectives.geometry.directions import directions_at
from objectives.geometry.panels import fed, with_panels
from objectives.messages import report
from objectives.radiation.model import RadiationModel
from objectives.settings import SECTOR_KEYWORDS, Settings, takes_settings


def directivity_bound(model: RadiationModel, rule: NdfRule) -> Bound:
    """D_max with every port fed. Each faster path leaves what it cannot resolve to the plain SVD."""
    if not gram.supports(model):
        return general_bound(model, rule)
    return gram.gram_bound(model, rule) or _by_plain_svd(model, rule)


def general_bound(model: RadiationModel, rule: NdfRule) -> Bound:
    """For any model, in double precision: the power matrix's eigenvalues are σ², and its vectors the v_n."""
    matrix = all_directions(model.array.dims) * model.power_matrix()
    if not (np.isfinite(matrix).all() and matrix.any()):
        return _by_plain_svd(model, rule)  # it explains
    powers, vectors = eigh(matrix, driver="evd")
    powers, vectors = powers[::-1], vectors[:, ::-1]
    if rule.may_keep_below(SUSPECT_MODE, powers):
        return _by_plain_svd(model, rule)
    system = SingularSystem(model, np.sqrt(np.maximum(powers, 0)), vectors, rule.modes(powers))
    return Bound(system.d_max, system.ndf)


def _by_plain_svd(model: RadiationModel, rule: NdfRule) -> Bound:
    report("Taking the plain SVD", 0.0)
    system = plain_svd(model, rule)
    return Bound(system.d_max, system.ndf)


def panel_bounds(model: RadiationModel, sets: Sequence[PanelSet], rule: NdfRule) -> Iterator[Bound]:
    """D_max with each set of panels fed."""
    array = with_panels(model.array)
    return (directivity_bound(model.feeding(fed(array, panels)), rule) for panels in sets)


def switched_bound(model: RadiationModel, settings: Settings) -> Bound:
    """D_max under the settings: with switching, that of the best set of panels for each direction.

    The NDF stays the whole array's.
    """
    if settings.active_panels is None:
        return directivity_bound(model, settings.rule)
    parts = list(panel_bounds(model, sets_of(model.array, settings.active_panels), settings.rule))

    def best(directions: np.ndarray) -> np.ndarray:
        return np.max([part.d_max(directions) for part in parts], axis=0)

    return Bound(best, directivity_bound(model, settings.rule).ndf)


def d_max_curve(
    model: RadiationModel, settings: Settings, theta_deg: ArrayLike, phi_deg: ArrayLike | None = None
) -> np.ndarray:
    """D_max in dB, in the shape of the angles given."""
    dims = model.array.dims
    directions = directions_at(dims, theta_deg, phi_deg)
    levels = decibels(switched_bound(model, settings).d_max(directions.reshape(dims, -1)))
    return levels.reshape(directions.shape[1:])


@takes_settings(without=SECTOR_KEYWORDS)
def d_max_db(
    array: Array,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike | None = None,
    *,
    panels: Sequence[int] | None = None,
    **settings: Any,
) -> np.ndarray:
    """The most directivity that any excitation reaches toward each direction: equation (4), in dB.

    Parameters
    ----------
    array : Array
    theta_deg, phi_deg : arrays that broadcast together
        The directions. φ is for 3D, where it defaults to 0.
    panels : list of int, optional
        Feed these panels alone.
    {settings}

    Returns
    -------
    array
        In the shape of the angles: dBi in 3D, and dB over an isotropic line source in 2D.

    Examples
    --------
    >>> import hemiopt
    >>> line = hemiopt.Array([[n / 2, 0] for n in range(41)], [0] * 41)
    >>> hemiopt.d_max_db(line, [0, 60]).round(1)
    array([21.1, 18.1])
    """
    chosen = Settings(array.dims, **settings)
    if panels is None:
        return d_max_curve(chosen.model_of(array), chosen, theta_deg, phi_deg)
    model = chosen.model_of(with_panels(array))
    return d_max_curve(model.feeding(fed(model.array, panels)), chosen, theta_deg, phi_deg)
