"""A cheap local model that ranks candidates before one is evaluated. It never stands in for a trial."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist


def predict(points: np.ndarray, outcomes: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Outcomes at `queries`, by Matérn-kernel ridge regression on those at `points`."""
    spread = points.std(axis=0) + 1e-7
    unit = np.sqrt(spread * spread.sum()) / 0.7
    distance = cdist(np.vstack([points, queries]) / unit, points / unit)
    kernel = (1 + distance * (1 + distance / 3)) * np.exp(-distance)
    # Poor designs are very poor. Compressing them keeps the model accurate among the good ones.
    middle = np.sort(outcomes, axis=0)[len(points) // 2]
    deviations = np.sort(np.abs(outcomes - middle), axis=0)
    width = 2 * deviations[len(points) // 2] + 0.05 * outcomes.std(axis=0) + 1e-12
    gram = kernel[: len(points)] + 1e-5 * np.eye(len(points))
    weights = lapack.dposv(gram, np.arcsinh((outcomes - middle) / width))[1]
    return middle + width * np.sinh((kernel[len(points) :] @ weights).clip(-20, 20))
