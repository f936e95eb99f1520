"""What pickers share: gathers, the alignment of traces along a surface, and tests of events."""

from macrovel_picking.alignment import align
from macrovel_picking.gathers import Gather, between, power, read_gather, sample, taper
from macrovel_picking.guess import ROUGH_V0, rough_velocity
from macrovel_picking.screening import (
    find_multiples,
    largest_around,
    least_coherence,
    neighbours,
    on_trend,
)
from macrovel_picking.separation import without_reflections

too_slow = find_multiples
"""The name that `find_multiples` was released under."""

__all__ = [
    "ROUGH_V0",
    "Gather",
    "align",
    "between",
    "find_multiples",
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
