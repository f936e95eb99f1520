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

    Parameters
    ----------
    line : Line
    options : ConditioningOptions, optional
        They override what would be chosen from the data.
    context : Context, optional
        If its `v0` is unknown and a wave runs along the surface, that wave's velocity is put there.

    Returns
    -------
    ConditionedLine
        Its `read` applies the processing to the traces that are asked for.
    """
    settings = options or ConditioningOptions()
    with Context.or_warnings(context) as log:
        return process(line, macrovel_processors(), lambda _: settings, log)
