"""The metrics by name: the twelve that are always given, those computed on demand, and users' own."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from objectives.geometry.array import Array
from objectives.messages import InputError, keyword, suggestion
from objectives.metrics import levels
from objectives.metrics.mode_margin import ndf_margin_db
from objectives.metrics.worst_beams import WorstBeam
from objectives.radiation.model import RadiationModel
from objectives.settings import Settings
from objectives.user_code import call_users

Metrics = dict[str, float]
Better = Literal["lower", "higher"]
#: The unit of a directivity. A 2D array's is per radian of the plane, and so is not dBi.
DIRECTIVITY = "dBi"
WAVELENGTHS = "λ"


def _always_known(settings: Settings, components: int) -> None:
    return None


@dataclass(frozen=True)
class Metric:
    """A number that describes a design.

    better: which end is wanted. Over a band, a design has the value at the other end.
    function: from the design's model, the settings and the metrics so far. The standard twelve have none,
        since they share their work and the evaluator gives them all at once.
    same_across_band: it does not depend on the frequency.
    check: raises `InputError` if it has no value under the settings, for fields of so many components.
    over_band: in place of `function`, for one that needs the design at every frequency. From those arrays,
        the settings and the metrics that are wanted, it gives all of them that share it.
    """

    name: str
    unit: str
    better: Better
    meaning: str
    function: Callable[[RadiationModel, Settings, Metrics], float] | None = None
    same_across_band: bool = False
    check: Callable[[Settings, int], None] = _always_known
    over_band: "Callable[[Sequence[Array], Settings, Mapping[str, Metric]], Metrics] | None" = None

    @property
    def is_length(self) -> bool:
        return self.unit == WAVELENGTHS

    def unit_in(self, dims: int) -> str:
        return directivity_unit(dims) if self.unit == DIRECTIVITY else self.unit


def directivity_unit(dims: int) -> str:
    return DIRECTIVITY if dims == 3 else "dB"


def _by_name(*metrics: Metric) -> dict[str, Metric]:
    return {metric.name: metric for metric in metrics}


def _check_has_requirement(settings: Settings, components: int) -> None:
    if settings.requirement is None:
        raise InputError(f"a margin needs the level that is required. Give {keyword('required_db')}.")


def _check_is_polarized(settings: Settings, components: int) -> None:
    if components == 1:
        raise InputError(
            "axial_ratio_db needs polarised elements in the paper's model, or embedded patterns. Give the "
            f"elements a polarisation, such as {keyword('element_polarization', 'rhcp')}."
        )


def _worst_beam(name: str, unit: str, figure: str, remark: str = "") -> Metric:
    meaning = f"{figure} of beams spread across the sector{remark}"
    return Metric(name, unit, "lower", meaning, WorstBeam(name))


#: Always given, in this order. Scripts depend on these columns, so a new metric goes in `ON_DEMAND`.
STANDARD = _by_name(
    Metric("variance_db2", "dB²", "lower", "Variance of D_max in dB over the sector"),
    Metric("range_db", "dB", "lower", "max_db − min_db"),
    Metric("mean_db", DIRECTIVITY, "higher", "Mean of D_max in dB over the sector"),
    Metric("min_db", DIRECTIVITY, "higher", "D_max in the worst direction"),
    Metric("max_db", DIRECTIVITY, "lower", "D_max in the best direction"),
    Metric("coverage_deg", "°", "higher", "Half-angle about the sector's centre (+z in 3D) with D_max ≥ NDF"),
    Metric("ndf", "", "higher", "Modes kept"),
    Metric("elements", "", "lower", "Number of elements", same_across_band=True),
    Metric("min_spacing", WAVELENGTHS, "higher", "Distance between the closest two elements"),
    Metric("width", WAVELENGTHS, "lower", "Extent along x; in 3D, the diameter about the vertical axis"),
    Metric("height", WAVELENGTHS, "lower", "Extent along z"),
    Metric(
        "scan_deg",
        "°",
        "lower",
        "Worst angle from a direction in the sector to the nearest normal",
        same_across_band=True,
    ),
)


def _panel_count(model: RadiationModel, settings: Settings, metrics: Metrics) -> float:
    labels = model.array.panels
    return 0 if labels is None else len(set(labels.tolist()))


_margin = partial(Metric, check=_check_has_requirement)
#: Given whenever there is a requirement.
MARGINS = _by_name(
    _margin("margin_db", "dB", "higher", "Least margin over the required level", levels.margin_db),
    _margin("margin_range_db", "dB", "lower", "Range of the margin", levels.margin_range_db),
    _margin("margin_variance_db2", "dB²", "lower", "Variance of the margin", levels.margin_variance_db2),
)
#: Built in, and computed only when named. A user's metric of the same name comes first.
ON_DEMAND = MARGINS | _by_name(
    Metric("eirp_db", "dB", "higher", "Least EIRP, over the greatest power of one element", levels.eirp_db),
    Metric("panels", "", "lower", "Number of panels or tiles", _panel_count, same_across_band=True),
    Metric("ndf_margin_db", "dB", "higher", "Distance from the NDF level to the nearest mode", ndf_margin_db),
    _worst_beam("sidelobe_db", "dB", "Highest sidelobe"),
    _worst_beam("beamwidth_deg", "°", "Greatest half-power width"),
    _worst_beam("dynamic_range_db", "dB", "Greatest amplitude ratio", ". In 3D, rough past 50 dB"),
    replace(_worst_beam("axial_ratio_db", "dB", "Greatest axial ratio"), check=_check_is_polarized),
)
#: Columns of an exported study that are neither parameters nor metrics.
RESERVED = ("trial", "feasible", "error")

user_metrics: dict[str, Metric] = {}


def find_metrics(names: Iterable[str]) -> dict[str, Metric]:
    """The metrics of these names, and before them the standard ones."""
    known = STANDARD | ON_DEMAND | user_metrics
    listed = [names] if isinstance(names, str) else list(names)
    for name in listed:
        if name not in known:
            base, percent = split_percentile(str(name))
            if percent is not None:
                raise InputError(
                    f"{name} is a percentile under a study's own build errors, so it needs a study with an "
                    f"[errors] table. For any one array, `tolerance` gives the percentiles of {base}."
                )
            raise InputError(f"unknown metric '{name}'. {suggestion(str(name), known)}")
    return STANDARD | {name: known[name] for name in listed}


def with_margins(metrics: Mapping[str, Metric], settings: Settings) -> Mapping[str, Metric]:
    """The metrics, and with a requirement the three margins too."""
    return {**metrics, **missing_margins(metrics)} if settings.requirement else metrics


def missing_margins(metrics: Mapping[str, Metric]) -> dict[str, Metric]:
    """Those of `MARGINS` whose names the metrics do not use, as a user's own metric might."""
    return {name: margin for name, margin in MARGINS.items() if name not in metrics}


def split_percentile(name: str) -> tuple[str, int | None]:
    """So "min_db_p5" is ("min_db", 5), and "min_db" is ("min_db", None)."""
    match = re.fullmatch(r"(\w+)_p([0-9]{1,3})", name)
    return (match[1], int(match[2])) if match else (name, None)


def check_name(name: str, what: str) -> None:
    """Refuse a name that would clash with a column that every study has."""
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name in STANDARD or name in RESERVED:
        raise InputError(
            f"'{name}' cannot name a {what}. Use letters, digits and underscores, and not the name of a "
            f"built-in metric or {', '.join(RESERVED)}."
        )


def register_metric(
    name: str, function: Callable[[Array, Mapping[str, float]], float], better: Better = "lower"
) -> None:
    """Add a metric of your own, for studies and for `evaluate`.

    Parameters
    ----------
    name : str
        Letters, digits and underscores, and not one of the twelve standard metrics. It stays yours if a
        later release adds a metric of that name.
    function : callable
        `function(array, metrics)` returns a number. `metrics` holds the standard ones.
    better : "lower" or "higher"
        Over a band, a design has the worst value, which this decides.

    Examples
    --------
    >>> import hemiopt
    >>> hemiopt.register_metric("box_area", lambda array, metrics: metrics["width"] * metrics["height"])
    >>> corner = hemiopt.Array([[-1, 0], [0, 1.5], [1, 0]], [-60, 0, 60])
    >>> hemiopt.evaluate(corner, metrics=["box_area"])["box_area"]
    3.0
    """
    check_name(name, "metric")
    if better not in ("lower", "higher"):
        raise InputError(f'better must be "lower" or "higher", not {better!r}.')
    meaning = (function.__doc__ or name).strip()
    user_metrics[name] = Metric(name, "", better, meaning, partial(_users_value, name, function))


def _users_value(
    name: str, function: Callable[..., float], model: RadiationModel, settings: Settings, metrics: Metrics
) -> float:
    value = call_users(function, model.array, dict(metrics))
    try:
        if not getattr(value, "imag", 0):
            return float(getattr(value, "real", value))
    except (TypeError, ValueError):
        pass
    raise InputError(f"the metric {name} must give one real number, not {value!r:.80}")


def worst_of(rows: Sequence[Metrics], metrics: Mapping[str, Metric] = STANDARD) -> Metrics:
    """The worst of each metric over a band."""
    if len(rows) == 1:
        return rows[0]
    pick = {"lower": max, "higher": min}
    return {name: pick[metric.better](row[name] for row in rows) for name, metric in metrics.items()}
