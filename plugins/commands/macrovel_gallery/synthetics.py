"""Data for the experiments: primaries without multiples, and picks with errors."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from macrovel.kinematics import Traveltimes, WavefrontPicks, exact_wavefronts
from scipy import fft

import macrovel
from macrovel.data import Experiment, Line, Picking, Picks, VelocityGrid

Table = TypeVar("Table", bound=Picks)

# In m: the step of the traveltime maps, and that along an interface, which must not alias 40 Hz.
_MAP_STEP, _POINT_STEP = 10.0, 5.0
# The sum along an interface reaches this far from the midpoint, in m plus this share of its depth.
_APERTURE, _APERTURE_PER_DEPTH = 500.0, 0.5
_DT, _OVERSAMPLING = 0.004, 4
_BAND_ALONE = "spectrum,band-pass,gain"


def primaries(
    earth: VelocityGrid, spacing: float, offsets: np.ndarray, frequency: float, noise: float
) -> Line:
    """Sum the diffractions of each interface, for a streamer over shots `spacing` m apart.

    The wavelet is a Ricker of this `frequency`, Hz. White `noise` is a share of the traces' peak.
    """
    assert earth.interfaces is not None
    x, z = (np.arange(axis[0], axis[-1] + 1, _MAP_STEP) for axis in (earth.x, earth.z))
    grid, stations = VelocityGrid(x, z, earth(x[:, None], z)), np.arange(x[0], x[-1] + 1, spacing)
    points = np.arange(x[0], x[-1], _POINT_STEP)
    depths = np.array([np.interp(points, earth.x, bed) for bed in earth.interfaces])
    apertures = _APERTURE + _APERTURE_PER_DEPTH * depths.mean(axis=1)
    reach = apertures.max() + offsets.max() / 2
    times = np.zeros((stations.size, *depths.shape))
    for number, station in enumerate(stations):
        near = np.abs(points - station) <= reach
        maps = Traveltimes(grid, station, reach=reach + 2 * _MAP_STEP)
        times[number][:, near] = maps.at(0, points[near], depths[:, near])

    source, receiver = np.nonzero(np.isin(stations[:, None] - stations, offsets))
    samples = int(2.4 * np.trapezoid(1 / earth.v, earth.z).max() / _DT)
    frequencies = fft.rfftfreq(_OVERSAMPLING * samples, _DT / _OVERSAMPLING)
    # A sum along a line integrates by half an order, which the root undoes.
    wavelet = frequencies**2 * np.exp(-((frequencies / frequency) ** 2)) * np.sqrt(1j * frequencies)
    traces = np.empty((source.size, samples))
    for number, (one, other) in enumerate(zip(source, receiver, strict=True)):
        share = np.abs(points - (stations[one] + stations[other]) / 2) / apertures[:, None]
        inside = share < 1
        time = times[one][inside] + times[other][inside]
        weight = np.sin(np.pi / 2 * np.minimum(2 - 2 * share[inside], 1)) ** 2 / np.sqrt(time)
        spikes = _spikes(time * _OVERSAMPLING / _DT, weight, _OVERSAMPLING * samples)
        traces[number] = fft.irfft(fft.rfft(spikes) * wavelet)[::_OVERSAMPLING]
    traces += noise * np.abs(traces).max() * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(traces, stations[source], stations[receiver], _DT)


def _spikes(places: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """Share each weight between the two samples beside its place."""
    before = places.astype(np.int64)
    late = weights * (places - before)
    both = np.bincount(before, weights - late, size + 1)[:size]
    return both + np.bincount(before + 1, late, size + 1)[:size]


def with_errors(picks: Table, level: float, outliers: float = 0.0, seed: int = 0) -> Table:
    """Add `level` standard errors of noise, and ten times that to the share `outliers`."""
    random, columns = np.random.default_rng(seed), {}
    size = level * np.where(random.random(len(picks)) < outliers, 10, 1)
    for name in [name for name in picks.required() if not name.startswith("x")]:
        noise = size * picks.error(name) * random.standard_normal(len(picks))
        columns[name] = getattr(picks, name) + noise
    return replace(picks, **columns)


def wavefronts_of(experiment: Experiment, quick: bool) -> WavefrontPicks:
    """Return CRS picks on noisy primaries; for a quick form, rays' picks with small errors."""
    earth = experiment.truth
    if quick:
        return with_errors(exact_wavefronts(earth, spacing=100), 0.3)
    line = primaries(earth, 50, np.arange(50, 1501, 50), frequency=25, noise=0.03)
    return crs_picking(line, float(earth.v[0, 0])).picks  # type: ignore[return-value]


def crs_picking(line: Line, v0: float, **options: object) -> Picking:
    """Pick a line of `primaries`, which needs no processing but its band."""
    settings = {"crs": {"events": "reflections", **options}, "processing.steps": _BAND_ALONE}
    return macrovel.pick("crs", line, v0=v0, options=settings)
