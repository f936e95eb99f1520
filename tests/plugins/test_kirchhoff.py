import json

import numpy as np
import pytest

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.io import write_model
from macrovel.testing import dot_test
from macrovel_kirchhoff.flatness import flatness
from macrovel_kirchhoff.operator import KirchhoffDepth

X, Z = np.arange(1000, 3001, 20.0), np.arange(0, 1201, 10.0)


def uniform(v):
    return VelocityGrid([-2000, 3000], [0, 2000], np.full((2, 2), v))


@pytest.mark.parametrize("classes", [None, np.arange(30) % 3])
def test_adjoint(classes):
    source, receiver = np.random.default_rng(0).uniform(1000, 3000, (2, 30))
    assert (
        dot_test(
            KirchhoffDepth(earths.lens_truth(), source, receiver, 300, 0.004, X, Z, classes=classes)
        )
        < 1e-5
    )


def test_a_point_arrives_at_the_closed_form_time():
    source, receiver = np.array([1500, 1730.0, 2011]), np.array([2400, 1730.0, 2600])
    pair = KirchhoffDepth(earths.gradient_truth(), source, receiver, 1500, 0.001, X, Z)
    image = np.zeros(pair.dims)
    image[50, 90] = 1
    exact = sum(earths.gradient_time(X[50], Z[90], station) for station in (source, receiver))
    np.testing.assert_allclose(0.001 * (pair @ image).argmax(axis=1), exact, atol=0.0015)


def test_a_muted_or_empty_gather_cannot_win():
    full, expected = np.ones((2, 8, 5)), np.full((2, 5), 8)
    scores = [
        flatness(full * (np.arange(8) < kept)[:, None], expected, 1.0) for kept in (8, 4, 1, 0)
    ]
    assert scores == pytest.approx([1, 3 / 7, 0, 0])


def test_the_right_velocity_is_flattest_and_images_the_beds(command, line_file, tmp_path):
    write_model(tmp_path / "v.rsf", uniform(2000))
    assert (
        command("check", line_file, "--model", tmp_path / "v.rsf", "--out", tmp_path / "o")[0] == 0
    )
    best = json.loads((tmp_path / "o/check.json").read_text())["flatness"]
    found = {
        v: macrovel.check(line_file, uniform(v))["kirchhoff"] for v in (600, 1900, 2000, 2100, 7000)
    }
    assert found.pop(2000).figures["flatness"] == pytest.approx(best)
    assert max(own.figures["flatness"] for own in found.values()) < best - 0.1
    facts = [macrovel.info(tmp_path / f"o/{name}.sgy") for name in ("image", "gathers")]
    assert facts[1]["traces"] > 5 * facts[0]["traces"]
    image = macrovel.check(line_file, uniform(2000))["kirchhoff"].images["image"]
    trace = np.abs(image.values[np.searchsorted(image.x, 1000), : int(550 / image.dz)])
    assert image.dz * trace.argmax() == pytest.approx(earths.PLANES[0][0], abs=12)


def test_antialiasing_quiets_the_swings_of_sparse_traces():
    midpoint, time = np.arange(0, 4001, 80.0), 0.004 * np.arange(300)
    traces = np.tile(earths.ricker(time - 0.9, 25), (midpoint.size, 1))
    images = []
    for antialias in (None, (80.0, 55.0)):
        pair = KirchhoffDepth(
            uniform(2000), midpoint, midpoint, 300, 0.004, X, Z, antialias=antialias
        )
        images.append(pair.H @ traces)
    assert dot_test(pair) < 1e-5
    plain, filtered = images
    assert filtered[:, 90].mean() == pytest.approx(plain[:, 90].mean(), rel=0.1)
    assert filtered[:, 50:82].std() < 0.25 * plain[:, 50:82].std()
