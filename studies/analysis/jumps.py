"""Whether a chosen design sits on a jump of its metrics, which a search finds and hardware does not keep.

Three things jump. A mode that crosses the NDF level enters or leaves D_max whole. A small change of the
shape can change the layout: move elements to another ring or panel, or with "arc" placement turn one that
is on a corner. And the lit feed switches elements on and off. So each chosen design is scored again with
the level moved, and with each parameter nudged.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from objectives.directivity.ndf import NdfRule
from objectives.messages import muted, report
from objectives.metrics.registry import Metrics
from optimizer.families.freeform import FreeformFamily
from optimizer.problem import Problem
from optimizer.space import Values
from studies.analysis.design_checks import outcome_of, standard_problem
from studies.analysis.levels import level_metrics
from studies.analysis.results import Results
from studies.analysis.sizes import QUICK_WORK, is_costly, scoring_work

#: The nudge, as a share of a parameter's range. Along a smooth slope it is worth about 0.01 dB.
_NUDGE = 1e-3
#: The move of the NDF level. Errors of a few hundredths of a wavelength move a weak mode this much.
_LEVEL_SHIFT_DB = 0.5
#: For 2D and 3D, the loss in the worst direction or in the range that is worth a warning, in dB. It is
#: several times the evaluator's error.
_JUMP_DB = {2: 0.05, 3: 0.1}
#: A range this wide has a null in the sector, whose depth says nothing.
_NULL_RANGE_DB = 20
#: Large designs, and 3D ones other than the knee, are checked only in a study of this many trials, which
#: the checks lengthen by a few percent.
_TRIALS_FOR_COSTLY = 1000


def jump_warnings(results: Results) -> list[str]:
    found, is_3d = [], results.definition.dims == 3
    for trial, label in results.best.items():
        is_quick = scoring_work(results, trial) <= QUICK_WORK and (not is_3d or trial == results.knee)
        is_affordable = is_quick or len(results.trials) >= _TRIALS_FOR_COSTLY
        if results.trials[trial].metrics["range_db"] > _NULL_RANGE_DB or not is_affordable:
            continue
        if jump := outcome_of(results, "jump", trial, _jump, costly=is_3d or is_costly(results, trial)):
            found.append(f"trial {trial} ({label}) sits on a jump: {jump}")
    return found


def _jump(results: Results, trial: int) -> str:
    """The jump and what to do about it, in words; or nothing."""
    report(f"Checking trial {trial} for jumps", 0.0)
    design, problem = results.trials[trial], standard_problem(results, results.definition.settings)
    with muted(), threadpool_limits(1):
        by_level = _level_jump(problem, design.values, design.metrics)
        return by_level or _layout_jump(problem, _nudged(results, design.values), design.metrics)


def _level_jump(problem: Problem, values: Values, metrics: Metrics) -> str:
    rule = problem.settings.rule
    if rule.count or rule == NdfRule() or problem.settings.feed != "max":  # no mode is cut from a feed
        return ""
    level_db = 10 * np.log10(rule.level)
    for shifted_db in (min(level_db + _LEVEL_SHIFT_DB, level_db / 2), level_db - _LEVEL_SHIFT_DB):
        shifted = replace(problem, settings=problem.settings.changed(ndf=f"{shifted_db:.3f}dB"))
        (other,) = shifted.trials([values])
        if other.metrics and _loss(problem, metrics, other.metrics) > _JUMP_DB[problem.settings.dims]:
            return (
                f"a mode is close to the NDF level. With the level at {shifted_db:.4g} dB, "
                f"{_change(problem, metrics, other.metrics)}. To keep away from it, set "
                f"ndf_margin_db = {{ at_least = {2 * _LEVEL_SHIFT_DB:g} }} under [constraints]."
            )
    return ""


def _nudged(results: Results, values: Values) -> list[tuple[str, Values]]:
    """The design with each continuous parameter of its shape moved each way, and that move in words."""
    family = results.definition.family
    if isinstance(family, FreeformFamily):  # its layout never changes
        return []
    known = results.definition.known_parameters
    moves = []
    for name in (each.name for each in results.definition.space.parameters if not each.integer):
        step, (least, greatest) = _NUDGE * (known[name].high - known[name].low), known[name].widest
        for value in (values[name] - step, values[name] + step):
            if least <= value <= greatest and name != family.size_parameter.name:
                moves.append(
                    (f"{name} at {value:.5g} in place of {values[name]:.5g}", values | {name: value})
                )
    return moves


def _layout_jump(problem: Problem, moves: list[tuple[str, Values]], metrics: Metrics) -> str:
    trials = problem.trials([values for _, values in moves]) if moves else []
    scored = [(move, trial.metrics) for (move, _), trial in zip(moves, trials, strict=True) if trial.metrics]
    move, other = max(scored, key=lambda each: _loss(problem, metrics, each[1]), default=("", metrics))
    if _loss(problem, metrics, other) <= _JUMP_DB[problem.settings.dims]:
        return ""
    if problem.options["placement"] == "arc":
        remedy = 'With placement = "arc", an element on a corner turns at once. Search again with "cell".'
    elif problem.settings.feed == "lit":
        remedy = "The layout changes there, or the set of lit elements does. Allow for that much."
    else:
        remedy = (
            "The layout changes there, so build from the exported layout and not from rounded parameters."
        )
    return f"with {move}, {_change(problem, metrics, other)}. {remedy}"


def _loss(problem: Problem, before: Metrics, after: Metrics) -> float:
    names = level_metrics(problem.settings)
    return max(before[names.worst] - after[names.worst], after[names.range] - before[names.range])


def _change(problem: Problem, before: Metrics, after: Metrics) -> str:
    names = level_metrics(problem.settings)
    return " and ".join(
        f"{name} goes from {before[name]:.2f} to {after[name]:.2f}" for name in (names.worst, names.range)
    )
