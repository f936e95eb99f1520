"""Registers the method ``joint``."""

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Method, hookimpl
from macrovel_joint.options import JointOptions


class Joint(DeferredMethod):
    """One inversion of a wavefront method's and a slope method's misfits."""

    name = "joint"
    summary = "Wavefront and slope picks together, each weighed by its measured errors"
    takes = ("wavefronts", "slopes")
    options = JointOptions
    on_relief = True
    anisotropic = True
    takes_regions = True
    priority = 30

    def members(self, options: JointOptions) -> tuple[str, str]:
        return options.wavefronts, options.slopes

    def module(self) -> Inverter:
        from macrovel_joint import inversion

        return inversion


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Joint()]
