"""Refusing a survey that is too large to simulate. Light to import, unlike the simulation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from macrovel.context import Context
from macrovel.data import SurveyOptions
from macrovel.io import read_model
from macrovel.options import ModelFileOptions
from macrovel.registry import Registry
from macrovel.sections import validate


def require_survey_size(earth: str, options: Mapping[str, Any] | None) -> None:
    """Lay out the survey that the options ask for, on a scenario or on a model's file."""
    registry = Registry()
    sections = validate(options, registry)
    if "survey" not in sections:
        return
    if earth in registry.names("scenario"):
        scenario = registry.get("scenario", earth)
        experiment = scenario.build(scenario.options.parse(earth, sections.get(earth, {})))
        grid, own = experiment.earth, experiment.survey.given()
    elif Path(earth).is_file():
        layout = ModelFileOptions.parse("model", sections.get("model", {})).layout()
        grid, own = read_model(earth, **layout, context=Context(registry=registry)), {}
    else:
        return  # the simulation suggests what was meant
    SurveyOptions.parse("survey", own | sections["survey"]).lay_out(grid)
