"""Well-known shapes, laid out and scored exactly as a study's own designs are, at the size of its knee."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from objectives.geometry.array import Array
from objectives.messages import InputError, muted, report
from objectives.metrics.registry import Metrics
from optimizer.families.baselines import baselines as baseline_shapes
from optimizer.families.family import FAMILY_KINDS
from optimizer.problem import Constraint, Problem
from optimizer.supports import Support, Surface
from studies.analysis.results import Results
from studies.analysis.sizes import is_costly, may_place_own_elements, sized_options
from studies.terminal.wording import command_line, in_a_list


@dataclass(frozen=True)
class Baseline:
    """metrics: the built-in ones. broken: the study's constraints that it does not meet."""

    name: str
    metrics: Metrics
    broken: list[Constraint]

    @property
    def breach(self) -> str:
        """Such as "breaks min_db ≥ 17", or nothing."""
        return f"breaks {in_a_list(self.broken)}" if self.broken else ""

    @property
    def label(self) -> str:
        """For a legend, where there is room only for the names of the broken constraints."""
        names = ", ".join(dict.fromkeys(constraint.metric for constraint in self.broken))
        return f"{self.name} (breaks {names})" if names else self.name


@dataclass(frozen=True)
class Baselines:
    """notes: sentences on how they were sized, and on any that were left out."""

    scored: list[Baseline] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def baselines_of(results: Results) -> Baselines:
    """Those that are stored or quick to score. Within `results.completing()`, all of them."""
    like = next(iter(results.leading), None)
    if like is None:
        return Baselines()
    shapes, size, costly = _shapes(results), sized_options(results, like), is_costly(results, like)
    found, unscored = Baselines(), []
    for index, (name, shape) in enumerate(shapes.items()):
        if results.definition.settings.active_panels and _is_curved(shape):
            found.notes.append(f"The {name} is left out: it has no flat panels to switch.")
            continue
        score = partial(_score, results, name, index / len(shapes))
        try:
            outcome = results.derived.get(f"baseline: {name}", size, score, costly=costly)
        except (InputError, MemoryError) as error:
            found.notes.append(f"Baselines are left out: {str(error) or 'there is too little memory.'}")
            break
        if outcome is None:
            unscored.append(f"the {name}")
        elif isinstance(outcome, str):
            found.notes.append(f"The {name} is left out: {outcome}")
        else:
            found.scored.append(Baseline(name, outcome, broken_by(outcome, results.goals.constraints)))
    if unscored:
        found.notes.append(
            f"Not scored yet, since that takes time: {in_a_list(unscored)}. The end of a run scores "
            f"baselines, and so does:\n{command_line('report', results.folder)}"
        )
    if found.scored:
        found.notes.extend(_caveats(results, like))
    return found


def every_baseline(results: Results) -> list[Baseline]:
    """All that can be scored, however long that takes."""
    with results.completing():
        return baselines_of(results).scored


def baseline_array(results: Results, name: str) -> Array:
    """A baseline's elements, at the highest frequency."""
    return _problem(results, name).array({})


def _shapes(results: Results) -> dict[str, Support | Surface]:
    dims = results.definition.dims
    return {f"paper's {name}" if dims == 2 else name: shape for name, shape in baseline_shapes(dims).items()}


def _is_curved(shape: Support | Surface) -> bool:
    return shape.smooth if isinstance(shape, Support) else shape.faces is None


def _problem(results: Results, name: str) -> Problem:
    """The study's own problem, with one fixed shape for a family."""
    definition, shape = results.definition, _shapes(results)[name]
    options = sized_options(results, next(iter(results.leading)))
    if options["placement"] == "panel" and _is_curved(shape):
        options["placement"] = "arc"

    def fixed_shape(values: Mapping[str, float]) -> Support | Surface:
        return shape

    family = FAMILY_KINDS[definition.dims](name, "", fixed_shape, list)
    return Problem(family, options, results.band, definition.settings, definition.builtin_metrics)


def _score(results: Results, name: str, fraction_done: float) -> Any:
    """The metrics, or the reason that the shape cannot be built, such as too few elements."""
    report(f"Scoring the baselines ({name})", fraction_done)
    problem = _problem(results, name)
    with muted(), threadpool_limits(1):  # as trials are scored, for the same digits
        (trial,) = problem.trials([{}])
    return trial.metrics or trial.error


def broken_by(metrics: Metrics, constraints: Sequence[Constraint]) -> list[Constraint]:
    """Those that the metrics do not meet. One on a metric that is missing cannot be checked."""
    known = [constraint for constraint in constraints if constraint.metric in metrics]
    return [constraint for constraint in known if constraint.excess(metrics[constraint.metric]) > 0]


def _caveats(results: Results, like: int) -> list[str]:
    definition, notes = results.definition, []
    if may_place_own_elements(definition):
        spacing = definition.options["spacing"]
        notes.append(f"Baselines are sized for trial {like}'s number of elements, {spacing:g} λ apart.")
    elif FAMILY_KINDS[definition.dims].size_parameter.name in definition.file.parameters:
        notes.append(f"Baselines have the size of trial {like}.")
    if unchecked := [c for c in results.goals.constraints if c.metric in definition.file.registered.metrics]:
        notes.append(f"Baselines are not checked against {in_a_list(unchecked)}, which needs your own code.")
    return notes
