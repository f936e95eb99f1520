"""Registers the format ``surfer``: the ASCII grid of Surfer 6, which GDAL and GMT read too."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Format, OutputOptions, hookimpl
from macrovel.io import atomic
from macrovel_drawing.conventions import is_of_refraction, underground
from macrovel_reading.models import ModelFormat, even_steps
from macrovel_reading.times import in_unit

_BLANK = 1.70141e38
_MOST_NODES = 32_767


class Surfer(ModelFormat):
    name = "surfer"
    summary = "A model against distance and elevation, as a grid for Surfer"
    suffixes = (".grd",)
    on_cdps = even = in_feet = True

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        if options.velocity != "depth":
            raise InputError(f"{path}: a Surfer grid could not say that it is in time; use .sgy")
        grid = in_unit(grid, options)
        even_steps(path, grid)
        if max(grid.v.shape) > _MOST_NODES:
            raise InputError(f"{path}: Surfer takes {_MOST_NODES} nodes each way; --resample it")
        known = underground(grid) & (grid.seen if is_of_refraction(grid) else True)
        if not known.any():
            raise InputError(f"{path}: all of the grid would be blank, as it lies above the ground")
        bottom, top = float(grid.arrays.get("datum", 0.0)) - grid.z[[-1, 0]]
        ranges = [
            (grid.x[0], grid.x[-1]),
            (bottom, top),
            (grid.v[known].min(), grid.v[known].max()),
        ]
        header = ["DSAA", "{} {}".format(*grid.v.shape)]
        header += ["{:.10g} {:.10g}".format(*own) for own in ranges]
        rows = np.where(known, grid.v, _BLANK).T[::-1]  # from the lowest up
        with atomic(path) as scratch:
            np.savetxt(scratch, rows, "%.7g", header="\n".join(header), comments="")


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Surfer()]
