"""What pickers share: gathers, the alignment of traces along a surface, and tests of events."""

from macrovel_picking.alignment import align
from macrovel_picking.gathers import Gather, between, power, read_gather, sample
from macrovel_picking.screening import (
    find_multiples,
    largest_around,
    least_coherence,
    neighbours,
    on_trend,
)
from macrovel_picking.separation import without_reflections

__all__ = [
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
    "sample",
    "without_reflections",
]
