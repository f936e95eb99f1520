"""Registers the simulator ``acoustic``, the method ``fwi`` and the check ``waveforms``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from macrovel.hooks import Check, Context, Method, Simulator, hookimpl
from macrovel_acoustic.options import (
    AcousticOptions,
    CrossCheckOptions,
    FwiOptions,
)

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import ConditionedLine, Evidence, Inversion, Survey, VelocityGrid
    from macrovel.interfaces import Problem


def _at_sea(line: ConditionedLine, options: Any, section: str, context: Context) -> Any:
    """Turn the free surface on where the line has one."""
    water = line.facts.get("water")
    if not (options.sea_surface and water and water.free_surface and water.tow.submerged):
        return options
    context.resolve(section, free_surface=True)
    return options.model_copy(update={"free_surface": True})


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
    options = FwiOptions

    def problem(self, data: ConditionedLine, options: FwiOptions, context: Context) -> Problem:
        from macrovel_acoustic.inversion import pose

        return pose(data, _at_sea(data, options, self.name, context), context)

    def invert(self, data: ConditionedLine, options: FwiOptions, context: Context) -> Inversion:
        from macrovel_acoustic.inversion import invert

        return invert(data, _at_sea(data, options, self.name, context), context)


class Waveforms(Check):
    """The wave-equation test of a model."""

    name = "waveforms"
    summary = "Waveform misfit and cycle skips in the lowest band: can FWI start here?"
    options = CrossCheckOptions
    on_request = True
    anisotropic = False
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
        from macrovel_acoustic.skipping import cross_check

        return cross_check(line, model, _at_sea(line, options, self.name, context), context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Fwi()]


@hookimpl
def macrovel_checks() -> list[Check]:
    return [Waveforms()]


@hookimpl
def macrovel_simulators() -> list[Simulator]:
    return [Acoustic()]
