"""The quick tomography that processors share."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

from macrovel import InputError, Registry
from macrovel.data import VelocityGrid
from macrovel.hooks import Context

METHOD = "refraction"
# Each shot costs a traveltime map, and so many to the longest offset fix a smooth near surface.
_SHOTS_PER_SPREAD = 16
# On a line of many spreads, nodes may be this few. The stations' own delays take up the rest.
_MANY_SPREADS, _NODES_PER_SPREAD = 2.5, 27
# Choosing the roughness takes most of the memory, so on a long line so many spreads decide it.
_PILOT_SPREADS = 3
# A model of nearly the same picks needs only these few steps, on the final grid.
_FROM_A_MODEL = {"stages": 1, "iterations": 2}


class QuickModel(NamedTuple):
    """A model under the real ground, and its time in s for each row of the picks."""

    velocity: VelocityGrid
    times: np.ndarray


def some_shots(picks: FirstArrivalPicks, count: int) -> FirstArrivalPicks:
    """Return the end shots, and about `count` from each stretch as long as the longest offset."""
    if not picks.used.any() or not (reach := np.abs(picks.offset[picks.used]).max()):
        return picks
    keys = picks.xs if picks.shot is None else np.nan_to_num(picks.shot)
    shot = np.unique(keys, return_inverse=True)[1]
    if np.abs(picks.xs - _means(picks.xs, shot)[shot]).max() > picks.spacing:
        shot = np.unique(picks.xs, return_inverse=True)[1]  # records that share a number
    x, live = _means(picks.xs, shot), np.unique(shot[picks.used])
    live = live[np.argsort(x[live], kind="stable")]
    chosen = live[np.unique((x[live] - x[live[0]]) // (reach / count), return_index=True)[1]]
    return picks[np.isin(shot, [*chosen, live[-1]])]


def _means(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    return np.bincount(group, values) / np.bincount(group)


def quick_model(
    picks: FirstArrivalPicks, context: Context, start: VelocityGrid | None = None
) -> QuickModel:
    """Invert as many shots as the model needs, with none of the run's options or messages."""
    method = (context.registry or Registry()).get("method", METHOD)
    settings: dict[str, float] = {} if start is None else {**_FROM_A_MODEL}
    reach = float(np.abs(picks.offset[picks.used]).max(initial=0))
    if reach and np.ptp(picks.stations) > _MANY_SPREADS * reach:
        settings["spacing_x"] = max(picks.spacing, reach / _NODES_PER_SPREAD)
    alone = Context(
        start=start, registry=context.registry, workers=context.workers, progress=context.progress
    )
    some = some_shots(picks, _SHOTS_PER_SPREAD)
    if reach and np.ptp(some.xs) > 2 * _PILOT_SPREADS * reach:
        distance = np.abs(some.xs - np.quantile(some.xs[some.used], 0.5, method="nearest"))
        with suppress(InputError):  # a gap there leaves the choice to the whole line
            pilot = some[distance < _PILOT_SPREADS * reach / 2]
            tried = method.fit(pilot, method.options(**settings), alone)
            settings["roughness"] = tried.roughness
    options = method.options(**settings)
    model: Any = method.fit(some, options, alone).model
    term = method.misfit_term(picks, options, replace(alone, surface=model.surface))
    forward = term.forward_at(model)
    return QuickModel(model.grid, forward.predicted)
