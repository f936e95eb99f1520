"""Registers the format ``netcdf``, and the adapter ``xarray``."""

from pathlib import Path
from typing import Any

from macrovel.data import MapFrame, VelocityGrid
from macrovel.hooks import Adapter, Context, Format, ModelFileOptions, OutputOptions, hookimpl
from macrovel.io import leading_bytes
from macrovel_reading.models import ModelFormat, in_si

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


class NetCdf(ModelFormat):
    name = "netcdf"
    summary = "Models with all their arrays and units, in NetCDF"
    suffixes = (".nc",)
    keeps_arrays = True

    def holds(self, path: Path) -> str | None:
        return "model" if leading_bytes(path, 4) in _SIGNATURES else None

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: MapFrame | None, context: Context
    ) -> VelocityGrid:
        from macrovel_netcdf.reading import read

        return in_si(read(path), options, path, context, frame)

    def export(self, path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
        from macrovel_netcdf.datasets import write

        write(path, grid, options)


class Xarray(Adapter):
    name = "xarray"
    summary = "Models, lines, sections and images as labelled arrays, and back"

    def export(self, value: Any, **settings: Any) -> Any:
        from macrovel_netcdf.arrays import to_xarray

        return to_xarray(value)

    def restore(self, cls: type, foreign: Any) -> Any:
        from macrovel_netcdf.arrays import from_xarray

        return from_xarray(cls, foreign)


@hookimpl
def macrovel_adapters() -> list[Adapter]:
    return [Xarray()]


@hookimpl
def macrovel_formats() -> list[Format]:
    return [NetCdf()]
