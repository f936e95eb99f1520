"""Registers the formats ``png`` and ``pdf``."""

from pathlib import Path

from macrovel.data import VelocityGrid
from macrovel.hooks import Format, OutputOptions, hookimpl
from macrovel.io import atomic
from macrovel_reading.models import ModelFormat


class Png(ModelFormat):
    name = "png"
    summary = "A figure of a model, as a picture"
    suffixes = (".png",)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        from matplotlib import style

        from macrovel_figures.drawing import draw

        # Other libraries change matplotlib's settings as they are imported.
        with style.context("default"), atomic(path) as scratch:
            draw(grid, options).savefig(scratch, format=self.name, dpi=200)


class Pdf(Png):
    name = "pdf"
    summary = "A figure of a model, with its text and axes as vectors"
    suffixes = (".pdf",)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Png(), Pdf()]
