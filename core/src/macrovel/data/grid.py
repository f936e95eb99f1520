"""Velocity on a rectangular grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from macrovel._arrays import frozen
from macrovel.data.adapted import Brief, FromArray, FromTable, Plotted, span
from macrovel.data.medium import THOMSEN, Medium
from macrovel.errors import InputError

if TYPE_CHECKING:
    from scipy import sparse

PLACE = ("datum", "replacement_velocity", "surface", "sea_floor", "map_x", "map_y", "cdp")
"""The arrays that say where a model lies."""
STATICS = ("floating_datum", "weathering_base")
"""The depths at which a land line's processed times start, and down to which statics reach."""
POINTS = ("cdps", "shots", "geophones")
"""The arrays that list points along the line, each with its x first."""
LABELS = ("line_name", "crs", "history")
"""The arrays of text that say which line a model is of, and how it was made."""
VERDICT = "verdict"
"""The array of text in which a run's model carries its verdict."""
LIT = 0.5
"""A point counts as passed by a ray where the smoothed count exceeds this."""


@dataclass(frozen=True, eq=False)
class VelocityGrid(Brief, Plotted, FromTable, FromArray):
    """A velocity model on a rectangular grid. Call it with x and z to interpolate.

    Attributes
    ----------
    x, z, v : array
        ``v[x, z]`` in m/s, on increasing axes in m. z points down from the datum.
    coverage : array ``[x, z]`` or None
        How many rays pass near each point.
    std : array ``[x, z]`` or None
        The standard error of `v`, m/s.
    interfaces : array ``[interface, x]`` or None
        Depths, m.
    sources : array ``[event, (x, z)]`` or None
        The sources of passive events, m.
    scored : boolean array ``[x, z]`` or None
        In a true model, the points over which `error` is taken.
    arrays : mapping of str to array
        Any others, which files, chains and `convert` keep. With ``epsilon`` or ``delta``, `v` is
        the vertical velocity of that `medium`.
        ``datum`` is the elevation of z = 0 in m; ``map_x``, ``map_y`` and ``cdp`` place each x.

    Examples
    --------
    >>> model = macrovel.data.VelocityGrid([0, 1000], [0, 1000], [[1500, 2500], [1500, 2700]])
    >>> float(model(500, 500))
    2050.0
    """

    x: np.ndarray
    z: np.ndarray
    v: np.ndarray
    _: KW_ONLY
    coverage: np.ndarray | None = None
    std: np.ndarray | None = None
    interfaces: np.ndarray | None = None
    sources: np.ndarray | None = None
    scored: np.ndarray | None = None
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if name == "arrays":
                object.__setattr__(self, name, {k: frozen(v, None) for k, v in values.items()})
            elif values is not None:
                object.__setattr__(self, name, frozen(values, bool if name == "scored" else float))
        for name, axis in (("x", self.x), ("z", self.z)):
            if axis.ndim != 1 or axis.size < 2:
                raise InputError(f"{name} must be a list of at least two positions")
            if not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
                raise InputError(f"{name} must be finite and increase")
        if clash := set(self.arrays) & (set(vars(self)) - {"arrays"}):
            raise InputError(f"{clash.pop()} is an attribute of a model, and no further array")
        shape = (self.x.size, self.z.size)
        for name in ("v", "coverage", "std", "scored"):
            values = getattr(self, name)
            if values is not None and values.shape != shape:
                raise InputError(f"{name} has shape {values.shape}, but [x, z] is {shape}")
        if self.interfaces is not None and self.interfaces.shape[1:] != shape[:1]:
            raise InputError("interfaces needs one depth for each interface and x")

    @property
    def spacing(self) -> tuple[float, float]:
        """The mean step across and down, m."""
        return float(np.diff(self.x).mean()), float(np.diff(self.z).mean())

    @property
    def verdict(self) -> str | None:
        """That of the run which made the model, if it carries one."""
        return str(self.arrays[VERDICT]) if VERDICT in self.arrays else None

    @property
    def seen(self) -> np.ndarray:
        """True at each point that a ray has passed; everywhere, if that is not known."""
        if self.coverage is None or not (self.coverage > LIT).any():
            return np.ones(self.v.shape, bool)
        return self.coverage > LIT

    @property
    def medium(self) -> Medium:
        """The anisotropy ``[x, z]``, with 0 for what `arrays` lacks. Unphysical values raise."""
        fields = {name: self.arrays[name] for name in THOMSEN if name in self.arrays}
        for name, values in fields.items():
            if values.shape not in ((), self.v.shape):
                raise InputError(f"{name} has shape {values.shape}, but [x, z] is {self.v.shape}")
        return Medium(**{name: np.broadcast_to(own, self.v.shape) for name, own in fields.items()})

    def medium_at(self, x: ArrayLike, z: ArrayLike) -> Medium:
        """Interpolate the anisotropy, as a call does the velocity."""
        if (medium := self.medium).isotropic:
            return Medium()
        fields = (np.broadcast_to(own, self.v.shape) for own in (medium.epsilon, medium.delta))
        return Medium(*(VelocityGrid(self.x, self.z, own)(x, z) for own in fields))

    def __call__(self, x: ArrayLike, z: ArrayLike) -> np.ndarray:
        """Interpolate bilinearly; beyond the grid, continue the edge values."""
        (i, a), (j, b) = bracket(self.x, x), bracket(self.z, z)
        left = (1 - b) * self.v[i, j] + b * self.v[i, j + 1]
        right = (1 - b) * self.v[i + 1, j] + b * self.v[i + 1, j + 1]
        return (1 - a) * left + a * right

    def interpolation(self, x: ArrayLike, z: ArrayLike) -> sparse.csr_array:
        """Return the matrix that takes the flattened `v` to what a call gives at these points."""
        from scipy import sparse  # SciPy is too slow to import for `info`

        x, z = (part.ravel() for part in np.broadcast_arrays(x, z))
        (i, a), (j, b) = bracket(self.x, x), bracket(self.z, z)
        shares = np.column_stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
        corners = (i * self.z.size + j)[:, None] + [0, 1, self.z.size, self.z.size + 1]
        rows = shares.ravel(), corners.ravel(), 4 * np.arange(x.size + 1)
        return sparse.csr_array(rows, shape=(x.size, self.v.size))

    def arrays_at(self, x: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
        """Return `arrays` on other axes. Those of shape ``[x, z]`` or ``[x]`` are interpolated.

        Where they hold no floats, the nearest point is taken.
        """
        (i, a), (j, b) = bracket(self.x, x), bracket(self.z, z)
        moved = {}
        for name, values in self.arrays.items():
            if name in ("map_x", "map_y", "cdp") and values.shape == self.x.shape:
                values = continued(x, self.x, values)
                values = np.round(values).astype(np.int64) if name == "cdp" else values
            elif name not in POINTS and values.shape in (self.v.shape, self.x.shape):
                values = _between(values, i, a)
                values = _between(values.T, j, b).T if values.ndim == 2 else values
            moved[name] = values
        return moved

    def resampled(self, x: np.ndarray, z: np.ndarray) -> VelocityGrid:
        """Return the model on other axes, with all its arrays. Its edges are continued."""

        def field(values: np.ndarray | None) -> np.ndarray | None:
            return None if values is None else VelocityGrid(self.x, self.z, values)(x[:, None], z)

        arrays, interfaces, scored = self.arrays_at(x, z), self.interfaces, field(self.scored)
        if "cdps" in arrays:  # numbers that have been rounded once would be off by one
            arrays["cdp"] = np.round(continued(x, *arrays["cdps"].T)).astype(np.int64)
        if interfaces is not None:
            interfaces = _between(interfaces.T, *bracket(self.x, x)).T
        return VelocityGrid(
            x,
            z,
            self(x[:, None], z),
            coverage=field(self.coverage),
            std=field(self.std),
            interfaces=interfaces,
            sources=self.sources,
            scored=None if scored is None else scored > 0.5,
            arrays=arrays,
        )

    def error(self, truth: VelocityGrid) -> float:
        """Score the model against a true one.

        Parameters
        ----------
        truth : VelocityGrid
            If both have a ``datum``, they are compared at the same elevations.

        Returns
        -------
        float
            The RMS of ``v / v_true - 1`` over the truth's scored points, in per cent.
        """
        lift = self.arrays.get("datum", np.nan) - truth.arrays.get("datum", np.nan)
        relative = self(truth.x[:, None], truth.z + np.nan_to_num(lift)) / truth.v - 1
        if truth.scored is not None:
            relative = relative[truth.scored]
        return 100 * float(np.sqrt(np.mean(relative**2)))

    def _described(self) -> str:
        names = [name for name, own in vars(self).items() if isinstance(own, np.ndarray)][3:]
        more = f"; with {', '.join([*names, *self.arrays])}" if names or self.arrays else ""
        axes = f"x {span(self.x, 'm')}, z {span(self.z, 'm')}"
        return f"{self.x.size} by {self.z.size} points, {axes}, v {span(self.v, 'm/s')}{more}"

    def rms_velocity(self, x: float, t0: ArrayLike) -> np.ndarray:
        """Return the RMS velocity, m/s, straight down from `x` to two-way times `t0` in s."""
        reach = max(float(np.max(t0)) / 2 * float(self.v.max()), 1.0)
        edges, step = np.linspace(0, reach, 4001, retstep=True)
        v = self(x, edges[1:] - step / 2)
        time = np.cumsum(2 * step / v)
        return np.interp(np.asarray(t0, float), time, np.sqrt(np.cumsum(2 * step * v) / time))


def _between(values: np.ndarray, before: np.ndarray, share: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f":
        return values[before + (share > 0.5)]
    return ((1 - share) * values[before].T + share * values[before + 1].T).T


def continued(x: np.ndarray, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate, and beyond the ends go on at the mean slope."""
    slope = (values[-1] - values[0]) / (places[-1] - places[0])
    return np.interp(x, places, values) + slope * (x - np.clip(x, places[0], places[-1]))


def bracket(axis: np.ndarray, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the node before each position, and its share of the way to the next."""
    place = np.interp(np.asarray(positions, float), axis, np.arange(axis.size))
    before = np.minimum(np.asarray(place, dtype=np.int64), axis.size - 2)
    return before, place - before
