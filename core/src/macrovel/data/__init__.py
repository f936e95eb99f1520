"""What passes between the stages: lines, picks, velocity grids and results. NumPy only."""

from macrovel.data.cdps import nearest as nearest
from macrovel.data.cdps import thinned as thinned
from macrovel.data.conditioned import ConditionedLine
from macrovel.data.constraints import Constraints
from macrovel.data.cover import Cover
from macrovel.data.delivery import Delivery
from macrovel.data.evidence import Appraisal, Bedding, Case, DepthImage, Evidence
from macrovel.data.geometry import Geometry
from macrovel.data.grid import LABELS as LABELS
from macrovel.data.grid import PLACE, VERDICT, VelocityGrid
from macrovel.data.grid import POINTS as POINTS
from macrovel.data.grid import STATICS as STATICS
from macrovel.data.line import Line, MapFrame
from macrovel.data.medium import THOMSEN, Medium
from macrovel.data.picks import Picks
from macrovel.data.regions import (
    REGION,
    Horizon,
    Interpretation,
    InterpretedImage,
    Region,
    outline_between,
)
from macrovel.data.regions import Law as Law
from macrovel.data.results import (
    Inversion,
    Iteration,
    Layout,
    Picking,
    Reflectors,
    Report,
    Result,
    Section,
    Sources,
)
from macrovel.data.steps import Step, Traces
from macrovel.data.surface import Surface
from macrovel.data.survey import Experiment, Shot, Survey, SurveyOptions
from macrovel.data.times import TimeColumn as TimeColumn
from macrovel.data.times import TimeZero as TimeZero
from macrovel.data.times import stretched_to_time as stretched_to_time
from macrovel.data.times import time_columns as time_columns
from macrovel.data.times import usual_interval as usual_interval

__all__ = [
    "PLACE",
    "REGION",
    "THOMSEN",
    "VERDICT",
    "Appraisal",
    "Bedding",
    "Case",
    "ConditionedLine",
    "Constraints",
    "Cover",
    "Delivery",
    "DepthImage",
    "Evidence",
    "Experiment",
    "Geometry",
    "Horizon",
    "Interpretation",
    "InterpretedImage",
    "Inversion",
    "Iteration",
    "Layout",
    "Line",
    "MapFrame",
    "Medium",
    "Picking",
    "Picks",
    "Reflectors",
    "Region",
    "Report",
    "Result",
    "Section",
    "Shot",
    "Sources",
    "Step",
    "Surface",
    "Survey",
    "SurveyOptions",
    "Traces",
    "VelocityGrid",
    "outline_between",
]
