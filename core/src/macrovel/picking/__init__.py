"""What pickers share: gathers, the alignment of traces along a surface, and tests of events."""

from macrovel.picking.alignment import align
from macrovel.picking.gathers import Gather, power, read_gather, sample, taper
from macrovel.picking.screening import least_coherence, neighbours, on_trend, too_slow
from macrovel.picking.separation import without_reflections

__all__ = [
    "Gather",
    "align",
    "least_coherence",
    "neighbours",
    "on_trend",
    "power",
    "read_gather",
    "sample",
    "taper",
    "too_slow",
    "without_reflections",
]
