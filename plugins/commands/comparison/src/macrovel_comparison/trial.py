"""One trial of a study: a whole `run` of one variant, on one input, seed and level of noise."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import macrovel
from macrovel import Registry
from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context
from macrovel.pipeline.checking import headlines
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.job import start_job
from macrovel.pipeline.settings import Sections
from macrovel.registry import section_of
from macrovel_comparison.isolation import Outcome
from macrovel_comparison.noise import noisy_line, noisy_picks
from macrovel_comparison.store import Store, key_of

_AFTER_PROCESSING = ("picker", "method", "imager", "check", "appraiser", "verdict", "figure")


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """The arguments of a run, and the noise to add first.

    `data` is the key of the source's content with that noise. Trials with the same `data` and
    processing share their picks through `picks`.
    """

    source: list[Any]
    data: str
    noise: float
    seed: int
    arguments: dict[str, Any]
    options: Sections
    registry: Registry
    picks: Store
    limit: float
    _saved_seconds: list[float] = field(default_factory=list)

    def perform(self, threads: int) -> Outcome:
        """Run it. This changes the registry's pickers, so it needs a process of its own."""
        for picker in self.registry.all("picker"):
            if not picker.needs_gathers:
                picker.pick = partial(self._pick_once, picker.name, picker.pick)
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the record holds them
            source, options = self._with_noise() if self.noise else (self.source, self.options)
            result = macrovel.run(
                source, options=options, threads=threads, registry=self.registry, **self.arguments
            )
        record = result.record
        figures = {k: v for found in result.evidence.values() for k, v in found.figures.items()}
        facts: dict[str, Any] = {name: figures.get(name) for name in headlines(self.registry)}
        facts |= {"method": "+".join(record["methods"]), "verdict": record["verdict"]}
        facts["sections"] = [*record["options"], *(set(self.options) - set(options))]
        seconds = time.perf_counter() - began + sum(self._saved_seconds)
        return Outcome("ok", "", result.velocity, seconds, warnings=record["warnings"], facts=facts)

    def _with_noise(self) -> tuple[list[Any], Sections]:
        """Return the source in memory, and the options but for those that have read it."""
        # The run selects the data itself, and must find them whole.
        reading = self._options_but("selector")
        with start_job(reading, self.registry, v0=self.arguments["v0"]) as job:
            inputs = Inputs(self.source, self.arguments["units"], job)
        parts: list[Any] = [
            noisy_picks(own.picks, self.registry.get("data", kind), self.noise, self.seed)
            for kind, own in inputs.pickings.items()
        ]
        if inputs.line is not None:
            parts.append(noisy_line(inputs.line, self.noise, self.seed))
        return parts, self._options_but(section="input")

    def _pick_once(
        self,
        name: str,
        pick: Callable[..., Picking],
        line: ConditionedLine,
        options: Any,
        context: Context,
    ) -> Picking:
        """Pick, or take the picks of an earlier trial that had the very same to go on."""
        known = [context.v0, context.v0_error, context.start, context.surface]
        key = key_of(
            name, options.model_dump(), self.data, self._processing(), line.shift, line.mute, known
        )
        if kept := self.picks.load(key):
            self._saved_seconds.append(kept["seconds"])
        else:
            own = replace(context, warnings=[], assumptions=[], resolved={})
            began = time.perf_counter()
            kept = {"picking": pick(line, options, own), "seconds": time.perf_counter() - began}
            kept |= {part: getattr(own, part) for part in ("v0", "v0_error", "warnings")}
            self.picks.save(key, kept)
        context.v0, context.v0_error = kept["v0"], kept["v0_error"]
        for message in kept["warnings"]:
            context.warn(message)
        return kept["picking"]

    def _processing(self) -> Sections:
        """Return the options, less those that cannot change the line which a picker is given."""
        return self._options_but(*_AFTER_PROCESSING, section="loop")

    def _options_but(self, *kinds: str, section: str = "") -> Sections:
        components = [(kind, own) for kind in kinds for own in self.registry.all(kind)]
        dropped = {section, *(section_of(kind, own) for kind, own in components)}
        return {name: own for name, own in self.options.items() if name not in dropped}
