import io
from pathlib import Path
from unittest.mock import Mock
from xml.etree.ElementTree import ParseError

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from objectives.messages import InputError
from studies.formats.arrays import read_array

ONE_MILLIMETRE = 299.792458e9


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "array.csv"
        path.write_text(text, encoding="utf-8")
        return read_array(path, **{"element": "cos", "frequency": ONE_MILLIMETRE} | options)

    return read


@pytest.fixture
def lopsided(tmp_path):
    """A pattern file that is not symmetric about the normal."""
    path = tmp_path / "lopsided.csv"
    path.write_text(
        "theta,field\n" + "".join(f"{t},{2 + np.sin(np.radians(t))}\n" for t in range(-180, 180, 30))
    )
    return path


def assert_is_the_pair(array):
    assert_allclose(array.positions, [[-0.5, 0], [0, 1.125]])
    assert_allclose(array.normals, [[-0.5, np.sqrt(0.75)], [0, 1]])


@pytest.mark.parametrize(
    "text",
    [
        "x,z,normal_deg\n-0.5,0,-30\n0,1.125,0",
        "sep=;\nX;Z;Normal (°)\n-0,5;0;-30\n;;\n0;1,125;0\n",
        'x,z,normal_deg\n"-0,5",0,-30\n0,"1,125",0\n',
        "normal_deg\tname\tz\tx\n-30\tleft one\t0\t−0.5\n0\t\t1.125\t0\n",
        "The x and z of a pair\nby me, today\n\nx [mm]  z (mm)  normal\n-.5 0 -30 # edge\n% top\n0 1.125 0\n",
        "# x z normal_deg\n-5e-1 0 -3e1\n0 1.125 0\n",
        "# x,z,normal_deg in that order\n#,x_cm,z_mm,normal_deg,\n1,-0.05,0,-30,\n2,0,1.125,0\n",
        "x,z,normal_deg\n-500 µm,0,-30deg\n0,1.125mm,0\n",
        "x,z,normal\ncm,mm,rad\n-0.05,0,-0.5235987756\n0,1.125,0\n",
        "x,z,nx,nz\n-0.5,0,-1,1.7320508076\n0,1.125,0,7\n",
        'x,z,normal_deg,note\n-0.5,0,-30,"two\nlines, quoted"\n0,1.125,0,5" wide\n',
        "| x | z | normal_deg |\n|---|---|---|\n| -0.5 | 0 | -30 |\n| 0 | 1.125 | 0 |\n",
    ],
)
def test_ways_to_write_one_table(read, text):
    assert_is_the_pair(read(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,z,normal_deg\n0,0,0\nNaN,0,0", "line 3: .*'NaN' is not a finite"),
        ("x,z,normal_deg\n0,0,0\n#N/A,0,0", "line 3: .*'#N/A' is not a number"),
        ("x,z,normal_deg\n0,,0", "line 2: in column 'z', the cell is empty"),
        ("x,z,normal_deg\n1_0,0,0", "line 2: .*not a number"),
        ("x,z,normal_deg\n0,0,0\n0.5,0", "line 3: .*cut short"),
        ("x,z,normal_deg\n0,5,0,0", "line 2: .*decimal commas"),
        ("x;z;normal_deg\n1,234;0;0", "line 2: .*thousands"),
        ("x;z;normal_deg\n1.234;0,5;0", "line 2: .*thousands"),
        ('x,z,normal_deg,note\n0,0,0,"open\n1,0,0,shut', "line 2: a quotation mark"),
        ("x,z,X [mm],normal_deg\n0,0,0,0", "line 1: .*same thing"),
        ("x [mm],z,normal_deg\n1,1,0", "line 2: .*no unit"),
        ("x [mm],z [mm],normal_deg\n1 cm,1,0", "line 2: .*agree"),
        ("x [yd],z,normal_deg\n1,1,0", "line 1: .*not a unit of length"),
        ("x,y,z,normal_deg\n0,0,0,0", "line 1: .*nx,ny,nz"),
        ("x,z,nx,ny,nz\n0,0,0,0,1", "line 1: .*nx,nz"),
        ("x,z,nx,nz\n0,0,0,0", "line 2: the normal is zero"),
        ("x,z,xx,xy,xz,yx,yy,yz\n0,0,1,0,0,0,0,1", "line 2: .*face along y"),
        ("x,z,normal,pattern,pattern_file\n0,0,0,cos,a.ffd", "line 1: .*'pattern_file' give the same"),
        ("x,z\n0,0", "line 1: .*normal="),
        ("Title\nx,b,angle\n0,0,0", "line 2: .*not a known header"),
        ("0,0,0\n1,0,0", "line 1: .*no normals"),
        ("x,z,normal_deg\n", "no rows"),
        ("\n", "empty"),
        ("x,z,normal_deg\n0,0,0\n9000,0,0", "wavelengths across"),
    ],
)
def test_doubtful_tables_name_the_file_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"array\.csv.*{message}"):
        read(text)


def test_a_number_in_place_of_a_word_is_refused(read, lopsided):
    with pytest.raises(InputError, match=r"'0\.001' is not a unit of length"):
        read("x,z,normal_deg\n2,0,0", unit=1e-3)
    with pytest.raises(InputError, match="'20' is not a kind of pattern values"):
        read("x,z,normal_deg\n2,0,0", element=lopsided, pattern_values=20)


def test_unit_is_for_a_table_that_states_none(read):
    assert read("x,z,normal_deg\n2,0,0", unit="cm").positions[0, 0] == pytest.approx(20)
    with pytest.raises(InputError, match="gives mm but `unit` gives cm"):
        read("x_mm,z_mm,normal_deg\n2,0,0", unit="cm")
    with pytest.raises(InputError, match="frequency="):
        read("x_mm,z_mm,normal_deg\n2,0,0", frequency=None)


@pytest.mark.parametrize(
    ("header", "normal", "expected"),
    [
        ("x,z,w", "90", [1, 0]),
        ("x,z,w", "-z", [0, -1]),
        ("x,y,z", "+Y", [0, 1, 0]),
        ("x,y,z", "3, 0,4", [0.6, 0, 0.8]),
    ],
)
def test_one_normal_for_all(read, header, normal, expected):
    assert_allclose(read(f"{header}\n0,0,0", normal=normal).normals, [expected], atol=1e-15)


@pytest.mark.parametrize(
    ("header", "normal"), [("x,z,w", "0,0,1"), ("x,y,z", "30"), ("x,y,z", "0,0,0"), ("x,z,normal_deg", "0")]
)
def test_a_normal_that_does_not_fit(read, header, normal):
    with pytest.raises(InputError, match="normal"):
        read(f"{header}\n0,0,0", normal=normal)


def test_hfss_element_map(read, caplog):
    text = "Source Name   File Name   X   Y   Z\nA[1,1]p:1 e_1 0 0 0  \nA[1,2]p:1 e_2 0 5.0e-04  0  \n"
    assert_allclose(read(text, element="isotropic", unit="m").positions, [[0, 0, 0], [0, 0.5, 0]])
    assert "apart" not in caplog.text
    read(text, element="isotropic")
    assert "0.0005 wavelengths apart" in caplog.text


@pytest.mark.parametrize(
    ("labels", "panels"), [(["P10", "p2", "P2"], [1, 0, 0]), (["7", "3.0", "7"], [7, 3, 7])]
)
def test_panels(read, labels, panels):
    rows = "".join(f"{x},0,0,{label}\n" for x, label in enumerate(labels))
    assert read("x,z,normal_deg,panel\n" + rows).panels.tolist() == panels


def test_repeated_and_commented_rows_are_warned_of(read, caplog):
    assert len(read("x,z,normal_deg\n0,0,0\n#1,0,0\n0,0,0")) == 2
    assert "line 3: 1 row(s) marked as comments" in caplog.text
    assert "lines 2 and 4" in caplog.text


def test_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Elements")
    for row in [
        ["Pair"],
        [],
        [None, "x", "z", "normal_deg"],
        [None, -0.5, 0, "-30", "edge"],
        [None, 0, 1.125, 0],
    ]:
        sheet.append(row)
    path = tmp_path / "array.xlsx"
    book.save(path)
    assert_is_the_pair(read_array(path, element="cos"))
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable workbook"):
        read_array(path, element="cos")


def test_standard_input(monkeypatch):
    data = "x,z,normal_deg\n-0.5,0,-30\n0,1.125,0".encode("utf-16")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert_is_the_pair(read_array(Path("-"), element="cos"))


def test_fractional_panel_labels_stay_apart(read):
    assert read("x,z,normal_deg,panel\n0,0,0,1.2\n1,0,0,1.7\n2,0,0,1.2\n3,0,0,1").panels.tolist() == [
        1,
        2,
        1,
        0,
    ]


@pytest.mark.parametrize(
    "note",
    [
        "# unit: centimetres",
        "% All dimensions are in cm.",
        "Units,cm",
        "Array layout (cm)",
        "// units = CM; phase in degrees",
        "# spacing in wavelengths, positions in cm",
        "# gap (mm): 3\n# thickness in mil\n# coordinates in cm",
        "# spacing 5, units: cm",
        "# patch size 3 x 3; positions in cm",
        "# Element positions, cm",
        "# unit='cm'",
        "# units: deg, cm",
        "# unit: cm, 2 elements",
    ],
)
def test_a_unit_in_a_comment_is_used(read, note):
    text = f"{note}\nx,z,normal_deg\n-0.05,0,-30\n0,0.1125,0"
    assert_is_the_pair(read(text))
    with pytest.raises(InputError, match="gives cm but `unit` gives m"):
        read(text, unit="m")


def test_a_unit_in_passing_is_only_for_a_table_that_has_no_other(read, caplog):
    note = "# Two patches, drawn in cm\n"
    assert_is_the_pair(read(f"{note}x_mm,z_mm,normal\n-0.5,0,-30\n0,1.125,0"))
    assert_is_the_pair(read(f"{note}x,z,normal\n-0.5,0,-30\n0,1.125,0", unit="mm"))
    assert not caplog.text
    assert_is_the_pair(read(f"{note}x,z,normal\n-0.05,0,-30\n0,0.1125,0"))
    assert "line 1: cm is taken as the unit" in caplog.text


@pytest.mark.parametrize(
    "note",
    [
        "converted from positions in cm",
        "positions in wavelengths (drawing in cm)",
        "cable length in m; wavelength in cm",
        "dimensions M x N\n# author: M",
        "wavenumber in radians, phase angle in radians",
        "sampling frequency: 100 MHz",
    ],
)
def test_a_comment_about_something_else_changes_nothing(read, caplog, note):
    assert_is_the_pair(read(f"# {note}\nx,z,normal\n-0.5,0,-30\n0,1.125,0"))
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "frequency"),
    [
        ("x,z,normal_deg,unit\n-0.05,0,-30,cm\n0,0.1125,0,cm", ONE_MILLIMETRE),
        ("x,z,normal\n-0.5,0,-0.5235987756\n0,1.125,0\n# angles in radians", None),
        ("# frequency = 299.792458 GHz\nx_mm,z_mm,normal_deg\n-0.5,0,-30\n0,1.125,0", None),
        ("x_mm,z_mm,normal_deg,freq_GHz\n-0.5,0,-30,299.792458\n0,1.125,0,299.792458", None),
        ("# frequency: 1 GHz\nx_mm,z_mm,normal_deg\n-0.5,0,-30\n0,1.125,0", ONE_MILLIMETRE),
        ("# frequency: 1 GHz\nx,z,normal_deg\n-0.25,0,-30\n0,0.5625,0", 2e9),
        ("# 5 mm thick, in MIL-STD housing\nx,z,normal_deg,unit\n-0.5,0,-30,7\n0,1.125,0,8", None),
        ("x,z,normal_deg,tilt,rotation,phase_deg,pitch_mm\n-0.5,0,-30,-30,0,45,5\n0,1.125,0,0,0,9,5", None),
    ],
)
def test_what_a_table_states_is_used(read, text, frequency):
    assert_is_the_pair(read(text, frequency=frequency))


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,normal_theta,normal_phi\n0,0,0,60,90",
        "x,y,z,Normal Az (deg),Normal El (deg)\n0,0,0,90,30",
        "x,y,nx,ny,nz,azimuth,elevation\n0,0,0,1.7320508,1,90,30",
        "# normal: 0 1.7320508 1\ny,z\n0,0",
        "0,0,0,0,0.8660254,0.5,0.1",
    ],
)
def test_ways_to_give_a_3d_normal(read, text):
    assert_allclose(read(text).normals, [[0, 0.75**0.5, 0.5]], atol=1e-7)


@pytest.mark.parametrize(
    "name",
    [
        "Theta",
        "phi_deg",
        "az",
        "El (deg)",
        "tilt",
        "yaw",
        "RotX",
        "rot_z",
        "Rotation",
        "gamma",
        "qx",
        "ux",
        "dir_x",
    ],
)
def test_orientation_columns_are_never_passed_over_in_silence(read, caplog, lopsided, name):
    bare, flat = f"x,y,z,{name}\n0,0,0,25", f"x,y,z,nx,ny,nz,{name}\n0,0,0,0,0,1,25"
    for text, options in ((bare, {"normal": "+z"}), (flat, {"element": lopsided})):
        with pytest.raises(InputError, match="seems to turn the elements"):
            read(text, **options)
        assert len(read(text, **options | {"element": "isotropic"})) == 1
    assert_allclose(read(f"{flat}\n1,0,0,1,0,0,25").normals, [[0, 0, 1], [1, 0, 0]])
    assert f"column '{name}' is not used" in caplog.text


@pytest.mark.parametrize("name", ["tilt", "yaw", "RotX", "pitch_deg", "dir_x"])
def test_normals_that_are_all_alike_may_be_tilted_by_a_column(read, name):
    with pytest.raises(InputError, match="seems to turn the elements"):
        read(f"x,y,z,nx,ny,nz,{name}\n0,0,0,0,0,1,25\n1,0,0,0,0,1,0")


def test_a_roll_under_another_name_is_refused_if_the_pattern_would_notice(read, lopsided):
    with pytest.raises(InputError, match="seems to turn the elements"):
        read("x,y,z,nx,ny,nz,rotation\n0,0,0,0,0,1,25\n1,0,0,1,0,0,0", element=lopsided)


@pytest.mark.parametrize(
    "name",
    ["theta", "phi", "az", "angle", "normal_theta", "n_el", "norm_x", "gain", "phase", "pattern", "freq"],
)
def test_other_columns_leave_a_tables_own_normals_as_they_are(read, lopsided, name):
    assert_is_the_pair(read(f"x,z,normal_deg,{name}\n-0.5,0,-30,2.5\n0,1.125,0,7.1", element=lopsided))


@pytest.mark.parametrize("label", ["patch", "1", "data/Lopsided.csv"])
def test_one_pattern_may_be_named_in_every_row(read, lopsided, label):
    assert_is_the_pair(read(f"x,z,normal,pattern\n-0.5,0,-30,{label}\n0,1.125,0,{label}", element=lopsided))


def test_a_2d_table_may_state_its_normal_in_three_components(read):
    assert_allclose(read("# boresight: 3 0 4\nx,z\n0,0").normals, [[0.6, 0.8]])
    with pytest.raises(InputError, match="out of the xz plane"):
        read("# boresight: 0 3 4\nx,z\n0,0")


@pytest.mark.parametrize(("count", "reason"), [(4097, "4,097 .*limit of 4,096"), (70_000, "70,001 .*16,384")])
def test_too_many_elements_are_refused_before_their_cells_are_checked(read, count, reason):
    with pytest.raises(InputError, match=reason):
        read("x,z,normal_deg\n" + "0,0,?\n" * count)


def test_a_workbook_that_exhausts_memory_is_not_blamed(tmp_path, monkeypatch):
    path = tmp_path / "array.xlsx"
    openpyxl.Workbook().save(path)
    wrapped = TypeError("expected <class 'float'>")
    wrapped.__context__ = MemoryError()
    for error in (MemoryError(), ParseError("out of memory: line 1, column 0"), wrapped):
        monkeypatch.setattr(openpyxl, "load_workbook", Mock(side_effect=error))
        with pytest.raises(MemoryError):
            read_array(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# unit: furlongs\nx,y\n1,0", "line 1: 'furlongs'"),
        ("# unit: 1e-3 m\nx,y\n1,0", "line 1: '1e-3 m'"),
        ("x,y,pattern\n1,0,a\n2,0,b", "line 2: .*neither built in nor a file"),
        ("# unit: m\nx_mm,y_mm\n1,0", "line 1: .*agree"),
        ("# x in mm, y in cm\nx,y\n1,0", "line 1: .*both mm and cm"),
        ("# facing: +x\nx,y\n1,0", r"line 1: .*face \+x"),
        ("x,y,az,el\n1,0,0,0", "line 1: column 'el'"),
        ("x,y,facing\n1,0,left", "line 1: column 'facing'"),
        ("x,y,height\n1,0,2", "line 1: .*no z"),
        ("x,y,element\n1,0,cos^2", "line 1: .*its own pattern"),
        ("x,y,Pattern File\n1,0,a.ffd", "line 2: .*no such file"),
        ("id,x,y\n1,1,0\n2,2,0\nTotal,3,0", "line 4: .*no element"),
        ("x,y,enabled\n1,0,1\n2,0,0", "line 3: .*switched off"),
        ("x,z,roll_deg\n0,0,10\n1,0,20", "line 3: .*share one"),
        ("2\n1 0 0 1 0\n2 0 0 1 0", r"\(HFSS custom array\), line 2: .*no unit"),
        ("3\n1mm 0 0 1 0\n2mm 0 0 1 0", r"\(HFSS custom array\), line 1: 3 elements"),
        ("-0.5,0,-30\n0,0.2,0\n0.5,0,30", "no header.*may be an angle"),
        ("1,0,0\n2,0.5,0\n3,1,0", "no header.*number the rows"),
        ("0,0,0,1,45,0", "no header.*unit length"),
        ("0,0,0,1", "no header.*the 4 columns"),
    ],
)
def test_what_cannot_be_used_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"array\.csv.*{message}"):
        read(text, normal="+z")
