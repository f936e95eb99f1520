import numpy as np
import pytest
from scipy.special import hankel2

import earths
import macrovel
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.io import write_model
from macrovel_acoustic.plugin import Acoustic
from macrovel_acoustic.wavelets import minimum_phase

EARTH = VelocityGrid([0, 1500], [0, 1000], np.full((2, 2), 2000))
SMALL = {"shot_spacing": 500, "spread": "split", "far_offset": 400, "duration": 0.6, "noise": 0.5}


def green(distance, samples):
    """A 15 Hz Ricker wavelet after `distance` in two dimensions, at 2 ms."""
    spectrum = np.fft.rfft(earths.ricker(0.002 * (np.arange(8192) - 200), 15))
    angular = 2 * np.pi * np.fft.rfftfreq(8192, 0.002) + 1e-9
    waves = -0.25j * hankel2(0, angular * distance[:, None] / 2000) * spectrum
    return np.fft.irfft(waves)[:, 200 : 200 + samples]


@pytest.mark.parametrize(("free_surface", "depth"), [(False, 503.0), (True, 17.0)])
def test_records_agree_with_the_greens_function(free_surface, depth):
    shot = Shot(403.0, depth, np.array([700.0, 1007.0]), 411.0)
    survey = Survey(shots=(shot,), dt=0.002, samples=600, frequency=15, free_surface=free_surface)
    (record,) = Acoustic().shots(EARTH, survey, Acoustic.options(), Context())
    direct, ghost = (green(np.hypot(shot.receiver_x - 403, 411 + s * depth), 600) for s in (-1, 1))
    expected = direct - free_surface * ghost
    assert np.linalg.norm(record - expected) < 0.04 * np.linalg.norm(expected)


def test_stations_on_the_nodes_of_the_grid_stand_where_they_are_given():
    # These depths are nodes, and single precision rounds some of them to just above.
    depths = 11.6 * np.arange(16)
    shot = Shot(580.0, 348.0, np.full(16, 580.0), depths)
    survey = Survey(shots=(shot,), dt=0.002, samples=250, frequency=15)
    (record,) = Acoustic().shots(EARTH, survey, Acoustic.options(spacing=11.6), Context())
    expected = green(348 - depths, 250)
    errors = np.linalg.norm(record - expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert errors.max() < 0.04


def test_the_minimum_phase_wavelet_is_causal_with_the_rickers_spectrum():
    time = np.arange(-0.5, 1.5, 0.002)
    wavelet = minimum_phase(time, 20)
    found, expected = (np.abs(np.fft.rfft(w)) for w in (wavelet, earths.ricker(time)))
    assert not wavelet[time < 0].any()
    assert np.sum(wavelet[time < 0.075] ** 2) > 0.9 * np.sum(wavelet**2)
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=0.01)


def test_simulation_is_seeded_and_stable_at_high_contrast(tmp_path):
    write_model(
        tmp_path / "m.npz",
        VelocityGrid([0, 1500], [0, 200, 210, 500], [[1500, 1500, 6000, 6000]] * 2),
    )
    lines = []
    for name, threads, seed in (("a", 1, 1), ("b", 2, 1), ("c", 2, 2)):
        options = {"survey": SMALL | {"seed": seed}}
        macrovel.simulate(tmp_path / "m.npz", tmp_path / name, options=options, threads=threads)
        line = macrovel.read_line(tmp_path / name)
        lines.append(line.read(np.arange(len(line))))
    assert (line.offset.min(), line.offset.max(), line.samples) == (-400, 400, 151)
    assert 0.01 < np.abs(lines[0]).max() < 1
    np.testing.assert_array_equal(lines[0], lines[1])
    assert not np.allclose(lines[0], lines[2], atol=1e-4)


def test_no_compiler_is_one_message(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    code, _, errors = command("simulate", "gradient", "--out", tmp_path / "line.sgy")
    assert (code, errors.count("\n")) == (2, 1)
    assert "C compiler" in errors
    assert not list(tmp_path.iterdir())
