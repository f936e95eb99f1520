"""Where a model is scored against the truth: the same cells for every method."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from macrovel.data import Picks, VelocityGrid
from macrovel.data.grid import LIT
from macrovel.errors import InputError, ReadError
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.inputs import Inputs, require_overlap, with_processing
from macrovel.pipeline.job import Job
from macrovel.solvers import ray_count


def scored(job: Job, truth: VelocityGrid, inputs: Inputs) -> VelocityGrid:
    """Return the truth with its own `scored` cells, or else with those that the picks light."""
    stations = [picking.picks.stations for picking in inputs.pickings.values()]
    x = stations[0] if inputs.line is None else inputs.line.midpoint
    require_overlap(truth, x, "the true model")
    if truth.scored is not None:
        return truth
    lit = np.zeros(truth.v.shape, bool)
    for kind, picks in _reference_picks(job, inputs).items():
        with suppress(InputError):
            count = ray_count(truth, [job.registry.get("data", kind)], [picks])
            lit |= count is not None and count > LIT
    if not lit.any():
        lit[(truth.x >= x.min()) & (truth.x <= x.max())] = True
    return replace(truth, scored=lit)


def on_truth(
    model: VelocityGrid, truth: VelocityGrid, values: np.ndarray | None = None
) -> np.ndarray:
    """Return a model's velocity, or other `values`, at the truth's points, with datums aligned."""
    lift = np.nan_to_num(model.arrays.get("datum", np.nan) - truth.arrays.get("datum", np.nan))
    own = VelocityGrid(model.x, model.z, model.v if values is None else values)
    return own(truth.x[:, None], truth.z + lift)


def _scored_of(values: np.ndarray, truth: VelocityGrid) -> np.ndarray:
    return values if truth.scored is None else values[truth.scored]


def depth_error(model: VelocityGrid, truth: VelocityGrid) -> float:
    """Return the RMS distance, m, by which the model misplaces each scored cell's vertical time."""
    ground = np.reshape(truth.arrays.get("surface", 0.0), (-1, 1))
    thickness = (truth.z > ground) * np.gradient(truth.z)
    found = np.cumsum(thickness / on_truth(model, truth), axis=1)
    true = np.cumsum(thickness / truth.v, axis=1)
    depths = np.array([np.interp(t, own, truth.z) for t, own in zip(true, found, strict=True)])
    return float(np.sqrt(np.mean(_scored_of((depths - truth.z) * (true > 0), truth) ** 2)))


def covered_percent(model: VelocityGrid, truth: VelocityGrid) -> float | None:
    """Return the share of the scored cells whose error is within two `std`, if there is one."""
    if model.std is None:
        return None
    error = np.abs(on_truth(model, truth) - truth.v)
    return 100 * float(_scored_of(error < 2 * on_truth(model, truth, model.std), truth).mean())


def _reference_picks(job: Job, inputs: Inputs) -> dict[str, Picks]:
    """Return the tables that were given, or else those that a default run would invert."""
    try:
        if not inputs.given:
            _, inputs = default_method(job, with_processing(job, inputs))
    except ReadError:
        raise
    except InputError:
        return {}
    return {kind: picking.picks for kind, picking in inputs.pickings.items()}
