"""The way back through the image for interfaces: the bench that an interpreter works at."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from macrovel.data import (
    ConditionedLine,
    DepthImage,
    Interpretation,
    Inversion,
    Line,
    Picking,
    Picks,
    Region,
    VelocityGrid,
)
from macrovel.errors import InputError
from macrovel.hooks import Blank
from macrovel.hooks.components import kinds_taken
from macrovel.io.files import naming
from macrovel.pipeline.inputs import Inputs, interpreter_of, kind_of
from macrovel.pipeline.job import Job
from macrovel.pipeline.loop import Loop, Passes, options_after, run_loop
from macrovel.pipeline.medium import as_honoured
from macrovel.pipeline.picking import imager_of
from macrovel.pipeline.solving import Solution, is_shifted, solve, with_start_for

# In wavelengths. Over fewer offsets, every model images a line equally well.
_LEAST_SPREAD = 4
# A surface velocity with no larger error is held over layers. The picks of a thick layer's base fix
# only its mean velocity, and would put their own errors into its gradient.
_MEASURED_V0 = 0.01


def interpreted_link(
    job: Job, inputs: Inputs, methods: Sequence[Any], by_default: bool
) -> tuple[int | None, bool]:
    """Return after which of these methods the interpreter works, if at all, and if it searches."""
    interpreter = interpreter_of(job)
    if interpreter is None:
        return None, False
    search = interpreter.searches(job.options_of(interpreter), by_default)
    search = search and inputs.line is not None and not job.options("model").final
    takers = [number for number, method in enumerate(methods) if method.takes_regions]
    if inputs.interfaces is None:
        return (takers[0], True) if search and takers else (None, False)
    if job.options("model").final:
        raise InputError("model.final keeps the start model, so it takes no horizons or bodies")
    if not takers:
        names = [own.name for own in job.registry.all("method") if own.takes_regions]
        raise InputError(
            f"{methods[0].name} takes no horizons or bodies; use one of "
            f"{', '.join(sorted(names))}, alone or in a chain before it"
        )
    return takers[0], search


def interpret(
    job: Job, first: Solution, loop: Loop | None, search: bool, number: int
) -> tuple[Solution, Passes | None, Interpretation]:
    """Return the best solution after the interpreter and the loop, with what both have found."""
    interpreter, inputs = interpreter_of(job), first.inputs
    context = job.view(inputs.setting)
    with naming(inputs.name):
        bench, found = interpreter.interpret(
            _Bench(job, first, first.method, loop, number),
            inputs.interfaces,
            search,
            job.options_of(interpreter),
            context,
        )
    if loop is None:
        return bench.solution, None, found
    passes = run_loop(job, bench.solution.inputs, loop, bench.solution, number)
    return passes.kept, passes, found


@dataclass(frozen=True, eq=False)
class _Bench:
    """The `Workbench` of a run whose own `method` has led to this `solution`.

    `taken` numbers the inversions that all benches of the run have made, for their checkpoints.
    """

    job: Job
    solution: Solution
    method: Any
    loop: Loop | None
    number: int
    all_picks: Picks | None = None
    taken: list[int] = field(default_factory=list)

    @cached_property
    def model(self) -> VelocityGrid:
        inputs = with_start_for(self.job.aside(), self.solution.next_inputs(), self.method)
        assert inputs.setting.start is not None
        return inputs.setting.start

    @property
    def inversion(self) -> Inversion:
        return self.solution.inversion

    @property
    def picks(self) -> Picks:
        picks = self.all_picks or self.solution.picks
        assert picks is not None
        return picks

    @property
    def line(self) -> ConditionedLine | None:
        line = self.solution.inputs.processed
        imaged = imager_of(self.job) is not None and is_shifted(self.method, self.job.registry)
        if not imaged or line is None or line.line.passive:
            return None
        wide = np.ptp(np.abs(line.line.offset)) >= _LEAST_SPREAD * line.top_velocity * line.period
        return line if wide else None

    def gathers(
        self, model: VelocityGrid, traces: np.ndarray, duration: float, blank: Blank | None = None
    ) -> DepthImage:
        imager, inputs = imager_of(self.job), self.solution.inputs
        context = self.job.aside().view(inputs.setting)
        line = _excerpt(replace(inputs.line_under(model), gain_window=0.0), traces, duration, blank)
        options = imager.for_flanks(self.job.options(imager.name))
        with self.job.stage("interpretation"):
            return imager.gathers(line, as_honoured(imager, model, context), options, context)

    def inverted(
        self,
        regions: Sequence[Region],
        weights: np.ndarray | None = None,
    ) -> "_Bench":
        job, earlier, picks = self._next_job(), self.solution, self.picks
        kind = kind_of(picks, job.registry)
        method = self.method if regions and self.loop is None else self._method_for(kind)
        inputs = earlier.next_inputs()
        setting = replace(
            inputs.setting,
            start=_isotropic(earlier.velocity),
            regions=tuple(regions),
            bedding=earlier.inputs.setting.bedding,
            needs_eta=False,
        )
        new_layers = _count_layers(regions) > _count_layers(self.inversion.regions)
        if new_layers and setting.v0_error <= _MEASURED_V0:
            setting = replace(setting, v0_error=0.0)
        chosen = picks if weights is None else _weighted(picks, weights)
        inputs = replace(inputs, setting=setting).with_picking(kind, Picking(chosen))
        inputs = with_start_for(job, inputs, method)
        options = job.options(method.name)
        if picks.reflected:
            along_beds = setting.bedding is not None
            options = options_after(job, method, self.method, self.inversion.layout, along_beds)
        if new_layers:
            # A smooth start is far from its layers, so they take the method's own number of steps.
            options = options.model_copy(update={"iterations": job.options(method.name).iterations})
        solution = solve(job, inputs, method, options, self.number)
        return replace(self, solution=solution, all_picks=picks)

    def _next_job(self) -> Job:
        self.taken.append(len(self.taken))
        checkpoints = self.job.context.checkpoints.within(f"interpretation-{self.taken[-1]}")
        return replace(self.job, context=replace(self.job.context, checkpoints=checkpoints))

    def _method_for(self, kind: str) -> Any:
        """Return the run's own method for one kind of picks, or else the first that takes it."""
        methods = [self.loop and self.loop.method, self.method, *self.job.registry.all("method")]
        return next(m for m in methods if m and m.takes_regions and kinds_taken(m) == (kind,))


def _count_layers(regions: Sequence[Region]) -> int:
    return sum(region.top is not None for region in regions)


def _weighted(picks: Any, weights: np.ndarray) -> Picks:
    return replace(picks, weight=weights * (1.0 if picks.weight is None else picks.weight))


def _isotropic(model: VelocityGrid) -> VelocityGrid:
    """Return the model's NMO velocity alone, which images near offsets as the whole does."""
    arrays = {name: own for name, own in model.arrays.items() if name not in ("epsilon", "delta")}
    return replace(model, v=model.v * model.medium.nmo_ratio, arrays=arrays)


@dataclass(frozen=True, eq=False)
class _ExcerptReader:
    line: ConditionedLine
    traces: np.ndarray
    samples: int
    blank: Blank | None

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        traces = self.traces[numbers]
        values = self.line.read(traces).real[:, : self.samples]
        if self.blank is None:
            return values
        lag = np.abs(self.line.dt * np.arange(self.samples) - self.blank.times[traces, None])
        ramp = np.clip(1.5 * lag / self.blank.half_width - 1, 0, 1)
        return values * np.sin(np.pi / 2 * ramp) ** 2


def _excerpt(
    line: ConditionedLine, traces: np.ndarray, duration: float, blank: Blank | None
) -> ConditionedLine:
    """Return some processed traces as a line of their own, which ends at `duration` s."""
    raw, samples = line.line, min(int(duration / line.dt), line.samples)
    part = Line(
        source_x=raw.source_x[traces],
        receiver_x=raw.receiver_x[traces],
        shot_x=raw.shot_x[traces],
        shot=raw.shot[traces],
        dt=line.dt,
        samples=samples,
        reader=_ExcerptReader(line, traces, samples, blank),
        name=raw.name,
    )
    return replace(
        line,
        line=part,
        samples=samples,
        shift=np.zeros(traces.size),
        mute=line.mute[traces],
        first_arrivals=None if line.first_arrivals is None else line.first_arrivals[traces],
        steps=(),
    )
