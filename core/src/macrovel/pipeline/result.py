"""The files of a result, in whichever formats offer to keep each part."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from macrovel.data import (
    ConditionedLine,
    DepthImage,
    Evidence,
    MapFrame,
    Report,
    Result,
    Section,
    VelocityGrid,
)
from macrovel.errors import InputError
from macrovel.hooks import Format
from macrovel.io.reading import has
from macrovel.io.writing import result_formats, writer_of
from macrovel.options import OutputOptions
from macrovel.pipeline.outputs import ResultFolder
from macrovel.pipeline.shaping import shaped
from macrovel.registry import Registry

_DOUBTS = {
    "std": "standard error of the velocity in m/s",
    "depth_std": "standard error of depth in m",
    "trusted": "1 where the data fix the velocity, else 0",
}


def file_names(stem: str, what: str, registry: Registry) -> list[str]:
    """Return the names under which a ``model``, a ``report`` or the like is kept."""
    return [stem + format.suffixes[0] for format in result_formats(what, registry)]


def file_name(stem: str, what: str, registry: Registry) -> str:
    """Return the first of the `file_names`, for a part that a command cannot do without."""
    names = file_names(stem, what, registry)
    if not names:
        raise InputError(f"no installed format can write the {what}")
    return names[0]


def run_files(registry: Registry) -> list[str]:
    """Return the names of a run's model and report."""
    return file_names("velocity", "model", registry) + file_names("report", "report", registry)


def run_report(result: Result, truth: VelocityGrid | None = None) -> Report:
    """Return what the figures of a run are handed."""
    return Report(
        command="run",
        record=result.record,
        result=result,
        setting=result.setting,
        measures=result.appraisal.measures,
        truth=truth,
        products=result.products,
        frame=result.frame,
    )


def as_delivered(
    sections: Mapping[str, Section], frame: MapFrame, line: ConditionedLine | None
) -> dict[str, Section]:
    """Return the pickers' sections at the line's CDPs, with what their headers are to say."""
    notes = {} if line is None else line.notes()
    return {
        name: replace(frame.at_cdps(own), title=f"the picker's section {name}", notes=notes)
        for name, own in sections.items()
    }


def exports(options: OutputOptions, registry: Registry) -> dict[str, OutputOptions]:
    """Return the options of each further file of the model, by its name."""
    files: dict[str, OutputOptions] = {}
    for text in options.export:
        kind, _, name = text.rpartition(":")
        if Path(name).name != name or name in (*files, *run_files(registry)):
            raise InputError(f"--export {text}: give a new name in the result's folder")
        asked = options.given() | {"velocity": kind or options.velocity}
        files[name] = OutputOptions.parse("output", asked)
        format = writer_of(name, "model", registry)
        if files[name].velocity != "depth" and not has(format, "export"):
            raise InputError(f"--export {text}: {format.name} holds no velocities in two-way time")
    return files


class ResultWriter:
    """Writes into the `staging` folder of a result. `frame` puts its parts on the map."""

    def __init__(
        self, folder: ResultFolder, staging: Path, frame: MapFrame, registry: Registry
    ) -> None:
        self._folder, self._staging, self._frame, self._registry = folder, staging, frame, registry

    def write(self, stem: str, what: str, *content: object) -> None:
        """Write one part in each format that keeps such parts, under a name that is free."""
        for format in result_formats(what, self._registry):
            path = self._staging / self._folder.free_name(stem + format.suffixes[0])
            getattr(format, f"write_{what}")(path, *content)

    def result(self, result: Result) -> None:
        """Write a run's model, sections, images and picks."""
        for format in result_formats("model", self._registry):
            path = self._staging / f"velocity{format.suffixes[0]}"
            model = shaped(result.velocity, format, OutputOptions())
            format.write_model(path, format.fitted(model), self._frame)
            if not format.keeps_arrays and has(format, "write_image"):
                self._doubts(format, model)
        for name, section in as_delivered(result.sections, self._frame, result.line).items():
            self.write(name, "section", section, self._frame)
        self.products(result.products)
        self.images(result.evidence, result.products)
        if result.line is not None:
            self.write("traces", "index", result.line)
        if result.inversion.sources is not None:
            self.write("sources", "table", vars(result.inversion.sources))
        if result.picks is not None:
            self.write("picks", "picks", result.picks, result.inversion.pick_columns())
        for name, picks in result.other_picks.items():
            columns = result.inversion.other_columns.get(picks.family, {})
            # The processing may have fitted only a part of a table.
            whole = {key: own for key, own in columns.items() if len(own) == len(picks)}
            self.write(name, "picks", picks, whole)

    def _doubts(self, format: Format, grid: VelocityGrid) -> None:
        """Write what is known of a model's errors beside a file that holds the velocity alone."""
        for name, title in _DOUBTS.items():
            if (values := grid.std if name == "std" else grid.arrays.get(name)) is not None:
                own = format.fitted(VelocityGrid(grid.x, grid.z, values))
                samples = own.v.round() if values.dtype == bool else own.v
                path = self._staging / self._folder.free_name(name + format.suffixes[0])
                image = DepthImage(own.x, own.spacing[1], samples, title=title)
                format.write_image(path, image, self._frame)

    def export(self, grid: VelocityGrid, files: Mapping[str, OutputOptions]) -> None:
        """Write the further files of a model. One that fails does not cost the run its result."""
        for name, options in files.items():
            format = writer_of(name, "model", self._registry)
            try:
                if (self._staging / name).exists():
                    raise InputError("the result has another file of that name")
                fitted = shaped(grid, format, options)
                if options.velocity == "depth" and not (
                    options.resample or options.crop_z or options.feet
                ):
                    fitted = format.fitted(fitted)
                format.export(self._staging / name, fitted, options)
            except InputError as error:
                warnings.warn(f"{name} is not written: {error}.", stacklevel=2)

    def products(self, products: Mapping[str, Any]) -> None:
        """Write the images, sections and tables that were made with the model."""
        for name, product in products.items():
            if isinstance(product, Section):
                self.write(name, "section", product, self._frame)
            elif isinstance(product, DepthImage):
                self.write(name, "image", product, self._frame)
            else:
                self.write(name, "table", product)

    def images(self, evidence: dict[str, Evidence], superseded: Collection[str] = ()) -> None:
        """Write the checks' images, but for those whose names a product has taken."""
        for check, found in evidence.items():
            for name, image in found.images.items():
                if name not in superseded:
                    taken = any(file.stem == name for file in self._staging.iterdir())
                    stem = f"{check}-{name}" if taken else name
                    self.write(stem, "image", self._frame.at_cdps(image), self._frame)

    def report(self, stem: str, report: Report) -> None:
        """Write a command's report."""
        self.write(stem, "report", report, self._registry)
