"""Registers the imager ``rtm``. It fills the gathers that ``kirchhoff`` lays out and measures."""

from functools import partial
from typing import Any

from macrovel import Registry
from macrovel.data import ConditionedLine, DepthImage, Evidence, VelocityGrid
from macrovel.hooks import Context, Imager, hookimpl
from macrovel_acoustic.options import RtmOptions

REQUIRES_PLUGINS = ["kirchhoff"]

_SHARED_OPTIONS = ("spacing", "depth_step", "offsets", "stretch")


class Rtm(Imager):
    """Reverse-time migration."""

    name = "rtm"
    summary = "Reverse-time migration on Devito, for salt and other sharp contrasts"
    options = RtmOptions
    priority = -10

    def gathers(
        self, line: ConditionedLine, model: VelocityGrid, options: RtmOptions, context: Context
    ) -> DepthImage:
        return self._migrated("gathers", line, model, options, context)

    def check(
        self, line: ConditionedLine, model: VelocityGrid, options: RtmOptions, context: Context
    ) -> Evidence:
        return self._migrated("check", line, model, options, context)

    def _migrated(
        self,
        verb: str,
        line: ConditionedLine,
        model: VelocityGrid,
        options: RtmOptions,
        context: Context,
    ) -> Any:
        from macrovel_acoustic.rtm import summed

        kirchhoff = (context.registry or Registry()).get("imager", "kirchhoff")
        layout = kirchhoff.options(**{name: getattr(options, name) for name in _SHARED_OPTIONS})
        own = context.aside()
        found = getattr(kirchhoff, verb)(line, model, layout, own, partial(summed, options))
        own.log.resolved[self.name] = (
            own.log.resolved.pop(kirchhoff.name) | own.log.resolved[self.name]
        )
        context.log.take(own.log)
        return found


@hookimpl
def macrovel_imagers() -> list[Imager]:
    return [Rtm()]
