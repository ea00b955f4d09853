"""The figures that follow from the amplitudes of excitations (ports, B) alone. Each gives (B,) values."""

import numpy as np

from objectives.beams.rounding import UNFED
from objectives.directivity.svd import decibels
from objectives.radiation.model import RadiationModel


def dynamic_ranges_db(excitations: np.ndarray) -> np.ndarray:
    """The largest amplitude over the smallest that is fed.

    The `max` feed gives a little to every element, even one that faces away, so the smallest is often 50 dB
    down or more. In 3D the quadrature of the power matrix leaves each amplitude uncertain by about −67 dB
    of the largest, as measured on domes and pyramids of 64 and 256 elements. So a range of 30 dB is good to
    about 0.1 dB, and one of 50 dB to about 1 dB. In 2D the rule is split at a built-in element's kinks, and
    its error is negligible.
    """
    amplitudes = np.abs(excitations)
    amplitudes = amplitudes / amplitudes.max(axis=0)
    weakest = np.where(amplitudes > UNFED, amplitudes, 1).min(axis=0)
    return (-20 * np.log10(weakest)).round(12) + 0.0


def elements_fed(model: RadiationModel, excitations: np.ndarray) -> np.ndarray:
    """For excitations whose largest is 1."""
    return np.count_nonzero(_element_powers(model, excitations) > UNFED**2, axis=0)


def total_power_db(model: RadiationModel, excitations: np.ndarray) -> np.ndarray:
    """The power of all elements over the greatest of one. With the directivity, it makes the EIRP."""
    powers = _element_powers(model, excitations)
    return decibels(powers.sum(axis=0) / powers.max(axis=0))


def _element_powers(model: RadiationModel, excitations: np.ndarray) -> np.ndarray:
    """(N, B), summed over each element's ports."""
    powers = np.zeros((len(model.array), excitations.shape[1]))
    np.add.at(powers, model.port_elements, np.abs(excitations) ** 2)
    return powers
