"""The accuracy targets on data made by other code, and on a field line.

The slower methods are held to the same targets in benchmarks/test_lines.py.
"""

from dataclasses import replace

import numpy as np
import pytest

import macrovel
from earths import reference


@pytest.mark.parametrize(
    ("method", "name", "v0", "limit"),
    [
        ("dix", "lens/wavefronts.csv", 1800, 4.0),
        ("focusing", "lens/wavefronts.csv", 1800, 0.4),
        ("focusing", "lens/wavefronts-noisy.csv", 1800, 1.3),
        ("layer-stripping", "layers/wavefronts.csv", 1600, 1.0),
        ("layer-stripping", "layers/wavefronts-noisy.csv", 1600, 3.9),
        ("cdr", "lens/slopes.csv", 1800, 0.4),
        ("cdr", "lens/slopes-noisy.csv", 1800, 1.3),
        pytest.param(None, "lens/line.sgy", None, 0.4, marks=pytest.mark.slow),
    ],
)
def test_error(method, name, v0, limit):
    path = reference(name)
    result = macrovel.run(path, method=method, v0=v0)
    grid, truth = result.velocity, macrovel.read_model(path.with_name("truth.npz"))
    assert grid.error(truth) <= limit
    if name.startswith("lens") and "noisy" in name:
        v, std = (replace(grid, v=part)(truth.x[:, None], truth.z) for part in (grid.v, grid.std))
        assert 0.85 <= np.mean((np.abs(v - truth.v) < 2 * std)[truth.scored]) <= 0.99
        assert np.median((std / v)[truth.scored]) < 0.03


def test_interfaces_of_layers():
    truth = macrovel.read_model(reference("layers/truth.npz"))
    found = macrovel.run(
        reference("layers/wavefronts.csv"), method="layer-stripping", v0=1600
    ).velocity
    for depth, true in zip(found.interfaces, truth.interfaces, strict=True):
        assert np.sqrt(np.mean((np.interp(truth.x, found.x, depth) - true) ** 2)) < 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [None, "dix", "layer-stripping", "nip", "cdr", "stereo", "raypath", "adjoint-slope", "joint"],
)
def test_east_texas(method):
    """The waveform methods, which take minutes, are in benchmarks/land.py."""
    with pytest.warns(UserWarning, match="coordinate scalar"):
        result = macrovel.run(reference("field/east-texas.sgy"), units="feet", method=method)
    centre = 1073.0
    found = result.velocity.rms_velocity(centre, [0.68, 0.94, 1.34, 1.74, 2.10])
    misses = np.abs(found / [1870, 2090, 2400, 2520, 2710] - 1)
    assert misses[1:].max() <= 0.06
    if method == "layer-stripping" and 0.06 < misses[0] < 0.08:
        pytest.xfail("no horizon above 0.9 s spans half the line, so 0.68 s lies in the top layer")
    assert misses[0] <= 0.06
    figures = result.record["figures"][result.record["methods"][-1]]
    assert figures["residual"] < figures["start_residual"]
