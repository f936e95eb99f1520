"""What pickers share: gathers, the alignment of traces along a surface, and tests of events."""

from macrovel.picking.alignment import align
from macrovel.picking.gathers import Gather, power, read_gather, sample, taper
from macrovel.picking.guess import ROUGH_V0, rough_velocity
from macrovel.picking.screening import (
    largest_around,
    least_coherence,
    neighbours,
    on_trend,
    too_slow,
)
from macrovel.picking.separation import without_reflections

__all__ = [
    "ROUGH_V0",
    "Gather",
    "align",
    "largest_around",
    "least_coherence",
    "neighbours",
    "on_trend",
    "power",
    "read_gather",
    "rough_velocity",
    "sample",
    "taper",
    "too_slow",
    "without_reflections",
]
