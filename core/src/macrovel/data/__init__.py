"""What passes between the stages: lines, picks, velocity grids and results. NumPy only."""

from macrovel import moved
from macrovel.data.conditioned import ConditionedLine
from macrovel.data.evidence import Bedding, Case, DepthImage, Evidence
from macrovel.data.grid import VelocityGrid
from macrovel.data.line import Line, MapFrame
from macrovel.data.medium import Medium
from macrovel.data.picks import Picks
from macrovel.data.results import (
    Inversion,
    Iteration,
    Picking,
    Reflectors,
    Report,
    Result,
    Section,
    Sources,
)
from macrovel.data.steps import Step, Traces
from macrovel.data.surface import Surface

__all__ = [
    "Bedding",
    "Case",
    "ConditionedLine",
    "DepthImage",
    "Evidence",
    "Inversion",
    "Iteration",
    "Line",
    "MapFrame",
    "Medium",
    "Picking",
    "Picks",
    "Reflectors",
    "Report",
    "Result",
    "Section",
    "Sources",
    "Step",
    "Surface",
    "Traces",
    "VelocityGrid",
]
__all__ += moved.names_from(__name__)
__getattr__ = moved.forwarder(__name__)
