"""Physics: from an array to its maximum directivity, metrics and beams, after Munno (2021)."""

from objectives.array import Array
from objectives.beams import beam
from objectives.evaluator import d_max_db, evaluate
from objectives.messages import InputError, RunError
from objectives.metrics import register_metric
from objectives.patterns import Pattern
from objectives.svd import singular_system
from objectives.switching import panel_schedule
from objectives.tolerances import Errors, tolerance

__all__ = [
    "Array",
    "Errors",
    "InputError",
    "Pattern",
    "RunError",
    "beam",
    "d_max_db",
    "evaluate",
    "panel_schedule",
    "register_metric",
    "singular_system",
    "tolerance",
]
