"""The standard processors as one call."""

from macrovel.data import ConditionedLine, Line
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_conditioning.options import ConditioningOptions
from macrovel_conditioning.plugin import macrovel_processors

__all__ = ["ConditioningOptions", "condition"]


def condition(
    line: Line, options: ConditioningOptions | None = None, context: Context | None = None
) -> ConditionedLine:
    """Choose a band-pass, static shifts, a first-arrival mute and a gain for a line.

    If ``context.v0`` is unknown and a wave runs along the surface, its velocity is put there.
    """
    settings = options or ConditioningOptions()
    with Context.or_warnings(context) as log:
        return process(line, macrovel_processors(), lambda _: settings, log)
