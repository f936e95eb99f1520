"""The time steps that waveform inversion and reverse-time migration share.

With lengths in grid steps and ``c = (v dt / h)**2``, the scheme inside the absorbing layers is::

    u[n+1] - 2 u[n] + u[n-1] = c (u_xx + u_zz - V u + drive)

u is the pressure over the root of the density, whose layering is the potential V. The layers are
perfectly matched (Grote and Sim, 2010), in a form that keeps the scheme symmetric. So one Operator
serves for a wavefield, for its Born perturbation and, driven backwards, for the adjoint.

A VTI medium has a second field w. With ``s = sqrt(1 + 2 delta)``, ``e = sqrt(2 (epsilon - delta))``
and the horizontal stress ``p = s u + e w``, u has ``s p_xx`` for ``u_xx``, and w has ``e p_xx``.

A field is driven and heard along whole curves, through `TAPS` weights in each column. That costs
next to nothing, where interpolation at each station would cost as much as the stencil.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from macrovel_acoustic.compilation import DEVITO, build, require_compiler
from macrovel_acoustic.mesh import HALO

TAPS = 2 * HALO

LANES = 8
"""Columns are stepped in runs of so many rows, which the processor takes at once."""

SURFACE = LANES - 1
"""The row of a free surface. The steps begin below it."""

STENCIL = (-2.9788674, 1.7088857, -0.2602429, 0.0457955, -0.0050046)
"""The second derivative, from its centre outwards. It is fitted by least squares to waves of 3.5
points and longer, and is exact for the longest."""

_LAYERS = ("left", "right", "top", "bottom")
_PLANES = (
    "courant",
    "inertia",
    "centre",
    "loss",
    "memory_x",
    "memory_z",
    "keep_x",
    "keep_z",
    "gain_x",
    "gain_z",
)
_VTI_PLANES = ("coupling", "anelliptic")

Box = tuple[int, int, int, int]
"""The first and the last column, and the first and the last row."""


class Layout(NamedTuple):
    """The size of a shot's grid, and the steps of one block."""

    columns: int
    rows: int
    steps: int
    anisotropic: bool


def _functions(layout: Layout) -> dict[str, Any]:
    from devito import Dimension, Function, Grid, TimeFunction

    grid = Grid(layout[:2])
    x = grid.dimensions[0]
    tap = Dimension("tap")
    fields = "uwp" if layout.anisotropic else "u"
    planes = _PLANES + _VTI_PLANES if layout.anisotropic else _PLANES
    plain = {"grid": grid, "space_order": 0}
    functions = [TimeFunction(name=name, time_order=2, **plain) for name in fields]
    functions += [Function(name=name, **plain) for name in planes]
    # A block may begin at any of the three time levels.
    signal = {"dimensions": (grid.time_dim, x), "shape": (layout.steps + 2, layout.columns)}
    weights = {"dimensions": (x, tap), "shape": (layout.columns, TAPS)}
    rows = {"dimensions": (x,), "shape": (layout.columns,), "dtype": np.int32}
    for name in ("drive", "heard"):
        functions.append(Function(name=name, **signal, **plain))
        functions.append(Function(name=f"{name}_taps", **weights, **plain))
        functions.append(Function(name=f"{name}_row", **rows, **plain))
    return {function.name: function for function in functions}


def _dimensions(grid: Any, name: str) -> list[Any]:
    """Those of a loop whose bounds are the arguments ``NAME_x_m``, ``NAME_x_M`` and so on."""
    from devito import Constant, CustomDimension

    dimensions = []
    for axis, parent in zip("xz", grid.dimensions, strict=True):
        first = Constant(name=f"{name}_{axis}_m", dtype=np.int32)
        last = Constant(name=f"{name}_{axis}_M", dtype=np.int32)
        dimensions.append(CustomDimension(f"{name}_{axis}", first, last, parent=parent))
    return dimensions


def _interior(own: dict[str, Any]) -> list[Any]:
    """The step of all points. `centre` holds the stencil's own central weight."""
    from devito import Eq

    u = own["u"]
    t = u.grid.stepping_dim
    x, z = _dimensions(u.grid, "all")
    stress = own.get("p", u)
    lags = range(1, HALO + 1)
    across = sum(STENCIL[k] * (stress[t, x - k, z] + stress[t, x + k, z]) for k in lags)
    down = sum(STENCIL[k] * (u[t, x, z - k] + u[t, x, z + k]) for k in lags)
    courant = own["courant"][x, z]
    inertia = own["centre"][x, z] * u[t, x, z] - u[t - 1, x, z]
    if "w" not in own:
        return [Eq(u[t + 1, x, z], inertia + courant * (across + down))]
    w = own["w"]
    across += STENCIL[0] * stress[t, x, z]
    inertia_w = own["inertia"][x, z] * w[t, x, z] - w[t - 1, x, z]
    return [
        Eq(u[t + 1, x, z], inertia + courant * (own["coupling"][x, z] * across + down)),
        Eq(w[t + 1, x, z], inertia_w + courant * own["anelliptic"][x, z] * across),
    ]


def _memory(own: dict[str, Any], layer: str) -> list[Any]:
    """The memory of an absorbing layer, half a step to the right of each point and below it."""
    from devito import Eq

    u = own["u"]
    t = u.grid.stepping_dim
    x, z = _dimensions(u.grid, f"{layer}_memory")
    stress = own.get("p", u)
    slopes = {
        "x": sum(stress[level, x + 1, z] - stress[level, x, z] for level in (t, t - 1)),
        "z": sum(u[level, x, z + 1] - u[level, x, z] for level in (t, t - 1)),
    }
    equations = []
    for axis, slope in slopes.items():
        memory = own[f"memory_{axis}"][x, z]
        kept = own[f"keep_{axis}"][x, z] * memory
        equations.append(Eq(memory, kept + own[f"gain_{axis}"][x, z] * slope))
    return equations


def _absorption(own: dict[str, Any], layer: str) -> Any:
    """What a layer adds to the step. It is elliptic, so w is at rest there."""
    from devito import Eq

    u = own["u"]
    t = u.grid.stepping_dim
    x, z = _dimensions(u.grid, layer)
    across = own["memory_x"][x, z] - own["memory_x"][x - 1, z]
    down = own["memory_z"][x, z] - own["memory_z"][x, z - 1]
    if "w" in own:
        across *= own["coupling"][x, z]
    added = own["courant"][x, z] * (across + down) + own["loss"][x, z] * u[t - 1, x, z]
    return Eq(u[t + 1, x, z], u[t + 1, x, z] + added)


@cache
def _operator(anisotropic: bool) -> Any:
    from devito import Eq

    own = _functions(Layout(32, 32, 3, anisotropic))
    u = own["u"]
    t = u.grid.stepping_dim
    time = u.grid.time_dim

    equations = []
    if anisotropic:
        x, z = _dimensions(u.grid, "stress")
        stress = own["coupling"][x, z] * u[t, x, z] + own["anelliptic"][x, z] * own["w"][t, x, z]
        equations.append(Eq(own["p"][t, x, z], stress))
    for layer in _LAYERS:
        equations += _memory(own, layer)
    equations += _interior(own)
    equations += [_absorption(own, layer) for layer in _LAYERS]

    x = _dimensions(u.grid, "drive")[0]
    for k in range(TAPS):
        point = u[t + 1, x, own["drive_row"][x] + k]
        equations.append(Eq(point, point + own["drive_taps"][x, k] * own["drive"][time, x]))
    x = _dimensions(u.grid, "mirror")[0]
    for k in range(1, HALO):
        equations.append(Eq(u[t + 1, x, SURFACE - k], -u[t + 1, x, SURFACE + k]))
    x = _dimensions(u.grid, "heard")[0]
    taps = [own["heard_taps"][x, k] * u[t, x, own["heard_row"][x] + k] for k in range(TAPS)]
    equations.append(Eq(own["heard"][time, x], sum(taps)))
    return build(equations)


class Fields:
    """The arrays of one wavefield, by name, and its time steps. `step` counts those taken."""

    def __init__(self, layout: Layout) -> None:
        from devito import switchconfig

        self.layout = layout
        self.step = 0
        self._functions = _functions(layout)
        self._arrays = {name: np.asarray(own.data) for name, own in self._functions.items()}
        operator = _operator(layout.anisotropic)
        names = [parameter.name for parameter in operator.parameters]
        given = {name: own for name, own in self._functions.items() if name in names}
        # Devito warns that the stencil cannot reach the grid's edge, which `confine` never asks.
        with switchconfig(log_level="ERROR"), warnings.catch_warnings(action="ignore"):
            self._owner = operator.arguments(**given, time_m=0, time_M=0)
        self._arguments = {name: self._owner[name] for name in names}
        self._call = operator.cfunction
        self._room = np.empty(0, np.float32)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    @property
    def waves(self) -> list[np.ndarray]:
        """u and perhaps w, as ``[level, x, z]``. The newest level is ``step % 3``."""
        return [self[name] for name in "uw" if name in self._arrays]

    @property
    def state(self) -> list[np.ndarray]:
        """All the arrays that the steps change."""
        names = ("u", "w", "p", "memory_x", "memory_z")
        return [self[name] for name in names if name in self._arrays]

    def room(self, size: int) -> np.ndarray:
        """Return an array for snapshots. Fresh memory would cost each shot a third of its time."""
        if self._room.size < size:
            self._room = np.empty(size, np.float32)
        return self._room

    def reset(self) -> None:
        """Bring the field to rest."""
        self.step = 0
        for array in self.state:
            array[:] = 0

    def confine(self, box: Box, inner: Box, free_surface: bool) -> None:
        """Step only the points in `box`. Those outside `inner` absorb."""
        left, right, top, bottom = box
        between = max(left, inner[0]), min(right, inner[1])
        layers = {
            "left": (left, min(right, inner[0] - 1), top, bottom),
            "right": (max(left, inner[1] + 1), right, top, bottom),
            "top": (*between, top, min(bottom, inner[2] - 1)),
            "bottom": (*between, max(top, inner[3] + 1), bottom),
        }
        for name, own in layers.items():
            self._bound(name, own)
            self._bound(f"{name}_memory", own)
        self._bound("all", box)
        if self.layout.anisotropic:
            self._bound("stress", (left - HALO, right + HALO, top, bottom))
        self.span("mirror", (left, right) if free_surface else (0, -1))

    def span(self, curve: str, columns: tuple[int, int]) -> None:
        """Set the first and the last column of the curve ``drive`` or ``heard``."""
        self._arguments[f"{curve}_x_m"] = columns[0]
        self._arguments[f"{curve}_x_M"] = columns[1]

    def _bound(self, name: str, box: Box) -> None:
        self.span(name, box[:2])
        self._arguments[f"{name}_z_m"] = box[2]
        self._arguments[f"{name}_z_M"] = box[3]

    def advance(self, drive: np.ndarray | float) -> np.ndarray:
        """Take a block of steps with ``drive[step, x]``; return a view of what they have heard."""
        first = self.step % 3
        steps = slice(first, first + self.layout.steps)
        self["drive"][steps] = drive
        self._arguments["time_m"] = first
        self._arguments["time_M"] = steps.stop - 1
        self._call(*self._arguments.values())
        self.step += self.layout.steps
        return self["heard"][steps]


_idle: list[Fields] = []


@contextmanager
def borrow(layout: Layout) -> Iterator[Fields]:
    """Yield arrays that no other thread uses. Making them costs as much as a small shot."""
    require_compiler()
    with DEVITO:
        if any(fields.layout != layout for fields in _idle):
            release()
        fields = _idle.pop() if _idle else Fields(layout)
    yield fields
    with DEVITO:
        _idle.append(fields)


def release() -> None:
    """Give back the memory of the arrays that are not in use."""
    from devito import clear_cache

    with DEVITO:
        _idle.clear()
        clear_cache()
