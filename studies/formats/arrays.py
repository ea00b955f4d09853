"""Arrays to and from the files that engineers exchange."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from objectives.geometry.array import Array
from objectives.messages import InputError, keyword, log
from studies.formats.element_tables.assembly import assemble
from studies.formats.element_tables.normals import read_roll
from studies.formats.element_tables.pattern_column import site_elements, with_pattern_column
from studies.formats.output import check_csv_name
from studies.formats.patterns.files import own_file_first, read_elements
from studies.formats.registry import read_element_file
from studies.formats.solver_results.embedded_sets import read_embedded
from studies.formats.units import frequency_text, parse_frequency


def read_band(
    file: str | Path,
    frequencies: list[float],
    *,
    element: str | Path | None,
    unit: str | None,
    normal: str | None,
    pattern_values: str | None,
    roll_deg: float | None,
    embedded: bool | None = None,
    phase_origin: str | None = None,
    network: str | Path | None = None,
) -> list[Array]:
    """The table's array at each of the rising frequencies, or once. None is an option that is not given."""
    if embedded and (element or roll_deg):
        unused = keyword("element" if element else "roll_deg")
        raise InputError(f"embedded patterns are the elements, in the array's own axes. Leave out {unused}.")
    if not embedded and (phase_origin is not None or network is not None):
        unused = keyword("network" if phase_origin is None else "phase_origin")
        raise InputError(
            f"{unused} is for embedded patterns. Add {keyword('embedded', True)}, or leave it out."
        )
    source, beside = read_element_file(Path(file)), Path(file).parent
    if not embedded:
        source = with_pattern_column(source, str(element) if element else None, beside)
    if not frequencies and source.frequency:
        log.info(f"{source.table.name}: its own frequency, {frequency_text(source.frequency)}, is used.")
        frequencies = [source.frequency]
    if embedded:
        options = {"unit": unit, "normal": normal, "pattern_values": pattern_values}
        return read_embedded(
            source, beside, frequencies, phase_origin=phase_origin, network=network, **options
        )
    if source.is_element_map:
        log.info(
            f"{source.table.name}: only the positions are used. {keyword('embedded', True)} reads its files."
        )
    own_roll, roll_deg = read_roll(source, normal), roll_deg or 0.0
    if own_roll is not None and own_roll.any() and roll_deg:
        log.warning(
            f"{source.table.name}: {keyword('roll_deg')} adds to the table's own roll. "
            "A study's layout holds the whole roll already, unless release 1.0.0 wrote it."
        )
    dims = len(source.axes)
    if own_roll is not None and dims == 2:
        roll_deg += float(own_roll[0])
    if "pattern" in source.columns:
        elements = site_elements(source, beside, frequencies, pattern_values, roll_deg)
    else:
        spec = own_file_first(str(element or "cos"))
        elements = read_elements(spec, frequencies, values=pattern_values, roll_deg=roll_deg, dims=dims)
    array = assemble(source, elements[-1], frequencies[-1] if frequencies else None, unit, normal)
    ratios = [frequency / frequencies[-1] for frequency in frequencies] or [1.0]
    return [array.scaled(ratio, each) for ratio, each in zip(ratios, elements, strict=True)]


def read_array(
    file: str | Path,
    *,
    element: str | Path = "cos",
    frequency: str | float | None = None,
    unit: str | None = None,
    normal: str | float | Sequence[float] | None = None,
    pattern_values: str | None = None,
    roll_deg: float = 0.0,
    embedded: bool = False,
    phase_origin: str | None = None,
    network: str | Path | None = None,
) -> Array:
    """Read an element table, as `hemiopt evaluate` does.

    Parameters
    ----------
    file : str or Path
        A text or .xlsx table with a row for each element: `x,z,normal_deg` for a 2D array, or
        `x,y,z,nx,ny,nz` for a 3D one, and optionally `panel`, `roll_deg` and `pattern`. Other formats
        are recognised from their content, and docs/formats.md lists them. "-" is standard input.
    element : str or Path
        "cos", "cos^q", "isotropic", "patch", "dipole" or a pattern file. The default gives way to a
        table's `pattern` column.
    frequency : str or float, optional
        Such as "28 GHz", or a number in Hz. It turns physical lengths into wavelengths, and picks
        the nearest pattern in a file that holds several. By default, the one that the table states.
    unit : str, optional
        The unit of length, such as "mm", for a table that states none. By default, wavelengths.
    normal : str, float or sequence of 3 floats, optional
        For a table without normals, the way that every element faces: an axis such as "+z", an angle
        in degrees from +z toward +x in 2D, or (nx, ny, nz) in 3D.
    pattern_values : {"db", "power", "field"}, optional
        What the pattern file's values are, if it does not say.
    roll_deg : float
        Turns the pattern about each element's normal, from its x axis toward its y axis, in degrees.
        A table's `roll_deg` adds to it.
    embedded : bool
        The table's `pattern` column, an HFSS element map or PyAEDT's metadata file names each port's
        far field from a solver, in the array's axes. See docs/coupling.md.
    phase_origin : {"element", "array"}, optional
        With `embedded`, whether each file's phases refer to its port's position or to the origin. By
        default, as the format has it, or else as the phases show.
    network : str or Path, optional
        With `embedded`, a Touchstone file of the ports' S-matrix. It needs scikit-rf.

    Returns
    -------
    Array
        The elements in the order of the rows, with positions in wavelengths, (N, 2) or (N, 3).

    Raises
    ------
    InputError
        If a file cannot be used, or could mean two things. The message gives the line and the cause.

    Examples
    --------
    >>> import hemiopt
    >>> from pathlib import Path
    >>> _ = Path("pair.csv").write_text("x [mm],z [mm],normal_deg\\n-5,0,-30\\n5,0,30\\n")
    >>> array = hemiopt.read_array("pair.csv", frequency="15 GHz")
    >>> array.positions.round(2).tolist()
    [[-0.25, 0.0], [0.25, 0.0]]
    """
    frequencies = [] if frequency is None else [parse_frequency(frequency)]
    return read_band(
        file,
        frequencies,
        element=None if element == "cos" else element,
        unit=unit,
        normal=None if normal is None else ",".join(map(str, np.ravel(normal))),
        pattern_values=pattern_values,
        roll_deg=roll_deg,
        embedded=embedded,
        phase_origin=phase_origin,
        network=network,
    )[0]


def layout_format(file: str | Path) -> str:
    """The format that a file's name asks for: "csv", "dxf", "mat" or "stl"."""
    from studies.formats import layouts  # with pandas, which reading an array does not need

    suffix = Path(file).suffix.lower()[1:]
    if suffix in layouts.FORMATS:
        return suffix
    check_csv_name(Path(file), ", .dxf, .mat or .stl")
    return "csv"


def write_array(
    array: Array,
    file: str | Path,
    *,
    unit: str | None = None,
    frequency: str | float | None = None,
    axes: bool = False,
) -> None:
    """Write an array's layout, as `hemiopt layout` does.

    Parameters
    ----------
    array : Array
        The array. Its element's pattern is not written, but the pattern's roll is.
    file : str or Path
        A name that ends in .dxf gives a CAD drawing, and .mat gives variables for MATLAB's
        `phased.ConformalArray`. Otherwise it is a CSV table that `read_array` reads back.
    unit : str, optional
        The unit of length, such as "mm". By default, wavelengths. A .mat file is always in metres.
    frequency : str or float, optional
        Such as "28 GHz", or a number in Hz. A physical unit and a .mat file need it.
    axes : bool
        Add each element's own x and y axes, after every roll. A .mat file always has them.

    Examples
    --------
    >>> import hemiopt
    >>> from pathlib import Path
    >>> array = hemiopt.Array([[-0.25, 0], [0.25, 0]], [-30, 30])
    >>> hemiopt.write_array(array, "pair.csv")
    >>> print(Path("pair.csv").read_text(), end="")
    x,z,normal_deg
    -0.25,0.0,-30.0
    0.25,0.0,30.0
    """
    from studies.formats import layouts
    from studies.storage import folder

    if not isinstance(array, Array):
        raise InputError(f"the first argument is an Array, not a {type(array).__name__}.")
    hertz = None if frequency is None else parse_frequency(frequency)
    content = layouts.layout_bytes(array, layout_format(file), unit=unit, frequency=hertz, axes=axes)
    folder.save(Path(file), content)
