"""Registers the judges. docs/trust.md lists what each one weighs."""

from collections.abc import Iterator, Mapping
from typing import Any

from macrovel import Result
from macrovel.data import Line
from macrovel.hooks import Verdict, hookimpl
from macrovel_verdicts import corrected, earth, fit, gathers, waves
from macrovel_verdicts.fit import Findings


class Inputs(Verdict):
    name = "inputs"
    summary = "Doubts gathers that are NMO-corrected, and a v0 or wells that the picks contradict"
    commands = ("run", "check")
    priority = 50  # a slip in the input explains the other findings, so it is named first

    def line_findings(self, line: Line) -> Iterator[tuple[str, str]]:
        if corrected.is_nmo_corrected(line):
            yield (
                "unusable",
                "The gathers are flat as they were read, so they seem NMO-corrected already. "
                "Velocities come from moveout: undo the correction, or give the raw shots.",
            )

    def findings(self, result: Result) -> Findings:
        yield from earth.surface_velocity(result)
        yield from fit.wells(result)


class Plausibility(Verdict):
    name = "plausibility"
    summary = "Doubts velocities that rocks do not have, bounds, and slow layers from multiples"
    commands = ("run", "check")
    priority = 40

    def findings(self, result: Result) -> Findings:
        yield from earth.velocities(result)
        yield from list(earth.slow_layers(result)) or earth.repeated_velocities(result)


class Waves(Verdict):
    name = "waves"
    summary = "Doubts surface waves among the picks, and traces that still ring"
    priority = 45

    def measure(self, result: Result) -> Mapping[str, Any]:
        reflected = result.picks is not None and result.picks.reflected
        if result.line is None or result.line.line.passive or not reflected:
            return {}
        return waves.reverberation(result.line)

    def findings(self, result: Result) -> Findings:
        yield from waves.surface_waves(result)
        if found := result.appraisal.measures.get(self.name):
            yield from waves.ringing(dict(found))


class Flatness(Verdict):
    name = "flatness"
    summary = "Doubts gathers that are less flat, at any depth, than the line's noise allows"
    commands = ("run", "check")
    priority = 30

    def measure(self, result: Result) -> Mapping[str, Any]:
        for found in result.evidence.values():
            for image in found.images.values():
                if image.offsets is not None:
                    return gathers.flatness_by_depth(image, result.velocity)
        return {}

    def findings(self, result: Result) -> Findings:
        if found := result.appraisal.measures.get(self.name):
            yield from gathers.findings(found)


class Fit(Verdict):
    name = "fit"
    summary = "Doubts large residuals, their trend with offset, and a model that has not settled"
    priority = 20

    def findings(self, result: Result) -> Findings:
        yield from fit.residuals(result)
        yield from fit.settling(result)


class Uncertainty(Verdict):
    name = "uncertainty"
    summary = "Doubts a model that the picks hardly fix, or that hangs on few reflectors"
    priority = 10

    def findings(self, result: Result) -> Findings:
        slips = [*earth.surface_velocity(result), *earth.velocities(result), *fit.wells(result)]
        yield from fit.standard_error(result, explained=bool(slips))
        yield from fit.scale_of_depth(result)
        yield from earth.reflectors(result)


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [Inputs(), Waves(), Plausibility(), Flatness(), Fit(), Uncertainty()]
