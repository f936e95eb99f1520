"""One trial: a whole run of one variant, on one input, seed and level of noise."""

import time
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from macrovel.checkpoints import Checkpoints
from macrovel.data import Picking, VelocityGrid
from macrovel.pipeline.chain import refuse_early, run_chain
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.comparison.design import Input
from macrovel.pipeline.comparison.noise import noisy_line, noisy_picks
from macrovel.pipeline.inputs import Inputs, read_inputs, with_processing
from macrovel.pipeline.job import Job, start_job
from macrovel.pipeline.store import key_of
from macrovel.registry import Registry, section_of
from macrovel.sections import Sections

# The options of these cannot change the line that a picker is given.
_AFTER_PROCESSING = ("picker", "method", "imager", "check", "appraiser", "verdict", "figure")


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is ``ok``, ``failed`` or ``timeout``. `peak_mb` is the whole process's.

    A failure is `by_chance` if the machine caused it, and not the data or the method.
    """

    status: str
    reason: str = ""
    velocity: VelocityGrid | None = None
    seconds: float | None = None
    peak_mb: float | None = None
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    by_chance: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """The arguments of a run, and the noise to add first.

    `data` is the key of the source's content with that noise. Trials with the same `data` and
    processing share their picks through `picks`.
    """

    source: list[Any]
    given: Input
    chain: list[str]
    options: Sections
    data: str
    noise: float
    outliers: float
    seed: int
    registry: Registry
    picks: Checkpoints
    limit: float
    scratch: Path

    def perform(self, threads: int) -> Outcome:
        """Run it. Its seconds include those of picks that an earlier trial has made."""
        began = time.process_time()
        with (
            warnings.catch_warnings(action="ignore"),  # the record holds them
            start_job(self.options, self.registry, threads, v0=self.given.v0) as job,
        ):
            shared = self.picks.within(key_of(self.data, self._processing()))
            job = replace(job, shared_picks=shared, scratch=self.scratch)
            chain = [self.registry.get("method", name) for name in self.chain]
            inputs = read_inputs(job, self.source, self.given.units, self.given.start)
            inputs = self._with_noise(job, inputs) if self.noise or self.outliers else inputs
            refuse_early(job, inputs, chain)
            result = run_chain(job, with_processing(job, inputs), chain)
        figures = {k: v for found in result.evidence.values() for k, v in found.figures.items()}
        facts: dict[str, Any] = {name: figures.get(name) for name in headlines(self.registry)}
        facts["method"] = "+".join(result.record["methods"])
        facts["verdict"] = result.appraisal.verdict
        facts["processor_seconds"] = round(time.process_time() - began, 2)
        facts["iterations"] = max(len(result.inversion.history) - 1, 0) or None
        facts["misfit"] = result.record["figures"][result.record["methods"][-1]].get("residual")
        facts["sections"] = list(job.used)
        seconds = sum(job.seconds.values())
        return Outcome(
            "ok", "", result.velocity, seconds, warnings=job.context.warnings, facts=facts
        )

    def _with_noise(self, job: Job, inputs: Inputs) -> Inputs:
        pickings = {
            kind: Picking(
                noisy_picks(
                    own.picks, job.registry.get("data", kind), self.noise, self.seed, self.outliers
                )
            )
            for kind, own in inputs.pickings.items()
        }
        line = inputs.line
        if line is not None and self.noise:
            line = noisy_line(line, self.noise, self.seed)
        return replace(inputs, line=line, pickings=pickings)

    def _processing(self) -> Sections:
        """Return the options that may change the line which a picker is given."""
        later = {"loop", "imaging"}
        for kind in _AFTER_PROCESSING:
            later |= {section_of(kind, own) or "" for own in self.registry.all(kind)}
        return {name: own for name, own in self.options.items() if name not in later}
