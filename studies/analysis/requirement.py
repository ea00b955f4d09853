"""The paper's requirement that D_max ≥ NDF over the sector, and advice for designs that fall short of it."""

import math

import numpy as np

from objectives.metrics.registry import Metrics, directivity_unit
from optimizer.problem import Constraint
from studies.analysis.baselines import baselines_of
from studies.analysis.results import Results

#: The accuracy of min_db and of coverage_deg (docs/model.md). A smaller shortfall is not counted.
_ACCURACY = {"min_db": 0.005, "coverage_deg": 0.2}


def requirement_warning(results: Results) -> str:
    """Which chosen designs fall short, or nothing. A constraint is advised only if a design meets it."""
    needs = {trial: _requirement(results, results.trials[trial].metrics) for trial in results.best}
    short = [
        trial
        for trial, need in needs.items()
        if need.excess(results.trials[trial].metrics[need.metric]) > _ACCURACY[need.metric]
    ]
    if not short:
        return ""
    strictest = max((needs[trial] for trial in short), key=lambda need: need.limit)
    rounded_up = Constraint(strictest.metric, "at_least", math.ceil(100 * strictest.limit - 1e-6) / 100)
    return (
        f"the best designs (trial {', '.join(map(str, short))}) fall below the paper's requirement, "
        f"D_max ≥ NDF over the sector. {_advice(results, rounded_up)}"
    )


def _requirement(results: Results, metrics: Metrics) -> Constraint:
    """The requirement on one design, as a constraint that a study file can hold."""
    definition = results.definition
    sector = definition.settings.sector
    low, high = map(math.degrees, sector.theta)
    # Each frequency has its own NDF, and only the coverage angle is taken against each in turn.
    if len(definition.frequencies) > 1 and (definition.dims == 2 or (low == 0 and sector.all_around)):
        return Constraint("coverage_deg", "at_least", (high - low) / 2 if definition.dims == 2 else high)
    return Constraint("min_db", "at_least", 10 * math.log10(metrics["ndf"]))


def _advice(results: Results, need: Constraint) -> str:
    line = f"{need.metric} = {{ at_least = {need.limit:g} }}"
    reached = {k: results.trials[k].metrics[need.metric] for k in np.flatnonzero(results.feasible).tolist()}
    nearest = max(reached, key=reached.__getitem__)
    if need.excess(reached[nearest]) <= 0:
        remedy = f"To rule such designs out, set {line} under [constraints] in a new study."
        return f"{remedy} Trial {nearest} meets it."
    for baseline in baselines_of(results).scored:
        if not baseline.broken and need.excess(baseline.metrics[need.metric]) <= 0:
            return (
                f"No feasible trial meets {line}, but the {baseline.name} does. Set that under "
                "[constraints] in a new study whose family and [parameters] include such a shape."
            )
    unit = "°" if need.metric == "coverage_deg" else f" {directivity_unit(results.definition.dims)}"
    return (
        f"It takes {need.metric} of {need.limit:g}{unit}, and the most that a feasible trial reaches is "
        f"{reached[nearest]:.2f}{unit} (trial {nearest})."
    )
