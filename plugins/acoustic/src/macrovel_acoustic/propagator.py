"""One Devito Operator for all the shots of a survey."""

import os
import shutil
import threading
from typing import Any

import numpy as np

from macrovel import MacrovelError
from macrovel.data import Shot
from macrovel_acoustic.mesh import HALO, ORDER, Mesh


def require_compiler() -> None:
    """Say so, before any work is done, if Devito will find no C compiler."""
    names = [os.environ["CC"].split()[0]] if os.environ.get("CC", "").strip() else ["gcc"]
    if "DEVITO_ARCH" not in os.environ and not any(map(shutil.which, names)):
        raise MacrovelError(
            f"simulation needs a C compiler, and '{names[0]}' was not found. Install one, or name "
            "it in the variable CC. Picking and tomography work without it."
        )


class Propagator:
    """Solves ``u_tt / v**2 - laplace(u) = w(t) delta(x - source)`` in SI units.

    With d the edges' decay in one step, the scheme is
    ``u[n+1] = d (2 u[n] + (v dt)**2 laplace(u[n])) - d**2 u[n-1]``. Each thread that calls
    `record` gets its own arrays, and runs the compiled code without the interpreter's lock.
    """

    def __init__(self, mesh: Mesh, steps: int, receivers: int) -> None:
        require_compiler()
        import devito

        self._mesh, self._steps, self._receivers = mesh, steps, receivers
        self._lock, self._local = threading.Lock(), threading.local()
        shape = (mesh.width, mesh.z.size)
        self._grid = devito.Grid(shape, extent=tuple(mesh.spacing * (n - 1) for n in shape))
        u, courant, decay, source, receiver = self._functions().values()
        laplace = (u.laplace.evaluate).subs(dict.fromkeys(self._grid.spacing_symbols, 1))
        equations = [
            devito.Eq(u.forward, decay * (2 * u + courant * laplace - decay * u.backward)),
            source.inject(u.forward, source * courant),
        ]
        if mesh.free_surface:
            later, x = self._grid.stepping_dim + 1, self._grid.dimensions[0]
            equations += [
                devito.Eq(u[later, x, HALO - k], -u[later, x, HALO + k] if k else 0)
                for k in range(HALO + 1)
            ]
        try:
            with devito.switchconfig(log_level="ERROR"):
                self._operator = devito.Operator(
                    [*equations, receiver.interpolate(u)], language="C"
                )
                self._run = self._operator.cfunction
        except Exception as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise MacrovelError(f"the C compiler could not build the simulator: {cause}") from error

    def _functions(self) -> dict[str, Any]:
        from devito import Function, SparseTimeFunction, TimeFunction

        grid = self._grid
        sparse = {"grid": grid, "nt": self._steps, "interpolation": "sinc", "r": HALO}
        functions = [
            TimeFunction(name="u", grid=grid, time_order=2, space_order=ORDER),
            Function(name="courant", grid=grid, space_order=ORDER),
            Function(name="decay", grid=grid, space_order=0),
            SparseTimeFunction(name="source", npoint=2, **sparse),
            SparseTimeFunction(name="receiver", npoint=self._receivers, **sparse),
        ]
        return {function.name: function for function in functions}

    def record(self, shot: Shot, wavelet: np.ndarray) -> np.ndarray:
        """Return the pressure ``[receiver, step]`` for a wavelet given at each time step."""
        mesh, count = self._mesh, shot.receiver_x.size
        window = mesh.window(shot)
        corner = np.array([mesh.x[window.start], mesh.z[0]])
        stations = np.column_stack(np.broadcast_arrays(shot.receiver_x, shot.receiver_z))
        decay = mesh.decay(mesh.v[window])
        with self._lock:  # Devito's Python side is not safe in threads
            if not hasattr(self._local, "functions"):
                self._local.functions = self._functions()
            own = self._local.functions
            own["u"].data_with_halo[:] = 0
            own["courant"].data[:] = (mesh.v[window] * mesh.dt / mesh.spacing) ** 2
            own["decay"].data[:] = decay
            # Under a free surface the source has a negative image above it.
            image = -shot.z if mesh.free_surface else shot.z
            own["source"].coordinates.data[:] = [[shot.x, shot.z], [shot.x, image]] - corner
            own["source"].data[:] = np.outer(wavelet, [1, -1 if mesh.free_surface else 0])
            own["receiver"].coordinates.data[:] = np.resize(stations - corner, (self._receivers, 2))
            arguments = self._operator.arguments(time_m=0, time_M=self._steps - 1, **own)
            values = [arguments[parameter.name] for parameter in self._operator.parameters]
            result = np.asarray(own["receiver"].data)
        if status := self._run(*values):
            raise MacrovelError(f"the simulator stopped with status {status}")
        return result[:, :count].T.copy()
