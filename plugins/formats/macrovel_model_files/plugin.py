"""Registers the formats ``npz``, ``npy``, ``rsf`` and ``raw``."""

from functools import partial
from pathlib import Path

from macrovel import InputError
from macrovel.data import THOMSEN, VERDICT, MapFrame, VelocityGrid
from macrovel.hooks import Context, Format, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import leading_bytes
from macrovel_model_files import archives, raw, rsf
from macrovel_reading.fields import OneFieldFormat, each_field, with_field_files, with_fields
from macrovel_reading.models import in_si, placed
from macrovel_reading.times import in_unit


class Npz(Format):
    name = "npz"
    summary = "Models with all their arrays, in a NumPy archive"
    suffixes = (".npz",)
    results = ("model",)
    keeps_arrays = True

    def holds(self, path: Path) -> str | None:
        return "model" if leading_bytes(path, 4) == b"PK\x03\x04" else None

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        return in_si(archives.read_npz(path, context), options, path, context, frame)

    def write_model(self, path: Path, grid: VelocityGrid, frame: MapFrame | None) -> None:
        archives.write_npz(path, placed(grid, frame))


class Npy(Format):
    name = "npy"
    summary = "A model's velocities alone, in a NumPy file"

    def holds(self, path: Path) -> str | None:
        return "model" if leading_bytes(path, 6) == b"\x93NUMPY" else None

    def files(self, path: Path) -> list[Path]:
        return with_field_files(path)

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        stored = with_fields(
            archives.read_npy(path), path, lambda own: archives.read_npy(own).v, context
        )
        return in_si(stored, options, path, context)


class Rsf(OneFieldFormat):
    name = "rsf"
    summary = "Models in Madagascar's format"
    suffixes = (".rsf",)
    keeps = (*rsf.SCALARS, *rsf.ON_MAP, *THOMSEN, VERDICT)
    on_cdps = even = in_feet = True

    def holds(self, path: Path) -> str | None:
        return None if rsf.rsf_header(path) is None else "model"

    def files(self, path: Path) -> list[Path]:
        binary = rsf.rsf_binary(path, rsf.rsf_header(path) or {})
        return list(dict.fromkeys([path, binary, *with_field_files(path)]))

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        read = partial(rsf.read_rsf, given=options)
        stored = with_fields(read(path), path, lambda own: read(own).v, context)
        return in_si(stored, options, path, context, frame)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        for file, own, field in each_field(path, in_unit(grid, options), options):
            rsf.write_rsf(file, own, options, field)


class Raw(OneFieldFormat):
    name = "raw"
    summary = "Models as floats with no header"
    suffixes = (".bin", ".raw", ".f32")
    keeps = THOMSEN
    on_cdps = even = in_feet = True
    priority = -100  # any bytes could be these, so every other format is asked first

    def holds(self, path: Path) -> str | None:
        return "model"

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        if options.shape is None:
            raise InputError(
                "not a model in npz, SEG-Y, SU or RSF; raw floats need --shape and --spacing"
            )
        read = partial(raw.read_field, shape=options.shape)
        stored = with_fields(raw.read_raw(path, options.shape), path, read, context)
        return in_si(stored, options, path, context)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        raw.write_raw(path, in_unit(grid, options), options)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Npz(), Npy(), Rsf(), Raw()]
