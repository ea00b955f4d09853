"""Embedded patterns and networks, on coupled short dipoles whose fields have a closed form."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import hemiopt
from objectives.geometry.directions import transverse_axes, unit_vectors
from objectives.messages import InputError, reporting
from objectives.settings import Settings
from studies.cli import hemiopt as command
from studies.formats.arrays import read_band
from studies.formats.solver_results import port_fields

#: At this frequency a metre is a wavelength.
HERTZ = 299_792_458
POSITIONS = np.array([[1, 0, 0], [1.6, 0, 0.1], [1, 0.7, 0], [1.6, 0.7, 0.2]])
CURRENTS = np.array([[1, 0, 0], [1, 0, 0], [0.8, 0, 0.6], [0.8, 0.6j, 0]])
COUPLING = 0.8 * np.eye(4) + 0.08j * (1 - np.eye(4))
THETA, PHI = np.meshgrid(np.arange(0, 181, 10), np.arange(0, 361, 10), indexing="ij")
GRID = unit_vectors(np.radians(THETA), np.radians(PHI)).reshape(3, -1)
AIMS = [0, 3, 47, 104], [0, 123, 215, 301]
VOLTS = np.sqrt(376.730313 / (2 * np.pi))
S = 0.1 * np.arange(1, 17).reshape(4, 4) / 16 * np.exp(1j * np.arange(4))


def fields(directions, mixing=COUPLING, ratio=1.0):
    """(2, ports, K), with |field|² as realised gain."""
    alone = np.sqrt(1.5) * np.einsum("cdk,nd->cnk", transverse_axes(directions), CURRENTS)
    return mixing @ (alone * np.exp(2j * np.pi * ratio * POSITIONS @ directions))


def gain_db(ports=slice(None), **options):
    """The greatest realised gain toward `AIMS`, in the best polarisation."""
    toward = fields(unit_vectors(*np.radians(AIMS)), **options)[:, ports].transpose(2, 0, 1)
    return 20 * np.log10(np.linalg.svd(toward, compute_uv=False)[:, 0])


def volts(origin="array", **options):
    """Each port's rows of Eθ and Eφ, (ports, K, 2)."""
    values = VOLTS * fields(GRID, **options)
    if origin == "element":
        values *= np.exp(-2j * np.pi * options.get("ratio", 1) * POSITIONS @ GRID)
    return np.ascontiguousarray(values.transpose(1, 2, 0))


def text_rows(*columns):
    rows = np.column_stack(columns)
    return ("%.6e " * rows.shape[1] + "\n") * len(rows) % tuple(rows.ravel())


def ffd(values, port):
    return f"0 180 19\n0 360 37\nFrequencies 1\nFrequency {HERTZ}\n" + text_rows(values.view(float))


def write_set(ports, write=ffd, **columns):
    for port, values in enumerate(ports):
        Path(f"p{port}.ffd").write_text(write(values, port))
    columns = (
        dict(zip("xyz", POSITIONS.T, strict=True)) | columns | {"pattern": [f"p{n}.ffd" for n in range(4)]}
    )
    rows = [columns, *zip(*columns.values(), strict=True)]
    Path("set.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return "set.csv"


def write_map():
    write_set(volts("element"))
    rows = "".join(f"A[{n},1]P:1 p{n} {x}  {y}  {z}  \n" for n, (x, y, z) in enumerate(POSITIONS))
    Path("map.txt").write_text("Source Name      File Name      X      Y      Z\n" + rows)
    return "map.txt"


def write_network(matrices=None, names=(), ohms=50):
    text = "".join(f"! Port[{n}] = {name}\n" for n, name in enumerate(names, 1)) + f"# Hz S RI R {ohms}\n"
    for hertz, matrix in (matrices or {HERTZ: S}).items():
        text += f"{hertz} " + text_rows(np.ascontiguousarray(matrix, complex).view(float))
    Path(name := f"array.s{len(matrix)}p").write_text(text)
    return name


def read(table, **options):
    return hemiopt.read_array(table, embedded=True, **options)


def model_of(array):
    return Settings(3).model_of(array)


def assert_fields(array):
    toward = unit_vectors(*np.radians(AIMS))
    assert model_of(array).gives_gain
    assert_allclose(model_of(array).fields(toward), fields(toward), atol=1e-3)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("origin", ["element", "array"])
def test_a_tables_origin_is_found_from_its_phases_and_said(origin, caplog):
    caplog.set_level("INFO")
    stages = []
    with reporting(lambda stage, fraction: stages.append(stage)):
        array = read(write_set(volts(origin)))
    assert_fields(array)
    assert_allclose(hemiopt.d_max_db(array, *AIMS, quantity="realized"), gain_db(), atol=0.002)
    assert f'phase_origin="{origin}" is used' in caplog.text
    assert "WARNING" not in caplog.text
    assert stages.count("Reading the embedded patterns") == 4


def test_an_origin_that_the_phases_do_not_show_must_be_given():
    halfway = volts() * np.exp(-1j * np.pi * POSITIONS @ GRID)[..., None]
    with pytest.raises(InputError, match="nothing shows which point"):
        read(write_set(halfway))


def test_a_wrong_origin_or_scale_is_said(caplog):
    with pytest.raises(
        InputError, match=r'would radiate 2\.\d+ times.*with phase_origin="element" it would be 0\.'
    ):
        read(write_map(), phase_origin="array")
    read(write_set(volts()), phase_origin="element")
    assert "but the patterns' phases point to the origin of the array's" in caplog.text

    too_strong = read(write_set(3 * volts()), phase_origin="array")
    assert "The other phase origin does not fit either" in caplog.text
    with pytest.raises(InputError, match="realised gain needs"):
        hemiopt.evaluate(too_strong, quantity="realized")
    read(write_set(0.1 * volts()))
    assert "would radiate at most 0." in caplog.text


def test_mixing_ports_leaves_d_max_alone():
    random = np.random.default_rng(1)
    mixings = [np.eye(4), COUPLING, 0.2 * (random.normal(size=(4, 4)) + 1j * random.normal(size=(4, 4)))]
    arrays = [read(write_set(volts(mixing=mixing)), phase_origin="array") for mixing in mixings]
    alone, *mixed = (hemiopt.d_max_db(array, *AIMS, ndf="all") for array in arrays)
    assert_allclose(mixed, [alone, alone], atol=0.002)


def test_ports_that_are_not_fed_stay_terminated():
    array = read(write_set(volts(), panel=[0, 1, 0, 1], source="abcd"), network=write_network())
    assert_allclose(
        hemiopt.d_max_db(array, *AIMS, panels=[1], quantity="realized"), gain_db([1, 3]), atol=0.002
    )
    part = model_of(array).feeding(array.panels == 1)
    assert part.port_names == ("b", "d")
    assert_allclose(part.scattering, S[1::2, 1::2], atol=1e-7)


def test_an_element_map_is_in_metres_about_each_port():
    array = read(write_map())
    assert_fields(array)
    assert model_of(array).port_names[2] == "A[2,1]P:1"
    with pytest.raises(InputError, match="only for the positions and the frequency"):
        hemiopt.evaluate(array.scaled(1.1))


def test_pyaedt_metadata_gives_the_powers_and_the_network(caplog):
    write_set(0.1 * volts("element"))
    sources = {
        f"P{n}:1": {
            "file_name": f"p{n}.ffd",
            "location": list(map(str, place)),
            "incident_power": {HERTZ: 0.01},
        }
        for n, place in enumerate(POSITIONS)
    }
    order = [2, 0, 3, 1]
    network = write_network({HERTZ: S[np.ix_(order, order)]}, [f"P{n}" for n in order])
    Path("meta.json").write_text(
        json.dumps({"element_pattern": sources, "touchstone_file": network}, indent=2)
    )
    array = read("meta.json")
    assert_fields(array)
    assert_allclose(model_of(array).scattering, S, atol=1e-7)

    write_set(
        0.1 * volts("element"), lambda values, port: "0 180 19\n0 360 37\n" + text_rows(values.view(float))
    )
    assert_fields(read("meta.json", frequency=HERTZ))
    write_set(0.1 * volts("element"))

    Path(network).unlink()
    assert model_of(read("meta.json")).scattering is None
    assert "No reflections are given" in caplog.text
    sources["P1:1"]["incident_power"] = {HERTZ: 0}
    Path("meta.json").write_text(json.dumps({"element_pattern": sources}, indent=2))
    with pytest.raises(InputError, match=r"\(PyAEDT metadata\), line 14: the incident_power of 'P1:1'"):
        read("meta.json")


def nec(values, port, own_load=True, loads=True):
    """A run at a range of 10.25 m, with 75 Ω ports in the second segment of each wire."""
    source, amperes = 3 + 4j, 0.02 - 0.01j
    wave = (source + (not own_load) * 75 * amperes) / np.sqrt(8 * 75)
    text = "---- SEGMENTATION DATA ----\n"
    text += "".join(f"{n + 1} 0.0 0.0 0.0 0.1 0.0 90.0 0.002 0 {n + 1} 0 {n // 3 + 1}\n" for n in range(12))
    loaded = [tag for tag in range(1, 5) if loads and (own_load or tag != port + 1)]
    text += "".join(f"DATA CARD No: {tag} LD 4 {tag} 2 2 7.50000E+01 0.00000E+00\n" for tag in loaded)
    text += "DATA CARD No: 5 LD 5 0 0 0 5.80000E+07\nFREQUENCY : 2.9979E+02 MHz\n"
    text += f"--- ANTENNA INPUT PARAMETERS ---\n{port + 1} {3 * port + 2}"
    text += " 3.0000E+00 4.0000E+00 2.0000E-02-1.0000E-02"
    text += " 1.0" * 5 + "\n--- RADIATION PATTERNS ---\nEXP(-JKR)/R:  9.75610E-02 AT PHASE:  -90.00 DEGREES\n"
    printed = values * wave * -1j / 10.25
    polar = np.stack([np.abs(printed), np.angle(printed, deg=True)], axis=-1).reshape(-1, 4)
    return text + text_rows(THETA.ravel(), PHI.ravel(), np.ones((THETA.size, 5)), polar)


def ffs(values, port):
    head = f"// CST Farfield Source File\n// Radiated/Accepted/Stimulated Power\n0.3 0.4 0.5 {HERTZ}\n"
    head += "// Total #phi samples\n37 19\n// Phi, Theta, Re(E_Theta)\n"
    return head + text_rows(PHI.ravel(), THETA.ravel(), np.sqrt(0.5) * values.view(float))


def ffe(values, port, result="Realised Gain"):
    head = f'##File Type: Far field\n#Result Type: {result}\n# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" '
    levels = 20 * np.log10(np.linalg.norm(values, axis=1) / VOLTS + 1e-10)
    head += f'"Re(Ephi)" "Im(Ephi)" "{result}(Total)"\n'
    return head + text_rows(THETA.ravel(), PHI.ravel(), 7 * values.view(float), levels)


def cst_text(values, port):
    head = "Theta [deg.]  Phi [deg.]  Abs(Grlz)[ ]  Abs(Theta)[ ]  Phase(Theta)[deg.]"
    head += "  Abs(Phi)[ ]  Phase(Phi)[deg.]\n"
    gains = np.abs(values / VOLTS) ** 2
    polar = np.stack([gains, np.angle(values, deg=True)], axis=-1).reshape(-1, 4)
    return head + text_rows(THETA.ravel(), PHI.ravel(), gains.sum(axis=1), polar)


def grasp(values, port):
    rings = (values / VOLTS).view(float).reshape(19, 37, 4)
    title = "Cut file normalized to realized gain"
    return "".join(f"{title}\n0 10 37 {10 * row} 1 2 2\n{text_rows(ring)}" for row, ring in enumerate(rings))


def hfss_report(values, port):
    head = "Theta [deg]  Phi [deg]  re(rETheta) [mV]  im(rETheta) [mV]  re(rEPhi) [mV]  im(rEPhi) [mV]\n"
    return head + text_rows(THETA.ravel(), PHI.ravel(), 1000 * values.view(float))


@pytest.mark.parametrize(
    "write", [nec, lambda *port: nec(*port, own_load=False), ffs, ffe, cst_text, grasp, hfss_report]
)
def test_each_format_gives_its_absolute_scale(write):
    assert_fields(read(write_set(volts(), write)))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda *port: nec(*port, loads=False), "no LD card"),
        (lambda *port: ffe(*port, "Gain"), "its result type"),
    ],
)
def test_a_file_with_no_scale_gives_only_directivity(write, cause, caplog):
    assert not model_of(read(write_set(volts(), write))).gives_gain
    assert f"cannot give realised gain: {cause}" in caplog.text


def test_a_band_takes_each_frequencys_patterns_and_network():
    def two_frequencies(values, port):
        higher = text_rows(volts(ratio=1.1)[port].view(float))
        return ffd(values, port).replace("ies 1", "ies 2") + f"Frequency {1.1 * HERTZ}\n{higher}"

    options = dict.fromkeys(["element", "normal", "pattern_values", "roll_deg"]) | {
        "unit": "m",
        "embedded": True,
    }
    network = write_network({HERTZ: S, 1.2 * HERTZ: 2 * S})
    band = read_band(write_set(volts(), two_frequencies), [HERTZ, 1.1 * HERTZ], network=network, **options)
    for array, ratio, factor in zip(band, (1, 1.1), (1, 1.5), strict=True):
        assert_allclose(hemiopt.d_max_db(array, *AIMS, quantity="realized"), gain_db(ratio=ratio), atol=0.002)
        assert_allclose(model_of(array).scattering, factor * S, atol=1e-6)


def test_a_monopole_over_ground_has_twice_a_dipoles_directivity():
    sines = np.sin(np.radians(np.arange(0, 91, 10))).repeat(13)
    Path("one.ffd").write_text(
        "0 90 10\n0 360 13\n" + text_rows(VOLTS * np.sqrt(3) * sines, np.zeros((130, 3)))
    )
    Path("one.csv").write_text("x,y,z,pattern\n0,0,0,one.ffd\n")
    assert hemiopt.d_max_db(read("one.csv"), 90) == pytest.approx(10 * np.log10(3), abs=0.05)


def test_a_network_is_converted_to_the_ports_own_impedance():
    array = read(write_set(volts(), nec), network=write_network({HERTZ: np.zeros((4, 4))}))
    assert_allclose(model_of(array).scattering, (50 - 75) / (50 + 75) * np.eye(4), atol=1e-9)


REFUSED = {
    "has 3 port.s., and there are 4": lambda: {"network": write_network({HERTZ: S[:3, :3]})},
    "holds 1 GHz, and the patterns are at 299": lambda: {"network": write_network({1e9: S})},
    "no port called 'd'": lambda: {"network": write_network(names="abcx")},
    "not a readable Touchstone file": lambda: {"network": "p0.ffd"},
    "Leave out `element`": lambda: {"element": "patch"},
    "Leave out `roll_deg`": lambda: {"roll_deg": 10},
    "Did you mean 'array'": lambda: {"phase_origin": "arry"},
    "line 4: .*there is no file p2.ffd": lambda: Path("p2.ffd").unlink(),
    "p1.ffd has no usable phase": lambda: Path("p1.ffd").write_text("theta,gain_db\n0,0\n90,-9\n"),
    "p1.ffd .* has other angles": lambda: Path("p1.ffd").write_text(
        ffd(volts()[1], 1).replace("0 360", "1 361")
    ),
    "p1.ffd .* lacks the frequency": lambda: Path("p1.ffd").write_text(
        ffd(volts()[1], 1).replace("y 2", "y 3")
    ),
    "a far-field file for each port": lambda: Path("set.csv").write_text("x,y,z\n0,0,0\n"),
    "'cos' is built in": lambda: Path("set.csv").write_text("x,y,z,pattern\n0,0,0,cos\n"),
    "the element map has no column Z": lambda: Path("set.csv").write_text(
        "Source Name,File Name,X,Y\na,p0,0,0"
    ),
    "this table is 2D": lambda: Path("set.csv").write_text("x,z,pattern\n0,0,p0.ffd\n"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_used_is_refused(message):
    table = write_set(volts(), source="abcd")
    options = REFUSED[message]()
    with pytest.raises(InputError, match=message):
        read(table, **options if isinstance(options, dict) else {})


def test_limits_and_missing_parts_are_named(monkeypatch):
    table = write_set(volts())
    with pytest.raises(InputError, match="`network` is for embedded patterns"):
        hemiopt.read_array(table, network=write_network())
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(InputError, match="pip install scikit-rf"):
        read(table, network=write_network())
    monkeypatch.setattr(port_fields, "MAX_SAMPLES", 2000)
    with pytest.raises(InputError, match="4 embedded patterns of 703 samples each are past the limit"):
        read(table)


def test_the_commands_take_the_flags():
    write_set(volts(), panel=[0, 1, 0, 1])
    words = f"set.csv --embedded --phase-origin array --network {write_network()} --quantity realized"

    def run(line):
        return CliRunner().invoke(command, line, catch_exceptions=False).stdout

    assert json.loads(run(f"evaluate {words} --sector 0,0.01 --json"))["max_db"] == pytest.approx(
        gain_db()[0], abs=0.01
    )
    assert len(run(f"beam {words} --theta 20").splitlines()) == 5
    assert len(run(f"panels {words} --step 90 --threshold 0").splitlines()) > 1


def test_a_codebook_uses_the_network_and_scores_say_that_they_do_not(caplog):
    table, network = write_set(volts()), write_network()
    book = hemiopt.codebook(read(table, network=network), (0, 15), method="lit")
    worst = np.abs(book.excitations @ S.T / book.excitations).max(axis=1)
    assert_allclose(book.figures["active_vswr"], (1 + worst) / (1 - worst), rtol=1e-5)
    assert book.summary()["active_vswr"] == book.figures["active_vswr"].max()

    CliRunner().invoke(command, f"evaluate {table} --embedded --network {network}", catch_exceptions=False)
    assert "--network has no effect" in caplog.text
    shorted = read(table, network=write_network({HERTZ: -1.01 * np.eye(4)}))
    assert hemiopt.codebook(shorted, (0, 15)).summary()["active_vswr"] is None
    assert "VSWR has no value" in caplog.text


def test_a_cst_macro_feeds_the_ports_by_the_tables_numbers():
    steered = hemiopt.beam(read(write_set(volts(), port=[7, 2, 5, 1])), 20)
    hemiopt.write_excitations(steered, "beam.bas")
    calls = [line.split(", ") for line in Path("beam.bas").read_text().splitlines() if '"port"' in line]
    assert [call[1] for call in calls] == ['"7"', '"2"', '"5"', '"1"']
    assert_allclose([float(call[3]) for call in calls], np.abs(steered.excitations), atol=1e-8)


def test_a_network_is_given_by_its_files_name():
    with pytest.raises(InputError, match="name of a Touchstone file, not a ndarray"):
        read(write_set(volts()), network=S)
