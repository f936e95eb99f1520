"""Registers the marine processors. All but the first leave a line with no water alone."""

from macrovel.data import ConditionedLine
from macrovel.hooks import Context, Processor, hookimpl
from macrovel_marine.options import MarineOptions

REQUIRES_API = 2


class _Marine(Processor):
    options = MarineOptions
    section = "sea"

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return "water" in line.facts


class Sea(_Marine):
    name = "sea"
    summary = "Recognises a marine line, and measures its water and the wavelet's delay"
    priority = 890

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        from macrovel_marine.sea import has_water

        return has_water(line, options, context)

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine.sea import with_water

        return with_water(line, options, context)


class SeaFloor(_Marine):
    name = "sea-floor"
    summary = "Migrates the sea floor's reflection to depth"
    priority = 690

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine.sea import with_floor

        return with_floor(line, context)


class Multiples(_Marine):
    name = "surface-multiples"
    summary = "Predicts multiples from the data or the water layer, and subtracts them"
    priority = 680

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return "water" in line.facts and line.facts["water"].free_surface

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine.multiples import without_multiples

        return without_multiples(line, context)


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [Sea(), SeaFloor(), Multiples()]
