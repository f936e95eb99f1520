"""The bedrock and the stations of a refraction survey, as a table and as arrays of its model."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel.data import Delivery, VelocityGrid
from macrovel.hooks import Context
from macrovel.solvers import robust_spread
from macrovel_bedrock.fitting import fit

# Rock is at least this many times faster than the soil just above it.
_LEAST_CONTRAST = 1.4
# Two layers explain the picks if they miss them by at most this many times what the tomogram does,
# or by this share of the median time.
_WORSE, _CLOSE = 2.0, 0.02
# Each of the two waves must come first in this share of the picks.
_FEWEST = 0.02
# First arrivals do not see the lower part of the soil, whose velocity is only continued. This share
# of the depth stands for that, and is added to the error of the fit.
_UNSEEN = 0.05
# In m/s. Where the ground hardens by degrees, it counts as rock from the first: that is about
# 6000 ft/s, where ripping gets hard, and more than wet soil has. That may have up to the second.
_ROCK, _WET_SOIL = 1800.0, 1700.0

Columns = dict[str, np.ndarray]


def with_bedrock(delivery: Delivery, contour: float | None, context: Context) -> Delivery:
    """Return the delivery with the survey's stations and, if there is one to find, its bedrock."""
    model, picks = delivery.velocity, delivery.picks
    assert isinstance(picks, FirstArrivalPicks)
    picks = picks[np.isfinite(picks.stations).all(axis=1)]
    surface = model.arrays.get("surface", 0 * model.x)
    x, shots = picks.geometry.station_x, picks.geometry.shot_positions
    ground = np.interp(x, model.x, surface)
    arrays = {
        **model.arrays,
        "shots": np.column_stack([shots, np.interp(shots, model.x, surface)]),
        "geophones": np.column_stack([x, ground]),
    }
    found = _fitted(delivery, x, context) if contour is None else None
    if found is None and (found := _contour(model, x, contour, context)) is not None:
        arrays["bedrock_contour"] = np.array(contour or _ROCK)
    if found is not None:
        spread = (model.x >= x[0] - picks.spacing / 2) & (model.x <= x[-1] + picks.spacing / 2)
        for name, values in (
            ("bedrock", ground + found["depth"]),
            ("bedrock_std", found["depth_std"]),
        ):
            arrays[name] = np.where(spread, np.interp(model.x, x, values), np.nan)
        delivery = delivery.adding({"bedrock": _table(model, x, ground, found)})
    return replace(delivery, velocity=replace(model, arrays=arrays))


def _fitted(delivery: Delivery, x: np.ndarray, context: Context) -> Columns | None:
    """Return the columns at the geophones `x` from a fit of two layers, if the picks show two."""
    picks = delivery.picks
    assert isinstance(picks, FirstArrivalPicks)
    found = fit(picks, delivery.velocity, context.period)
    earth, tolerated = found.earth, _CLOSE * float(np.median(picks.t[picks.used]))
    if delivery.inversion is not None and "t_model" in delivery.inversion.columns:
        missed = (picks.t - delivery.inversion.columns["t_model"])[picks.used]
        tolerated = max(tolerated, _WORSE * robust_spread(missed[np.isfinite(missed)]))
    growth = earth.soil_gradient * earth.thickness
    contrast = float(np.median(earth.rock / (earth.soil * (1 + growth))))
    if contrast < _LEAST_CONTRAST or not _FEWEST < found.refracted < 1 - _FEWEST:
        cause = "do not show both the direct wave in a soil and a wave in much faster rock"
    elif found.spread > tolerated:
        cause = f"are not those of two layers, which miss them by {1000 * found.spread:.2g} ms"
    else:
        columns = {
            "depth": earth.thickness,
            "depth_std": np.hypot(found.error, _UNSEEN * earth.thickness),
            "soil_velocity": earth.soil * growth / np.log1p(growth),
            "rock_velocity": earth.rock,
        }
        columns = {name: np.interp(x, earth.x, values) for name, values in columns.items()}
        soil, rock = (np.median(columns[f"{name}_velocity"]) for name in ("soil", "rock"))
        context.resolve("bedrock", misfit_ms=1000 * found.spread, delay_ms=1000 * found.delay)
        context.assume(
            f"The bedrock is from a fit of one layer, of about {soil:.0f} m/s, on rock of about "
            f"{rock:.0f} m/s. A layer between them that gives no first arrival would put it deeper."
            + " At that velocity, it may as well be the water table."
            * bool(rock < _WET_SOIL)
        )
        return columns
    context.assume(f"No sharp bedrock is fitted, as the first arrivals {cause}.")
    return None


def _contour(
    model: VelocityGrid, x: np.ndarray, given: float | None, context: Context
) -> Columns | None:
    """Return the depth at which the model first has the rock's velocity, and its error by `std`."""
    velocity = given or _ROCK
    ground = np.interp(x, model.x, model.arrays.get("surface", 0 * model.x))
    depths = np.arange(0, np.ptp(model.z), model.spacing[1] / 4)
    z = ground[:, None] + depths
    lit = VelocityGrid(model.x, model.z, model.seen)(x[:, None], z) > 0.5
    # Rays may pass above and below a point, and fix it all the same.
    lit = np.maximum.accumulate(lit[:, ::-1], axis=1)[:, ::-1]

    def depth(v: np.ndarray, known: np.ndarray | bool = True) -> np.ndarray:
        reached = (VelocityGrid(model.x, model.z, v)(x[:, None], z) >= velocity) & known
        return np.where(reached.any(axis=1), depths[reached.argmax(axis=1)], np.nan)

    found = depth(model.v, lit)
    if np.isnan(found).all():
        message = (
            f"There is no depth to bedrock: where rays pass, the model is nowhere as fast as "
            f"{velocity:g} m/s. bedrock.velocity sets a lower one."
        )
        if given is None:
            context.assume(message)
        else:
            context.warn(message, harmless=True)
        return None
    error = np.full(x.size, np.nan)
    if model.std is not None:
        above, below = found - depth(model.v + model.std), depth(model.v - model.std) - found
        error = np.where(np.isnan(below), above, (above + below) / 2)
    context.assume(
        f"The bedrock is the model's contour of {velocity:g} m/s; bedrock.velocity sets that."
    )
    return {"depth": found, "depth_std": error}


def _table(model: VelocityGrid, x: np.ndarray, ground: np.ndarray, found: Columns) -> Columns:
    """Return a row for each geophone, with lengths to a centimetre and velocities to 1 m/s."""
    lengths = {"x": x}
    for name in ("map_x", "map_y"):
        if name in model.arrays:
            lengths[name] = np.interp(x, model.x, model.arrays[name])
    elevation = float(model.arrays.get("datum", 0.0)) - ground
    lengths |= {"ground_elevation": elevation, "bedrock_elevation": elevation - found["depth"]}
    lengths |= {name: found[name] for name in ("depth", "depth_std")}
    table = {f"{name} [m]": values.round(2) + 0.0 for name, values in lengths.items()}
    return table | {
        f"{name} [m/s]": own.round() for name, own in found.items() if name not in lengths
    }
