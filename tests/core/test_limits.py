"""Absurd sizes are refused from an option's value, before any work."""

import pytest

import macrovel
from macrovel import InputError
from macrovel.data import SurveyOptions, VelocityGrid


@pytest.mark.parametrize(
    "option",
    [
        "kirchhoff.spacing",
        "kirchhoff.depth_step",
        "crs.spacing",
        "moveout.spacing",
        "time-fwi.spacing",
        "refraction.spacing_x",
        "stereo.spacing_z",
        "survey.shot_spacing",
    ],
)
def test_a_step_of_a_millimetre_is_refused_before_the_line_is_read(tmp_path, option):
    (tmp_path / "line.sgy").write_bytes(bytes(9))
    with pytest.raises(InputError, match=f"{option} = 0.001"):
        macrovel.run(tmp_path / "line.sgy", options={option: 0.001})


@pytest.mark.parametrize(
    ("survey", "cause"),
    [
        ({"shot_spacing": 0.01}, "shots, and the limit"),
        ({"last_shot": 1e12}, "shots, and the limit"),
        ({"channel_spacing": 0.01}, "traces, and the limit"),
        ({"far_offset": 1e12}, "traces, and the limit"),
    ],
)
def test_a_survey_of_too_many_traces_is_refused(survey, cause):
    with pytest.raises(InputError, match=cause):
        SurveyOptions(**survey).lay_out(VelocityGrid([0, 8000], [0, 2000], [[2000, 3000]] * 2))


@pytest.mark.parametrize(
    "repeats",
    [{"seeds": range(10**9)}, {"seeds": range(10**4), "noise": [0.1 * k for k in range(99)]}],
)
def test_a_study_of_too_many_trials_is_refused(repeats):
    with pytest.raises(InputError, match=r"trials.*100000|100000 trials"):
        macrovel.compare({"scenarios": ["gradient"]} | repeats)
