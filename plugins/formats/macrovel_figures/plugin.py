"""Registers the formats ``png`` and ``pdf``."""

from io import BytesIO
from pathlib import Path

from macrovel.data import VelocityGrid
from macrovel.hooks import Format, OutputOptions, hookimpl
from macrovel.io import atomic
from macrovel_reading.models import ModelFormat


class Png(ModelFormat):
    name = "png"
    summary = "A figure of a model, as a picture"
    suffixes = (".png",)
    in_feet = True

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        from matplotlib import style

        from macrovel_figures.drawing import draw

        # In memory first: on a full disk, the PDF backend fails again as it closes its file.
        picture = BytesIO()
        # Other libraries change matplotlib's settings as they are imported.
        with style.context("default"):
            draw(grid, options).savefig(picture, format=self.name, dpi=200)
        with atomic(path) as scratch:
            scratch.write_bytes(picture.getbuffer())


class Pdf(Png):
    name = "pdf"
    summary = "A figure of a model, with its text and axes as vectors"
    suffixes = (".pdf",)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Png(), Pdf()]
