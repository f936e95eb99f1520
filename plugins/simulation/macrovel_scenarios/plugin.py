"""Registers the scenarios."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Options, Scenario, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Experiment

# Each scenario's summary, under the module that has the function of its name.
_SUMMARIES = {
    "smooth": {
        "demo": "5 km with a slow and a fast lens, small enough to simulate in seconds",
        "lenses": "8 km with a random trend, random lenses and folded beds",
        "gradient": "4 km of flat beds in a constant gradient",
    },
    "layered": {
        "salt": "16 km of layers over a salt pillow, from 2200 to 4400 m/s, after Znak",
        "syncline": "Four uniform layers with a syncline that triplicates, after Biloti",
        "gradient-layers": "Four layers, two of which vary down and across, after Biloti",
    },
    "points": {
        "diffractors": "A single-channel line over point diffractors among beds",
        "passive": "Buried 20 Hz sources at unknown times, under a fixed spread",
    },
    "anomaly": {
        "anomaly": (
            "37 shots 200 m apart over one anomaly, with exact slope picks, after Law and Trad"
        ),
    },
    "hard": {
        "marine": "8 km of streamer data over a hard sea floor, with free-surface multiples",
        "cycle-skip": "Lenses of 20 % under offsets to 4 km, where FWI from a 1-D start fails",
    },
    "structure": {
        "beds": "7 km of folded and faulted beds, so dense that all reflections interfere",
        "thrust": "7 km of dense beds, in which a thrust sheet carries fast rock over slow",
        "foothills": "7 km of thrust sheets, whose slow and fast rock crop out with no weathering",
    },
    "bodies": {
        "salt-body": "10 km at sea over dense beds and a salt body of a random shape and speed",
    },
    "shale": {
        "shale": "8 km of folded VTI shales under offsets to 3.8 km, with a well's log",
    },
    "land": {
        "land": "5 km of hills and weathering, with statics, ground roll, hum and bad traces",
        "weathering": "A refraction spread of 1.2 km on hills, over weathering of uneven thickness",
        "hammer": "48 geophones on a slope, over a few metres of soil on bedrock",
    },
    "streamer": {
        "streamer": (
            "7 km at sea over dense beds, with ghosts, a bubble and multiples, in any water"
        ),
    },
}


class SeedOptions(Options):
    """Options of a scenario that is drawn at random."""

    seed: int = Field(0, ge=0, description="Each seed gives another earth of the same kind.")


class ElasticOptions(SeedOptions):
    """Options of a scenario that has an elastic form."""

    elastic: bool = Field(False, description="Simulate shear and surface waves, and attenuation.")


class StreamerOptions(ElasticOptions):
    """Options of ``streamer``."""

    water_depth: float = Field(300.0, ge=20, le=1500, description="Mean depth of the sea, m.")


class _Built(Scenario):
    """Its function takes a seeded generator, and any further options by name."""

    def __init__(self, module: str, name: str, summary: str) -> None:
        self._module = f"macrovel_scenarios.{module}"
        options = {"land": ElasticOptions, "streamer": StreamerOptions}.get(name, SeedOptions)
        baseline = "dix" if name == "demo" else ""
        vars(self).update(name=name, summary=summary, options=options, baseline=baseline)

    def build(self, options: SeedOptions) -> Experiment:
        from numpy.random import default_rng

        make = getattr(import_module(self._module), self.name.replace("-", "_"))
        experiment = make(default_rng(options.seed), **options.model_dump(exclude={"seed"}))
        survey = experiment.survey.model_copy(update={"seed": options.seed})
        return replace(experiment, survey=survey)


@hookimpl
def macrovel_scenarios() -> list[Scenario]:
    return [
        _Built(module, name, summary)
        for module, summaries in _SUMMARIES.items()
        for name, summary in summaries.items()
    ]
