"""Running one method, and what is added to any method's model."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.context import Context
from macrovel.data import ConditionedLine, Inversion, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.io.files import naming
from macrovel.pipeline.ground import as_taken_by
from macrovel.pipeline.inputs import Inputs, require_overlap


def solve(method: Any, data: Any, options: Any, context: Context) -> tuple[Inversion, VelocityGrid]:
    """Run one method. Return its result, and its velocity with all that is known of it."""
    inversion, _, appraised = _solve(method, data, options, context)
    return inversion, appraised()


def _solve(
    method: Any, data: Any, options: Any, context: Context
) -> tuple[Inversion, VelocityGrid, Callable[[], VelocityGrid]]:
    """Return the result, the bare velocity, and a function that gives that with its errors."""
    if (start := context.start) is not None:
        first = data[0] if isinstance(data, tuple) else data
        x = first.line.midpoint if isinstance(first, ConditionedLine) else first.stations
        require_overlap(start, x, "the start model")
    context.resolved.pop("constraints", None)
    recorded, (data, inner) = data, as_taken_by(method, data, context)
    inversion = method.invert(data, options, inner)
    context.v0, context.v0_error = (
        (context.v0, context.v0_error) if context.v0 else (inner.v0, inner.v0_error)
    )
    if isinstance(data, tuple) and inversion.picks in data:
        inversion = replace(inversion, picks=recorded[data.index(inversion.picks)])
    velocity = inversion.model.grid
    velocity = replace(velocity, arrays={**velocity.arrays, **inversion.arrays})
    if not (np.isfinite(velocity.v).all() and velocity.v.min() > 0):
        raise InputError(
            f"{method.name} found no model with positive velocities; check the units and signs of "
            "its data, or give a --start model"
        )
    if context.constraints is not None and "constraints" not in context.resolved:
        context.warn(f"{method.name} takes no account of wells or of the water layer.")
    if inversion.coverage is not None:
        velocity = replace(velocity, coverage=inversion.coverage)

    def completed(velocity: VelocityGrid) -> VelocityGrid:
        if (sources := inversion.sources) is not None:
            velocity = replace(velocity, sources=np.column_stack([sources.x, sources.z]))
        if start is not None:
            velocity = _with_inherited(velocity, start)
        if (surface := context.surface) is not None and "datum" not in inversion.model.grid.arrays:
            ground = {"datum": np.array(surface.datum), "surface": surface.depth(velocity.x)}
            velocity = replace(velocity, arrays={**velocity.arrays, **ground})
        if context.constraints is not None:
            velocity = context.constraints.flooded(velocity)
        return velocity

    def appraised() -> VelocityGrid:
        own = velocity
        for appraiser in context.registry.all("appraiser") if context.registry else ():
            own = appraiser.appraise(own, inversion, method, data, options, inner)
        return completed(own)

    return inversion, completed(velocity), appraised


def _with_inherited(velocity: VelocityGrid, start: VelocityGrid) -> VelocityGrid:
    """Carry over what the start model held, and the method has not found anew."""
    arrays = {**start.arrays_at(velocity.x, velocity.z), **velocity.arrays}
    if velocity.coverage is None and start.coverage is not None:
        # Waveforms add detail, but the rays still show where the smooth part is known.
        seen = VelocityGrid(start.x, start.z, start.coverage)
        velocity = replace(velocity, coverage=seen(velocity.x[:, None], velocity.z))
    return replace(velocity, arrays=arrays)


class Solution:
    """A method's run in ``job.context``. Its errors, which take time, wait for `appraise`.

    `velocity` is the real earth, with whatever the processing took out.
    """

    def __init__(self, inputs: Inputs, method: Any, data: Any, options: Any, number: int) -> None:
        job, self._inputs, self._number = inputs.job, inputs, number
        self.method, self.context, self._data = method, job.context, data
        self.context.terms = inputs.further_terms(method)
        self._again = partial(solve, method, data, options, branch(self.context))
        work = partial(_solve, method, data, options, self.context)
        with naming(inputs.name):
            self.inversion, velocity, self._appraised = job.kept(method.name, work, number)
        self.velocity = self._restored(velocity)

    @property
    def picks(self) -> Picks | None:
        """The picks that were inverted."""
        return self.inversion.picks or (self._data if isinstance(self._data, Picks) else None)

    def appraise(self) -> None:
        """Let the appraisers add to `velocity`."""

        def work() -> tuple[Inversion, VelocityGrid]:
            if self._appraised is not None:
                return self.inversion, self._appraised()
            # A checkpoint holds no operators, and the appraisers need them.
            outcome, own = self._again(), self._again.args[-1]
            self.context.resolved, self.context.warnings = own.resolved, own.warnings
            return outcome

        with naming(self._inputs.name):
            self.inversion, velocity = self._inputs.job.kept("appraisal", work, self._number)
        self.velocity = self._restored(velocity)

    def figures(self) -> dict[str, float]:
        """Return the method's figures, the size of its residuals, and its typical error."""
        inversion, velocity = self.inversion, self.velocity
        named = {"start_residual": inversion.start_residuals, "residual": inversion.residuals}
        figures = inversion.figures | {
            name: robust_spread(values[np.isfinite(values)])
            for name, values in named.items()
            if values is not None and np.isfinite(values).any()
        }
        if velocity.std is not None:
            share = (velocity.std / velocity.v)[velocity.seen]
            figures["median_std_percent"] = 100 * float(np.median(share))
        return figures

    def _restored(self, velocity: VelocityGrid) -> VelocityGrid:
        shifted = self._inputs.is_shifted(self.method)
        return self._inputs.through_processors("restored", velocity) if shifted else velocity


def branch(context: Context) -> Context:
    """Return a context whose messages and choices do not reach the one that it came from."""
    logs = ("warnings", "assumptions", "resolved")
    return replace(context, **{name: copy.deepcopy(getattr(context, name)) for name in logs})
