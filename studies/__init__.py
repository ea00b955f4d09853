"""The user's side: run, resume and load studies, exchange files, and draw reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.arrays import read_array, write_array
    from studies.pictures.comparison import compare
    from studies.pictures.reporting import report
    from studies.pictures.reproduction import paper
    from studies.running import resume, run
    from studies.study import Study, load

__all__ = ["Study", "compare", "load", "paper", "read_array", "report", "resume", "run", "write_array"]

# Names load on first use, so that the command line starts without pandas, Optuna or Matplotlib.
_MODULES = {
    "Study": "study",
    "load": "study",
    "run": "running",
    "resume": "running",
    "read_array": "arrays",
    "write_array": "arrays",
    "compare": "pictures.comparison",
    "report": "pictures.reporting",
    "paper": "pictures.reproduction",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'studies' has no attribute {name!r}")
    return getattr(import_module(f"studies.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
