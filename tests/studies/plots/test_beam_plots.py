import pytest

from objectives import Array, InputError, beam
from studies.plots.beams import beam_figure, plot_beam


def test_the_command_draws_a_beam(hemiopt, flat, tmp_path):
    done = hemiopt("beam", flat.folder, "--theta", 30, "--plot", "beam.pdf")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "beam.pdf").read_bytes().startswith(b"%PDF")


def test_both_cuts_of_a_3d_beam_pass_through_its_directivity(solid, tmp_path):
    steered = beam(solid.layout(), 40, 70)
    cuts = next(axes for axes in beam_figure(steered, 40, 70).axes if "great circle" in axes.get_xlabel())
    along, across = (dict(line.get_xydata().tolist()) for line in cuts.lines[:2])
    assert [along[0], across[0]] == pytest.approx([steered.figures["directivity_db"]] * 2)
    assert along[10] == pytest.approx(steered.pattern_db(50, 70))
    plot_beam(steered, 40, 70, tmp_path / "beam.svg")
    assert "φ = 70°" in (tmp_path / "beam.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("dims", [2, 3])
def test_one_element_has_no_sidelobe_to_mark(dims, tmp_path):
    alone = Array([[0] * dims], [[0] * (dims - 1) + [1]])
    plot_beam(beam(alone, 0), 0, None, tmp_path / "beam.svg")
    text = (tmp_path / "beam.svg").read_text(encoding="utf-8")
    assert "directivity" in text
    assert "sidelobe" not in text


def test_an_unknown_suffix_is_refused(flat, tmp_path):
    with pytest.raises(InputError, match=r"beam\.jpg.*\.png, \.svg or \.pdf"):
        plot_beam(beam(flat.layout(), 0), 0, None, tmp_path / "beam.jpg")
