"""Registers the processors that check the headers against the traces."""

from typing import Any

from macrovel.data import ConditionedLine
from macrovel.hooks import Context, Processor, hookimpl

# A shot with fewer traces has no moveout to check anything against.
_FEWEST_CHANNELS = 6


def _has_spreads(line: ConditionedLine) -> bool:
    raw = line.line
    shots = raw.geometry.shot.max() + 1
    spread_out = not raw.passive and raw.geometry.receiver_spacing is not None
    return bool(spread_out and len(raw) >= _FEWEST_CHANNELS * shots)


class CheckedGeometry(Processor):
    name = "geometry"
    summary = "Mends reversed channels, and single stations with a wrong position or elevation"
    priority = 895  # as soon as the period is known

    def applies(self, line: ConditionedLine, options: Any, context: Context) -> bool:
        return _has_spreads(line)

    def design(self, line: ConditionedLine, options: Any, context: Context) -> ConditionedLine:
        from macrovel_geometry.design import with_checked_geometry

        return with_checked_geometry(line, context)


class Clock(Processor):
    name = "clock"
    summary = "Moves time zero to the moment at which the waves leave the source"
    priority = 885

    def applies(self, line: ConditionedLine, options: Any, context: Context) -> bool:
        """The water is timed more exactly, and the user's own first breaks fix time zero."""
        return _has_spreads(line) and not {"sea", "first-arrivals"} & set(line.facts)

    def design(self, line: ConditionedLine, options: Any, context: Context) -> ConditionedLine:
        from macrovel_geometry.clock import with_true_clock

        return with_true_clock(line, context)


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [CheckedGeometry(), Clock()]
