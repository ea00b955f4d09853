"""An element as the user names it: built in, or a pattern file."""

import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from objectives.elements.analytic import builtin_element, is_builtin
from objectives.elements.element import Element
from objectives.messages import InputError, keyword, log, suggestion
from studies.formats.patterns.samples import NO_FREQUENCY, Sweep
from studies.formats.patterns.sphere import whole_pattern
from studies.formats.patterns.values import KINDS
from studies.formats.registry import read_pattern_file
from studies.formats.units import frequency_text

#: The relative distance past which the nearest frequency in a file gets a warning.
FAR_FREQUENCY = 0.05


def own_file_first(name: str, base: Path = Path()) -> str:
    """Release 1.0.0 had no built-in patch or dipole, so a file of that name in `base` keeps it."""
    if name.lower() not in ("patch", "dipole") or not (base / name).is_file():
        return name
    log.warning(f"the element is the file {base / name}. For the built-in {name.lower()}, rename that file.")
    return f"./{name}"


def read_elements(
    spec: str | Path,
    frequencies: Sequence[float] = (),
    *,
    values: str | None = None,
    roll_deg: float = 0.0,
    dims: int = 3,
) -> list[Element]:
    """One element for each frequency in Hz, or one in all if none is given.

    `spec` is a built-in name or a pattern file. `values` is "db", "power" or "field", for a file
    whose header does not say. Frequencies that share a pattern share one object.
    """
    if is_builtin(str(spec)) and not (isinstance(spec, Path) and spec.is_file()):
        if values:
            log.warning(f"{keyword('pattern_values')} is for a pattern file, and '{spec}' is built in.")
        return [builtin_element(str(spec).strip(), roll_deg)] * max(len(frequencies), 1)
    _check_not_misspelt(Path(spec))
    sweep = read_sweep(Path(spec), values)
    chosen = nearest_frequencies(list(sweep), frequencies, next(iter(sweep.values())).name)
    patterns = {f: whole_pattern(sweep[f], roll_deg, dims) for f in dict.fromkeys(chosen)}
    return [patterns[frequency] for frequency in chosen]


def read_sweep(path: Path, values: str | None) -> Sweep:
    """The samples in a pattern file. `values` is as the user wrote it."""
    if values is not None and (values := str(values).lower()) not in KINDS:
        raise InputError(f"'{values}' is not a kind of pattern values. {suggestion(values, KINDS)}")
    return read_pattern_file(path, values)


def _check_not_misspelt(path: Path) -> None:
    """A name that is no file, and has no suffix, was probably meant as a built-in element."""
    word = path.name.lower()
    if str(path) == "-" or path.suffix[1:].isalpha() or os.path.lexists(path):
        return
    exponent = re.fullmatch(r"cos(?:ine)?\W*(\d[\d.]*)\W*", word)
    close = get_close_matches(word, ["cos", "isotropic", "patch", "dipole"], n=1, cutoff=0.5)
    if exponent or close:
        hint = f"Did you mean '{f'cos^{exponent[1]}' if exponent else close[0]}'?"
    else:
        hint = "Use cos, cos^q, isotropic, patch, dipole or the name of a pattern file."
    raise InputError(f"the element '{path}' is neither built in nor a file. {hint}")


def nearest_frequencies(held: list[float], asked: Sequence[float], name: str) -> list[float]:
    """For each frequency asked for, the nearest that the file holds."""
    if not len(asked):
        if len(held) > 1:
            raise InputError(
                f"{name} holds {len(held)} frequencies, from {frequency_text(min(held))} to "
                f"{frequency_text(max(held))}. Choose one with {keyword('frequency')}."
            )
        return held
    if held == [NO_FREQUENCY]:
        if len(asked) > 1:
            log.info(f"{name} names no frequency, so its one pattern is used across the band.")
        return held * len(asked)
    chosen = [min(held, key=lambda frequency: abs(frequency - wanted)) for wanted in asked]
    for wanted, found in zip(asked, chosen, strict=True):
        used = f"{name}: the pattern at {frequency_text(found)} is used for {frequency_text(wanted)}"
        if (distance := abs(found / wanted - 1)) > FAR_FREQUENCY:
            log.warning(f"{used}, though it is {distance:.0%} away. Export one nearer to that frequency.")
        elif len(held) > 1 or distance > 1e-9:
            log.info(f"{used}, as the nearest in the file.")
    return chosen
