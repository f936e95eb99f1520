"""Registers the method ``dix``."""

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Method, hookimpl
from macrovel_dix.options import DixOptions


class Dix(DeferredMethod):
    """Dix's conversion of RMS velocities, posed as a smooth fit."""

    name = "dix"
    summary = "Smoothed Dix conversion to depth: the baseline, which assumes vertical rays"
    takes = "wavefronts"
    options = DixOptions

    def module(self) -> Inverter:
        from macrovel_dix import inversion

        return inversion


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Dix()]
