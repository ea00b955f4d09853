"""One design of a study as a file for a solver or a CAD program: its elements, or the support under them."""

from pathlib import Path

from objectives.messages import InputError, keyword, log
from studies.analysis.results import Results
from studies.analysis.subject import chosen_layout, layout_frequency
from studies.formats.arrays import layout_format
from studies.formats.layouts import layout_bytes
from studies.formats.stl import stl_bytes
from studies.formats.units import length_unit, parse_frequency


def design_bytes(
    results: Results,
    file: Path,
    trial: int | None,
    *,
    unit: str | None,
    frequency: str | float | None,
    axes: bool,
) -> bytes:
    """The content of `file`, in the format that its name asks for. By default the design is the knee."""
    definition, format = results.definition, layout_format(file)
    hertz = layout_frequency(results, None if frequency is None else parse_frequency(frequency))
    if format == "stl" and axes:
        raise InputError(f"an STL file holds the support and no elements. Leave out {keyword('axes')}.")
    array = chosen_layout(results, trial)  # it checks the trial
    if format != "stl":
        is_polarised = definition.settings.polarization_in_use is not None
        return layout_bytes(array, format, unit=unit, frequency=hertz, axes=axes or is_polarised)
    values = results.trials[results.knee if trial is None else trial].values
    triangles = results.loaded_family().support_triangles(values, definition.options)
    content = stl_bytes(triangles, unit=unit, frequency=hertz)
    log.info(f"STL has no unit of its own, so import it in {length_unit(unit)}.")
    return content
