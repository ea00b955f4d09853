"""From resolved settings to the problem that is searched. This is where a user's code is loaded."""

import runpy
import traceback
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from objectives.elements.analytic import Element, is_builtin
from objectives.messages import InputError, at, log, naming_study_keys
from objectives.metrics.evaluator import Evaluator
from objectives.metrics.registry import METRICS, user_metrics
from optimizer.families.registry import FAMILIES, Shape, find_family, user_families
from optimizer.problem import Problem
from optimizer.space import Values
from studies.config.resolving import frequencies_of, goals_of, metric_names, space_of, wavelengths
from studies.config.schema import Settings
from studies.formats.patterns.files import read_elements

if TYPE_CHECKING:
    from optimizer.search.samplers import GenerationSampler


def load_plugins(settings: Settings, base: Path) -> None:
    """Run the study's Python files, which register families and metrics."""
    for name in settings.plugins:
        path = base / name
        if not path.is_file():
            raise InputError(f"plugins: there is no file {path}. Paths start from the study file's folder.")
        log.info(f"Running the study's Python file {path}")
        try:
            runpy.run_path(str(path), run_name="hemiopt_plugin")
        except (Exception, SystemExit) as error:
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(path)
            ]
            place = f"{path}, line {lines[-1]}" if lines else str(path)
            raise InputError(f"{place}: {type(error).__name__}: {error}") from error


def dims_of(settings: Settings) -> int:
    return 2 if settings.array.placement else 3


def band_of(settings: Settings, base: Path, frequencies: Sequence[float] = ()) -> list[tuple[float, Element]]:
    """For each frequency, by default the study's own: its ratio to the study's highest, and the element."""
    array, own = settings.array, frequencies_of(settings)
    frequencies = frequencies or own
    keys = {name: f"array.{name}" for name in ("element", "frequency", "pattern_values", "roll_deg")}
    with at("array.element"), naming_study_keys(keys):
        elements = read_elements(
            array.element if is_builtin(array.element) else base / array.element,
            frequencies,
            values=array.pattern_values,
            roll_deg=array.roll_deg,
            dims=dims_of(settings),
        )
    return list(zip([frequency / own[-1] for frequency in frequencies] or [1.0], elements, strict=True))


def problem_of(settings: Settings, band: Sequence[tuple[float, Element]], shape: Shape) -> Problem:
    """The study's problem for any shape, with the built-in metrics alone, so with no code of the user's."""
    array, coverage, dims = settings.array, settings.coverage, dims_of(settings)
    assert not isinstance(array.length, list)
    return Problem(
        shape=shape,
        dims=dims,
        length=wavelengths(settings, array.length or 0, "array.length"),
        elements=array.elements,
        spacing=wavelengths(settings, array.spacing, "array.spacing"),
        placement=array.placement or "arc",
        lattice=array.lattice or "square",
        band=band,
        evaluator=Evaluator.of(dims, coverage.sector_deg, coverage.phi_deg, array.ndf, array.active_panels),
    )


def shape_of(settings: Settings) -> Shape:
    name = settings.array.family
    if name not in FAMILIES | user_families:
        raise _unregistered("family", name)
    return find_family(name).shape


def with_user_metrics(problem: Problem, settings: Settings) -> Problem:
    names = [name for name in metric_names(settings) if name not in METRICS]
    for name in names:
        if name not in user_metrics:
            raise _unregistered("metric", name)
    return replace(problem, extra={name: user_metrics[name] for name in names})


def sampler_of(settings: Settings, first: Sequence[Values] = ()) -> "GenerationSampler":
    from optimizer.search.samplers import GenerationSampler

    search = settings.search
    return GenerationSampler(
        space_of(settings, find_family(settings.array.family)),
        goals_of(settings),
        name=search.sampler,
        population=search.population or 32,
        seed=search.seed,
        grid_points=search.grid_points or 2,
        first=first,
    )


def _unregistered(kind: str, name: str) -> InputError:
    return InputError(
        f"the study uses the {kind} '{name}', which was registered from Python. Register it again in the "
        "script that calls this. For the command line, put it in a file that the study's `plugins` lists."
    )
