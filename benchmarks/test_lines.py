"""Accuracy targets on the reference earth, which take too long for ``make test``."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import macrovel
from cases import REFERENCE

LINE, TRUTH = REFERENCE / "lens/line.sgy", REFERENCE / "lens/truth.npz"
pytestmark = pytest.mark.skipif(not LINE.exists(), reason="the reference data are absent")


@pytest.mark.parametrize(("method", "limit"), [("nip", 1.5), (None, 0.4)])
def test_error(method, limit):
    result = macrovel.run(LINE, method=method, v0=1800)
    assert result.velocity.error(macrovel.read_model(TRUTH)) <= limit


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("method", ["nip", "stereo", "adjoint-slope", "raypath"])
def test_error_on_tables(method, noisy):
    name = ("wavefronts" if method == "nip" else "slopes") + "-noisy" * noisy
    grid = macrovel.run(LINE.with_name(f"{name}.csv"), method=method, v0=1800).velocity
    truth = macrovel.read_model(TRUTH)
    assert grid.error(truth) <= (1.3 if noisy else 0.4)
    if noisy:
        v, std = (replace(grid, v=part)(truth.x[:, None], truth.z) for part in (grid.v, grid.std))
        assert 0.85 <= np.mean((np.abs(v - truth.v) < 2 * std)[truth.scored]) <= 0.99
        assert np.median((std / v)[truth.scored]) < 0.03


def test_time_fwi_adds_the_thin_beds():
    result = macrovel.run(LINE, method="focusing,time-fwi", v0=1800)
    grid = result.velocity
    smooth = replace(grid, v=gaussian_filter(grid.v, 50 / np.array(grid.spacing), mode="nearest"))
    assert result.record["figures"]["time-fwi"]["misfit_left"] < 0.5
    assert result.picks is not None
    assert smooth.error(macrovel.read_model(TRUTH)) <= 2
