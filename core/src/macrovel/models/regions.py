"""A model of layers and bodies, each with a velocity law of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult
from scipy import sparse

from macrovel.data import REGION, Region, VelocityGrid
from macrovel.interfaces.model import Grids, Model, lay_out
from macrovel.models.fields import Field, free_splines
from macrovel.models.lattice import VELOCITY_UNIT
from macrovel.models.spline import SplineModel

_BLOCKS = ("velocity", "laws", "interfaces")
# The grid has so many rows to each of the splines' own, so that a step stays sharp.
_ROWS = 4
# In m/s. Far outside its region a law may give anything, and must still have a slowness.
_LEAST_VELOCITY = 1.0


class RegionModel(Model):
    """A smooth background, with layers and bodies laid over it in turn.

    The velocity steps at each interface, rays refract there, and no roughness spans it. The block
    ``velocity`` holds the coefficients of all splines, ``laws`` the constants in km/s and the
    gradients in 1/s, and ``interfaces`` the coefficients of those that are free, in km. On the
    `grid`, the slowness changes across an interface over one depth step.

    `macrovel.models.with_regions` is the usual way to make one.

    Parameters
    ----------
    regions : list of Region
    laws : list of Field
        That of the background, and then one for each region.
    levels : list of Field
        For each region, a field that is zero on its interface and positive within it.
    whole : SplineModel
        Any splines with the model's extent, spacing and surface.

    Examples
    --------
    >>> from macrovel.models import SplineModel, with_regions
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> corners = np.array([[1000, 500], [3000, 500], [2000, 1200]])
    >>> salt = macrovel.data.Region(name="salt", outline=corners, law="constant", velocity=4500)
    >>> with_regions(uniform, [salt]).velocity(2000, [490, 510]).round()
    array([2000., 4500.])
    """

    def __init__(
        self,
        regions: Sequence[Region],
        laws: Sequence[Field],
        levels: Sequence[Field],
        whole: SplineModel,
        _layout: _Layout | None = None,
    ) -> None:
        self._regions, self._whole = tuple(regions), whole
        self.laws, self.levels = tuple(laws), tuple(levels)
        self.surface = whole.surface
        self._layout = _layout or _Layout([*laws, *levels], whole)
        self._parameters = self._layout.gathered([own.values for own in (*laws, *levels)])
        super().__init__(self._parameters.size, self._layout.x.size * self._layout.z.size)

    @property
    def parameters(self) -> np.ndarray:
        return self._parameters

    @property
    def blocks(self) -> dict[str, slice]:
        return dict(self._layout.blocks)

    def block_grids(self) -> Grids:
        return self._whole.block_grids()

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        fields = (*self.laws, *self.levels)
        lower = self._layout.gathered([own.lower for own in fields])
        return lower, self._layout.gathered([own.upper for own in fields])

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return self._whole.extent

    @property
    def spacing(self) -> tuple[float, float]:
        return self._whole.spacing

    @property
    def smooth(self) -> bool:
        """Within each region."""
        return True

    @property
    def roughness(self) -> LinearOperator:
        """That of each region's splines, with none between them."""
        parts = [
            law.splines.roughness.A @ self.by_law(number)
            for number, law in enumerate(self.laws)
            if law.block == "velocity"
        ]
        return MatrixMult(sparse.vstack(parts, format="csr"))

    def places(self, number: int) -> np.ndarray:
        """Return where a law's values lie in `parameters`. The background's number is 0."""
        return self._layout.places[number]

    def by_law(self, number: int) -> sparse.csr_array:
        """Return the derivative of a law's spline parameters by the model's."""
        return self._layout.derivatives[number]

    def by_level(self, number: int) -> sparse.csr_array:
        """Return the derivative of a level's spline parameters by the model's."""
        return self._layout.derivatives[len(self.laws) + number]

    def with_parameters(self, parameters: np.ndarray) -> Self:
        if np.shape(parameters) != self._parameters.shape:
            raise ValueError(f"expected {self.shape[1]} parameters, got {np.shape(parameters)}")
        pairs = zip((*self.laws, *self.levels), self._layout.places, strict=True)
        fields = [own.moved(parameters[places]) for own, places in pairs]
        count = len(self.laws)
        return type(self)(self._regions, fields[:count], fields[count:], self._whole, self._layout)

    def refined(self) -> Self:
        laws = [
            free_splines(law.splines.refined()) if law.block == "velocity" else law
            for law in self.laws
        ]
        return type(self)(self._regions, laws, self.levels, self._whole.refined())

    def with_free(self, free: int) -> Self:
        """With none free, return the same earth with only its splines for unknowns."""
        if free or len(self.blocks) == 1:
            return self
        laws = [law if law.block == "velocity" else law.held() for law in self.laws]
        return type(self)(self._regions, laws, [own.held() for own in self.levels], self._whole)

    @property
    def regions(self) -> tuple[Region, ...]:
        """The regions, with their present horizons and constant velocities."""
        found = []
        for region, law, level in zip(self._regions, self.laws[1:], self.levels, strict=True):
            if region.top is not None and level.values.size:
                depth = -level.splines.velocity(region.top.x, 0.0)
                region = replace(region, top=replace(region.top, z=depth))
            if region.law != "constant" and region.error != 0:
                region = replace(region, velocity=None)
            elif law.values.size:
                region = replace(region, velocity=VELOCITY_UNIT * float(law.values[0]))
            found.append(region)
        return tuple(found)

    def region_at(self, x: ArrayLike, z: ArrayLike) -> np.ndarray:
        """Return the number of the law that holds at each point."""
        x, z = np.broadcast_arrays(x, z)
        numbers = np.zeros(x.shape, np.int64)
        for number, level in enumerate(self.levels, 1):
            near = np.ones(x.shape, bool)
            if self._regions[number - 1].outline is not None:
                left, right, top, bottom = level.fixed.extent
                near = (x > left) & (x < right) & (z > top) & (z < bottom)
            inside = level.splines.velocity(x[near], z[near]) > 0
            numbers[near] = np.where(inside, number, numbers[near])
        return numbers

    def velocity(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        x, z = np.broadcast_arrays(x, z)
        numbers = self.region_at(x, z)
        values = np.empty(x.shape)
        for number, law in enumerate(self.laws):
            own = numbers == number
            values[own] = law.splines.velocity(x[own], z[own], derivative)
        return values

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        x, z = (own.ravel() for own in np.broadcast_arrays(x, z))
        numbers = self.region_at(x, z)
        total = sparse.csr_array((x.size, self.shape[1]))
        for number, law in enumerate(self.laws):
            total += _rows(law, self.by_law(number), x, z, 1.0 * (numbers == number), derivative)
        return total

    def averaged(
        self, x: ArrayLike, z: ArrayLike, size: ArrayLike
    ) -> tuple[np.ndarray, sparse.csr_array]:
        x, z, size = (own.ravel() for own in np.broadcast_arrays(x, z, size))
        values = [own.splines.velocity(x, z) for own in (*self.laws, *self.levels)]
        velocity, partials = _blended(values[: len(self.laws)], values[len(self.laws) :], size)
        total = sparse.csr_array((x.size, self.shape[1]))
        parts = zip((*self.laws, *self.levels), self._layout.derivatives, partials, strict=True)
        for own, by_parameters, weights in parts:
            total += _rows(own, by_parameters, x, z, weights)
        return velocity, total

    @cached_property
    def _painted(self) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """On the grid: the velocity, its derivative by each field, and the levels."""
        layout, count = self._layout, len(self.laws)
        fields = (*self.laws, *self.levels)
        values = [layout.on_grid(n, own.splines.parameters) for n, own in enumerate(fields)]
        velocity, partials = _blended(values[:count], values[count:], layout.z[1] - layout.z[0])
        return velocity, partials, values[count:]

    @cached_property
    def grid(self) -> VelocityGrid:
        """It holds the horizons as `interfaces`, and numbers the bodies in the array ``region``."""
        velocity, _, levels = self._painted
        x, z = self._layout.x, self._layout.z
        bodies = np.zeros(velocity.shape, np.int16)
        depths = []
        for region, level in zip(self._regions, levels, strict=True):
            if region.top is None:
                bodies[level > 0] = bodies.max() + 1
            else:
                depths.append(z[0] - level[:, 0])
        interfaces = np.array(depths) if depths else None
        return VelocityGrid(x, z, velocity, interfaces=interfaces, arrays={REGION: bodies})

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        layout, partials = self._layout, self._painted[1]
        total = np.zeros(partials[0].shape)
        for number in layout.free:
            own = layout.derivatives[number] @ change.ravel()
            total += partials[number] * layout.on_grid(number, own)
        return total.ravel()

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        layout, partials = self._layout, self._painted[1]
        total = np.zeros(self.shape[1])
        for number in layout.free:
            across, down = layout.bases[number]
            own = across.T @ (partials[number] * change.reshape(partials[0].shape)) @ down
            total += VELOCITY_UNIT * (layout.derivatives[number].T @ own.ravel())
        return total


class _Layout:
    """What stays while the parameters change: where each field's values lie, and the grid."""

    def __init__(self, fields: Sequence[Field], whole: SplineModel) -> None:
        blocks = np.concatenate([np.full(f.values.size, _BLOCKS.index(f.block)) for f in fields])
        # In order of x, the splines of all regions together have a banded normal matrix.
        across = [f.places() if f.block == "velocity" else np.zeros(f.values.size) for f in fields]
        ranks = np.argsort(np.lexsort((np.concatenate(across), blocks)))
        self.places = np.split(ranks, np.cumsum([own.values.size for own in fields])[:-1])
        sizes = zip(_BLOCKS, np.bincount(blocks, minlength=len(_BLOCKS)).tolist(), strict=True)
        self.blocks = lay_out({name: size for name, size in sizes if size})
        self.free = [number for number, own in enumerate(fields) if own.values.size]
        identity = sparse.eye_array(ranks.size, format="csr")
        pairs = zip(fields, self.places, strict=True)
        self.derivatives = [sparse.csr_array(own.basis @ identity[at]) for own, at in pairs]
        self._fields, self._whole = [own.fixed for own in fields], whole
        grid = whole.grid
        self.x = grid.x
        self.z = np.linspace(grid.z[0], grid.z[-1], _ROWS * (grid.z.size - 1) + 1)

    @cached_property
    def bases(self) -> list[tuple[sparse.csr_array, sparse.csr_array]]:
        return [own.bases(self.x, self.z) for own in self._fields]

    def on_grid(self, number: int, parameters: np.ndarray) -> np.ndarray:
        across, down = self.bases[number]
        return across @ (VELOCITY_UNIT * parameters.reshape(across.shape[1], -1) @ down.T)

    def gathered(self, values: Sequence[np.ndarray | float]) -> np.ndarray:
        whole = np.empty(sum(own.size for own in self.places))
        for places, own in zip(self.places, values, strict=True):
            whole[places] = own
        whole.flags.writeable = False
        return whole


def _blended(
    laws: list[np.ndarray], levels: list[np.ndarray], size: np.ndarray | float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the velocity of cells of this `size`, and its derivatives by the laws and the levels.

    The slowness of a cell that an interface crosses is the mean of both sides', so times are kept.
    """
    slownesses = [1 / np.maximum(law, _LEAST_VELOCITY) for law in laws]
    slowness = slownesses[0]
    by_laws = [-(slowness**2)]
    by_levels: list[np.ndarray] = []
    for own, level in zip(slownesses[1:], levels, strict=True):
        ramp = np.clip(level / size + 0.5, 0, 1)
        share = ramp**2 * (3 - 2 * ramp)
        by_laws = [(1 - share) * part for part in by_laws] + [-share * own**2]
        by_levels = [(1 - share) * part for part in by_levels]
        by_levels.append(6 * ramp * (1 - ramp) / size * (own - slowness))
        slowness = slowness + share * (own - slowness)
    by_slowness = -1 / slowness**2
    return 1 / slowness, [by_slowness * part for part in (*by_laws, *by_levels)]


def _rows(
    field: Field,
    by_parameters: sparse.csr_array,
    x: np.ndarray,
    z: np.ndarray,
    weights: np.ndarray,
    derivative: tuple[int, int] = (0, 0),
) -> sparse.csr_array:
    """Return the derivative of a field at points, times their weights, of which most may be 0."""
    used = np.flatnonzero(weights) if field.values.size else np.empty(0, np.int64)
    if not used.size:
        return sparse.csr_array((x.size, by_parameters.shape[1]))
    scatter = sparse.csr_array((weights[used], (used, np.arange(used.size))), (x.size, used.size))
    return scatter @ field.splines.sampling(x[used], z[used], derivative) @ by_parameters
