"""Well-known shapes, scored as a study scores its own designs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from objectives.geometry.array import Array
from objectives.messages import InputError
from objectives.metrics.registry import Metrics
from optimizer.families.baselines import baselines
from optimizer.families.family import FAMILY_KINDS
from optimizer.problem import Band, Problem, Trial
from optimizer.supports import Support, Surface
from studies.config.definition import Definition


def scored_baselines(definition: Definition, band: Band, like: Trial) -> dict[str, tuple[Array, Metrics]]:
    """Each at the size of the trial `like`, with the study's element, band and sector, and all fed."""
    found = {}
    settings = replace(definition.settings, active_panels=None)
    options = definition.options | {"placement": "arc"}
    for name, shape in baselines(definition.dims).items():
        family = FAMILY_KINDS[definition.dims](name, "", partial(_fixed, shape), list)
        problem = Problem(family, options, band, settings, definition.builtin_metrics)
        with suppress(InputError):  # too few elements for this shape
            array = problem.array(like.values)
            found[f"paper's {name}" if definition.dims == 2 else name] = array, problem.score([array])[0]
    return found


def _fixed(shape: Support | Surface, values: Mapping[str, float]) -> Support | Surface:
    return shape
