"""What passes between the stages: lines, picks, velocity grids and results. NumPy only."""

from macrovel.data.conditioned import ConditionedLine
from macrovel.data.constraints import Constraints
from macrovel.data.evidence import DepthImage, Evidence
from macrovel.data.grid import VelocityGrid
from macrovel.data.line import Line, MapFrame
from macrovel.data.picks import Picks, WavefrontPicks
from macrovel.data.results import Inversion, Iteration, Picking, Reflectors, Section, Sources
from macrovel.data.slopes import SlopePicks
from macrovel.data.survey import Experiment, Shot, Survey, SurveyOptions

__all__ = [
    "ConditionedLine",
    "Constraints",
    "DepthImage",
    "Evidence",
    "Experiment",
    "Inversion",
    "Iteration",
    "Line",
    "MapFrame",
    "Picking",
    "Picks",
    "Reflectors",
    "Section",
    "Shot",
    "SlopePicks",
    "Sources",
    "Survey",
    "SurveyOptions",
    "VelocityGrid",
    "WavefrontPicks",
]
