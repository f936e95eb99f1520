"""Registers the formats ``npz``, ``npy``, ``rsf`` and ``raw``."""

from pathlib import Path

from macrovel import InputError
from macrovel.data import MapFrame, VelocityGrid
from macrovel.hooks import Context, Format, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import leading_bytes
from macrovel_model_files import archives, raw, rsf
from macrovel_reading.models import in_si, placed

REQUIRES_API = 2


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

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        return in_si(archives.read_npy(path), options, path, context)


class Rsf(Format):
    name = "rsf"
    summary = "Models in Madagascar's format"
    suffixes = (".rsf",)
    keeps = (*rsf.SCALARS, *rsf.ON_MAP)

    def holds(self, path: Path) -> str | None:
        return None if rsf.rsf_header(path) is None else "model"

    def files(self, path: Path) -> list[Path]:
        return list(dict.fromkeys([path, rsf.rsf_binary(path, rsf.rsf_header(path) or {})]))

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        stored = rsf.read_rsf(path, rsf.rsf_header(path) or {}, options, context)
        return in_si(stored, options, path, context, frame)

    def write_model(self, path: Path, grid: VelocityGrid, frame: MapFrame | None) -> None:
        rsf.write_rsf(path, placed(grid, frame), OutputOptions())

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        rsf.write_rsf(path, grid, options)


class Raw(Format):
    name = "raw"
    summary = "Models as floats with no header"
    suffixes = (".bin", ".raw", ".f32")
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
        return in_si(raw.read_raw(path, options.shape), options, path, context)

    def write_model(self, path: Path, grid: VelocityGrid, frame: MapFrame | None) -> None:
        raw.write_raw(path, grid, OutputOptions())

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        raw.write_raw(path, grid, options)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Npz(), Npy(), Rsf(), Raw()]
