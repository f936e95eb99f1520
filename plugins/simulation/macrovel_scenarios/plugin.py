"""Registers the scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Options, Scenario, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Experiment


class SeedOptions(Options):
    """Options of a scenario that is drawn at random."""

    seed: int = Field(0, ge=0, description="Each seed gives another earth of the same kind.")


class _Built(Scenario):
    """A scenario made by the function of its name in the module `home`."""

    home: str
    options = SeedOptions

    def build(self, options: SeedOptions) -> Experiment:
        from importlib import import_module

        module = import_module(f"macrovel_scenarios.{self.home}")
        return getattr(module, self.name.replace("-", "_"))(options.seed)


class Demo(_Built):
    name, home = "demo", "smooth"
    summary = "5 km with a slow and a fast lens, small enough to simulate in seconds"
    baseline = "dix"


class Lenses(_Built):
    name, home = "lenses", "smooth"
    summary = "8 km with a random trend, random lenses and folded beds"


class Gradient(_Built):
    name, home = "gradient", "smooth"
    summary = "4 km of flat beds in a constant gradient"


class Salt(_Built):
    name, home = "salt", "layered"
    summary = "16 km of layers over a salt pillow, from 2200 to 4400 m/s, after Znak"


class Syncline(_Built):
    name, home = "syncline", "layered"
    summary = "Four uniform layers with a syncline that triplicates, after Biloti"


class GradientLayers(_Built):
    name, home = "gradient-layers", "layered"
    summary = "Four layers, two of which vary down and across, after Biloti"


class Diffractors(_Built):
    name, home = "diffractors", "points"
    summary = "A single-channel line over point diffractors among beds"


class Passive(_Built):
    name, home = "passive", "points"
    summary = "Buried 20 Hz sources at unknown times, under a fixed spread"


class Anomaly(_Built):
    name, home = "anomaly", "anomaly"
    summary = "37 shots 200 m apart over one anomaly, with exact slope picks, after Law and Trad"


class Marine(_Built):
    name, home = "marine", "hard"
    summary = "8 km of streamer data over a hard sea floor, with free-surface multiples"


class StreamerOptions(SeedOptions):
    """Options of ``streamer``."""

    water_depth: float = Field(300.0, ge=40, le=1500, description="Mean depth of the sea, m.")


class Streamer(Scenario):
    name = "streamer"
    summary = "7 km at sea over dense beds, with ghosts, a bubble and multiples, in any water"
    options = StreamerOptions

    def build(self, options: StreamerOptions) -> Experiment:
        from macrovel_scenarios.streamer import streamer

        return streamer(options.seed, options.water_depth)


class Beds(_Built):
    name, home = "beds", "structure"
    summary = "7 km of folded and faulted beds, so dense that all reflections interfere"


class Thrust(_Built):
    name, home = "thrust", "structure"
    summary = "7 km of dense beds, in which a thrust sheet carries fast rock over slow"


class Shale(_Built):
    name, home = "shale", "shale"
    summary = "8 km of folded VTI shales under offsets to 3.8 km, with a well's log"


class Land(_Built):
    name, home = "land", "land"
    summary = "5 km of hills and weathering, with statics, ground roll, hum and bad traces"


class Weathering(_Built):
    name, home = "weathering", "land"
    summary = "A refraction spread of 1.2 km on hills, over weathering of uneven thickness"


class Hammer(_Built):
    name, home = "hammer", "land"
    summary = "48 geophones on a slope, over a few metres of soil on bedrock"


class CycleSkip(_Built):
    name, home = "cycle-skip", "hard"
    summary = "Lenses of 20 % under offsets to 4 km, where FWI from a 1-D start fails"


@hookimpl
def macrovel_scenarios() -> list[Scenario]:
    return [
        Demo(),
        Lenses(),
        Gradient(),
        Salt(),
        Syncline(),
        GradientLayers(),
        Diffractors(),
        Passive(),
        Anomaly(),
        Marine(),
        Streamer(),
        Beds(),
        Thrust(),
        Shale(),
        Land(),
        Weathering(),
        Hammer(),
        CycleSkip(),
    ]
