"""Which picks to believe: those that the survey has lit from both sides, and that are primaries."""

from collections.abc import Mapping

import numpy as np
from macrovel.kinematics import SlopePicks
from scipy.ndimage import distance_transform_edt

from macrovel.data import REGION, ConditionedLine, VelocityGrid
from macrovel_moveout.demigration import Elements
from macrovel_picking import find_multiples, neighbours
from macrovel_picking.bodies import straight_rays, weights_near_bodies

# Each side of a pick needs this share of the traces that its offset usually has there.
_LEAST_FOLD = 0.7
# An event is compared with those in so many gathers to each side, and within this factor in time.
_COLUMNS, _BESIDE = 2.1, 1.6
# A multiple with one more bounce in shallow water is slower by more than this share.
_SLOWER = 0.008
# An event that is found slow no longer shields its neighbours.
_ROUNDS = 3
# Primaries cross a multiple in a bedded earth, so that it seldom has this semblance. Where many
# are left, they cross the primaries too, and the median semblance falls below the second.
_CLEAR_EVENT, _CLEAN_LINE = 0.72, 0.82
# An event votes for itself so many times. A clear one is more likely under slow rock than false.
_OWN_VOTES = 3.0


def illuminated(picks: SlopePicks, line: ConditionedLine, wavelength: float) -> np.ndarray:
    """Return True for each pick with traces on both sides of it, over two Fresnel zones.

    Where they stop, a migration swings up from the last one, and that passes for moveout.
    """
    raw = line.line
    distance, midpoint = np.abs(raw.offset), raw.midpoint
    width = 2 * max(wavelength, raw.geometry.shot_spacing or 0.0)
    classes = (distance - distance.min()) // width
    own = np.clip((picks.xr - picks.xs - distance.min()) // width, 0, classes.max())
    middle = picks.stations.mean(axis=1)
    radius = np.maximum(wavelength * np.sqrt(picks.t / line.period), width / 2)
    lit = (picks.t > 0) & (picks.t < line.dt * line.samples - 2 * line.period)
    for number in np.unique(own):
        places, members = np.sort(midpoint[classes == number]), own == number
        edges = middle[members] + np.array([[-1], [0], [1]]) * radius[members]
        density = np.diff(np.searchsorted(places, edges), axis=0) / radius[members]
        lit[members] &= density.min(axis=0) > _LEAST_FOLD * np.median(density)
    return lit


def near_bodies(
    stations: np.ndarray, elements: Elements, model: VelocityGrid, line: ConditionedLine
) -> np.ndarray:
    """Return the weight that the model's bodies leave each pick; 1 if there are none."""
    inside = model.arrays.get(REGION, np.zeros(1)) > 0
    if not inside.any():
        return np.ones(elements.x.size)
    away = distance_transform_edt(~inside, model.spacing)
    around = float(np.median(model.v[~inside & (away < 4 * model.spacing[0])]))
    ground = 0 * stations if line.surface is None else line.surface.depth(stations)
    rays = straight_rays(stations, ground, elements.x, elements.z)
    return weights_near_bodies(VelocityGrid(model.x, model.z, away), rays, around * line.period / 2)


def primaries(picks: SlopePicks, found: Mapping[str, np.ndarray], spacing: float) -> np.ndarray:
    """Return False for the picks of each event that is too slow for the events around it."""
    keys = np.column_stack([found["x"], found["event"]])
    _, first, event = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    velocity, opening = picks.rms_velocity, picks.pr - picks.ps
    real = np.isfinite(velocity) & (opening > 0)
    weight = real * (opening / picks.error("ps")) ** 2 + 1e-12
    total = np.bincount(event, weight)
    velocity = np.bincount(event, weight * np.where(real, velocity, 1.0)) / total
    measured = np.column_stack([velocity, 0.01 + total**-0.5, found["coherence"][first]])
    x, time = found["x"][first], found["time"][first]
    slow = find_multiples(x, time, measured, 1.1 * spacing, 1.0)
    # In a model that is too fast by e, an event has the moveout dz/dh = 2 e h / z.
    sensitivity = 2 * found["half_offset"] / found["z"] / found["error"]
    precision = np.bincount(event, sensitivity**2)
    excess = np.bincount(event, sensitivity * found["moveout"] / found["error"]) / precision
    # A clear event on a clean line is a primary, and it is how a thin slow unit shows itself.
    coherence = found["coherence"][first]
    crossed = (coherence < _CLEAR_EVENT) | (np.median(coherence) < _CLEAN_LINE)
    slow |= crossed & _slower_than_both_sides(x / spacing, time, excess, precision, slow)
    return ~slow[event]


def _slower_than_both_sides(
    column: np.ndarray,
    time: np.ndarray,
    excess: np.ndarray,
    precision: np.ndarray,
    slow: np.ndarray,
) -> np.ndarray:
    """Find converted waves and short multiples, among the events that are not `slow` already.

    Slow rock bends every event beneath it, so a primary is not much slower than both the events
    above it and those below. `excess` is the share by which the model is too fast for each event.
    """
    own, other = neighbours(np.column_stack([column / _COLUMNS, np.log(time) / np.log(_BESIDE)]))
    apart = np.abs(time[own] - time[other]) > 1 / 2
    own, other = own[apart], other[apart]
    margin = _SLOWER + precision[own] ** -0.5
    faster = np.where(excess[own] - excess[other] > margin, 1, -1)
    side = 2 * own + (time[other] > time[own])
    for _ in range(_ROUNDS):
        votes = np.bincount(side, faster * precision[other] * ~slow[other], 2 * time.size)
        slow = slow | (votes.reshape(-1, 2).min(axis=1) > _OWN_VOTES * precision)
    return slow
