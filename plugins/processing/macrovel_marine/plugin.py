"""Registers the marine processors. All but the first leave a line with no water alone."""

from pkgutil import resolve_name
from typing import ClassVar

from macrovel.data import ConditionedLine, Picks
from macrovel.hooks import Context, Processor, hookimpl
from macrovel_marine.options import MarineOptions

# Ghosts whose notch lies further above the band only sharpen the wavelet, which helps the pickers.
_NEAR_NOTCH = 1.25


class _Marine(Processor):
    """A processor whose design is a `function` of this package, imported when it is needed."""

    options = MarineOptions
    section = "sea"
    function: ClassVar[str]

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return "water" in line.facts

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        return resolve_name(f"macrovel_marine.{self.function}")(line, options, context)


class Sea(_Marine):
    name = "sea"
    summary = "Recognises a marine line, and measures its water and the wavelet's delay"
    priority = 890
    function = "sea.with_water"

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        from macrovel_marine.sea import has_water

        return has_water(line, options, context)


class SeaFloor(_Marine):
    name = "sea-floor"
    summary = "Migrates the sea floor's reflection to depth"
    priority = 690
    function = "sea.with_floor"


class GainRecovery(_Marine):
    name = "gain-recovery"
    summary = "Takes off a gain that the traces already have, before multiples are predicted"
    priority = 786
    function = "gain.without_gain"

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return _has_surface(line)


class Swell(_Marine):
    name = "swell"
    summary = "Scales down bursts of low-frequency noise on a streamer"
    priority = 785

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        if "water" not in line.facts:
            return False
        from macrovel_marine.swell import has_swell

        return has_swell(line)

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine import store, swell

        context.assume("Bursts of swell noise are scaled down to the channels around them.")
        return store.kept(line, swell.Swell())


class Multiples(_Marine):
    name = "surface-multiples"
    summary = "Predicts multiples from the data or the water layer, and subtracts them"
    priority = 680
    function = "multiples.without_multiples"

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return _has_surface(line)


class Signature(_Marine):
    name = "signature"
    summary = "Takes off an air gun's bubble, and makes its wavelet symmetric"
    priority = 670
    function = "signature.with_signature"


class Ghosts(_Marine):
    name = "ghosts"
    summary = "Undoes the source's and the streamer's ghosts"
    priority = 660

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        if not (_has_surface(line) and (water := line.facts["water"]).tow.submerged):
            if options.ghosts:
                context.warn(
                    "sea.ghosts is set, but no ghost is undone: that needs a sea whose surface "
                    "reflects, and the depths of the source and the streamer in the headers."
                )
            return False
        notch = water.velocity / (2 * max(water.tow.source, water.tow.receiver))
        return notch < _NEAR_NOTCH * line.band[1] if options.ghosts is None else options.ghosts

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine import filters, store

        tow = line.facts["water"].tow
        context.assume(f"The ghosts of depths of {tow.source:g} and {tow.receiver:g} m are undone.")
        step = filters.Ghosts(line.facts["water"], line.line.geometry.station_spacing)
        return store.kept(line, step)


class GuidedWaves(_Marine):
    name = "water-waves"
    summary = "Rejects the direct wave, and the waves that the water guides"
    priority = 650

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        from macrovel_marine import filters, store

        context.assume("Waves that run nearly level through the water are filtered out.")
        step = filters.GuidedWaves(line.facts["water"], line.line.geometry.station_spacing)
        return store.kept(line, step)


class Radon(_Marine):
    name = "radon"
    summary = "Removes slow events that are left, from gathers flattened by the current velocities"
    priority = 640
    function = "radon.without_slow_events"

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        if options.radon and not _has_surface(line):
            context.warn("sea.radon is set, but is not applied: the line shows no sea's surface.")
        return _has_surface(line) and options.radon is not False


class MultiplePicks(_Marine):
    name = "multiple-picks"
    summary = "Flags the picks that a shallower one and a bounce in the water explain"
    priority = 620

    def applies(self, line: ConditionedLine, options: MarineOptions, context: Context) -> bool:
        return _has_surface(line)

    def design(
        self, line: ConditionedLine, options: MarineOptions, context: Context
    ) -> ConditionedLine:
        return line

    def screen(self, picks: Picks, line: ConditionedLine, context: Context) -> Picks:
        if not _has_surface(line):
            return picks
        from macrovel_marine.screening import screened

        return screened(picks, line, context)


def _has_surface(line: ConditionedLine) -> bool:
    return "water" in line.facts and line.facts["water"].free_surface


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [
        Sea(),
        GainRecovery(),
        Swell(),
        SeaFloor(),
        Multiples(),
        Signature(),
        Ghosts(),
        GuidedWaves(),
        Radon(),
        MultiplePicks(),
    ]
