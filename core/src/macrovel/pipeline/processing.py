"""The chain of processors that makes a line ready for picking."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import ConditionedLine, Line, Picks
from macrovel.hooks import Processor
from macrovel.options import ProcessingOptions
from macrovel.registry import Registry

# Until a processor measures it, the dominant period is taken to be this many samples.
_PERIOD_SAMPLES = 8


def chosen_processors(options: ProcessingOptions, registry: Registry) -> list[Processor]:
    """Return the processors that the options ask for, in order."""
    usual = [own.name for own in registry.all("processor") if not own.on_request]
    skipped = [registry.get("processor", name) for name in options.skip]
    listed = [registry.get("processor", name) for name in usual if options.steps is None]
    listed += [registry.get("processor", name) for name in options.steps or ()]
    return [processor for processor in listed if processor not in skipped]


def process(
    line: Line,
    processors: Sequence[Processor],
    options_of: Callable[[Processor], Any],
    context: Context,
    facts: Mapping[str, Any] | None = None,
    edited: Callable[[Picks], Picks] = lambda picks: picks,
    scratch: Path | None = None,
) -> ConditionedLine:
    """Let each processor that applies design its step on what those before it have left.

    Picks that one of them makes are `edited` before the next builds on them.
    """
    period = _PERIOD_SAMPLES * line.dt
    conditioned = ConditionedLine(
        line=line,
        dt=line.dt,
        samples=line.samples + round(line.t_start / line.dt),
        band=(1 / (line.samples * line.dt), 0.5 / line.dt),
        period=period,
        shift=np.zeros(len(line)),
        mute=np.full(len(line), -period),
        gain_window=0.0,
        facts=facts or {},
        scratch=scratch,
    )
    applied = []
    for processor in processors:
        if processor.applies(conditioned, options := options_of(processor), context):
            before, conditioned = conditioned.facts, processor.design(conditioned, options, context)
            made = {
                name: edited(fact)
                for name, fact in conditioned.facts.items()
                if isinstance(fact, Picks) and name not in before
            }
            if made:
                conditioned = replace(conditioned, facts={**conditioned.facts, **made})
            applied.append(processor.name)
    context.resolve("processing", steps=applied)
    return conditioned
