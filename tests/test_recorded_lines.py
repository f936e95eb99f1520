"""Default runs from finite-difference shot records, on short parts of the scenarios."""

from dataclasses import replace

import numpy as np
import pytest

import macrovel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def simulated(scenario, folder, shots, far_offset, duration):
    """Return the line's file and its truth. `shots` is the first, the last and their spacing."""
    survey = dict(zip(("first_shot", "last_shot", "shot_spacing"), shots, strict=True))
    survey |= {"far_offset": far_offset, "duration": duration}
    macrovel.simulate(scenario, folder / "line.sgy", options={"survey": survey})
    return folder / "line.sgy", macrovel.read_model(folder / "line-truth.npz")


def under_the_shots(truth, x, z):
    inside = np.outer((truth.x >= x[0]) & (truth.x <= x[1]), (truth.z >= z[0]) & (truth.z <= z[1]))
    return replace(truth, scored=truth.scored & inside)


def test_a_land_line_with_relief_weathering_and_ground_roll(tmp_path):
    line, truth = simulated("land", tmp_path, (1500, 3500, 100), 1200, 1.2)
    result = macrovel.run(line)
    model, x = result.velocity, np.arange(2000, 3001, 50.0)
    # Without statics and the removal of ground roll, the reflections cannot even be picked.
    assert result.record["methods"] != ["refraction"]
    assert model.error(under_the_shots(truth, (2000, 3000), (100, 800))) < 2.3
    found, true = (np.interp(x, own.x, own.arrays["surface"]) for own in (model, truth))
    lift = model.arrays["datum"] - truth.arrays["datum"]
    np.testing.assert_allclose(found - lift, true, atol=2)
    assert np.median(model(x, found + 5)) < 0.7 * np.median(model(x, found + 100))


def test_a_marine_line_with_ghosts_a_bubble_and_multiples(tmp_path):
    line, truth = simulated("streamer", tmp_path, (3500, 5000, 75), 1500, 1.6)
    model, x = macrovel.run(line).velocity, np.arange(3500, 4801, 50.0)
    # With the multiples left in, the error is 4 %.
    assert model.error(under_the_shots(truth, (3200, 4200), (450, 1200))) < 2
    floor = np.interp(x, model.x, model.arrays["sea_floor"])
    np.testing.assert_allclose(floor, np.interp(x, truth.x, truth.interfaces[0]), atol=10)
    np.testing.assert_allclose(model(x, 100), truth(x, 100), rtol=0.01)


@pytest.mark.slow
def test_a_line_over_shale_with_its_well(tmp_path):
    line, truth = simulated("shale", tmp_path, (4000, 6000, 100), 3000, 2.0)
    (well,) = tmp_path.glob("*well*")
    model = macrovel.run(line, options={"constraints.wells": str(well)}).velocity
    truth = under_the_shots(truth, (3500, 4800), (200, 1200))
    # An isotropic model is 5 % too fast.
    assert model.error(truth) < 2.5
    x, z = (own[truth.scored] for own in np.meshgrid(truth.x, truth.z, indexing="ij"))
    found, true = (own.medium_at(x, z).eta.mean() for own in (model, truth))
    assert found == pytest.approx(true, abs=0.015)


def test_a_hammer_survey_from_its_first_breaks(tmp_path):
    macrovel.simulate("hammer", tmp_path / "line.sgy", options={"survey.shot_spacing": 22})
    truth = macrovel.read_model(tmp_path / "line-truth.npz")
    result = macrovel.run(tmp_path / "line.sgy", method="refraction")
    assert result.record["figures"]["refraction"]["first_arrival_rms_ms"] < 2
    x, below = np.arange(20, 75, 5.0)[:, None], np.arange(0.05, 12, 0.1)
    found, true = (
        (0.1 / own(x, np.interp(x, own.x, own.arrays["surface"]) + below)).sum(axis=1)
        for own in (result.velocity, truth)
    )
    # This is the vertical time through the soil, which statics are made of.
    assert np.sqrt(np.mean((found / true - 1) ** 2)) < 0.12
