"""Registers the prior ``wells-and-water``, and what measures and judges the wells' ties."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Inversion, Result, VelocityGrid
from macrovel.hooks import Appraiser, Context, Prior, Verdict, hookimpl
from macrovel.io import format_of, naming
from macrovel_constraints import misties
from macrovel_constraints.constraints import Constraints
from macrovel_constraints.options import ConstraintOptions

REQUIRES_API = 2

# A well beyond the stations by this share of the line still bears on its ends.
_MARGIN = 0.02
_TALLEST_RIG = 60.0  # m: a drill floor stands no higher above the ground or the sea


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
        points, floor = np.empty((0, 6)), None
        for path in map(Path, options.well_files):
            with naming(path):
                format = format_of(path, context.registry, "read_wells")
                rows = format.read_wells(path, units, options, context)
            rows = np.pad(rows, ((0, 0), (0, 6 - rows.shape[1])), constant_values=np.nan)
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
        return Constraints(
            wells=points[np.isfinite(points[:, 2]), :4],
            times=points[np.isfinite(points[:, 4])][:, [0, 1, 4, 5]],
            sea_floor=floor,
            water_velocity=options.water_velocity,
            well_elevation=options.well_elevation,
        )

    def placed(
        self, known: Constraints | None, x: np.ndarray, datum: float | None, context: Context
    ) -> Constraints | None:
        if known is None:
            return None
        _warn_of_misses(known, float(x.min()), float(x.max()), context)
        if known.well_elevation is None:
            return known
        if not datum and abs(known.well_elevation) > _TALLEST_RIG:
            context.warn(
                "The data give no elevation for z = 0, so it is taken as zero, and the wells' "
                f"depth zero lies {known.well_elevation:g} m above it. Is that meant?"
            )
        context.assume(
            f"The wells' depths count from z = {(datum or 0) - known.well_elevation:g} m."
        )
        return known.hung_from(datum or 0.0)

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
        if known is None:
            return sea
        return replace(
            sea, wells=known.wells, times=known.times, well_elevation=known.well_elevation
        )


def _warn_of_misses(known: Constraints, left: float, right: float, context: Context) -> None:
    """Tell of wells and of a sea floor that lie elsewhere than the data, from `left` to `right`."""
    margin, line = _MARGIN * (right - left), f"the line, from x = {left:.0f} to {right:.0f} m"
    x = np.union1d(known.wells[:, 0], known.times[:, 0])
    if (outside := x[(x < left - margin) | (x > right + margin)]).size:
        places = ", ".join(f"{place:g}" for place in outside[:5]) + " and more" * (outside.size > 5)
        context.warn(f"The wells at x = {places} m lie outside {line}, and so miss it.")
    if known.sea_floor is not None and len(known.sea_floor) > 1:
        first, last = known.sea_floor[[0, -1], 0]
        if min(last, right) - max(first, left) < (right - left) / 2:
            how = "misses" if first > right or last < left else "misses most of"
            context.warn(
                f"The sea floor, from x = {first:g} to {last:g} m, {how} {line}. Outside its ends "
                "it is taken as level."
            )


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
    ) -> VelocityGrid:
        known, surface = context.constraints, context.surface
        if not (isinstance(known, Constraints) and known.has_wells):
            return velocity
        before, words = inversion.start or context.start, "the start model"
        if before is None or "delta" in inversion.model.blocks:
            before, words = None, "the model of the surface data alone, with no delta"
        ties = misties.well_ties(
            known, velocity, before, surface.depth if surface else np.zeros_like
        )
        context.resolve("wells", ties=list(ties), before=words)
        return velocity


class TiedWells(Verdict):
    name = "well-times"
    summary = "Doubts check shots and markers that the model misses, and an unlikely delta"

    def findings(self, result: Result) -> Iterable[tuple[str, str]]:
        return misties.findings(result.record.get("resolved", {}).get("wells", {}).get("ties", []))


@hookimpl
def macrovel_appraisers() -> list[Appraiser]:
    return [WellTies()]


@hookimpl
def macrovel_verdicts() -> list[Verdict]:
    return [TiedWells()]


@hookimpl
def macrovel_priors() -> list[Prior]:
    return [WellsAndWater()]
