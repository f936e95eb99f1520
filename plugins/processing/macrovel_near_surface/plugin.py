"""Registers the processor ``near-surface``."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics.reflections.relief import ReflectionPicks

from macrovel.data import ConditionedLine, Picks, VelocityGrid
from macrovel.hooks import Context, Processor, hookimpl
from macrovel_near_surface.options import NearSurfaceOptions
from macrovel_near_surface.symptoms import has_relief

REQUIRES_PLUGINS = ["conditioning"]


class NearSurfaceStatics(Processor):
    """It only measures. The processor ``statics`` applies its shifts, unless told otherwise."""

    name = "near-surface"
    summary = "Finds the weathering from the first arrivals, and statics to a floating datum"
    options = NearSurfaceOptions
    priority = 610

    def applies(self, line: ConditionedLine, options: NearSurfaceOptions, context: Context) -> bool:
        raw = line.line
        at_sea = "sea" in line.facts or getattr(context.constraints, "v0", None) is not None
        if at_sea or raw.passive or raw.at_datum or raw.has_statics:
            return False
        measured = "first-arrivals" in line.facts or (options.upholes and raw.uphole_time.any())
        weathered = measured and "direct-wave" not in line.facts
        return bool(weathered or has_relief(raw, line.top_velocity * line.period))

    def design(
        self, line: ConditionedLine, options: NearSurfaceOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_near_surface.design import with_near_surface

        return with_near_surface(line, options, context)

    def screen(self, picks: Picks, line: ConditionedLine, context: Context) -> Picks:
        if line.surface is not None and isinstance(picks, ReflectionPicks):
            return _with_delays(picks, line, context).standing_on(line.surface)
        return picks

    def under(self, model: VelocityGrid, line: ConditionedLine) -> ConditionedLine:
        if (delay := model.arrays.get("station_delay")) is None or line.surface is None:
            return line
        late = np.interp([line.line.source_x, line.line.receiver_x], model.x, delay).sum(axis=0)
        return replace(line, shift=line.shift - late, mute=line.mute - late)

    def stripped(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        layer = line.facts.get("near-surface")
        return model if layer is None or line.surface is None else layer.stripped(model)

    def restored(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        layer = line.facts.get("near-surface")
        return model if layer is None or line.surface is None else layer.restored(model)


def _with_delays(
    picks: ReflectionPicks, line: ConditionedLine, context: Context
) -> ReflectionPicks:
    """Put back the model's station delays, which were taken off the traces for its gathers."""
    model = None if line.gathers is None else context.start
    if model is None or "station_delay" not in model.arrays or picks.family != "slopes":
        return picks
    delay, columns = model.arrays["station_delay"], picks.columns()
    late, slopes = (
        np.interp(picks.stations.T, model.x, own) for own in (delay, np.gradient(delay, model.x))
    )
    changes = {"t": late.sum(axis=0), "ps": slopes[0], "pr": slopes[1]}
    return replace(picks, **{name: columns[name] + change for name, change in changes.items()})


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [NearSurfaceStatics()]
