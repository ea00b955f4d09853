"""The array that a command works on: an element table, or a design from a stored study."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from studies.cli.streams import PATH, say, stacked

if TYPE_CHECKING:
    from objectives.geometry.array import Array
    from studies.analysis.results import Results


class Numbers(click.ParamType):
    """Numbers with commas between them."""

    name = "numbers"

    def __init__(self, kind: type = float) -> None:
        self.kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        try:
            return [self.kind(part) for part in value.strip("[]").replace("−", "-").split(",")]
        except ValueError:
            self.fail(
                f"{value!r} is not {'whole ' * (self.kind is int)}numbers with commas between.", param, ctx
            )


@dataclass(frozen=True)
class Subject:
    """band: the array at each of the rising `frequencies`, or once. scan: the keywords of `evaluate`."""

    band: "list[Array]"
    frequencies: list[float]
    scan: dict[str, Any]
    results: "Results | None" = None

    def single(self) -> "Array":
        """The array at one frequency, for results that differ across a band."""
        if len(self.frequencies) > 1:
            from studies.formats.units import frequency_text

            say(f"At {frequency_text(self.frequencies[-1])}, the top of the band. --frequency picks another.")
        return self.band[-1]


_OPTIONS = stacked(
    click.argument("table", type=PATH),
    click.option(
        "--trial", type=int, metavar="K", help="With a study's folder, the design. [default: the knee]"
    ),
    click.option("--ndf", metavar="RULE", help="Modes that count: a level, a count or all. [default: -20dB]"),
    click.option("--active-panels", type=int, metavar="K", help="Feed the best K adjacent panels only."),
    click.option("--frequency", multiple=True, metavar="F", help='Such as "28 GHz". Repeat it for a band.'),
    click.option("--unit", help="The unit of length of a table that states none, such as mm."),
    click.option("--normal", help="For a table without normals: degrees in 2D; +z or nx,ny,nz in 3D."),
    click.option("--element", metavar="E", help="cos, cos^q, isotropic or a pattern file. [default: cos]"),
    click.option(
        "--pattern-values", metavar="KIND", help="db, power or field, if the pattern file does not say."
    ),
    click.option(
        "--roll", "roll_deg", type=float, metavar="DEG", help="Turn the pattern about the element's normal."
    ),
)
sector_options = stacked(
    click.option(
        "--sector",
        "sector_deg",
        type=Numbers(),
        metavar="LO,HI",
        help="The range of θ. [default: -90,90 in 2D; 0,90 in 3D]",
    ),
    click.option(
        "--phi-range",
        "phi_deg",
        type=Numbers(),
        metavar="LO,HI",
        help="In 3D, the range of φ. [default: all]",
    ),
)
_TABLE_ONLY = ("unit", "normal", "element", "pattern_values", "roll_deg")


def with_subject(command: Callable[..., None]) -> Callable[..., Any]:
    """Give a command the TABLE argument and its options, and call it with the `Subject` they describe."""

    @_OPTIONS
    @wraps(command)
    def wrapped(table: Path, trial: int | None, frequency: tuple[str, ...], **options: Any) -> None:
        from objectives.messages import InputError, keyword
        from objectives.metrics.evaluator import warn_if_misleading
        from studies.formats.units import parse_frequency
        from studies.terminal.progress import stage_progress

        reading = {key: options.pop(key) for key in _TABLE_ONLY}
        scan = {key: options.pop(key, None) for key in ("sector_deg", "phi_deg", "ndf", "active_panels")}
        scan = {key: value for key, value in scan.items() if value is not None}
        frequencies = sorted({parse_frequency(text) for text in frequency})
        _check_outputs(options, [table, Path(reading["element"] or "cos")])
        if options.get("use") and "active_panels" in scan:
            raise InputError("give either --use or --active-panels, not both.")
        if table.is_dir():
            if given := [key for key, value in reading.items() if value is not None]:
                raise InputError(f"{keyword(given[0])} is for a table. A study's own settings are used.")
            subject = _from_study(table, trial, frequencies, scan)
        elif trial is not None:
            raise InputError(f"--trial is for a study's folder, and {table} is not one.")
        else:
            subject = Subject(_from_table(table, frequencies, **reading), frequencies, scan)
        warn_if_misleading(subject.band[-1], subject.scan.get("ndf", "-20dB"))
        with stage_progress():
            command(subject, **options)

    return wrapped


def _check_outputs(options: dict[str, Any], inputs: list[Path]) -> None:
    from objectives.messages import InputError

    outputs = [value for value in options.values() if isinstance(value, Path)]
    files = [output.resolve() for output in outputs if str(output) != "-"]
    if len(set(files)) < len(files):
        raise InputError("two results are to be written to the same file. Give each its own.")
    for output in outputs:
        if output.is_file() and any(source.is_file() and output.samefile(source) for source in inputs):
            raise InputError(f"{output} is an input file. Write to another.")
    # A beam's excitations give way when something else takes standard output.
    piped = options.get("pattern") if "pattern" in options else options.get("output")
    if options.get("as_json") and str(piped) == "-":
        raise InputError("--json takes standard output. Write the CSV to a file.")


def _from_table(
    table: Path, frequencies: list[float], element: str | None, roll_deg: float | None, **reading: Any
) -> "list[Array]":
    from studies.formats.arrays import read_band

    return read_band(table, frequencies, element=element or "cos", roll_deg=roll_deg or 0.0, **reading)


def _from_study(folder: Path, trial: int | None, frequencies: list[float], scan: dict[str, Any]) -> Subject:
    from objectives.messages import InputError
    from studies.analysis.results import read_results

    results = read_results(folder)
    if len(frequencies) > 1 and not results.frequencies:
        raise InputError("this study has no frequency, so a band would not say how large the array is.")
    band = results.across_band(results.layout(chosen_trial(results, trial)), frequencies)
    return Subject(band, frequencies or results.frequencies, results.scan | scan, results)


def chosen_trial(results: "Results", trial: int | None) -> int:
    if trial is None:
        trial = results.knee
        say(f"Trial {trial}, the knee of the front")
    return trial
