"""Registers the simulator ``acoustic``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Options, Simulator, hookimpl

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import Survey, VelocityGrid

REQUIRES_API = 1


class AcousticOptions(Options):
    """Options of ``acoustic``. Those left at None are chosen from the model and survey."""

    spacing: float | None = Field(
        None, gt=0, description="Grid step, m; else 3.5 to the shortest wavelength."
    )
    margin: float | None = Field(
        None, ge=0, description="Model kept beside each shot's spread, m; else 3/4 of its depth."
    )
    absorbing: float = Field(
        2.5, ge=0.5, le=20, description="Width of the absorbing edges, in dominant wavelengths."
    )


class Acoustic(Simulator):
    """Constant-density acoustic finite differences."""

    name = "acoustic"
    summary = "Acoustic finite differences on Devito; needs a C compiler"
    options = AcousticOptions

    def shots(
        self, earth: VelocityGrid, survey: Survey, options: AcousticOptions, context: Context
    ) -> Iterator[np.ndarray]:
        from macrovel_acoustic.simulation import simulate

        return simulate(earth, survey, options, context)


@hookimpl
def macrovel_simulators() -> list[Simulator]:
    return [Acoustic()]
