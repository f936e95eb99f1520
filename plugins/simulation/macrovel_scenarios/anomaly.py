"""The test of Law and Trad: sparse shots over one anomaly, with exact slope picks."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import SlopePicks, Traveltimes

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedded, lens

_STEP, _NUDGE = 20.0, 20.0


def anomaly(random: np.random.Generator) -> Experiment:
    """``v = 2200 + 0.25 z`` with one anomaly of 10 %, over seven flat beds."""
    x, z = axes(11_200, 3200)
    centre = 5600 + random.uniform(-400, 400), 1300 + random.uniform(-100, 100)
    v = (2200 + 0.25 * z) * (1 + 0.1 * lens(x, z, centre, (700, 400)))
    beds = np.repeat(np.arange(1100.0, 2901, 300)[:, None], x.size, axis=1)
    truth = VelocityGrid(x, z, v, interfaces=beds)
    survey = SurveyOptions(
        first_shot=4000, shot_spacing=200, far_offset=4000, duration=3.2, noise=0.2
    )
    shots, offsets = np.meshgrid(np.arange(4000.0, 11_201, 200), np.arange(800.0, 4001, 800))
    picks = _reflections(truth, shots.ravel(), (shots - offsets).ravel(), beds[:, 0])
    return replace(bedded(truth, survey, 3000, random), picks=picks)


def _reflections(
    truth: VelocityGrid, xs: np.ndarray, xr: np.ndarray, depths: np.ndarray
) -> SlopePicks:
    """By Fermat's principle: the least time by way of each flat bed, and its slopes."""
    x = np.arange(truth.x[0] - _NUDGE, truth.x[-1] + 1.5 * _NUDGE, _STEP)
    z = np.arange(0, truth.z[-1] + 1, _STEP)
    grid, stations = VelocityGrid(x, z, truth(x[:, None], z)), np.union1d(xs, xr)
    rows = np.searchsorted(z, depths)
    before, at, after = (
        Traveltimes(grid, stations + k * _NUDGE).times[..., rows] for k in (-1, 0, 1)
    )
    slopes = (after - before) / (2 * _NUDGE)
    source, receiver = np.searchsorted(stations, xs), np.searchsorted(stations, xr)
    total = at[source] + at[receiver]
    near = total.argmin(axis=1)[:, None] + np.array([[-1], [0], [1]])
    left, middle, right = np.take_along_axis(total, near, axis=1).swapaxes(0, 1)
    u = (left - right) / (2 * (left - 2 * middle + right))
    parabola = np.stack([u * (u - 1) / 2, 1 - u**2, u * (u + 1) / 2], axis=1)
    t, ps, pr = (
        (parabola * np.take_along_axis(values, near, axis=1)).sum(axis=1).ravel()
        for values in (total, slopes[source], slopes[receiver])
    )
    return SlopePicks(xs=np.repeat(xs, rows.size), xr=np.repeat(xr, rows.size), t=t, ps=ps, pr=pr)
