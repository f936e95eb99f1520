"""Where a model is scored against the truth: the same cells for every method."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from macrovel import InputError
from macrovel.data import Picks, VelocityGrid
from macrovel.data.grid import LIT
from macrovel.errors import ReadError
from macrovel.hooks.components import kinds_taken
from macrovel.pipeline.defaults import default_method
from macrovel.pipeline.inputs import Inputs, require_overlap
from macrovel_uncertainty.appraisal import ray_count


def reference_picks(inputs: Inputs) -> dict[str, Picks]:
    """Return the tables that were given, or else those that a default run would invert."""
    try:
        kinds = inputs.given or kinds_taken(default_method(inputs))
        return {kind: inputs.picks(kind) for kind in kinds}
    except ReadError:
        raise
    except InputError as error:
        inputs.job.context.assume(f"Each method has its own start model: {error}.")
        return {}


def scored(truth: VelocityGrid, tables: dict[str, Picks], inputs: Inputs) -> VelocityGrid:
    """Return the truth with its own `scored` cells, or else with those that the picks light."""
    stations = [picks.stations for picks in tables.values()]
    x = stations[0] if stations else inputs.conditioned.line.midpoint
    require_overlap(truth, x, "the true model")
    if truth.scored is not None:
        return truth
    lit = np.zeros(truth.v.shape, bool)
    for kind, picks in tables.items():
        with suppress(InputError):
            count = ray_count(truth, [inputs.job.registry.get("data", kind)], (picks,))
            lit |= count is not None and count > LIT
    if not lit.any():
        lit[(truth.x >= x.min()) & (truth.x <= x.max())] = True
    inputs.job.context.assume(
        "The truth marks no cells to score, so those that the survey lights are scored."
    )
    return replace(truth, scored=lit)
