import io
import json
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.io import loadmat

from objectives.geometry.array import Array
from objectives.geometry.directions import unit_vectors
from objectives.messages import InputError
from studies import run
from studies.cli import hemiopt as command
from studies.formats.arrays import read_array, write_array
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


def test_the_array_comes_before_the_file():
    with pytest.raises(InputError, match="first argument is an Array, not a str"):
        write_array("layout.csv", PLANE)


#: Both halves of a 2D array; and in 3D a slope, a roll of its own, and tops that are flat or nearly so.
TABLES = {
    2: "x,z,normal_deg\n-0.5,0,-60\n0,0.3,0\n0.5,0,40\n0,-0.5,180",
    3: "x,y,z,nx,ny,nz,roll_deg\n0,0,0,-1,1,1,0\n0.5,0,0,1,0,0,25\n0,0.5,0,0,0,1,0\n0.5,0.5,0,0,4e-8,1,10\n"
    "1,0,0,-1e-4,1e-4,1,0\n1,0.5,0,-1e-3,1e-3,1,0\n1,1,0,0,1e-7,-1,0",
}
DIRECTIONS = np.radians([[10, 50, 75, 120], [20, 130, 250, 310]])


def lopsided(x, y, z):
    return 1.5 + z + 0.3 * x + 0.2 * y


@pytest.fixture
def rolled(tmp_path, monkeypatch):
    """A function that reads a table with a pattern of no symmetry, which is in pattern.csv."""
    monkeypatch.chdir(tmp_path)
    angles = [(theta, phi) for theta in range(0, 181, 10) for phi in range(0, 360, 15)]
    rows = "".join(f"{t},{p},{lopsided(*unit_vectors(*np.radians([t, p])))}\n" for t, p in angles)
    Path("pattern.csv").write_text("theta,phi,field\n" + rows)

    def read(dims, roll_deg):
        Path("table.csv").write_text(TABLES[dims])
        return read_array("table.csv", element="pattern.csv", roll_deg=roll_deg)

    return read


def fields(array):
    found = array.element.field(array.frames, unit_vectors(*DIRECTIONS[: array.dims - 1]))
    return found / found.max()


def assert_same_hardware(array, x_axes, normals):
    """The pattern, set up along these axes, gives the array's own fields."""
    directions = unit_vectors(DIRECTIONS[0], DIRECTIONS[1] * (array.dims == 3))
    found = lopsided(*(axes @ directions for axes in (x_axes, np.cross(normals, x_axes), normals)))
    assert_allclose(found / found.max(), fields(array), atol=2e-3)


@pytest.mark.parametrize("dims", [2, 3])
def test_a_table_carries_the_patterns_roll(rolled, caplog, dims):
    array = rolled(dims, 70)
    for _ in range(2):
        write_array(array, "layout.csv")
        array = read_array("layout.csv", element="pattern.csv")
        assert_allclose(fields(array), fields(rolled(dims, 70)), atol=1e-4)
    caplog.clear()
    further = read_array("layout.csv", element="pattern.csv", roll_deg=20)
    assert "adds to the table's own roll" in caplog.text
    assert_allclose(fields(further), fields(rolled(dims, 90)), atol=1e-4)


@pytest.mark.parametrize("roll_deg", [0, 70])
@pytest.mark.parametrize("dims", [2, 3])
def test_mat_describes_the_same_hardware(rolled, dims, roll_deg):
    array = rolled(dims, roll_deg)
    variables = loadmat(io.BytesIO(layout_bytes(array, "mat", frequency=1e9)))
    azimuth, elevation = np.radians(variables["ElementNormal"])
    normals, down = (unit_vectors(angle - elevation, azimuth).T for angle in (np.pi / 2, np.pi))
    roll = np.radians(variables["Roll"]).T
    x_axes = down * np.cos(roll) + np.cross(normals, down) * np.sin(roll)
    assert_same_hardware(array, x_axes, normals)
    assert_allclose(variables["ElementXAxis"].T, x_axes, atol=1e-6)
    assert_allclose(variables["ElementYAxis"].T, np.cross(normals, x_axes), atol=1e-6)


@pytest.mark.parametrize("dims", [2, 3])
def test_dxf_describes_the_same_hardware(rolled, dims):
    ezdxf = pytest.importorskip("ezdxf")
    array = rolled(dims, 70)
    space = ezdxf.read(io.StringIO(layout_bytes(array, "dxf").decode())).modelspace()
    normals = np.array([(line.dxf.end - line.dxf.start).normalize().xyz for line in space.query("LINE")])
    ends = [list(line.points()) for line in space.query("POLYLINE[layer=='X_AXES']")]
    x_axes = np.array([(end - start).normalize().xyz for start, end in ends])
    if dims == 2:
        x_axes, normals = (vectors[:, [0, 2, 1]] * [1, -1, 1] for vectors in (x_axes, normals))
    assert_same_hardware(array, x_axes, normals)


@pytest.mark.parametrize(
    "array",
    [
        'family = "angle"\nelements = 9\nlength = 4',
        'family = "pyramid"\nelements = 16\n[parameters]\nfaces = 4',
    ],
    ids=["2D", "3D"],
)
def test_a_rolled_studys_layout_scores_as_the_study_does(rolled, array):
    def hemiopt(words):
        return CliRunner().invoke(command, words, catch_exceptions=False).stdout

    Path("study.toml").write_text(f'[array]\nelement = "pattern.csv"\nroll_deg = 70\n{array}\n')
    run("study.toml", "study", trials=2)
    hemiopt("layout study -o layout.csv")
    exported = json.loads(hemiopt("evaluate layout.csv --element pattern.csv --json"))
    stored = json.loads(hemiopt("evaluate study --json"))
    assert exported["min_db"] == pytest.approx(stored["min_db"], abs=0.005)


@pytest.mark.parametrize("dims", [2, 3])
def test_a_tables_axes_describe_the_same_hardware(rolled, dims):
    array = rolled(dims, 70)
    table = layout_table(array, axes=True)
    assert list(table) == [*layout_table(array), "xx", "xy", "xz", "yx", "yy", "yz"]
    x_axes, y_axes = (table[[f"{axis}{each}" for each in "xyz"]].to_numpy() for axis in "xy")
    normals = np.cross(x_axes, y_axes)
    assert_allclose(normals[:, :: 4 - dims], array.normals, atol=1e-12)
    assert_same_hardware(array, x_axes, normals)


def read_stl(path):
    """The normal and the corners of each facet, (T, 4, 3), read field by field."""
    content = Path(path).read_bytes()
    assert not content.startswith(b"solid")
    assert len(content) == 84 + 50 * struct.unpack_from("<I", content, 80)[0]
    return np.array([facet[:12] for facet in struct.iter_unpack("<12fH", content[84:])]).reshape(-1, 4, 3)


@pytest.mark.parametrize(
    "array",
    [{"family": "angle", "length": 4}, {"family": "frustum", "elements": 30}],
    ids=["2D", "3D"],
)
def test_the_elements_lie_on_the_stl_and_face_its_way(tmp_path, caplog, array):
    caplog.set_level("INFO", "hemiopt")
    study = run({"array": array | {"placement": "panel"} if "length" in array else array}, tmp_path, trials=2)
    words = ["layout", str(tmp_path), "--trial", "1", "--unit", "mm", "--frequency", str(ONE_CENTIMETRE)]
    CliRunner().invoke(command, [*words, "-o", str(tmp_path / "a.STL")], catch_exceptions=False)
    assert "import it in mm" in caplog.text
    study.write_layout(tmp_path / "b.stl", 1, unit="mm", frequency=ONE_CENTIMETRE)
    assert (tmp_path / "a.STL").read_bytes() == (tmp_path / "b.stl").read_bytes()

    normals, first, second, third = read_stl(tmp_path / "b.stl").transpose(1, 0, 2)
    to_shares = np.linalg.inv(np.stack([second - first, third - first, normals], axis=2))
    assert (np.linalg.det(to_shares) > 0).all()  # the corners run anticlockwise about the normal
    layout = study.layout(1)
    positions, facing = (
        v if layout.dims == 3 else np.insert(v, 1, 0, 1) for v in (layout.positions, layout.normals)
    )
    for position, normal in zip(10 * positions, facing, strict=True):
        u, v, height = np.einsum("tij,tj->it", to_shares, position - first)
        is_under = (np.minimum(np.minimum(u, v), 1 - u - v) > -1e-4) & (np.abs(height) < 1e-4)
        assert (normals[is_under] @ normal).max() == pytest.approx(1, abs=1e-5)


def test_stl_needs_a_study_and_has_no_axes(tmp_path):
    study = run({"array": {"family": "angle", "length": 2}}, tmp_path / "study", trials=1)
    for keywords, message in [({"axes": True}, "Leave out `axes`"), ({"unit": "mm"}, "needs a frequency")]:
        with pytest.raises(InputError, match=message):
            study.write_layout(tmp_path / "support.stl", **keywords)
    with pytest.raises(InputError, match="write_layout"):
        write_array(PLANE, tmp_path / "support.stl")
    assert not (tmp_path / "support.stl").exists()


@pytest.mark.parametrize("polarization", [None, "y"])
def test_a_polarised_studys_layout_has_its_axes_unasked(tmp_path, polarization):
    ezdxf = pytest.importorskip("ezdxf")
    array = {"family": "pyramid", "elements": 12} | ({"element_polarization": "y"} if polarization else {})
    study = run({"array": array}, tmp_path, trials=1)
    for name in ("layout.csv", "layout.dxf"):
        study.write_layout(tmp_path / name)
    assert ("xx,xy,xz,yx,yy,yz\n" in (tmp_path / "layout.csv").read_text()) == bool(polarization)
    assert ("X_AXES" in ezdxf.readfile(tmp_path / "layout.dxf").layers) == bool(polarization)
    asked = CliRunner().invoke(command, ["layout", str(tmp_path), "--axes"]).stdout
    assert asked.startswith("x,y,z,nx,ny,nz,panel,xx,xy,xz,yx,yy,yz\n")
