"""The paper's closed forms for the directivity of isotropic 2D elements fed by equation (8).

Angles are in radians and lengths in wavelengths.
"""

import numpy as np
from scipy.special import j0


def phased(positions: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Equation (9), for any positions (N, 2)."""
    dx, dz = 2 * np.pi * (positions[:, None] - positions).reshape(-1, 2).T
    path = np.outer(np.sin(theta), dx) + np.outer(np.cos(theta), dz)
    return len(positions) ** 2 / (np.cos(path) @ j0(np.hypot(dx, dz)))


def phased_line(count: int, spacing: float, theta: np.ndarray) -> np.ndarray:
    """Equation (10), for a line along x."""
    lag = 2 * np.pi * spacing * np.subtract.outer(np.arange(count), np.arange(count)).ravel()
    return count**2 / (np.cos(np.outer(np.sin(theta), lag)) @ j0(lag))


def phased_semicircle(count: int, radius: float, theta: np.ndarray) -> np.ndarray:
    """Equation (11), with the indices m and n counted from the middle element."""
    phi = np.linspace(-np.pi / 2, np.pi / 2, count)
    chord = 4 * np.pi * radius * np.sin(np.subtract.outer(phi, phi).ravel() / 2)
    middle = np.add.outer(phi, phi).ravel() / 2
    return count**2 / (np.cos(chord * np.sin(np.subtract.outer(theta, middle))) @ j0(chord))


def long_line(count: int, theta: np.ndarray) -> np.ndarray:
    """Equation (A13): a long line at half-wave spacing, away from endfire."""
    return np.pi / 2 * count * np.cos(theta)
