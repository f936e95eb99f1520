"""What an interface does to a ray and to its neighbours, with the derivatives of that.

With i the angle to the interface's normal, ``sin(i) / v`` is the same on both sides. So is the
second derivative of traveltime along the interface (Cerveny, 2001, section 4.4)::

    (P / Q) cos(i)**2 + G,   G = k cos(i) / v - (2 sin(i) cos(i) v_q + sin(i)**2 v_s) / v**2

k is the interface's curvature, and v_s and v_q are the velocity's slopes along and across the ray.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.models import RegionModel, SplineModel

SLOPES = ((1, 0), (0, 1))

# The orders of the derivatives that a crossing depends on: the velocity's, and the level's.
_OF_VELOCITY = ((0, 0), *SLOPES)
_OF_LEVEL = (*SLOPES, (2, 0), (1, 1), (0, 2))
# Nearer to the critical angle, a ray's direction beyond the interface is lost in the errors.
_STEEPEST_SINE = 0.98
# An imaginary step gives a derivative with no difference, and so with no rounding.
_COMPLEX_STEP = 1e-30


def _refracted(angle: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Return the new angle, ``a = Q' / Q``, ``c = (P' - P / a) / Q``, and the new sine.

    `local` holds the velocity and its slopes on both sides, and the level's derivatives.
    """
    level_x, level_z, level_xx, level_xz, level_zz = local[6:]
    onward = np.sign((level_x * np.sin(angle) + level_z * np.cos(angle)).real)
    size = onward * np.sqrt(level_x**2 + level_z**2)
    across, down = level_x / size, level_z / size
    curvature = -(level_xx * down**2 - 2 * level_xz * across * down + level_zz * across**2) / size
    sine = np.sin(angle) * down - np.cos(angle) * across
    wanted = sine * local[3] / local[0]
    new_sine = np.where(np.abs(wanted.real) < _STEEPEST_SINE, wanted, 0.0)
    new_angle = angle - np.arcsin(sine) + np.arcsin(new_sine)

    def cosine_and_g(direction: np.ndarray, s: np.ndarray, side: np.ndarray) -> np.ndarray:
        v, v_x, v_z = side
        along = v_x * np.sin(direction) + v_z * np.cos(direction)
        normal = v_x * np.cos(direction) - v_z * np.sin(direction)
        c = np.sqrt(1 - s**2)
        return np.array([c, curvature * c / v - (2 * s * c * normal + s**2 * along) / v**2])

    cosine, g = cosine_and_g(angle, sine, local[:3])
    new_cosine, new_g = cosine_and_g(new_angle, new_sine, local[3:6])
    return np.array([new_angle, new_cosine / cosine, (g - new_g) / (cosine * new_cosine), wanted])


class Crossing:
    """Rays with the `states` that pass from the splines `near` to those `far`, at a `level`.

    `interface` numbers that level in its model, and `beyond` the law of the far side.

    Attributes
    ----------
    angle : array
        The direction on the far side.
    matrix : array ``[ray, 2, 2]``
        What multiplies (Q, P).
    normal : array ``[ray, (x, z)]``
        The gradient of the level.
    passes : array
        False for each ray that is totally reflected, or turns between down and up.
    """

    def __init__(
        self,
        near: SplineModel,
        far: SplineModel,
        level: SplineModel,
        states: np.ndarray,
        interface: int,
        beyond: int,
    ) -> None:
        self._interface, self._beyond = interface, beyond
        self._x, self._z, self._incident = states[:, :3].T
        self._inputs = [(side, order) for side in (near, far) for order in _OF_VELOCITY]
        self._inputs += [(level, order) for order in _OF_LEVEL]
        self._local = self._evaluated((0, 0))
        self.angle, stretch, bend, sine = _refracted(self._incident, self._local)
        self.matrix = np.array([[stretch, 0 * bend], [bend, 1 / stretch]]).transpose(2, 0, 1)
        self.normal = self._local[6:8].T
        same_way = np.cos(self.angle) * np.cos(self._incident) > 0
        self.passes = (np.abs(sine) < _STEEPEST_SINE) & same_way & np.isfinite(bend)

    def _evaluated(self, more: tuple[int, int]) -> np.ndarray:
        orders = [(field, (i + more[0], j + more[1])) for field, (i, j) in self._inputs]
        return np.array([field.velocity(self._x, self._z, order) for field, order in orders])

    @cached_property
    def _jacobian(self) -> np.ndarray:
        """``[ray, (angle, a, c), input]``, by the incident angle and then by the local values."""
        inputs = np.vstack([self._incident, self._local]).astype(complex)
        columns = []
        for step in 1j * _COMPLEX_STEP * np.eye(len(inputs)):
            moved = inputs + step[:, None]
            columns.append(_refracted(moved[0], moved[1:])[:3].imag / _COMPLEX_STEP)
        return np.transpose(columns, (2, 1, 0))

    def pulled_back(
        self, by_far: np.ndarray, by_matrix: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take derivatives by ``[ray, output, (x, z, angle)]`` and by `matrix` to the near side.

        Returns those by the near x, z and angle, and those by the local values for `by_model`.
        """
        stretch = self.matrix[:, None, 0, 0]
        by_stretch = by_matrix[..., 0, 0] - by_matrix[..., 1, 1] / stretch**2
        by_outputs = np.stack([by_far[..., 2], by_stretch, by_matrix[..., 1, 0]], axis=2)
        by_inputs = by_outputs @ self._jacobian
        by_local = by_inputs[..., 1:]
        slopes = np.transpose([self._evaluated(order) for order in SLOPES], (2, 1, 0))
        by_place = by_far[..., :2] + by_local @ slopes
        return np.concatenate([by_place, by_inputs[..., :1]], axis=2), by_local

    def by_model(
        self, model: RegionModel, region: int, by_local: np.ndarray, by_level: np.ndarray
    ) -> sparse.csr_array:
        """Return ``[ray * outputs + output, parameter]`` for rays that come from the law `region`.

        `by_level` is the derivative by the level itself, through the place of the crossing.
        """
        rays, outputs = by_level.shape
        level = model.levels[self._interface].splines
        chains = [model.by_law(region)] * 3 + [model.by_law(self._beyond)] * 3
        chains += [model.by_level(self._interface)] * 6
        weights = np.concatenate([by_local, by_level[..., None]], axis=2).reshape(
            rays * outputs, -1
        )
        pattern = np.repeat(np.arange(rays), outputs), np.arange(rays * outputs + 1)
        total = sparse.csr_array((rays * outputs, model.shape[1]))
        inputs = [*self._inputs, (level, (0, 0))]
        for (field, order), chain, own in zip(inputs, chains, weights.T, strict=True):
            if chain.nnz:
                weighing = sparse.csr_array((own.copy(), *pattern), (rays * outputs, rays))
                total += weighing @ (field.sampling(self._x, self._z, order) @ chain)
        return total
