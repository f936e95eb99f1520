"""Registers the standard processors. Their priorities leave room for others between them."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from macrovel.data import ConditionedLine, Step, VelocityGrid
from macrovel.hooks import Context, Processor, hookimpl
from macrovel_conditioning import steps
from macrovel_conditioning.options import ConditioningOptions
from macrovel_conditioning.statics import with_statics

# In dominant periods: from the first arrival's peak to the mute, and the gain's window.
_MUTE_PERIODS, _GAIN_PERIODS = 1.0, 10


class _Standard(Processor):
    """A processor that adds its `step`, or calls a `function` that is imported when needed."""

    options = ConditioningOptions
    section = "conditioning"
    step: Step
    function = ""

    def design(
        self, line: ConditionedLine, options: ConditioningOptions, context: Context
    ) -> ConditionedLine:
        if self.function:
            return resolve_name(f"macrovel_conditioning.{self.function}")(line, options, context)
        return line.then(self.step)


class Spectrum(_Standard):
    name = "spectrum"
    summary = "Measures the band and the dominant period"
    priority = 900
    function = "design.with_spectrum"


class Debias(_Standard):
    name = "debias"
    summary = "Subtracts each trace's constant level"
    priority = 800
    step = steps.Debias()


class FirstArrivals(_Standard):
    name = "direct-wave"
    summary = "Measures the first arrivals, the surface velocity and the wavelet's delay"
    priority = 700
    function = "design.with_first_arrivals"


class Statics(_Standard):
    name = "statics"
    summary = "Shifts the stations to a datum, and the wavelet's peak to time zero"
    priority = 600

    def design(
        self, line: ConditionedLine, options: ConditioningOptions, context: Context
    ) -> ConditionedLine:
        return with_statics(line, options, context).then(steps.Shift())

    def stripped(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        """Hang a model that has another datum from the line's."""
        datum = line.facts.get("datum")
        if datum is None or not line.line.source_elevation.any():
            return model
        if model.arrays.get("datum", datum) == datum:
            return model
        z = model.z + model.arrays["datum"] - datum
        moved = model.arrays_at(model.x, z)
        arrays = {name: own for name, own in moved.items() if name in ("epsilon", "delta")}
        arrays["datum"] = np.array(datum)
        return VelocityGrid(model.x, model.z, model(model.x[:, None], z), arrays=arrays)

    def restored(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        if "datum" not in line.facts:
            return model
        return replace(model, arrays={**model.arrays, "datum": np.array(line.facts["datum"])})


class Mute(_Standard):
    name = "mute"
    summary = "Mutes the first arrivals"
    priority = 300
    step: Step = steps.Mute()

    def design(
        self, line: ConditionedLine, options: ConditioningOptions, context: Context
    ) -> ConditionedLine:
        if options.mute and line.first_arrivals is not None:
            mute = line.first_arrivals + line.shift + _MUTE_PERIODS * line.period
            line = replace(line, mute=mute)
            context.assume("The first arrivals are muted.")
        else:
            context.assume("Nothing is muted.")
        return line.then(self.step)


class EarlyMute(Mute):
    name = "early-mute"
    summary = "Mutes the first arrivals before the filter, through which they would ring"
    priority = 500
    step = steps.EarlyMute()


class BandPass(_Standard):
    name = "band-pass"
    summary = "A zero-phase band-pass, which also resamples"
    priority = 400
    step = steps.BandPass()


class Attenuation(_Standard):
    name = "attenuation"
    summary = "Estimates Q, and takes off its dispersion where that matters"
    priority = 200
    function = "attenuation.with_attenuation"

    def applies(
        self, line: ConditionedLine, options: ConditioningOptions, context: Context
    ) -> bool:
        """It needs times from the shot, on the band-pass's axis."""
        filtered = any(isinstance(step, steps.BandPass) for step in line.steps)
        return filtered and not line.line.passive


class Gain(_Standard):
    name = "gain"
    summary = "Automatic gain control"
    priority = -100  # after any processor that states no priority

    def design(
        self, line: ConditionedLine, options: ConditioningOptions, context: Context
    ) -> ConditionedLine:
        window = _GAIN_PERIODS * line.period if options.gain_window is None else options.gain_window
        context.assume(f"The gain's window is {window:.2g} s." if window else "There is no gain.")
        context.resolve("conditioning", gain_window=window)
        return replace(line, gain_window=window).then(steps.Gain())

    def judged(self, line: ConditionedLine) -> ConditionedLine:
        """Without the usual gain, the few loudest events would speak for all the gathers."""
        line = replace(line, gain_window=_GAIN_PERIODS * line.period)
        applied = any(isinstance(step, steps.Gain) for step in line.steps)
        return line if applied else line.then(steps.Gain())


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [
        Spectrum(),
        Debias(),
        FirstArrivals(),
        Statics(),
        EarlyMute(),
        BandPass(),
        Mute(),
        Attenuation(),
        Gain(),
    ]
