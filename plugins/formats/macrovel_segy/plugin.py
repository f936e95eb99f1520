"""Registers the formats ``segy`` and ``su``."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import (
    PLACE,
    STATICS,
    THOMSEN,
    VERDICT,
    ConditionedLine,
    DepthImage,
    Line,
    MapFrame,
    Section,
    Survey,
    VelocityGrid,
)
from macrovel.hooks import Context, Format, InputOptions, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import is_text
from macrovel_reading.fields import OneFieldFormat, each_field, with_fields
from macrovel_reading.lines import assemble, described
from macrovel_reading.models import in_si
from macrovel_reading.times import in_unit
from macrovel_segy import cards, images, models, output, processed
from macrovel_segy.layout import UnknownFormatError
from macrovel_segy.stored import StoredFile
from macrovel_segy.traces import open_files, rms_amplitude


class Segy(OneFieldFormat):
    name = "segy"
    summary = "Lines, models, sections and images in SEG-Y; it reads SU too"
    suffixes = (".sgy", ".segy")
    results = ("model", "section", "image", "shots")
    keeps = (*PLACE, *STATICS, *THOMSEN, VERDICT)
    on_cdps = in_feet = True
    # Neither format has a signature, so a binary file is taken for one if no other knows it.
    priority = -20

    def holds(self, path: Path) -> str | None:
        if is_text(path):
            return None
        return "model" if models.is_model(path) else "line"

    def read_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> Line:
        files = open_files(paths, context, options)
        line = assemble(files, units, options, context)
        # A table of geometry has coordinates of its own.
        crs = "" if options.geometry else cards.stated_system(files[0].cards)
        return replace(line, frame=replace(line.frame, crs=crs)) if crs else line

    def describe_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> tuple[dict[str, Any], Line | None]:
        files = open_files(paths, context, options)
        layout = {
            "format": files[0].layout.kind,
            "byte_order": "big" if files[0].layout.order == ">" else "little",
            "sample_format": files[0].layout.sample_format,
        }
        return described(files, layout, rms_amplitude(files), units, options, context)

    def open_traces(self, path: Path, options: InputOptions, context: Context) -> StoredFile:
        return StoredFile(path, context, options)

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid | None:
        if options.shape and path.stat().st_size / math.prod(options.shape) in (4, 8):
            return None  # exactly the size of floats with no header
        try:
            stored = models.read_columns(path, options, context)
        except UnknownFormatError:
            return None
        stored = with_fields(stored, path, models.read_field, context)
        return in_si(stored, options, path, context, frame)

    def read_image(
        self, path: Path, in_time: bool | None, context: Context
    ) -> tuple[Section | DepthImage, dict[str, np.ndarray]]:
        return images.read_image(path, in_time, context)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        models.write_segy(path, grid, options)

    def fitted(self, grid: VelocityGrid) -> VelocityGrid:
        return models.on_whole_millimetres(grid)

    def write_section(self, path: Path, section: Section, frame: MapFrame | None) -> None:
        output.write_section(path, section, frame)

    def write_image(self, path: Path, image: DepthImage, frame: MapFrame | None) -> None:
        output.write_image(path, image, frame)

    def write_shots(self, path: Path, survey: Survey, records: Iterable[np.ndarray]) -> None:
        output.write_shots(path, survey, records)

    def write_line(self, path: Path, line: ConditionedLine, blocks: Iterable[np.ndarray]) -> None:
        processed.write_line(path, line, blocks)


class Su(OneFieldFormat):
    name = "su"
    summary = "Models for Seismic Unix"
    suffixes = (".su",)
    keeps = (*PLACE, *THOMSEN)
    on_cdps = even = in_feet = True

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        for file, own, _ in each_field(path, in_unit(grid, options), options):
            models.write_su(file, own, options)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Segy(), Su()]
