"""Law and Trad's numerical test of adjoint slope tomography."""

from typing import Any

import numpy as np
from macrovel.kinematics import Traveltimes

import macrovel
from macrovel.data import VelocityGrid
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_values


def run(size: Size) -> Reproduction:
    experiment = scenario("anomaly")
    truth, picks = experiment.truth, experiment.picks
    assert picks is not None
    step = 80 if size.quick else 20
    x, z = np.arange(0, 11_201, step), np.arange(0, 3201, step)
    start = VelocityGrid(x, z, np.tile(2200 + 0.25 * z, (x.size, 1)))
    anomaly = truth(x[:, None], z) - start.v
    grid = {"stages": 1, "spacing_x": 800, "spacing_z": 400, "iterations": 2} if size.quick else {}
    options = {"adjoint-slope": grid | {"loss": "squares"}, "anisotropy.kind": "none"}
    settings: dict[str, Any] = {"start": start, "v0": 2200, "options": options}

    problem = macrovel.problem("adjoint-slope", picks, **settings)
    model, own_grid = problem.model, problem.model.grid
    descent = model.matvec(-problem.objective.gradient).reshape(own_grid.v.shape)
    update = VelocityGrid(own_grid.x, own_grid.z, descent)(x[:, None], z)
    final = (
        macrovel.run(picks, method="adjoint-slope", **settings).velocity(x[:, None], z) - start.v
    )
    lit = (x > 3000) & (x < 8200)
    first, last = (
        np.corrcoef(own[lit].ravel(), anomaly[lit].ravel())[0, 1] for own in (update, final)
    )
    peaks = [x[own.max(axis=1).argmax()] for own in (update, anomaly)]

    # The adjoint sources of a pick are its residuals of t, ps and pr, each over its variance.
    pulls = (
        problem.data @ (problem.data @ (problem.forward.predicted - problem.data.observed))
    ).reshape(-1, 3)
    points = 1000 * model.parameters[model.blocks["adjoint_slope_points"]].reshape(-1, 2)
    stations = picks.stations
    number = int(
        np.argmin(np.hypot(*(points - [6000, 2300]).T) + np.abs(np.ptp(stations, axis=1) - 3200))
    )
    figure, axes = panels(3, 2)
    for leg, name in enumerate(("source", "receiver")):
        field = _adjoint_field(
            start, stations[number, leg], points[number], pulls[number, [0, 1 + leg]]
        )
        show_values(axes[leg], x, z, field, f"The adjoint field of one pick's {name}", "Depth (m)")
    show_values(axes[2], x, z, update, "The first update", "Depth (m)")
    show_values(axes[3], x, z, anomaly, "The actual anomaly", "Depth (m)")
    show_values(axes[4], x, z, final, "The change after the whole inversion", "Depth (m)")
    column = anomaly.max(axis=1).argmax()
    axes[5].plot(anomaly[column], z, "k", final[column], z, "r")
    axes[5].set(
        title="Through its centre", xlabel="Anomaly (m/s)", ylabel="Depth (m)", ylim=(3200, 0)
    )
    axes[5].legend(["actual", "found"])
    return Reproduction(
        given=(
            "37 shots 200 m apart are picked every 800 m out to 4000 m, which gives 1305 picks. "
            "The slides show the adjoint fields of one pick, and the update from all beside the "
            "anomaly."
        ),
        assumed=[
            "The earth is the scenario `anomaly`: 10 % in 2200 + 0.25 z, over seven flat beds, "
            f"which give {len(picks)} picks.",
            "The start is the true background, and each pick begins where it fits that best.",
            "The adjoint is that of the discrete eikonal solver, as the slides' equations leave "
            "factors and signs open.",
        ],
        figure=figure,
        caption="Red is positive. Each panel has a scale of its own.",
        claims=[
            Claim(
                "The first update finds the anomaly along the line.",
                f"It peaks at x = {peaks[0]:.0f} m, and the anomaly at {peaks[1]:.0f} m.",
                abs(peaks[0] - peaks[1]) < 400,
            ),
            Claim(
                "It resembles the anomaly.",
                f"It correlates {first:.2f} with it, and the whole inversion {last:.2f}.",
                first > 0.5,
            ),
        ],
        numbers={"first_correlation": first, "last_correlation": last},
    )


def _adjoint_field(
    grid: VelocityGrid, station: float, point: np.ndarray, pulls: np.ndarray
) -> np.ndarray:
    """Return lambda, whose ``-lambda / v**3`` is one leg's part of the gradient.

    The slope is the difference of the times from the stations to either side, as on the slides.
    """
    apart = 200.0
    maps = Traveltimes(grid, station + apart * np.array([-1, 0, 1]))
    sources = np.array([-pulls[1] / (2 * apart), pulls[0], pulls[1] / (2 * apart)])
    gradient = maps.rmatvec(maps.sampling(np.arange(3), point[0], point[1]).T @ sources)
    return -gradient.reshape(grid.v.shape) * grid.v**3
