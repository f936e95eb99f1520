"""Registers the interpreter ``top-down``, with its judge and the tables of what it has found."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import Delivery, Horizon, Interpretation, Result, VelocityGrid
from macrovel.hooks import Context, Interpreter, Product, Verdict, Workbench, hookimpl
from macrovel_interpretation import given
from macrovel_interpretation.options import InterpretationOptions


class TopDown(Interpreter):
    name = "top-down"
    summary = "Takes horizons and bodies, and finds salt and sharp layers on the image"
    options = InterpretationOptions
    section = "interpretation"

    def files(self, options: InterpretationOptions) -> list[Path]:
        return [Path(name) for name in (options.horizons, *options.bodies) if name]

    def read(self, options: InterpretationOptions, units: str | None, context: Context) -> Any:
        return given.read(options, units, context)

    def searches(self, options: InterpretationOptions, by_default: bool) -> bool:
        return by_default if options.search is None else options.search

    def interpret(
        self,
        bench: Workbench,
        drawn: given.Given | None,
        search: bool,
        options: InterpretationOptions,
        context: Context,
    ) -> tuple[Workbench, Interpretation]:
        from macrovel_interpretation.workflow import interpret

        return interpret(bench, drawn or given.Given(), search, options, context)

    def appraise(self, velocity: VelocityGrid, found: Interpretation) -> VelocityGrid:
        from macrovel_interpretation.shadows import with_shadows

        return with_shadows(velocity, found.suspects)


class FastBodies(Verdict):
    name = "fast-bodies"
    summary = "Doubts a model with a fast body that was suspected, and not resolved"
    priority = 45  # it explains bent gathers and slow layers, so it is named before them

    def measure(self, result: Result) -> Mapping[str, Any]:
        return result.interpretation.measures

    def findings(self, result: Result) -> Iterator[tuple[str, str]]:
        for top in result.interpretation.suspects:
            yield (
                "doubtful",
                f"A fast body is suspected {given.place_of(top)}, but no flood has shown its base, "
                "so the model is likely wrong from there down. Its top is in horizons.csv: add its "
                "base, and give that file as --horizons.",
            )


class Interfaces(Product):
    name = "interfaces"
    summary = "Tables of the model's horizons and of its bodies' outlines, for a run to go on from"

    def make(self, delivery: Delivery, options: Any, context: Context) -> Delivery:
        tables = {}
        if delivery.interpretation.horizons:
            tables["horizons"] = _table("horizon", delivery.interpretation.horizons)
        bodies = [own for own in context.regions if own.outline is not None]
        if bodies:
            outlines = [Horizon(own.name, *np.array(own.outline).T) for own in bodies]
            speeds = [np.nan if own.velocity is None else round(own.velocity) for own in bodies]
            tables["bodies"] = _table("body", outlines)
            tables["bodies"]["velocity [m/s]"] = np.repeat(speeds, [own.x.size for own in outlines])
        return delivery.adding(tables) if tables else delivery


def _table(heading: str, curves: Sequence[Horizon]) -> dict[str, np.ndarray]:
    return {
        heading: np.repeat([own.name for own in curves], [own.x.size for own in curves]),
        "x [m]": np.concatenate([own.x for own in curves]).round(2),
        "z [m]": np.concatenate([own.z for own in curves]).round(2),
    }


@hookimpl
def macrovel_interpreters() -> list[Interpreter]:
    return [TopDown()]


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [FastBodies()]


@hookimpl
def macrovel_products() -> list[Product]:
    return [Interfaces()]
