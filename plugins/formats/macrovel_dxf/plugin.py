"""Registers the format ``dxf``."""

from pathlib import Path

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Format, OutputOptions, hookimpl
from macrovel.io import atomic
from macrovel_reading.models import ModelFormat
from macrovel_reading.times import in_unit


class Dxf(ModelFormat):
    name = "dxf"
    summary = "A model's ground, bedrock, contours and stations, as a drawing for CAD"
    suffixes = (".dxf",)
    in_feet = True

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        from macrovel_dxf.drawing import draw

        if options.velocity != "depth":
            raise InputError(f"{path}: a drawing is of lengths, and holds no velocities in time")
        drawing = draw(in_unit(grid, options), options)
        with atomic(path) as scratch:
            drawing.saveas(scratch)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Dxf()]
