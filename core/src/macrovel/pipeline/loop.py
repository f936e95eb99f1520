"""The migration loop: migrate, pick the gathers and invert, for as long as they get flatter."""

from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from macrovel.context import Context
from macrovel.data import VelocityGrid
from macrovel.errors import InputError, ReadError
from macrovel.hooks.components import kinds_taken
from macrovel.io.files import naming
from macrovel.models.lattice import DEFAULT_ASPECT
from macrovel.options import LoopOptions, TomographyOptions
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.solving import Solution, branch

MOST_PASSES = 8
# After the run's first tomography, the nodes are this share of its spacing apart.
_FINER = 0.8
# A pass is tried with this share of the picks that a run usually wants, but then has to gain.
_FEWEST = 0.2
# On each grid. Later steps move only what the picks hardly see.
_ITERATIONS = 5
# As shares of the best flatness so far. With a smaller gain the gathers have stopped improving.
# A model that loses less is not worse: one that fits the picks' errors gains as much on the truth.
_GAIN, _LOSS = 0.01, 0.03


@dataclass
class Passes:
    """The `kept` solution, and each model with its figures. The first is the loop's start."""

    kept: Solution | None
    models: list[VelocityGrid] = field(default_factory=list)
    figures: list[dict[str, Any]] = field(default_factory=list)


class Loop:
    """The loop after the method `last`, whose options for the model it takes over."""

    def __init__(self, inputs: Inputs, last: Any) -> None:
        self._inputs, self._job, self._last = inputs, inputs.job, last
        self._options: LoopOptions = inputs.job.options("loop")
        registry = inputs.job.registry
        pickers = [own for own in registry.all("picker") if own.needs_gathers]
        methods = [own for own in [last, *registry.all("method")] if own is not None]
        if self._options.method is not None:
            methods = [registry.get("method", self._options.method)]
        fitting = [(m, p) for m in methods for p in pickers if kinds_taken(m) == (p.gives,)]
        chosen: tuple[Any, Any] = fitting[0] if fitting else (None, None)
        self.method, self.picker = chosen
        self.lack = None
        if inputs.line is None:
            self.lack = "a line"
        elif not (fitting and registry.all("imager")):
            self.lack = "an imager, a picker on gathers, and a method that takes its picks alone"
        elif (last is None or self._options.alone) and inputs.job.context.start is None:
            self.lack = "a start model"

    def required(self) -> "Loop":
        """Return the loop, or refuse the run that has asked for it."""
        if self.lack is not None:
            raise InputError(f"{self._inputs.name}: the migration loop needs {self.lack}")
        return self

    def suits(self) -> bool:
        """Whether a run that has chosen its own method should go on with the loop."""
        inputs = self._inputs
        if self.lack or inputs.given or not inputs.is_shifted(self._last):
            return False
        return self.picker.suits(inputs.conditioned, self._job.context)

    def run(self, first: Solution | None, warnings: list[str], number: int) -> Passes:
        """Go on from `first`. `warnings` are those from before it, and `number` counts stages."""
        job, original = self._job, self._job.context
        start = original.start if first is None else first.velocity
        assert start is not None
        passes, stop = Passes(first, [start]), None
        try:
            self._iterate(passes, branch(original), warnings, number)
        except ReadError:
            raise
        except InputError as error:
            if passes.kept is None:
                raise
            stop = str(error).removeprefix(f"{self._inputs.name}: ")
        finally:
            job.context = original
        assert passes.kept is not None
        job.context = passes.kept.context
        passes.kept.appraise()
        vars(original).update(vars(job.context), bedding=None)
        job.context = original
        if stop is not None:
            original.assume(f"The migration loop has stopped: {stop}.")
        return passes

    def _iterate(self, passes: Passes, base: Context, warnings: list[str], number: int) -> None:
        job, inputs, latest = self._job, self._inputs, passes.kept
        most, best, spacing = self._options.passes or MOST_PASSES, 0.0, _finer(base)
        enough = job.registry.get("data", self.picker.gives).enough
        for count in range(most + 1):
            # What an earlier model's inversion warned of does not hold for this one.
            context = job.context = branch(base if latest is None else latest.context)
            context.warnings, context.assumptions = list(warnings), list(base.assumptions)
            context.start = inputs.through_processors("stripped", passes.models[-1])
            migrated = cache(partial(inputs.migrated, self.picker))
            with naming(inputs.name):
                flatness = job.kept("migration", partial(_flatness, migrated), number + count)
            passes.figures.append({"flatness": flatness, "kept": False})
            if count and latest is not None:
                passes.figures[-1] |= _figures(latest, passes.models[-2])
            ample = passes.figures[-1].get("picks", enough) >= enough
            if flatness >= (1 - _LOSS if ample else 1 + _GAIN) * best or passes.kept is None:
                passes.kept = latest
                for figures in passes.figures:
                    figures["kept"] = figures is passes.figures[-1]
            settled = flatness < (1 + _GAIN) * best
            if settled or count == most:
                return
            best = max(best, flatness)
            picking = inputs.pick(self.picker, number + count, migrated)
            if len(picking.picks) < _FEWEST * enough:
                raise InputError(f"{self.picker.name} finds only {len(picking.picks)} picks")
            context.bedding = picking.bedding if self._options.follow_beds else None
            options = self._method_options(spacing)
            latest = Solution(inputs, self.method, picking.picks, options, number + count)
            passes.models.append(latest.velocity)
            spacing = spacing or _finer(context)

    def _method_options(self, spacing: dict[str, float]) -> Any:
        """The method's own, over what the user has asked of the model in the method before it."""
        job, values = self._job, dict(spacing)
        options = job.method_options(self.method)
        if not isinstance(options, TomographyOptions):
            return options
        values |= {"iterations": _ITERATIONS} if options.solver == "gauss-newton" else {}
        if job.context.bedding is not None:
            values["aspect"] = DEFAULT_ASPECT  # the beds now say how smooth it is along the line
        # A model that a tomography has made is near enough to need no coarse grids.
        values |= {"stages": 1} if spacing else {}
        if (last := self._last) is not None:
            for name in [last.name, *last.members(job.options(last.name))]:
                given = job.options(name).model_dump(exclude_defaults=True)
                values |= {key: given[key] for key in given.keys() & TomographyOptions.model_fields}
        # A repeat of a run states every option, so one counts as asked for only if it is changed.
        asked = options.model_dump(exclude_defaults=True)
        return options.model_copy(update={key: values[key] for key in values.keys() - asked})


def _finer(context: Context) -> dict[str, float]:
    """The spacing after that of the latest tomography, if there has been one."""
    grid = context.resolved.get("model", {})
    return {name: _FINER * grid[name] for name in ("spacing_x", "spacing_z") if name in grid}


def _flatness(migrated: Any) -> float:
    if (flatness := migrated().gathers.flatness) is None:
        raise InputError("the imager does not say how flat its gathers are")
    return float(flatness)


def _figures(solution: Solution, before: VelocityGrid) -> dict[str, Any]:
    grid = solution.context.resolved.get("model", {})
    return {
        "picks": len(solution.picks or ()),
        "residual": solution.figures().get("residual"),
        "change_percent": solution.velocity.error(before),
        **{name: grid.get(name) for name in ("spacing_x", "spacing_z", "roughness")},
    }
