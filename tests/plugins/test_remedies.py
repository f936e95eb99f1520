"""What a message advises mends the run. benchmarks/remedies.py has the slower cases."""

from dataclasses import replace

import numpy as np
import pytest
import segyio

import earths
import macrovel
from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context
from macrovel_conditioning.options import ConditioningOptions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_picks_that_were_left_out_on_purpose_are_no_fault():
    picks = earths.lens_picks()
    late = picks.t0 > 1.0
    # As multiples do, they lie far below the model of the others.
    picks = replace(picks, t0=np.where(late, 3 * picks.t0, picks.t0), weight=1.0 * ~late)
    assert macrovel.run(picks, v0=earths.V0).record["reasons"] == []


def test_a_given_scalar_settles_a_line_of_midpoints(tmp_path):
    path = earths.write_line(tmp_path / "line.sgy", sound := earths.plane_line())
    words = segyio.su
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header, x in zip(file.header, sound.midpoint, strict=True):
            header.update({words.sx: 0, words.gx: 0, words.cdpx: round(10 * x), words.scalco: 1})
    macrovel.read_line(path, context=(context := Context()))
    assert "--coordinate-scalar" in " ".join(context.warnings)
    line = macrovel.read_line(path, coordinate_scalar=-10, context=(context := Context()))
    np.testing.assert_allclose(line.source_x, sound.source_x, atol=0.1)
    assert not context.warnings


def test_statics_of_a_few_traces_are_applied_on_request():
    line = earths.plane_line()
    line, context = replace(line, static=0.012 * (line.source_x == 500)), Context()
    assert not earths.condition(line, context=context).shift.any()
    assert "conditioning.statics=headers" in " ".join(context.warnings)
    shift = earths.condition(line, ConditioningOptions(statics="headers")).shift
    np.testing.assert_allclose(shift, line.static)


def under_noise(direct):
    sound, time = earths.plane_line(direct=direct), 0.004 * np.arange(420)
    random = np.random.default_rng(0)
    pitch, phase = random.uniform(65, 95, (5, len(sound), 1)), random.uniform(0, 7, (len(sound), 1))
    noise = 2 * np.hanning(time.size) ** 0.3 * np.sin(2 * np.pi * pitch * time + phase).sum(axis=0)
    traces, kept = sound.read(np.arange(len(sound))) + noise, sound.source_x < 1000
    return Line.from_array(traces[kept], sound.source_x[kept], sound.receiver_x[kept], 0.004)


def test_first_breaks_that_noise_mistimes_do_not_bend_the_reflections():
    picks = macrovel.pick("crs", under_noise(direct=8)).picks
    assert np.median(np.sqrt(2 / (picks.t0 * picks.m_nip))) == pytest.approx(2000, rel=0.03)


def test_a_given_band_uncovers_reflections_under_noise():
    line = under_noise(direct=0)
    with pytest.raises(InputError, match="no coherent event"):
        macrovel.pick("crs", line)
    picks = macrovel.pick("crs", line, options={"conditioning": {"low": 8, "high": 35}}).picks
    assert np.median(np.sqrt(2 / (picks.t0 * picks.m_nip))) == pytest.approx(2000, rel=0.03)
