"""The report in a browser. Every test fails on a network request or a console error."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import studies
from hemiopt import Array, Parameter, evaluate, register_family
from studies.reports.writing import render

_QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("the browser tests need chromium on PATH")
    with api.sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET)]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the report of a study, or a page given as bytes."""
    page, file = browser.new_page(viewport={"width": 1400, "height": 1000}), tmp_path / "page.html"
    requests, complaints = set(), []
    page.on("request", lambda request: requests.add(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))

    def open_page(source):
        if isinstance(source, bytes):
            file.write_bytes(source)
        else:
            studies.report(source, file)
        page.goto(file.as_uri())
        return page

    yield open_page
    page.close()
    assert requests == {file.as_uri()}
    assert complaints == []


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def click_trial(page, trial):
    page.mouse.click(*centre(page.locator(f'#close-up [data-trial="{trial}"]')))


def drag(page, start, by):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + by[0], start[1] + by[1])
    page.mouse.up()


def test_a_click_changes_the_design_and_its_command_exports_it(visit, flat, hemiopt, tmp_path):
    page = visit(flat)
    assert page.inner_text("#design-title") == f"Trial {flat.knee}: knee"
    assert "paper's angle" in page.inner_text("#overview")
    assert f"{evaluate(flat.layout(), model='full-wave')['min_db']:.3f}" in page.inner_text("#full-wave")
    parts = ("#shape", "#curve", "#metrics", "#parameters")
    before, other = [page.inner_html(part) for part in parts], flat.pareto.iloc[-1]
    click_trial(page, other.trial)
    assert all(page.inner_html(part) != old for part, old in zip(parts, before, strict=True))
    assert f"{other.mean_db:.3f}" in page.inner_text("#metrics")
    words = [word.strip('"') for word in shlex.split(page.inner_text("#command").replace("\\", "/"))]
    hemiopt(*words[1:])
    exported = pd.read_csv(tmp_path / f"trial-{other.trial}.csv")
    assert exported[["x", "z"]].to_numpy() == pytest.approx(flat.layout(other.trial).positions)


def test_the_list_keys_axes_and_zoom_work(visit, flat):
    page, front = visit(flat), flat.pareto.trial.tolist()
    page.select_option("#designs", index=0)
    page.press("#overview", "ArrowRight")
    assert page.inner_text("#design-title").startswith(f"Trial {front[1]}:")
    page.select_option("#x-axis", "opening_deg")
    fitted = page.inner_text("#close-up")
    assert "opening_deg" in fitted
    drag(page, centre(page.locator("#close-up")), (60, 60))
    assert page.inner_text("#close-up") != fitted
    page.dblclick("#close-up", position={"x": 5, "y": 5})
    assert page.inner_text("#close-up") == fitted
    page.select_option("#designs", index=page.locator("#designs option").count() - 1)
    assert page.inner_text("#design-title") == "paper's angle"
    assert page.is_hidden("#command")
    assert page.is_hidden("#full-wave")


@pytest.mark.parametrize("name", ["<script>", "$x$ ${data}", "</script><!--<img src=x onerror=alert(1)>"])
def test_a_name_shows_as_text(visit, small_study, name):
    page = visit(small_study(name, 3))
    assert page.inner_text("h1") == name
    assert page.title().startswith(name)
    assert page.is_visible("#shape .thin")


def test_a_3d_design_turns_and_has_a_sky_map(visit, solid):
    page = visit(solid)
    low, high = map(float, re.findall(r"([-\d.]+) dBi", page.inner_text("#sky")))
    assert high - low >= 2.99
    assert "D_max (dBi)" in page.inner_text("#curve")
    assert "min_db (dBi)" in page.inner_text("#metrics")
    page.hover("#sky")
    assert "θ " in page.inner_text("#sky")
    before = page.locator("#shape").screenshot()
    drag(page, centre(page.locator("#shape")), (40, 30))
    assert page.locator("#shape").screenshot() != before


def test_a_polarised_belt_with_a_requirement_shows_its_margin_and_beams(visit, small_study):
    array = {"family": "cone", "elements": 24, "element_polarization": "y", "feed": "matched"}
    study = small_study(trials=2, array=array, coverage={"sector_deg": [80, 120], "required_db": 14})
    page = visit(study)
    assert "directivity, matched feed, best polarisation (dBi)" in page.text_content("#curve")
    assert "required" in page.inner_text("#curve")
    assert "NDF" not in page.inner_text("body")
    assert f"requirement: {study.trials.margin_db[study.knee]:.2f} to" in page.inner_text("#sky-caption")
    assert "polarisation" in page.inner_text("#shape-caption")
    assert page.inner_text("#other-feed").startswith("With D_max")
    assert page.locator("#beam-cut .beam").count() == 5
    assert re.search(r"80°\s+90°\s+100°\s+110°\s+120°\s+directivity_db", page.inner_text("#beam-figures"))
    page.select_option("#designs", index=page.locator("#designs option").count() - 1)
    assert page.inner_text("#design-title") == "cone"
    assert page.is_hidden("#beams")


@pytest.mark.parametrize(
    ("changes", "place", "text"),
    [
        ({"objectives": {"maximize": ["min_db"]}}, "#convergence", "best min_db"),
        ({"objectives": {"minimize": ["range_db", "height", "width"]}}, "#close-up", "colour: width"),
        ({"constraints": {"min_db": {"at_least": 50}}}, "#design-title", "nearest miss"),
        ({"array": {"family": "arc", "length": 6, "frequency": [8e9, 1e10]}}, "#curve-caption", "the band"),
        (
            {"array": {"family": "line", "length": 6}, "parameters": {"tilt_deg": 0}},
            "#advice",
            "every design",
        ),
    ],
    ids=["one objective", "three", "nothing feasible", "band", "one design"],
)
def test_other_kinds_of_study(visit, small_study, changes, place, text):
    page = visit(small_study(trials=8, **changes))
    assert text in page.inner_text(place)
    assert page.is_visible("#shape .thin")


def test_marks_and_values_are_labelled_and_lengths_have_millimetres(visit, small_study):
    study = small_study(
        array={"family": "angle", "length": "180 mm", "frequency": ["9 GHz", "10 GHz"]},
        objectives={"maximize": ["min_db"]},
        constraints={"width": {"at_most": "110 mm"}},
    )
    page = visit(study)
    for meaning in ("runner-up", "infeasible trial", "baseline that breaks a constraint"):
        assert meaning in page.inner_text("#key")
    assert page.inner_text("#list-heading") == "design · min_db (dB), width (λ)"
    assert "paper's trapezoid (breaks width)" in page.inner_text("#designs")
    assert re.search(r"width ≤ \S+ wavelengths (binds|does not bind)", page.inner_text("#limits"))
    assert "(180 mm)" in page.inner_text("#facts")
    assert "x (mm)" in page.inner_text("#shape")
    positions = study.layout().positions * 29.9792458
    stated = dict(re.findall(r"(\w+) \(λ\)\s+\S+\s+(\S+) mm", page.inner_text("#metrics")))
    assert float(stated["width"]) == pytest.approx(np.ptp(positions[:, 0]), rel=1e-3)
    closest = pdist(positions).min()
    assert float(stated["min_spacing"]) == pytest.approx(closest, rel=1e-3)


def test_a_family_that_gives_its_own_elements_has_no_length_stated(visit, small_study):
    def ring(values):
        angles = np.arange(13) * 2 * np.pi / 13
        return Array(values["radius"] * np.c_[np.sin(angles), np.cos(angles)], np.degrees(angles))

    register_family("ring", ring, [Parameter("radius", 1, 1.1)])
    page = visit(small_study(trials=2, array={"family": "ring"}))
    assert "ring in 2D, 13 elements, cos" in page.inner_text("#facts")
    assert "only by being lower" in page.inner_text("#notes")


def test_a_users_family_and_metric_with_failed_trials(visit, plugged, hemiopt):
    page = visit(hemiopt("report", plugged, "--run-plugins", "-o", "-").stdout.encode())
    assert "<b>too steep</b>" in page.inner_text("#notes")
    assert "footprint" in page.inner_text("#metrics")
    assert page.is_visible("#shape .thin")


def test_a_family_that_cannot_be_loaded_leaves_the_numbers(visit, plugged, tmp_path):
    folder = shutil.copytree(plugged, tmp_path / "copy", ignore=shutil.ignore_patterns("*.py"))
    page = visit(folder)
    assert "No shapes are drawn" in page.inner_text("#notes")
    assert "slope" in page.inner_text("#parameters")


@pytest.mark.parametrize(("failed", "note"), [(0, "no trials yet"), (5, "it broke")])
def test_a_study_with_nothing_to_plot_says_why(visit, invented, failed, note):
    page = visit(render(invented({"range_db": []}, asked=5, failed=failed), "png"))
    assert note in page.inner_text("#notes")
    assert page.is_hidden("#trials")


def test_50000_trials_stay_small_and_usable(visit, invented):
    along = np.random.default_rng(0).uniform(1, 2, 50_000)
    behind = np.where(np.arange(50_000) % 10, np.random.default_rng(1).uniform(0, 1, 50_000), 0)
    results = invented({"range_db": along + behind, "height": 3 - along + behind}, segments=12)
    content = render(results)
    assert len(content) < 10_000_000
    page = visit(content)
    assert f"of the front's {len(results.front):,} designs" in page.inner_text("#notes")
    assert page.locator("*").count() < 3000
    assert "To minimise height, " in page.inner_text("#importance-notes")
    click_trial(page, results.front[0])
    assert page.inner_text("#design-title").startswith(f"Trial {results.front[0]}:")
    x, y = centre(page.locator("#close-up"))
    page.mouse.click(x + 90, y - 70)
    assert page.inner_text("#design-title").endswith("feasible")
    assert page.is_visible("#undrawn")
