"""The elastic properties of a model: its own arrays, or what is usual for its P velocity."""

from dataclasses import dataclass

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel_acoustic.earth import usual_density
from macrovel_elastic.options import ElasticOptions


@dataclass(frozen=True, eq=False)
class Rock:
    """Fields ``[x, z]`` on the `earth`'s axes. The velocities are those of the peak frequency.

    Attributes
    ----------
    shear : array
        The S velocity in m/s, which is zero in a fluid.
    density : array
        In kg/m3.
    loss, shear_loss : array
        One over the quality factors of P and S waves.
    """

    earth: VelocityGrid
    shear: np.ndarray
    density: np.ndarray
    loss: np.ndarray
    shear_loss: np.ndarray

    @classmethod
    def of(cls, earth: VelocityGrid, options: ElasticOptions) -> "Rock":
        """Read ``shear_velocity``, ``density``, ``quality`` and ``shear_quality``, if given."""

        def field(name: str, usual: np.ndarray | float) -> np.ndarray:
            values = np.asarray(earth.arrays.get(name, usual), float)
            if values.shape not in ((), earth.v.shape):
                raise InputError(f"{name} has shape {values.shape}, but [x, z] is {earth.v.shape}")
            return np.broadcast_to(values, earth.v.shape)

        floor = earth.arrays.get("sea_floor", np.zeros(earth.x.size))
        under_floor = earth.z >= floor[:, None]
        shear = field("shear_velocity", under_floor * earth.v / options.velocity_ratio)
        if not ((shear >= 0) & (shear < np.sqrt(0.75) * earth.v)).all():
            raise InputError("shear_velocity must lie from zero to 0.86 of the P velocity, in m/s")
        solid = shear > 0
        density = field("density", usual_density(earth.v, ~solid))
        quality = field("quality", np.where(solid, options.quality or np.inf, np.inf))
        shear_quality = field("shear_quality", quality)
        if not ((density > 0) & (quality > 1) & (shear_quality > 1)).all():
            raise InputError("density must be positive, and quality factors must exceed 1")
        return cls(earth, shear, density, 1 / quality, 1 / shear_quality)

    @property
    def slowest(self) -> np.ndarray:
        """The velocity of the slowest body wave at each point, m/s."""
        return np.where(self.shear > 0, self.shear, self.earth.v)

    def ground(self, x: np.ndarray) -> np.ndarray:
        """Return the depth of the ground or of the sea's surface, m."""
        surface = self.earth.arrays.get("surface", np.zeros(self.earth.x.size))
        return np.interp(x, self.earth.x, surface)

    def sampled(self, values: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Interpolate a field on the earth's axes, and continue its edges."""
        return VelocityGrid(self.earth.x, self.earth.z, values)(x, z)

    def is_fluid(self, x: np.ndarray, z: np.ndarray | float) -> np.ndarray:
        """Whether stations are in water."""
        return self.sampled(1.0 * (self.shear == 0), x, np.asarray(z)) > 0.5
