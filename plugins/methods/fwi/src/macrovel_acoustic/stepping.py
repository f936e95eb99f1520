"""Time steps of a wavefield, of its Born perturbation, and of the adjoint.

With c = (v dt / h)**2, d the edges' decay and ``D u[n] = u[n+1] / d - 2 u[n] + d u[n-1]``, the
scheme is ``D u / c = laplace(u) + drive``. A share rho of change in c scatters the wave that solves
``D du / c = laplace(du) + rho D u / c``. The adjoint is the same scheme run backwards.

A field is driven and heard along whole rows, through `TAPS` weights in depth. That costs next to
nothing, where interpolation at each station would cost as much as the stencil.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from macrovel_acoustic.compilation import DEVITO, bind, build, mirror, require_compiler, wave_step
from macrovel_acoustic.mesh import HALO, ORDER

TAPS = 2 * HALO
EVERY = 5
"""``D u`` is kept at every so many steps, which samples the product of two bands fully."""

ROUND = 3 * EVERY
"""A run of a multiple of this many steps leaves the three time levels where it found them."""


class Layout(NamedTuple):
    """The grid's size, the steps of one run, and the first rows of the sources and receivers."""

    columns: int
    rows: int
    steps: int
    source_row: int
    receiver_row: int
    free_surface: bool


def _functions(layout: Layout) -> dict[str, Any]:
    from devito import ConditionalDimension, Constant, Dimension, Function, Grid, TimeFunction

    grid = Grid(layout[:2], extent=(layout.columns - 1, layout.rows - 1))
    kept = ConditionalDimension("kept", parent=grid.time_dim, factor=EVERY)
    along = {"dimensions": (grid.time_dim, grid.dimensions[0]), "grid": grid, "space_order": 0}
    planes = ("courant", "decay", "change", "image")
    functions = [
        *(TimeFunction(name=n, grid=grid, time_order=2, space_order=ORDER) for n in "uq"),
        *(Function(name=name, grid=grid, space_order=0) for name in planes),
        *(
            Function(name=n, shape=(layout.steps, layout.columns), **along)
            for n in ("drive", "heard")
        ),
        TimeFunction(
            name="bend", grid=grid, save=layout.steps // EVERY, time_dim=kept, space_order=0
        ),
        Function(name="taps", dimensions=(Dimension("tap"),), shape=(2 * TAPS,)),
        *(Constant(name=n, value=getattr(layout, n), dtype=np.int32) for n in Layout._fields[3:5]),
    ]
    return {function.name: function for function in functions}


@cache
def _operator(kind: str, free_surface: bool) -> Any:
    from devito import Eq

    own = _functions(Layout(32, 32, ROUND, 0, 0, free_surface))
    u, q, courant, decay, bend = (own[name] for name in ("u", "q", "courant", "decay", "bend"))
    step, x = u.grid.stepping_dim, u.grid.dimensions[0]
    source = [(own["source_row"] + k, own["taps"][k]) for k in range(TAPS)]
    receiver = [(own["receiver_row"] + k, own["taps"][TAPS + k]) for k in range(TAPS)]

    def advance(field: Any, direction: int, driven: list[Any], more: Any = 0) -> list[Any]:
        later, earlier = (field.forward, field.backward)[::direction]
        equations = [Eq(later, wave_step(field, earlier, courant, decay) + more)]
        for z, weight in driven:
            point = field[step + direction, x, z]
            equations += [Eq(point, point + weight * decay[x, z] * courant[x, z] * own["drive"])]
        return equations + (mirror(field, direction) if free_surface else [])

    def listen(field: Any) -> Any:
        return Eq(own["heard"], sum(weight * field[step, x, z] for z, weight in receiver))

    bent = u.forward / decay - 2 * u + decay * u.backward
    if kind == "forward":
        return build([*advance(u, 1, source), listen(u), Eq(bend, bent)])
    if kind == "born":
        scattered = advance(q, 1, [], decay * own["change"] * bent)
        return build([*advance(u, 1, source), *scattered, listen(q)])
    return build([*advance(q, -1, receiver), Eq(own["image"], own["image"] + bend * q)])


class Fields:
    """The arrays of one shot, by name, and the three kinds of run on them."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._functions = layout, _functions(layout)
        self._runs: dict[str, Callable[[], None]] = {}
        self._arrays = {
            name: np.asarray(function.data_with_halo if name in "uq" else function.data)
            for name, function in self._functions.items()
            if not name.endswith("_row")
        }

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def run(self, kind: str) -> None:
        """Take ``layout.steps`` steps: ``forward``, ``born`` or ``adjoint``."""
        if kind not in self._runs:
            with DEVITO:
                operator = _operator(kind, self.layout.free_surface)
                last = self.layout.steps - 1
                self._runs[kind] = bind(operator, time_m=0, time_M=last, **self._functions)
        self._runs[kind]()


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
