"""The options that the commands for one array share, and the `Subject` that they describe."""

from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from objectives.messages import InputError, keyword, log
from objectives.settings import DECLARATIONS
from studies.cli.streams import PATH, Decorator, stacked

if TYPE_CHECKING:
    from studies.analysis.subject import Subject


class Numbers(click.ParamType):
    """Numbers with commas between them."""

    name = "numbers"

    def __init__(self, kind: type = float) -> None:
        self.kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        try:
            return [self.kind(part) for part in value.strip("[]").replace("−", "-").split(",")]
        except ValueError:
            wanted = "whole numbers" if self.kind is int else "numbers"
            self.fail(f"{value!r} is not {wanted} with commas between.", param, ctx)


#: How the command line reads each kind of setting. Any other kind is text.
_FLAG_TYPES: dict[Any, Any] = {list[float]: Numbers(), int: int, float: float}

_SUBJECT_OPTIONS = stacked(
    click.argument("table", type=PATH),
    click.option(
        "--trial", type=int, metavar="K", help="With a study's folder, the design. [default: the knee]"
    ),
    click.option("--frequency", multiple=True, metavar="F", help='Such as "28 GHz". Repeat it for a band.'),
    click.option("--unit", help="The unit of length of a table that states none, such as mm."),
    click.option("--normal", help="For a table without normals: degrees in 2D; +z or nx,ny,nz in 3D."),
    click.option(
        "--element",
        metavar="E",
        help="cos, cos^q, isotropic, patch, dipole or a pattern file. [default: the table's, or cos]",
    ),
    click.option(
        "--pattern-values", metavar="KIND", help="db, power or field, if the pattern file does not say."
    ),
    click.option(
        "--roll", "roll_deg", type=float, metavar="DEG", help="Turn the pattern about the element's normal."
    ),
    click.option(
        "--embedded", is_flag=True, default=None, help="TABLE names each port's far field from a solver."
    ),
    click.option(
        "--phase-origin", metavar="AT", help="element or array: what the embedded patterns' phases refer to."
    ),
    click.option("--network", type=PATH, metavar="FILE", help="The embedded ports' S-matrix, as Touchstone."),
)
_TABLE_ONLY = (
    "unit",
    "normal",
    "element",
    "pattern_values",
    "roll_deg",
    "embedded",
    "phase_origin",
    "network",
)

metric_option = click.option(
    "--metric", "metrics", multiple=True, metavar="NAME", help="Give this metric too. It may be repeated."
)
rounding_options = stacked(
    click.option("--phase-bits", type=int, metavar="B", help="Round the phases to this many bits."),
    click.option(
        "--attenuator-step",
        "attenuator_step_db",
        type=float,
        metavar="DB",
        help="Round the amplitudes to this step.",
    ),
    click.option(
        "--attenuator-range", "attenuator_range_db", type=float, metavar="DB", help="The most attenuation."
    ),
)


def given_options() -> list[str]:
    """The names of the running command's options that have a value."""
    return [name for name, value in click.get_current_context().params.items() if value is not None]


def _setting_options(names: Collection[str]) -> Decorator:
    declared = {name: DECLARATIONS[name] for name in names}
    return stacked(
        *(
            click.option(
                each.flag, name, type=_FLAG_TYPES.get(each.kind), metavar=each.metavar, help=each.meaning
            )
            for name, each in declared.items()
        )
    )


def with_subject(without: Collection[str] = (), uses_network: bool = False) -> Decorator:
    """Give a command TABLE, its options and a flag for each setting, and pass it the `Subject`."""
    names = [name for name in DECLARATIONS if name not in without]

    def decorate(command: Callable[..., None]) -> Callable[..., Any]:
        @_SUBJECT_OPTIONS
        @_setting_options(names)
        @wraps(command)
        def wrapped(table: Path, trial: int | None, frequency: tuple[str, ...], **options: Any) -> None:
            from objectives.metrics.cautions import warn_if_misleading
            from studies.formats.requirements import required_levels
            from studies.formats.tables.text import before_writing

            reading = {key: options.pop(key) for key in _TABLE_ONLY}
            settings = {name: value for name in names if (value := options.pop(name)) is not None}
            outputs = _checked_outputs(options)
            if options.get("use") and "active_panels" in settings:
                raise InputError("give either --use or --active-panels, not both.")
            if options.get("front") and trial is not None:
                log.warning("--trial has no effect with --front, which takes every design on the front.")
            if reading["network"] and reading["embedded"] and not uses_network:
                log.warning(
                    "--network has no effect here, since embedded patterns hold the mismatch already. "
                    "beam and codebook use it for the active VSWR."
                )
            with before_writing(outputs):
                if "required_db" in settings:
                    settings["required_db"] = required_levels(settings["required_db"])
                subject = _subject(table, trial, frequency, reading, settings)
            warn_if_misleading(subject.band[-1], subject.settings)
            command(subject, **options)

        return wrapped

    return decorate


def _subject(
    table: Path,
    trial: int | None,
    frequency: tuple[str, ...],
    reading: dict[str, Any],
    settings: dict[str, Any],
) -> "Subject":
    from studies.analysis.subject import Subject
    from studies.formats.units import parse_frequency

    frequencies = sorted({parse_frequency(text) for text in frequency})
    if not table.is_dir():
        if trial is not None:
            raise InputError(f"--trial is for a study's folder, and {table} is not one.")
        return Subject.from_table(table, frequencies, reading, settings)
    from studies.analysis.results import read_results

    if given := [key for key, value in reading.items() if value is not None and value is not False]:
        raise InputError(f"{keyword(given[0])} is for a table. A study's own settings are used.")
    return Subject.from_study(read_results(table), trial, frequencies, settings)


def _checked_outputs(options: dict[str, Any]) -> list[Path]:
    """The files that are to be written. No two results may share one."""
    outputs = [value for value in options.values() if isinstance(value, Path)]
    files = [output.resolve() for output in outputs if str(output) != "-"]
    if len(set(files)) < len(files):
        raise InputError("two results are to be written to the same file. Give each its own.")
    # A beam's excitations give way when something else takes standard output.
    piped = options.get("pattern") if "pattern" in options else options.get("output")
    if options.get("as_json") and str(piped) == "-":
        raise InputError("--json takes standard output. Write the CSV to a file.")
    return files
