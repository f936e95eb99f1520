"""First-arrival times between stations anywhere, as a ForwardOperator."""

from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import BoreholePicks, Traveltimes
from scipy import sparse
from scipy.ndimage import gaussian_filter

from macrovel.data import Cover, Medium, VelocityGrid
from macrovel.interfaces import ForwardOperator, Model

# The maps take so many steps to the model's finest spacing, and more where that is of splines,
# which hold detail within a cell.
_STEPS_PER_CELL, _STEPS_PER_SPLINE = 1, 4
# They take so many through the water or the weathering.
_STEPS_PER_COVER = 6
# Whatever the model, a map has about so many nodes at least, and at most.
_FEWEST_NODES, _MOST_NODES = 1000, 60_000
# The marching keeps derivatives by epsilon and delta only for a medium that has some.
_HARDLY_ANY = 1e-9


class _Layout:
    """What stays the same while a model's parameters change: the maps' grid, and the stations."""

    def __init__(self, model: Model, picks: BoreholePicks, cover: Cover | None) -> None:
        self.ground = model.surface if cover is None else cover.top
        left, right, top, bottom = picks.panel(self.ground)
        area = (right - left) * (bottom - top)
        step = min(model.spacing) / (_STEPS_PER_SPLINE if model.smooth else _STEPS_PER_CELL)
        if cover is not None:
            x = picks.stations[:, 0]
            thickness = np.median(cover.base.depth(x) - cover.top.depth(x))
            step = min(step, thickness / _STEPS_PER_COVER) if thickness > 0 else step
        step = np.clip(step, np.sqrt(area / _MOST_NODES), np.sqrt(area / _FEWEST_NODES))
        self.x = left + step * np.arange(-1, np.ceil((right - left) / step) + 2)
        self.z = top + step * np.arange(np.ceil((bottom - top) / step) + 1)
        # Times are reciprocal, so the maps start from the end that has fewer stations.
        ends = (picks.stations + 1j * np.maximum(picks.depths(self.ground), top)).T
        near, self.points = sorted(ends, key=lambda end: np.unique(end).size)
        self.sources, self.source = np.unique(near, return_inverse=True)
        # A node's slowness is ``share / v + slowness``, with the model's v.
        self.share, self.slowness = np.ones((self.x.size, self.z.size)), np.zeros(1)
        if cover is not None:
            self.share, self.slowness = cover.in_cells(self.x, self.z)
        self.grids = _grids_of(model)
        self.fields: Any = None
        if model.anisotropy is not None:
            sampling = model.anisotropy.eta.sampling(self.x[:, None], self.z)
            self.fields = sparse.diags_array(self.share.ravel()) @ sampling


def _grids_of(model: Model) -> tuple:
    fields = model.anisotropy and (model.anisotropy.eta.extent, model.anisotropy.eta.shape)
    return model.nmo.block_grids(), model.nmo.shape, fields


class BoreholeTimes(ForwardOperator):
    """The time of each pick in s, from the eikonal equation. It takes any Model, VTI ones too.

    The stations hang from the model's `surface`. The Jacobian is the exact derivative of the
    discrete scheme, as a matrix.

    Parameters
    ----------
    model : Model
    picks : BoreholePicks
    cover : Cover, optional
        Water or weathering that takes the model's place above its base. The stations then hang
        from its top.

    References
    ----------
    Treister, E., and E. Haber, 2016, A fast marching algorithm for the factored eikonal equation:
    Journal of Computational Physics, 324, 210-225.
    """

    def __init__(
        self,
        model: Model,
        picks: BoreholePicks,
        cover: Cover | None = None,
        _layout: _Layout | None = None,
    ) -> None:
        super().__init__(model, len(picks))
        self._picks, self._cover = picks, cover
        self._layout = layout = _layout or _Layout(model, picks, cover)
        own = model.nmo.velocity(layout.x[:, None], layout.z)
        nmo = 1 / (layout.share / own + layout.slowness)
        self._by_own = (layout.share * (nmo / own) ** 2).ravel()
        self._grid = VelocityGrid(layout.x, layout.z, nmo)
        if model.anisotropy is not None:
            eta, delta = (layout.fields @ own.parameters for own in model.anisotropy[:2])
            medium = Medium.from_eta(eta.reshape(nmo.shape), delta.reshape(nmo.shape))
            arrays: Any = {"epsilon": medium.epsilon + _HARDLY_ANY, "delta": medium.delta}
            self._grid = VelocityGrid(layout.x, layout.z, nmo / medium.nmo_ratio, arrays=arrays)
        self._maps = Traveltimes(
            self._grid,
            layout.sources.real,
            layout.sources.imag,
            linearise=True,
            surface=layout.ground if np.ptp(layout.ground.elevation) else None,
        )
        self._points = layout.source, layout.points.real, layout.points.imag

    @cached_property
    def predicted(self) -> np.ndarray:
        return self._maps.at(*self._points)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self._maps.jacobian(*self._points, self._bases())

    def _bases(self) -> dict[str, sparse.csr_array]:
        """Return the derivatives of the vertical velocity, epsilon and delta by the parameters."""
        model, layout = self.model, self._layout
        by_nmo = sparse.diags_array(self._by_own) @ model.nmo.sampling(layout.x[:, None], layout.z)
        if model.anisotropy is None:
            return {"velocity": by_nmo}
        medium, v = self._grid.medium, self._grid.v.ravel()
        square, eta = medium.nmo_ratio.ravel() ** 2, medium.eta.ravel()
        # v = nmo / sqrt(1 + 2 delta), and epsilon = delta + eta (1 + 2 delta).
        factors = {
            "velocity": {"velocity": square**-0.5, "delta": -v / square},
            "epsilon": {"eta": square, "delta": 1 + 2 * eta},
            "delta": {"delta": np.ones(v.size)},
        }
        bases = {}
        for field, by_block in factors.items():
            blocks = []
            for name in model.blocks:
                sampling = by_nmo if name == "velocity" else layout.fields
                factor = by_block.get(name)
                empty = sparse.csr_array(sampling.shape)
                blocks.append(empty if factor is None else sparse.diags_array(factor) @ sampling)
            bases[field] = sparse.csr_array(sparse.hstack(blocks, format="csr"))
        return bases

    def at(self, model: Model) -> "BoreholeTimes":
        same = _grids_of(model) == self._layout.grids
        return BoreholeTimes(model, self._picks, self._cover, self._layout if same else None)

    def coverage(self) -> np.ndarray:
        """Return about how many rays cross a cell, at each point of the model's grid."""
        layout, grid, own = self._layout, self.model.grid, self._grid
        pull = self._maps.sampling(*self._points).T @ (1.0 * self._picks.used)
        lengths = -self._maps.rmatvec(pull).reshape(own.v.shape) * own.v**2
        cell = np.sqrt(np.prod(self.model.spacing))
        density = gaussian_filter(lengths, cell / own.spacing[0] / 2) / own.spacing[0] ** 2
        density[[0, -1]] = density[:, -1] = 0.0  # or it would continue beyond the edges
        count = VelocityGrid(layout.x, layout.z, np.maximum(density, 0) * cell)
        return count(grid.x[:, None], grid.z) * (grid.z >= layout.z[0])
