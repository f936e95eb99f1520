"""Registers the prior ``wells-and-water``, and what measures and judges the wells' ties."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import Appraisal, ConditionedLine, Constraints, Inversion, Result, VelocityGrid
from macrovel.hooks import Appraiser, Context, Prior, Verdict, hookimpl
from macrovel.io import format_of, has, naming
from macrovel_constraints import misties
from macrovel_constraints.options import ConstraintOptions


class WellsAndWater(Prior):
    name = "wells-and-water"
    summary = "Holds the model to velocities in wells, and to a layer of water"
    options = ConstraintOptions
    section = "constraints"

    def files(self, options: ConstraintOptions) -> list[Path]:
        return [
            Path(name)
            for name in (*options.well_files, options.water_depth)
            if isinstance(name, str)
        ]

    def read(
        self, options: ConstraintOptions, units: str | None, context: Context
    ) -> Constraints | None:
        if options.wells is None and (options.well_x, options.well_elevation) != (None, None):
            raise InputError("--well-x and --well-elevation place a well, so they need --wells")
        if options.wells is None and options.water_depth is None:
            return None
        points, sonic, floor = np.empty((0, 7)), np.empty((0, 3)), None
        for path in map(Path, options.well_files):
            with naming(path):
                format = format_of(path, context.registry, "read_wells")
                rows = format.read_wells(path, units, options, context)
                if has(format, "read_sonic"):  # its notes would be the same again
                    sonic = np.vstack(
                        [sonic, format.read_sonic(path, units, options, context.aside())]
                    )
            rows = np.pad(rows, ((0, 0), (0, 7 - rows.shape[1])), constant_values=np.nan)
            points = np.vstack([points, rows])
        if isinstance(options.water_depth, str):
            with naming(path := Path(options.water_depth)):
                format = format_of(path, context.registry, "read_sea_floor")
                floor = format.read_sea_floor(path, units, context)
        elif options.water_depth is not None:
            floor = np.array([[0.0, options.water_depth]])
        if floor is not None and context.v0 not in (None, options.water_velocity):
            raise InputError(
                f"--v0 is {context.v0:g} m/s, but the water has {options.water_velocity:g}; "
                "--water-velocity sets both"
            )
        logs, times = points[np.isfinite(points[:, 2])], points[np.isfinite(points[:, 4])]
        return Constraints(
            wells=logs[:, :4],
            times=times[:, [0, 1, 4, 5]],
            sonic=sonic,
            datums=np.append(logs[:, 6], times[:, 6]),
            sea_floor=floor,
            water_velocity=options.water_velocity,
            well_elevation=options.well_elevation,
        )

    def with_line(
        self,
        known: Constraints | None,
        line: ConditionedLine,
        options: ConstraintOptions,
        context: Context,
    ) -> Constraints | None:
        sea = line.facts.get("sea")
        if sea is None or (context.constraints and context.constraints.sea_floor is not None):
            return known
        if "water_velocity" in options.given():
            # What was measured is the floor's time.
            floor = sea.sea_floor * [1, options.water_velocity / sea.water_velocity]
            sea = replace(sea, sea_floor=floor, water_velocity=options.water_velocity)
        if known is None:
            return sea
        water = {name: getattr(sea, name) for name in ("water_velocity", "floor_velocity")}
        return replace(known, sea_floor=sea.sea_floor, **water)


class WellTies(Appraiser):
    name = "well-ties"
    summary = "Records how a model's depths miss each well, before the tie and after it"

    def appraise(
        self,
        velocity: VelocityGrid,
        inversion: Inversion,
        method: Any,
        data: Any,
        options: Any,
        context: Context,
    ) -> Appraisal:
        known, surface = context.constraints, context.surface
        if not (known and known.has_wells):
            return Appraisal(velocity)
        before, words = inversion.start or context.start, "the start model"
        if before is None or "delta" in inversion.model.blocks:
            before, words = None, "the model of the surface data alone, with no delta"
        ties = misties.well_ties(
            known, velocity, before, surface.depth if surface else np.zeros_like
        )
        return Appraisal(velocity, {"wells": {"ties": list(ties), "before": words}})


class TiedWells(Verdict):
    name = "well-times"
    summary = "Doubts check shots and markers that the model misses, and an unlikely delta"

    def findings(self, result: Result) -> Iterable[tuple[str, str]]:
        return misties.findings(result.appraisal.measures.get("wells", {}).get("ties", []))


@hookimpl
def macrovel_appraisers() -> list[Appraiser]:
    return [WellTies()]


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [TiedWells()]


@hookimpl
def macrovel_priors() -> list[Prior]:
    return [WellsAndWater()]
