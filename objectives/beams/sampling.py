"""The angles at which a beam's pattern is tabulated and drawn, in steps that resolve its lobes."""

import numpy as np

from objectives.radiation.quadrature import Variation

#: In 2D, steps of 0.1° serve up to this many harmonics, which is nine samples to the narrowest lobe.
_HARMONICS_AT_A_TENTH = 400
#: In 3D, each step in degrees with the harmonics that it serves. They are coarser, to keep a table small.
_SPHERE_STEPS = ((2.0, 40), (1.0, 120), (0.5, np.inf))


def circle_angles(variation: Variation) -> np.ndarray:
    """θ in degrees, from −180 to 180."""
    steps = 3600 * (1 + int(variation.harmonics // _HARMONICS_AT_A_TENTH))
    return np.linspace(-180, 180, steps + 1).round(6)


def sphere_angles(variation: Variation) -> np.ndarray:
    """θ and φ in degrees, (2, K), on an even grid."""
    step = next(step for step, harmonics in _SPHERE_STEPS if variation.harmonics < harmonics)
    return np.mgrid[0 : 180 + step : step, 0:360:step].reshape(2, -1)
