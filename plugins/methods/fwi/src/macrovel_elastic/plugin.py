"""Registers the simulator ``elastic``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from macrovel.hooks import Context, Simulator, hookimpl
from macrovel_elastic.options import ElasticOptions

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import Survey, VelocityGrid


class Elastic(Simulator):
    """Viscoelastic finite differences."""

    name = "elastic"
    summary = "P-SV finite differences on Devito, with surface waves and attenuation"
    options = ElasticOptions
    priority = -10  # a model of P velocities alone is better served by the acoustic one
    anisotropic = False

    @property
    def fields(self) -> tuple[str, ...]:
        return ("velocity", "density")

    def shots(
        self, earth: VelocityGrid, survey: Survey, options: ElasticOptions, context: Context
    ) -> Iterator[np.ndarray]:
        from macrovel_elastic.simulation import simulate

        return simulate(earth, survey, options, context)


@hookimpl
def macrovel_simulators() -> list[Simulator]:
    return [Elastic()]
