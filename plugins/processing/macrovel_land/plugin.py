"""Registers the land processors. Those that keep the onsets come before the first breaks."""

from pkgutil import resolve_name
from typing import ClassVar

import numpy as np

from macrovel.data import ConditionedLine
from macrovel.hooks import Context, Processor, hookimpl
from macrovel_land.options import LandOptions

# The velocity of sound in fresh and salt water, m/s, with room for the error of its estimate.
_WATER = (1420.0, 1570.0)


def at_sea(line: ConditionedLine) -> bool:
    """Whether a sea floor was found, or the line is a streamer's, in or on water."""
    raw = line.line
    if "sea" in line.facts:
        return True
    trailing = raw.offset.min() >= 0 or raw.offset.max() <= 0
    submerged = raw.receiver_elevation.max() < 0 and not np.ptp(raw.source_elevation)
    level = not np.ptp(raw.receiver_elevation) and not raw.source_elevation.any()
    in_water = line.v0 is not None and _WATER[0] < line.v0.value < _WATER[1]
    return bool(trailing and (submerged or (level and in_water)))


class _Land(Processor):
    """A processor whose design is a `function` of this package, imported when it is needed."""

    options = LandOptions
    section = "onshore"
    function: ClassVar[str]

    def applies(self, line: ConditionedLine, options: LandOptions, context: Context) -> bool:
        return not line.line.passive and not at_sea(line)

    def design(
        self, line: ConditionedLine, options: LandOptions, context: Context
    ) -> ConditionedLine:
        return resolve_name(f"macrovel_land.{self.function}")(line, options, context)


class Hum(_Land):
    name = "hum"
    summary = "Subtracts mains hum from the traces that have it"
    priority = 790
    function = "hum.without_hum"


class NoisyTraces(_Land):
    name = "noisy-traces"
    summary = "Removes noisy traces and erases bursts"
    priority = 780
    function = "bursts.without_bursts"


class Polarity(_Land):
    name = "polarity"
    summary = "Negates the traces of reversed geophones"
    priority = 770
    function = "polarity.with_one_polarity"


class Amplitudes(_Land):
    name = "amplitudes"
    summary = "Evens out the shots' strengths and the geophones' gains"
    priority = 685
    function = "amplitudes.with_even_amplitudes"


class GroundRoll(_Land):
    name = "ground-roll"
    summary = "Subtracts surface waves by their dispersion, and damps the slow waves that are left"
    priority = 680
    function = "ground_roll.without_slow_waves"


class Deconvolution(_Land):
    name = "deconvolution"
    summary = "Shortens the wavelet of an impulsive source, and widens the band to match"
    priority = 670
    function = "wavelet.deconvolved"


class WaveletDelay(_Land):
    name = "wavelet-delay"
    summary = "Measures the time from the first breaks to the wavelet's peak"
    priority = 660
    function = "wavelet.with_delay"


class Whitening(_Land):
    name = "whitening"
    summary = "Gives a vibrator's wavelet back the high frequencies that the weathering has taken"
    priority = 605
    function = "wavelet.whitened"

    def applies(self, line: ConditionedLine, options: LandOptions, context: Context) -> bool:
        absorbed = "zero-phase-arrivals" in line.facts and "unweathered" not in line.facts
        return absorbed and super().applies(line, options, context)


class ResidualStatics(_Land):
    name = "residual-statics"
    summary = "Short-wavelength statics of shots and receivers, from the reflections"
    priority = 550
    function = "residual_statics.with_residual_statics"

    def applies(self, line: ConditionedLine, options: LandOptions, context: Context) -> bool:
        """The first arrivals may show that there are none, and without statics none are wanted."""
        wanted = "datum" in line.facts or bool(np.ptp(line.shift))
        clean = "direct-wave" in line.facts or "unweathered" in line.facts
        return wanted and not clean and super().applies(line, options, context)


class SteepEvents(_Land):
    name = "steep-events"
    summary = "Filters out converted and guided waves that cross the reflections of a noisy line"
    priority = 540
    function = "steep_events.without_steep_events"

    def applies(self, line: ConditionedLine, options: LandOptions, context: Context) -> bool:
        """It is the weathering that makes such waves."""
        weathered = "first-arrivals" in line.facts and "unweathered" not in line.facts
        timed = line.first_arrivals is not None
        return weathered and timed and super().applies(line, options, context)


class GuidedWaves(_Land):
    name = "guided-waves"
    summary = "Lengthens the mute where the first arrivals ring"
    priority = 250
    function = "guided_waves.with_longer_mute"

    def applies(self, line: ConditionedLine, options: LandOptions, context: Context) -> bool:
        """Without a slow layer to guide them, what follows the first arrivals is signal."""
        return "unweathered" not in line.facts and super().applies(line, options, context)


@hookimpl
def macrovel_processors() -> list[Processor]:
    return [
        Hum(),
        NoisyTraces(),
        Polarity(),
        Amplitudes(),
        GroundRoll(),
        Deconvolution(),
        WaveletDelay(),
        Whitening(),
        ResidualStatics(),
        SteepEvents(),
        GuidedWaves(),
    ]
