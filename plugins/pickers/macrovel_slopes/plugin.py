"""Registers the picker ``slopes``."""

from macrovel.kinematics import ROUGH_V0

from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context, Picker, hookimpl
from macrovel_slopes.options import SlopesOptions

# In wavelengths. A slant stack's small window needs more offsets than the CRS surface does.
_LEAST_SPREAD = 4


class Slopes(Picker):
    """Local slant stacks over midpoint and offset (Harlan and Burridge)."""

    name = "slopes"
    summary = "Slope picks from local slant stacks over midpoint and offset"
    gives = "slopes"
    options = SlopesOptions
    priority = 10

    def suits(self, line: ConditionedLine, context: Context) -> bool:
        wavelength = (context.v0 or ROUGH_V0) * line.period
        distance = abs(line.line.offset)
        return bool(distance.max() - distance.min() >= _LEAST_SPREAD * wavelength)

    def pick(self, line: ConditionedLine, options: SlopesOptions, context: Context) -> Picking:
        from macrovel_slopes.search import search

        return search(line, options, context)


@hookimpl
def macrovel_pickers() -> list[Picker]:
    return [Slopes()]
