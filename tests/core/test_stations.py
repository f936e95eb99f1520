"""The records and receiver stations that follow from a line's coordinates."""

import numpy as np

from macrovel.data import Geometry


def geometry(shots, receivers):
    source_x = np.repeat(shots, receivers.shape[1])
    return Geometry(source_x, receivers.ravel(), source_x, np.zeros(source_x.size))


def test_geophones_keep_their_stations_though_their_coordinates_scatter():
    scatter = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 6))
    fixed = geometry([40.0, 0.0, 20.0], 10.0 * np.arange(6)[::-1] + scatter)
    assert fixed.planted
    assert fixed.station.tolist() == [5, 4, 3, 2, 1, 0] * 3
    np.testing.assert_allclose(fixed.station_x, 10 * np.arange(6), atol=0.5)
    assert fixed.record_x.tolist() == [0, 20, 40]
    assert fixed.records[0].tolist() == [11, 10, 9, 8, 7, 6]


def test_receivers_that_drift_along_the_line_are_binned():
    shots = np.arange(40.0)
    towed = geometry(shots, shots[:, None] + 10.0 * np.arange(1, 5))
    assert not towed.planted
    np.testing.assert_allclose(np.diff(towed.station_x)[1:-1], 5, atol=0.5)
    assert [own.tolist() for own in towed.offset_sections] == np.arange(160).reshape(
        40, 4
    ).T.tolist()
