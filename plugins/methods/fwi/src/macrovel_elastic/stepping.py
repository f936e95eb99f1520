"""One time step of the velocity-stress equations, as a Devito Operator.

With e the strain rate, M the stiffness, and w the angular peak frequency, a standard linear solid
has::

    density dv/dt = div(stress)
    d(stress)/dt = M e + memory
    d(memory)/dt = -w (memory + relaxing M e),    relaxing = 2 / (Q + 1)
"""

from typing import Any

import numpy as np

from macrovel import MacrovelError
from macrovel_acoustic.compilation import DEVITO, build, require_compiler
from macrovel_elastic.mesh import STENCIL, Mesh

_FIELDS = ("vx", "vz", "sxx", "szz", "sxz", "rxx", "rzz", "rxz")


class Stepper:
    """The fields of one running shot. ``fields[name]`` is ``[column, row]``, and may be written."""

    def __init__(self, mesh: Mesh, frequency: float) -> None:
        require_compiler()
        with DEVITO:
            self._functions = _functions(mesh)
            operator = build(_equations(self._functions, mesh, frequency))
            self._arguments = dict(operator.arguments())
            self._names = [parameter.name for parameter in operator.parameters]
            self._operator, self._call = operator, operator.cfunction
            self.fields = {name: np.asarray(own.data) for name, own in self._functions.items()}
        self._mesh = mesh

    def start(self, first: int, across: np.ndarray) -> None:
        """Come to rest on the mesh's columns from `first` on, with these absorbing edges."""
        self.fields["across"][:] = across
        for name in _FIELDS:
            self.fields[name][:] = 0
        for name, values in self._mesh.coefficients.items():
            self.fields[name][:] = values[first : first + self._mesh.width]

    def step(self, left: int, right: int, bottom: int) -> None:
        """Advance the columns from `left` to `right`, down to the row `bottom`."""
        self._arguments.update(x_m=left, x_M=right, y_M=bottom)
        if status := self._call(*[self._arguments[name] for name in self._names]):
            raise MacrovelError(f"the simulator stopped with status {status}")


def _functions(mesh: Mesh) -> dict[str, Any]:
    from devito import Function, Grid

    grid = Grid((mesh.width, mesh.z.size))
    across, down = grid.dimensions
    names = (*_FIELDS, *mesh.coefficients)
    # With one halo for all, the arrays' points would compete for the same few lines of the cache.
    functions = {
        name: Function(name=name, grid=grid, space_order=len(STENCIL) + number)
        for number, name in enumerate(names)
    }
    for name, axis, values in (
        ("across", across, np.ones(mesh.width)),
        ("down", down, mesh.down),
        ("per_row", down, 1 / np.gradient(mesh.z)),
        ("per_gap", down, 1 / np.diff(mesh.z, append=2 * mesh.z[-1] - mesh.z[-2])),
    ):
        functions[name] = Function(name=name, dimensions=(axis,), shape=values.shape)
        functions[name].data[:] = values
    return functions


def _equations(own: dict[str, Any], mesh: Mesh, frequency: float) -> list[Any]:
    from devito import Eq

    x, z = own["vx"].dimensions

    def difference(values: Any, axis: Any, forward: int, weights: Any = STENCIL) -> Any:
        """The derivative half a step after the points of `values`, or half a step before them."""
        total = 0
        for k, weight in enumerate(weights):
            later = values.subs(axis, axis + (k + forward) * axis.spacing)
            earlier = values.subs(axis, axis - (k + 1 - forward) * axis.spacing)
            total += weight * (later - earlier)
        if axis is x:
            return total * (1 / mesh.spacing)
        return total * own["per_gap" if forward else "per_row"]

    shearing, traction = difference(own["vx"], z, 1), difference(own["sxz"], z, 0)
    if (long := own.get("long_share")) is not None:
        # The two stay each other's transposes, so that no energy is made.
        shearing = long * shearing + (1 - long) * difference(own["vx"], z, 1, [1])
        traction = difference(long * own["sxz"], z, 0)
        traction += difference((1 - long) * own["sxz"], z, 0, [1])
    edges = own["across"] * own["down"]
    force_x = difference(own["sxx"], x, 1) + traction
    force_z = difference(own["sxz"], x, 0) + difference(own["szz"], z, 1)
    exx, ezz = difference(own["vx"], x, 0), difference(own["vz"], z, 0)
    exz = shearing + difference(own["vz"], x, 1)
    equations = [
        Eq(own["vx"], edges * (own["vx"] + own["lightness_x"] * force_x)),
        Eq(own["vz"], edges * (own["vz"] + own["lightness_z"] * force_z)),
    ]
    # The trapezoidal rule takes this share of the memory's decay in half a step.
    half = np.pi * frequency * mesh.dt / (1 + np.pi * frequency * mesh.dt)
    swelling = own["modulus"] * (exx + ezz)
    for part, volume, shear in (
        ("xx", swelling, -2 * own["rigidity"] * ezz),
        ("zz", swelling, -2 * own["rigidity"] * exx),
        ("xz", 0, own["rigidity_xz"] * exz),
    ):
        stress, memory = own[f"s{part}"], own[f"r{part}"]
        change = -half * (memory + own["relaxing"] * volume + own["shear_relaxing"] * shear)
        equations.append(Eq(stress, edges * (stress + volume + shear + memory + change)))
        equations.append(Eq(memory, memory + 2 * change))
    return equations
