"""A chosen design that sits on a jump of its metrics gets a warning."""

import numpy as np
import pytest

import hemiopt


def one_design(folder, array, parameters, **tables):
    return hemiopt.run({"array": array, "parameters": parameters, **tables}, folder, trials=1, jobs=1)


@pytest.mark.parametrize(("placement", "warned"), [("arc", True), ("cell", False)])
def test_a_corner_parked_on_an_element(tmp_path, caplog, placement, warned):
    array = {"family": "polyline", "segments": 4, "placement": placement}
    one_design(tmp_path, array, {"tilt_1_deg": 40, "tilt_2_deg": 90, "split_1": 0.6})
    assert ("sits on a jump: with split_1" in caplog.text) == warned
    assert ('"cell"' in caplog.text) == warned


@pytest.mark.parametrize(("offset_db", "warned"), [(-0.1, True), (-1.5, False)])
def test_a_mode_at_the_ndf_level_and_the_metric_that_keeps_away(tmp_path, caplog, offset_db, warned):
    array, parameters = {"family": "angle", "length": 3, "elements": 13}, {"opening_deg": 70}
    values = hemiopt.singular_system(one_design(tmp_path / "first", array, parameters).layout()).values
    level = 20 * np.log10(values[8] / values[0]) + offset_db
    caplog.clear()
    array["ndf"] = f"{level:.4f}dB"
    study = one_design(tmp_path / "second", array, parameters, objectives={"record": ["ndf_margin_db"]})
    nearest = np.abs(20 * np.log10(values / values[0]) - level).min()
    assert study.trials.ndf_margin_db[0] == pytest.approx(nearest, abs=1e-3)
    assert ("a mode is close to the NDF level" in caplog.text) == warned
