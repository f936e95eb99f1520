"""Registers the method ``time-fwi``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_time_fwi.options import TimeFwiOptions

if TYPE_CHECKING:
    from macrovel.data import ConditionedLine, Inversion
    from macrovel.interfaces import Problem


class TimeFwi(Method):
    """Time-migration waveform inversion (Khaniani, Bancroft and Margrave)."""

    name = "time-fwi"
    summary = "Waveform inversion in vertical time, for thin beds under gentle lateral change"
    takes = "line"
    options = TimeFwiOptions

    def problem(self, data: ConditionedLine, options: TimeFwiOptions, context: Context) -> Problem:
        from macrovel_time_fwi.inversion import pose

        return pose(data, options, context)

    def invert(self, data: ConditionedLine, options: TimeFwiOptions, context: Context) -> Inversion:
        from macrovel_time_fwi.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [TimeFwi()]
