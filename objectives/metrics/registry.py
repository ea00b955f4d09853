"""The names and meanings of the metrics, and users' own."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from objectives.geometry.array import Array
from objectives.messages import InputError

MetricFunction = Callable[[Array, Mapping[str, float]], float]


@dataclass(frozen=True)
class Metric:
    """`better` says which end of a band is the worst. Only a user's metric has a `function`."""

    meaning: str
    better: Literal["lower", "higher"]
    is_length: bool = False
    function: MetricFunction | None = None


METRICS = {
    "variance_db2": Metric("Variance of D_max in dB over the sector", "lower"),
    "range_db": Metric("max_db − min_db", "lower"),
    "mean_db": Metric("Mean of D_max in dB over the sector", "higher"),
    "min_db": Metric("D_max in the worst direction", "higher"),
    "max_db": Metric("D_max in the best direction", "lower"),
    "coverage_deg": Metric("Half-angle about the sector's centre (+z in 3D) with D_max ≥ NDF", "higher"),
    "ndf": Metric("Modes kept", "higher"),
    "elements": Metric("Number of elements", "lower"),
    "min_spacing": Metric("Distance between the closest two elements", "higher", is_length=True),
    "width": Metric("Extent along x; in 3D, the diameter about the vertical axis", "lower", is_length=True),
    "height": Metric("Extent along z", "lower", is_length=True),
    "scan_deg": Metric("Worst angle from a direction in the sector to the nearest normal", "lower"),
}
#: Columns of an exported study that are neither parameters nor metrics.
RESERVED = ("trial", "feasible", "error")

user_metrics: dict[str, Metric] = {}


def check_name(name: str, what: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name in METRICS or name in RESERVED:
        raise InputError(
            f"'{name}' cannot name a {what}. Use letters, digits and underscores, and not the name of a "
            f"built-in metric or {', '.join(RESERVED)}."
        )


def register_metric(
    name: str, function: MetricFunction, better: Literal["lower", "higher"] = "lower"
) -> None:
    """Let studies use `function(array, metrics)` as a metric. `metrics` holds the built-in ones.

    Over a band, the study takes the worst value, which `better` decides.
    """
    check_name(name, "metric")
    if better not in ("lower", "higher"):
        raise InputError(f'better must be "lower" or "higher", not {better!r}.')
    user_metrics[name] = Metric((function.__doc__ or name).strip(), better, function=function)


def worst_of(rows: Sequence[dict[str, float]], metrics: Mapping[str, Metric] = METRICS) -> dict[str, float]:
    """The worst of each metric over a band."""
    if len(rows) == 1:
        return rows[0]
    pick = {"lower": max, "higher": min}
    return {name: pick[metric.better](row[name] for row in rows) for name, metric in metrics.items()}
