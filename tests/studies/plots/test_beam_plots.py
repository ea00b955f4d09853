import pytest

from objectives import Array, beam
from studies.plots.saving import save_figure


def svg_of(figure, folder):
    save_figure(figure, folder / "figure.svg")
    return (folder / "figure.svg").read_text(encoding="utf-8")


def test_the_command_draws_a_beam_and_refuses_an_unknown_suffix(hemiopt, flat, tmp_path):
    hemiopt("beam", flat.folder, "--theta", 30, "--plot", "beam.pdf")
    assert (tmp_path / "beam.pdf").read_bytes().startswith(b"%PDF")
    assert ".png, .svg or .pdf" in hemiopt.refuses("beam", flat.folder, "--theta", 0, "--plot", "beam.jpg")


def test_both_cuts_of_a_3d_beam_pass_through_its_directivity(solid):
    steered = beam(solid.layout(), 40, 70)
    figure = steered.plot()
    cuts = next(axes for axes in figure.axes if "great circle" in axes.get_xlabel())
    along, across = (dict(line.get_xydata().tolist()) for line in cuts.lines[:2])
    assert [along[0], across[0]] == pytest.approx([steered.figures["directivity_db"]] * 2)
    assert along[10] == pytest.approx(steered.pattern_db(50, 70))
    assert "φ = 70°" in figure.get_suptitle()


@pytest.mark.parametrize(("dims", "unit"), [(2, "dB"), (3, "dBi")])
def test_one_element_has_no_sidelobe_to_mark(dims, unit, tmp_path):
    alone = Array([[0] * dims], [[0] * (dims - 1) + [1]])
    text = svg_of(beam(alone, 0).plot(), tmp_path)
    assert f"directivity ({unit})" in text
    assert "sidelobe" not in text
