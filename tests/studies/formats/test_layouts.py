import io
import sys

import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from objectives.geometry.array import Array
from objectives.messages import InputError
from studies.formats.arrays import read_array
from studies.formats.layouts import layout_bytes, layout_table

ONE_CENTIMETRE = 29.9792458e9
PLANE = Array([[-1 / 3, 0], [0.5, 1.125]], [-60, 100 / 3], panels=[0, 2])
SOLID = Array([[0, 1 / 7, 0], [0.5, 0, 1]], [[0, 1, 1], [-1, 0, 0]], roll_deg=[0, 12.5])


def test_headers():
    assert list(layout_table(PLANE)) == ["x", "z", "normal_deg", "panel"]
    table = layout_table(SOLID, unit="Millimetres", frequency=ONE_CENTIMETRE)
    assert list(table) == ["x [mm]", "y [mm]", "z [mm]", "nx", "ny", "nz", "roll_deg"]
    assert table["x [mm]"][1] == pytest.approx(5)


@pytest.mark.parametrize("unit", [None, "m", "µm", "in"])
@pytest.mark.parametrize("array", [PLANE, SOLID])
def test_csv_reads_back(tmp_path, array, unit):
    path = tmp_path / "layout.csv"
    path.write_bytes(layout_bytes(array, "csv", unit=unit, frequency=28e9))
    again = read_array(path, frequency=28e9)
    assert_allclose(again.positions, array.positions, rtol=0, atol=1e-10)
    assert_allclose(again.frames, array.frames, rtol=0, atol=1e-10)
    assert str(again.panels) == str(array.panels)


def test_dxf():
    ezdxf = pytest.importorskip("ezdxf")
    drawing = ezdxf.read(
        io.StringIO(layout_bytes(PLANE, "dxf", unit="mm", frequency=ONE_CENTIMETRE).decode())
    )
    points, lines = (drawing.modelspace().query(kind) for kind in ("POINT", "LINE"))
    assert drawing.units == ezdxf.units.MM
    assert [point.dxf.layer for point in points] == ["PANEL_0", "PANEL_2"]
    assert_allclose(points[1].dxf.location.xyz, [5, 11.25, 0])
    assert_allclose((lines[0].dxf.end - lines[0].dxf.start).xyz, [-2.5 * 0.75**0.5, 1.25, 0])


def test_dxf_names_its_missing_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "ezdxf.filemanagement", None)
    with pytest.raises(InputError, match="pip install"):
        layout_bytes(PLANE, "dxf")


@pytest.mark.parametrize(
    ("array", "second", "normals"),
    [
        (PLANE, [0.005, 0, 0.01125], [[180, 0], [30, 170 / 3]]),
        (SOLID, [0.005, 0, 0.01], [[90, 180], [45, 0]]),
    ],
)
def test_mat_is_in_metres_azimuth_and_elevation(array, second, normals):
    variables = loadmat(io.BytesIO(layout_bytes(array, "mat", frequency=ONE_CENTIMETRE)))
    assert_allclose(variables["ElementPosition"][:, 1], second)
    assert_allclose(variables["ElementNormal"], normals)


@pytest.mark.parametrize(("format", "message"), [("mat", "needs a frequency"), ("dfx", "Did you mean 'dxf'")])
def test_what_cannot_be_written(format, message):
    with pytest.raises(InputError, match=message):
        layout_bytes(PLANE, format)
