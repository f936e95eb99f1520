"""Registers the prior ``wells-and-water``."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine
from macrovel.hooks import Context, Prior, hookimpl
from macrovel.io import format_of, naming
from macrovel_constraints.constraints import Constraints
from macrovel_constraints.options import ConstraintOptions

REQUIRES_API = 2


class WellsAndWater(Prior):
    name = "wells-and-water"
    summary = "Holds the model to velocities in wells, and to a layer of water"
    options = ConstraintOptions
    section = "constraints"

    def files(self, options: ConstraintOptions) -> list[Path]:
        return [
            Path(name) for name in (options.wells, options.water_depth) if isinstance(name, str)
        ]

    def read(
        self, options: ConstraintOptions, units: str | None, context: Context
    ) -> Constraints | None:
        if options.wells is None and options.water_depth is None:
            return None
        wells, floor = np.empty((0, 4)), None
        if options.wells is not None:
            with naming(path := Path(options.wells)):
                format = format_of(path, context.registry, "read_wells")
                wells = format.read_wells(path, units, options, context)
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
        return Constraints(wells=wells, sea_floor=floor, water_velocity=options.water_velocity)

    def with_line(
        self,
        known: Constraints | None,
        line: ConditionedLine,
        options: ConstraintOptions,
        context: Context,
    ) -> Constraints | None:
        sea = line.facts.get("sea")
        if sea is None or options.water_depth is not None:
            return known
        if options.water_velocity != ConstraintOptions().water_velocity:
            sea = replace(sea, water_velocity=options.water_velocity)
        return sea if known is None else replace(sea, wells=known.wells)


@hookimpl
def macrovel_priors() -> list[Prior]:
    return [WellsAndWater()]
