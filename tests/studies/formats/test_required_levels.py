"""A table of required levels is read in the units that it states, or refused."""

import numpy as np
import pytest

from hemiopt import InputError, read_requirement


@pytest.mark.parametrize("header", ["theta,required_db\n", ""])
def test_a_comment_gives_the_unit_of_the_angles(tmp_path, header):
    (tmp_path / "mask.csv").write_text(f"# angles in radians\n{header}0,10\n{np.pi / 3},14\n")
    assert read_requirement(tmp_path / "mask.csv") == pytest.approx(np.array([[0, 10], [60, 14]]))


def test_a_linear_level_is_not_taken_for_decibels(tmp_path):
    (tmp_path / "mask.csv").write_text("theta,gain_linear\n0,10\n60,100\n")
    with pytest.raises(InputError, match="line 1: 'gain_linear' is linear"):
        read_requirement(tmp_path / "mask.csv")
