"""Registers the method ``time-fwi``."""

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Method, hookimpl
from macrovel_time_fwi.options import TimeFwiOptions


class TimeFwi(DeferredMethod):
    """Time-migration waveform inversion (Khaniani, Bancroft and Margrave)."""

    name = "time-fwi"
    summary = "Waveform inversion in vertical time, for thin beds under gentle lateral change"
    takes = "line"
    options = TimeFwiOptions

    def module(self) -> Inverter:
        from macrovel_time_fwi import inversion

        return inversion


@hookimpl
def macrovel_methods() -> list[Method]:
    return [TimeFwi()]
