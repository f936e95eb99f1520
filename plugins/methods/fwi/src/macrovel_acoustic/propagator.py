"""One Devito Operator for all the shots of a survey."""

from typing import Any

import numpy as np

from macrovel.data import Shot
from macrovel_acoustic.compilation import (
    DEVITO,
    bind,
    build,
    mirror,
    require_compiler,
    vti_steps,
    wave_step,
)
from macrovel_acoustic.mesh import HALO, ORDER, Mesh


class Propagator:
    """Solves ``u_tt / v**2 - laplace(u) = w(t) delta(x - source)`` in SI units.

    With d the edges' decay in one step, the scheme is
    ``u[n+1] = d (2 u[n] + (v dt)**2 laplace(u[n])) - d**2 u[n-1]``. Each thread that calls
    `record` gets its own arrays, and runs the compiled code without the interpreter's lock. It is
    compiled on first use, so that it can be sent to a worker.

    In a VTI medium there are two stresses (Duveneck and others, 2008), whose mean is recorded::

        u_tt / v**2 = (1 + 2 epsilon) u_xx + sqrt(1 + 2 delta) q_zz
        q_tt / v**2 = sqrt(1 + 2 delta) u_xx + q_zz
    """

    def __init__(self, mesh: Mesh, samples: int, receivers: int) -> None:
        self._mesh, self._samples, self._receivers = mesh, samples, receivers
        self.steps = (samples - 1) * mesh.substeps + 1
        self._operator: Any = None
        self._idle: list[dict[str, Any]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Propagator, (self._mesh, self._samples, self._receivers)

    def _build(self) -> Any:
        from devito import Eq

        require_compiler()
        self._idle.append(self._functions())
        own = self._idle[0]
        u, courant = own["u"], own["courant"]
        if "q" in own:
            fields, steps = [u, own["q"]], vti_steps(u, own["q"], own)
        else:
            fields, steps = [u], [wave_step(u, u.backward, courant, own["decay"])]
        equations = [Eq(field.forward, step) for field, step in zip(fields, steps, strict=True)]
        for field in fields:
            equations.append(own["source"].inject(field.forward, own["source"] * courant))
            equations += mirror(field, 1) if self._mesh.free_surface else []
        return build([*equations, own["receiver"].interpolate(sum(fields) / len(fields))])

    def _functions(self) -> dict[str, Any]:
        from devito import ConditionalDimension, Function, Grid, SparseTimeFunction, TimeFunction

        mesh, shape = self._mesh, (self._mesh.width, self._mesh.z.size)
        # Lengths are in grid steps. With any other spacing, Devito's sinc interpolation finds a
        # station's node and its weights in two precisions, and may put it a whole cell off.
        grid = Grid(shape, extent=tuple(size - 1 for size in shape))
        sparse = {"grid": grid, "interpolation": "sinc", "r": HALO}
        # Listening at every step would cost as much as the stencil.
        heard = {
            "time_dim": ConditionalDimension("heard", parent=grid.time_dim, factor=mesh.substeps)
        }
        heard = heard if mesh.substeps > 1 else {}
        functions = [
            TimeFunction(name="u", grid=grid, time_order=2, space_order=ORDER),
            *(() if mesh.medium.isotropic else _vti_functions(grid)),
            Function(name="courant", grid=grid, space_order=ORDER),
            Function(name="decay", grid=grid, space_order=0),
            SparseTimeFunction(name="source", npoint=2, nt=self.steps, **sparse),
            SparseTimeFunction(
                name="receiver", npoint=self._receivers, nt=self._samples, **sparse, **heard
            ),
        ]
        return {function.name: function for function in functions}

    def record(self, shot: Shot, wavelet: np.ndarray) -> np.ndarray:
        """Return the pressure ``[receiver, sample]`` for a wavelet given at each time step."""
        mesh, window = self._mesh, self._mesh.window(shot)
        corner = np.array([mesh.x[window.start], mesh.z[0]])
        stations = np.column_stack(np.broadcast_arrays(shot.receiver_x, shot.receiver_z))
        decay = mesh.decay(mesh.v[window])
        with DEVITO:
            self._operator = self._operator or self._build()
            own = self._idle.pop() if self._idle else self._functions()
            own["u"].data_with_halo[:] = 0
            own["courant"].data[:] = (mesh.v[window] * mesh.dt / mesh.spacing) ** 2
            own["decay"].data[:] = decay
            if "q" in own:
                own["q"].data_with_halo[:] = 0
                own["wider"].data[:] = 1 + 2 * np.asarray(mesh.medium.epsilon)[window]
                own["coupling"].data[:] = mesh.medium.nmo_ratio[window]
            # Under a free surface the source has a negative image above it.
            image = -shot.z if mesh.free_surface else shot.z
            sources = np.array([[shot.x, shot.z], [shot.x, image]])
            own["source"].coordinates.data[:] = (sources - corner) / mesh.spacing
            own["source"].data[:] = np.outer(wavelet, [1, -1 if mesh.free_surface else 0])
            receivers = np.resize(stations, (self._receivers, 2))
            own["receiver"].coordinates.data[:] = (receivers - corner) / mesh.spacing
            run = bind(self._operator, time_m=0, time_M=self.steps - 1, **own)
            heard = np.asarray(own["receiver"].data)
        run()
        traces = heard[:, : shot.receiver_x.size].T.copy()
        self._idle.append(own)
        return traces


def _vti_functions(grid: Any) -> list[Any]:
    from devito import Function, TimeFunction

    planes = [Function(name=name, grid=grid, space_order=0) for name in ("wider", "coupling")]
    return [TimeFunction(name="q", grid=grid, time_order=2, space_order=ORDER), *planes]
