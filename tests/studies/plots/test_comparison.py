import io

import pandas as pd
import pytest

import studies
from objectives import InputError
from studies.analysis.comparison import differences
from studies.analysis.results import read_results
from studies.plots.overlay import overlay

ANGLE = {"family": "angle", "length": 6}


def test_the_command_draws_and_tabulates_without_running_plugins(hemiopt, flat, plugged, tmp_path):
    done = hemiopt("compare", plugged, flat.folder)
    assert (tmp_path / "results" / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert "compare.png" in done.stderr
    assert "differ in objectives" in done.stderr
    assert "best footprint" in done.stdout
    assert "nan" not in done.stdout
    assert not (tmp_path / "plugin-ran").exists()


def test_the_table_goes_to_a_file_or_standard_output(hemiopt, flat, solid, tmp_path):
    table = studies.compare([flat, solid], tmp_path / "best.csv")
    knees = table[table.design == "knee"]
    assert dict(zip(knees.study, knees.trial, strict=True)) == {"flat": flat.knee, "solid": solid.knee}
    piped = hemiopt("compare", flat.folder, solid.folder, "-o", "-")
    assert "dimensions (flat: 2D; solid: 3D)" in piped.stderr
    for source in (tmp_path / "best.csv", io.StringIO(piped.stdout)):
        pd.testing.assert_frame_equal(pd.read_csv(source), table)
    assert [path.name for path in tmp_path.iterdir()] == ["best.csv"]


@pytest.mark.parametrize(
    ("term", "change"),
    [
        ("size", {"array": ANGLE | {"length": 7}}),
        ("sector", {"coverage": {"sector_deg": [-60, 60]}}),
        ("element", {"array": ANGLE | {"element": "cos^2"}}),
        ("ndf", {"array": ANGLE | {"ndf": "all"}}),
        ("band", {"array": ANGLE | {"frequency": ["9 GHz", "10 GHz"]}}),
        ("active_panels", {"array": ANGLE | {"active_panels": 1}}),
        ("feed", {"array": ANGLE | {"feed": "matched"}}),
        (
            "required_db",
            {"coverage": {"required_db": 9}, "objectives": {"minimize": ["variance_db2", "range_db"]}},
        ),
        ("objectives", {"objectives": {"maximize": ["min_db"]}}),
        ("constraints", {"constraints": {"min_db": {"at_least": 3}}}),
    ],
)
def test_each_difference_is_named_alone(small_study, term, change):
    pair = {"a": small_study(trials=1), "b": small_study(trials=1, **change)}
    found = differences({name: read_results(study.folder) for name, study in pair.items()})
    assert [each.split()[0] for each in found] == [term]


def test_another_family_or_spelling_is_comparable(small_study, tmp_path, caplog):
    other = {"family": "arc", "length": 6.0, "elements": 13, "element": "cos^1", "ndf": "-20.0 dB"}
    table = studies.compare([small_study(trials=2), small_study(trials=2, array=other)], tmp_path / "t.csv")
    assert "comparable" not in caplog.text
    assert table.study.nunique() == 2


def test_names_are_text_and_an_empty_front_is_named(small_study, tmp_path, caplog):
    hopeless = small_study("_none", 4, constraints={"min_db": {"at_least": 50}})
    studies.compare([small_study(r"$\x$ <script>", 4), hopeless], tmp_path / "fronts.svg")
    text = (tmp_path / "fronts.svg").read_text(encoding="utf-8")
    assert r">$\x$ &lt;script&gt;<" in text
    assert "_none (no front)" in text
    assert "_none has no front" in caplog.text


def test_every_study_is_in_the_legend_whatever_its_name(flat, small_study):
    names = ["paper's angle", "_child0", "_nolegend_", "_"]
    narrow = small_study(trials=4, constraints={"width": {"at_most": 3.5}})
    named = dict.fromkeys(names, read_results(flat.folder)) | {"narrow": read_results(narrow.folder)}
    labels = [text.get_text() for text in overlay(named).legends[0].get_texts()]
    assert labels[:4] == ["paper's angle (study)", *names[1:]]
    assert {"paper's angle", "paper's trapezoid (breaks width)"} <= set(labels)


def test_bad_input_is_refused(flat, tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf, or \.csv"):
        studies.compare([flat], tmp_path / "fronts.jpg")
    with pytest.raises(InputError, match="holds no study"):
        studies.compare([flat, tmp_path], tmp_path / "fronts.png")
    for given in ([], flat):
        with pytest.raises(InputError, match="list of studies"):
            studies.compare(given, tmp_path / "fronts.png")
