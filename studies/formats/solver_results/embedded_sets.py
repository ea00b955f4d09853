"""From a table of ports and their far-field files to an array of embedded patterns, checked for passivity."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from objectives.elements.analytic import Isotropic
from objectives.elements.far_fields import ONE_STEP, FarFields, reaches_the_back
from objectives.geometry.array import Array
from objectives.messages import InputError, keyword, log, report, suggestion
from objectives.radiation.embedded import EmbeddedModel, EmbeddedPatterns
from studies.formats.element_tables.assembly import assemble
from studies.formats.element_tables.normals import has_normals
from studies.formats.element_tables.pattern_column import beside, port_files, port_names, with_port_columns
from studies.formats.element_tables.record import ElementTable
from studies.formats.patterns.folding import WIDEST_PHI_GAP, FieldGrid
from studies.formats.patterns.grids import widest_gap
from studies.formats.patterns.samples import NO_FREQUENCY
from studies.formats.solver_results.networks import Network
from studies.formats.solver_results.phase_origins import (
    MEANINGS,
    about_its_port,
    chosen_origin,
    other_origin,
    shown_origin,
)
from studies.formats.solver_results.port_fields import SAME_FREQUENCY, PortFields, no_phase, read_ports
from studies.formats.units import frequency_text

#: Bounds on the greatest efficiency. Real exports are not exactly passive: one of 64 ports reaches 1.15.
#: Peak volts taken for r.m.s. ones give 2, and a terminal port's 0.01 W taken for 1 W gives 0.01.
_MOST_EFFICIENCY, _HIGH_EFFICIENCY, _LEAST_EFFICIENCY = 1.5, 1.2, 0.05
#: Degrees. Coarser steps get a warning.
_COARSE_STEP = 15
#: Degrees. Over a ground plane the field ends at the horizon, within this angle.
_GROUND_FADE = 0.01
#: Below a ground plane, a solver writes fields that are less than this part of the peak.
_ZERO = 1e-5


def read_embedded(
    source: ElementTable,
    folder: Path,
    frequencies: list[float],
    *,
    unit: str | None,
    normal: str | None,
    pattern_values: str | None,
    phase_origin: str | None,
    network: str | Path | None,
) -> list[Array]:
    """The array at each of the rising frequencies, or at its files' one. They are named from `folder`."""
    name = source.table.name
    if phase_origin not in (None, *MEANINGS):
        raise InputError(f"'{phase_origin}' is not a phase origin. {suggestion(str(phase_origin), MEANINGS)}")
    if source.axes != "xyz":
        raise source.table.header_error("embedded patterns are 3D, and this table is 2D. Add a y column.")
    source = with_port_columns(source)
    paths, sources = port_files(source, folder), port_names(source)
    touchstone = _network(source, folder, network, sources)
    band = read_ports(paths, frequencies, pattern_values)
    if not frequencies and band[0].frequency:
        log.info(f"{name}: its patterns' own frequency, {frequency_text(band[0].frequency)}, is used.")
        frequencies = [band[0].frequency]
    if source.is_element_map and unit is None:
        source = source.in_metres()
    if not (has_normals(source) or normal or source.notes.direction()):
        log.info(f"{name} has no normals. The scan angle and the lit feed take them as +z.")
    top = frequencies[-1] if frequencies else None
    layout = assemble(source, Isotropic(), top, unit, normal, ports_may_coincide=True)

    arrays = []
    asked: Sequence[float | None] = frequencies or (None,)
    for ports, frequency in zip(band, asked, strict=True):
        array = layout.scaled(frequency / top) if frequency and top else layout
        patterns = _checked_patterns(source, ports, array, frequency, phase_origin)
        ohms = [grid.feed.ohms for grid in ports.grids]
        scattering = touchstone.at(ports.frequency or frequency, ohms) if touchstone else None
        arrays.append(replace(array, element=replace(patterns, scattering=scattering, port_names=sources)))
    return arrays


def _network(
    source: ElementTable, folder: Path, given: str | Path | None, sources: Sequence[str] | None
) -> Network | None:
    """The user's network, or else the one that the table names, without which the patterns still serve."""
    if given is not None:
        if not isinstance(given, str | PathLike):
            raise InputError(
                f"{keyword('network')} is the name of a Touchstone file, not a {type(given).__name__}."
            )
        return Network.read(Path(given), len(source.table), sources)
    if not source.network:
        return None
    try:
        return Network.read(beside(folder, source.network), len(source.table), sources)
    except InputError as error:
        log.warning(f"{error} No reflections are given.")
        return None


def _checked_patterns(
    source: ElementTable, ports: PortFields, array: Array, frequency: float | None, given: str | None
) -> EmbeddedPatterns:
    name = source.table.name
    # The files hold the phases of the positions at their own frequency.
    solved = array.positions * (ports.frequency / frequency if ports.frequency and frequency else 1.0)
    by_format = "element" if source.is_element_map else ports.grids[0].feed.phase_origin
    shown = shown_origin(ports.grids, solved)
    origin = chosen_origin(given or by_format, shown, solved, name)
    scales, gives_gain = _scales(source, ports, ports.frequency or frequency or NO_FREQUENCY)

    def about(origin: str) -> EmbeddedPatterns:
        fields = _far_fields(ports, scales, solved if origin == "array" else None)
        return EmbeddedPatterns(fields, array.positions, gives_gain)

    def efficiency_of(patterns: EmbeddedPatterns) -> float:
        return EmbeddedModel(replace(array, element=patterns)).greatest_efficiency()

    patterns, other = about(origin), other_origin(origin)
    _report_coverage(patterns.fields, ports.names[0])
    efficiency = efficiency_of(patterns) if gives_gain else 1.0
    excess = (
        f"{name}: with {keyword('phase_origin', origin)}, the array would radiate {efficiency:.3g} times "
        "the power that it is fed."
    )
    if (
        efficiency > _MOST_EFFICIENCY
        and shown != origin
        and (fitting := efficiency_of(about(other))) <= _MOST_EFFICIENCY
    ):
        raise InputError(
            f"{excess} The phase origin is wrong: with {keyword('phase_origin', other)} it would be "
            f"{fitting:.3g} times. Use that."
        )
    if shown == other:
        log.warning(
            f"{name}: the phase origin is taken as {MEANINGS[origin]}, but the patterns' phases point to "
            f"{MEANINGS[other]}. Check the positions, or give {keyword('phase_origin', other)}."
        )
    advice = "Check the fields' scale and incident power, and the positions and their unit."
    if efficiency > _MOST_EFFICIENCY:
        log.warning(
            f"{excess} The other phase origin does not fit either, so no realised gain is given. {advice}"
        )
        return replace(patterns, gives_gain=False)
    if efficiency > _HIGH_EFFICIENCY:
        log.warning(f"{excess} Its realised gain may be too high. {advice}")
    elif efficiency < _LEAST_EFFICIENCY:
        log.warning(f"{name}: the array would radiate at most {efficiency:.2%} of what it is fed. {advice}")
    return patterns


def _scales(source: ElementTable, ports: PortFields, frequency: float) -> tuple[np.ndarray, bool]:
    """A factor for each port's grid, and whether they make |field|² the realised gain."""
    for grid, name in zip(ports.grids, ports.names, strict=True):
        if not grid.to_gain:
            log.warning(f"{name} cannot give realised gain: {grid.feed.why_not}. Only directivity is given.")
            peaks = np.array([each.peak for each in ports.grids])
            return peaks / peaks.max(), False
    scales = np.array([grid.to_gain for grid in ports.grids], complex)
    for port, powers in enumerate(source.incident_watts):
        watts = [w for hertz, w in powers.items() if abs(hertz - frequency) <= SAME_FREQUENCY * hertz]
        if powers and not watts:
            raise source.table.rows.error(
                source.table.lines[port],
                f"no incident power is given at {frequency_text(frequency)}. Export it again.",
            )
        scales[port] /= np.sqrt(watts[0] if watts else 1.0)
    return scales, True


def _far_fields(ports: PortFields, scales: np.ndarray, shifts: np.ndarray | None) -> FarFields:
    """The ports' fields on the sphere. `shifts` (N, 3) are the positions whose phases they still hold."""
    for port, (grid, name) in enumerate(zip(ports.grids, ports.names, strict=True)):
        report("Arranging the embedded patterns", port / len(scales))
        try:
            folded = (grid if shifts is None else about_its_port(grid, shifts[port])).folded()
        except InputError as error:
            raise no_phase(name, error) from None
        if not port:
            _check_coverage(folded, name)
            values = np.empty((*folded.values.shape, len(scales)), np.complex64)
        values[..., port] = folded.values * scales[port]
    theta, above = folded.theta, np.count_nonzero(folded.theta <= 90)
    horizon = np.abs(values[above - 1]).max()
    if theta[above - 1] == 90 and all(np.abs(row).max() < _ZERO * horizon for row in values[above:]):
        return FarFields(theta[:above], folded.phi, values[:above], _GROUND_FADE)
    return FarFields(theta, folded.phi, values)


def _check_coverage(folded: FieldGrid, name: str) -> None:
    if (gap := widest_gap(folded.phi)) > WIDEST_PHI_GAP:
        raise no_phase(name, f"it has a gap of {gap:g}° in φ")
    theta = folded.theta
    if theta[-1] < 90 or len(theta) < 2 or theta[0] > ONE_STEP * (theta[1] - theta[0]):
        raise no_phase(name, f"its θ only runs from {theta[0]:g}° to {theta[-1]:g}°")


def _report_coverage(fields: FarFields, name: str) -> None:
    step = max(np.diff(fields.theta).max(), widest_gap(fields.phi))
    if step > _COARSE_STEP:
        log.warning(
            f"{name} has steps of up to {step:g}°. Coupling may ripple the patterns faster than that."
        )
    if not reaches_the_back(fields.theta):
        log.warning(
            f"{name} has no field past θ = {fields.theta[-1]:g}°, so directivity counts no power there. "
            "Unless the array is on a ground plane, export the whole sphere."
        )
    if fields.broken_poles:
        log.warning(
            f"{name}: at θ = {fields.broken_poles[0]:g}° a port's field changes direction with φ, as no "
            "antenna's does. Check that the components are named rightly."
        )
