"""Registers the picker ``moveout``."""

from macrovel.kinematics import ROUGH_V0

from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context, Picker, hookimpl
from macrovel_moveout.options import MoveoutOptions

# In wavelengths. Over fewer offsets, a wrong velocity hardly bends a gather.
_LEAST_SPREAD = 4


class Moveout(Picker):
    """Residual moveout, demigrated to the kinematic invariants of Guillaume and Lambare."""

    name = "moveout"
    summary = "Slope picks from the residual moveout of common-image gathers"
    gives = "slopes"
    options = MoveoutOptions
    needs_gathers = True
    priority = -10

    def suits(self, line: ConditionedLine, context: Context) -> bool:
        wavelength = (context.v0 or ROUGH_V0) * line.period
        distance = abs(line.line.offset)
        wide = distance.max() - distance.min() >= _LEAST_SPREAD * wavelength
        return bool(wide and not line.line.passive)

    def pick(self, line: ConditionedLine, options: MoveoutOptions, context: Context) -> Picking:
        from macrovel_moveout.picking import pick

        return pick(line, options, context)


@hookimpl
def macrovel_pickers() -> list[Picker]:
    return [Moveout()]
