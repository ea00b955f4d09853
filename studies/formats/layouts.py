"""An array handed over: as a table, a CAD drawing or a MATLAB file."""

import io

import numpy as np
import pandas

from objectives.geometry.array import Array
from objectives.messages import InputError, keyword, suggestion
from studies.formats.output import csv_bytes
from studies.formats.units import WAVELENGTHS, length_unit, wavelengths_per

FORMATS = ("csv", "dxf", "mat")

_INSUNITS = {WAVELENGTHS: 0, "in": 1, "ft": 2, "mm": 4, "cm": 5, "m": 6, "mil": 9, "um": 13}
_NORMAL_WAVELENGTHS = 0.25


def layout_table(
    array: Array, *, unit: str | None = None, frequency: float | None = None
) -> pandas.DataFrame:
    """The element table, in wavelengths or in `unit`, as `read_array` reads it."""
    name = length_unit(unit)
    suffix = "" if name == WAVELENGTHS else f" [{name}]"
    positions = array.positions / wavelengths_per(name, frequency)
    axes = "xyz" if array.dims == 3 else "xz"
    columns = {axis + suffix: column + 0.0 for axis, column in zip(axes, positions.T, strict=True)}
    if array.dims == 2:
        columns["normal_deg"] = np.degrees(np.arctan2(*array.normals.T)).round(12) + 0.0
    else:
        columns |= {f"n{axis}": column + 0.0 for axis, column in zip(axes, array.normals.T, strict=True)}
    optional = {"panel": array.panels, "roll_deg": array.roll_deg}
    return pandas.DataFrame(columns | {key: column for key, column in optional.items() if column is not None})


def layout_bytes(
    array: Array, format: str, *, unit: str | None = None, frequency: float | None = None
) -> bytes:
    """The content of a "csv", "dxf" or "mat" file. A "mat" file is in metres, whatever `unit` is."""
    match format.lower():
        case "csv":
            return csv_bytes(layout_table(array, unit=unit, frequency=frequency))
        case "dxf":
            return _dxf(array, length_unit(unit), frequency)
        case "mat":
            return _mat(array, frequency)
    raise InputError(f"'{format}' is not a layout format. {suggestion(format, FORMATS)}")


def _dxf(array: Array, unit: str, frequency: float | None) -> bytes:
    """A point and a line along the normal for each element. A 2D array's z is the drawing's y."""
    try:
        from ezdxf.filemanagement import new
    except ImportError:
        raise InputError(
            'writing DXF needs the ezdxf package. Install it with: pip install "ezdxf>=1.3" '
            "(it is hemiopt's extra 'dxf')."
        ) from None
    scale = wavelengths_per(unit, frequency)
    drawing = new(units=_INSUNITS[unit])
    drawing.header["$PDMODE"] = 3
    drawing.header["$PDSIZE"] = _NORMAL_WAVELENGTHS / 2 / scale
    layers = ["ELEMENTS"] * len(array) if array.panels is None else [f"PANEL_{p}" for p in array.panels]
    for index, layer in enumerate(dict.fromkeys(layers)):
        drawing.layers.add(layer, color=index % 6 + 1)
    space = drawing.modelspace()
    tips = array.positions + _NORMAL_WAVELENGTHS * array.normals
    for position, tip, layer in zip(array.positions / scale, tips / scale, layers, strict=True):
        space.add_point(position.tolist(), dxfattribs={"layer": layer})
        space.add_line(position.tolist(), tip.tolist(), dxfattribs={"layer": layer})
    stream = io.StringIO()
    drawing.write(stream)
    return drawing.encode(stream.getvalue())


def _mat(array: Array, frequency: float | None) -> bytes:
    """phased.ConformalArray measures azimuth from +x toward +y, and elevation from the xy plane."""
    from scipy.io import savemat

    if frequency is None:
        raise InputError(
            "a .mat layout is in metres, so it needs a frequency. "
            f"Give one, such as {keyword('frequency', '28 GHz')}."
        )
    positions, (nx, ny, nz) = (
        (vectors if array.dims == 3 else np.insert(vectors, 1, 0.0, axis=1)).T + 0.0
        for vectors in (array.positions, array.normals)
    )
    optional = {"Panel": array.panels, "Roll": array.roll_deg}
    variables = {
        "ElementPosition": positions / wavelengths_per("m", frequency),
        "ElementNormal": np.degrees([np.arctan2(ny, nx), np.arctan2(nz, np.hypot(nx, ny))]),
        "Frequency": float(frequency),
        **{name: column.astype(float) for name, column in optional.items() if column is not None},
    }
    stream = io.BytesIO()
    savemat(stream, variables)
    return stream.getvalue()
