"""What stations along the surface measure of a wave whose direction and curvature are known."""

from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics.phase import phase_ratio
from scipy import sparse

from macrovel.models import SplineModel
from macrovel.solvers.banded import scale_rows

_ORDERS = ((0, 0), (1, 0), (0, 1))
_COMPLEX_STEP = 1e-30

Local = dict[Any, np.ndarray]


def _measured(local: Local) -> np.ndarray:
    """Return p, and m if there is a curvature. A field's values have the key (name, order)."""
    sine, cosine, slope = np.sin(local["angle"]), np.cos(local["angle"]), local["slope"]
    normal, across = sine + slope * cosine, cosine - slope * sine
    v = local["velocity", _ORDERS[0]]
    by_field, skew = {"velocity": 1.0}, 0.0
    if ("eta", _ORDERS[0]) in local:
        fields = local["eta", _ORDERS[0]], local["delta", _ORDERS[0]]
        ratio, by_eta, by_delta, by_angle = phase_ratio(*fields, local["angle"])
        by_field = {"velocity": ratio, "eta": v * by_eta, "delta": v * by_delta}
        v, skew = v * ratio, by_angle / ratio
    if "curvature" not in local:
        return np.array([normal / v])
    vx, vz = (sum(by * local[name, o] for name, by in by_field.items()) for o in _ORDERS[1:])
    vq, vn = vx * cosine - vz * sine, vx * sine + vz * cosine
    gradient = (2 * across * normal * vq + normal**2 * (vn - skew * vq)) / v**2
    m = local["curvature"] * (across - skew * normal) ** 2 - gradient + local["bend"] * cosine / v
    return np.array([normal / v, m])


class SurfaceWaves:
    """The derivatives p and m of waves' times by x, along the surface z = s(x).

    With n the wavefront's normal, q its tangent, t = (1, s'), V the phase velocity and
    ``k = (dV / d angle) / V``, which is 0 in an isotropic model::

        p = t_n / V
        m = M (t_q - k t_n)**2 - (2 t_q t_n V_q + t_n**2 (V_n - k V_q)) / V**2 + s'' n_z / V

    Parameters
    ----------
    model : SplineModel
    x : array
        Where each wave arrives, m.
    angle : array
        Of n, as `Rays` counts it.
    curvature : array, optional
        M, the second derivative of the time along q, s/m^2. Without it there is no m.
    stations : array, optional
        The surface is taken as level with these, and with its slope there; by default `x`.

    Attributes
    ----------
    measured : array ``[(p, m), wave]``
        In s/m and s/m^2.
    """

    def __init__(
        self,
        model: SplineModel,
        x: np.ndarray,
        angle: np.ndarray,
        curvature: np.ndarray | None = None,
        stations: np.ndarray | None = None,
    ) -> None:
        self._model, self._x, self._follows = model, x, stations is None
        at = x if stations is None else stations
        self._depth, slope, bend = (model.surface.depth(at, order) for order in range(3))
        self._fields: dict[str, Any] = {"velocity": model}
        if model.anisotropy is not None:
            eta, delta, _ = model.anisotropy
            self._fields = {"velocity": model.nmo, "eta": eta, "delta": delta}
        self._orders = _ORDERS[:1] if curvature is None else _ORDERS
        self._local: Local = {"angle": angle, "slope": slope}
        if curvature is not None:
            self._local |= {"curvature": curvature, "bend": bend}
        for name, field in self._fields.items():
            self._local |= {(name, o): field.velocity(x, self._depth, o) for o in self._orders}
        self.measured = _measured(self._local)
        self._partials: Local = {}

    def by(self, name: Any) -> np.ndarray:
        """Differentiate `measured` by ``"angle"`` or ``"curvature"``; complex steps are exact."""
        if name not in self._partials:
            stepped = self._local | {name: self._local[name] + 1j * _COMPLEX_STEP}
            self._partials[name] = _measured(stepped).imag / _COMPLEX_STEP
        return self._partials[name]

    @cached_property
    def by_x(self) -> np.ndarray:
        """The derivative of `measured` by where the wave arrives."""
        x, depth, total = self._x, self._depth, np.zeros(self.measured.shape)
        slope = self._local["slope"] * self._follows
        for name, field in self._fields.items():
            for i, j in self._orders:
                across, down = (field.velocity(x, depth, o) for o in ((i + 1, j), (i, j + 1)))
                total += self.by((name, (i, j))) * (across + slope * down)
        for name, order in (("slope", 2), ("bend", 3)):
            if self._follows and name in self._local:
                total += self.by(name) * self._model.surface.depth(x, order)
        return total

    def by_model(self, weights: np.ndarray) -> sparse.csr_array:
        """Differentiate the sums ``weights[wave, row] . measured[:, wave]`` by the parameters."""
        x, depth = np.repeat([self._x, self._depth], weights.shape[1], axis=1)
        blocks = []
        for name, field in self._fields.items():
            if name not in self._model.blocks:
                continue
            parts = []
            for order in self._orders:
                factors = np.einsum("wrk,kw->wr", weights, self.by((name, order)))
                parts.append(scale_rows(field.sampling(x, depth, order), factors.ravel()))
            blocks.append(sum(parts[1:], parts[0]))
        return blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, format="csr")
