"""Registers the simulator ``acoustic``, the method ``fwi``, the check ``waveforms`` and a judge."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from macrovel.hooks import Check, Context, Method, Simulator, Verdict, hookimpl
from macrovel_acoustic.judge import CycleSkipping
from macrovel_acoustic.options import (
    AcousticOptions,
    CrossCheckOptions,
    FwiOptions,
)

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import ConditionedLine, Evidence, Inversion, Survey, VelocityGrid
    from macrovel.interfaces import Problem


class Acoustic(Simulator):
    """Constant-density acoustic finite differences."""

    name = "acoustic"
    summary = "Acoustic finite differences on Devito; needs a C compiler"
    options = AcousticOptions

    def shots(
        self, earth: VelocityGrid, survey: Survey, options: AcousticOptions, context: Context
    ) -> Iterator[np.ndarray]:
        from macrovel_acoustic.simulation import simulate

        return simulate(earth, survey, options, context)


class Fwi(Method):
    """Acoustic full-waveform inversion."""

    name = "fwi"
    summary = "Acoustic full-waveform inversion on Devito, from a tomography's model"
    takes = "line"
    on_relief = True
    anisotropic = True
    refines = True
    options = FwiOptions

    def problem(self, data: ConditionedLine, options: FwiOptions, context: Context) -> Problem:
        from macrovel_acoustic.inversion import pose

        return pose(data, options, context)

    def invert(self, data: ConditionedLine, options: FwiOptions, context: Context) -> Inversion:
        from macrovel_acoustic.inversion import invert

        return invert(data, options, context)


class Waveforms(Check):
    """The wave-equation test of a model."""

    name = "waveforms"
    summary = "Waveform misfit and cycle skips in the lowest band: can FWI start here?"
    options = CrossCheckOptions
    on_request = True
    on_relief = True
    headlines: ClassVar[Mapping[str, str]] = {
        "waveform_misfit": "Waveform misfit",
        "cycle_skipped": "Share of traces cycle-skipped",
    }

    def check(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: CrossCheckOptions,
        context: Context,
    ) -> Evidence:
        from macrovel_acoustic.inversion import cross_check

        return cross_check(line, model, options, context)


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [CycleSkipping()]


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Fwi()]


@hookimpl
def macrovel_checks() -> list[Check]:
    return [Waveforms()]


@hookimpl
def macrovel_simulators() -> list[Simulator]:
    return [Acoustic()]
