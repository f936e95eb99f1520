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
