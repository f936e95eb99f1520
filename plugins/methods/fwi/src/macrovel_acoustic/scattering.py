"""One shot on a mesh: its record, Born modelling, and the adjoint of that in bounded memory."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import i0

from macrovel import InputError
from macrovel.data import Shot
from macrovel_acoustic.mesh import HALO, Mesh
from macrovel_acoustic.stepping import EVERY, ROUND, TAPS, Fields, Layout, borrow

# Hicks (2002), for a half width of four points.
_KAISER = 6.31
# Arrays of the window's size that a shot always holds: two fields, four planes, and copies.
_PLANES = 18


def _sinc(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and weights ``[place, tap]`` that interpolate at places in grid steps."""
    points = np.floor(places).astype(np.int64)[:, None] + np.arange(1 - HALO, HALO + 1)
    lag = points - places[:, None]
    return points, np.sinc(lag) * i0(_KAISER * np.sqrt(1 - (lag / HALO) ** 2)) / i0(_KAISER)


def plan_runs(mesh: Mesh, steps: int, budget: float) -> tuple[int, int]:
    """Return the fewest runs, and their steps, in which one shot needs at most `budget` bytes.

    The field is kept at the start of each run, and the run is made again for the adjoint.
    """
    plane, least = 4.0 * (mesh.width + 4 * HALO) * (mesh.z.size + 4 * HALO), math.inf
    for runs in range(1, steps // ROUND + 2):
        each = ROUND * math.ceil(steps / runs / ROUND)
        needed = plane * (_PLANES + each / EVERY + 3 * (runs - 1)) + 16.0 * mesh.width * runs * each
        if needed <= budget:
            return runs, each
        least = min(least, needed)
    raise InputError(
        f"one shot needs {least / 1e6:.0f} MB at this frequency, but may use {budget / 1e6:g}; "
        "raise the option 'memory'"
    )


@dataclass(frozen=True, eq=False)
class Scattering:
    """Shots in the velocity whose ``(v dt / h)**2`` on the mesh is `courant`.

    Each emits `pulse`, given at every step of all `runs`. ``recording[step, sample]`` makes
    records of what the receivers hear. It must keep to the pulse's band.
    """

    mesh: Mesh
    courant: np.ndarray
    pulse: np.ndarray
    recording: np.ndarray
    runs: int

    def record(self, shot: Shot) -> np.ndarray:
        """Return ``[receiver, sample]``."""
        with self._fields(shot) as fields:
            return self._listen(fields, shot, "forward")

    def born(self, shot: Shot, change: np.ndarray) -> np.ndarray:
        """Return the change of `record` for a change of ``ln(courant)`` on the mesh."""
        with self._fields(shot) as fields:
            fields["change"][:] = change[self.mesh.window(shot)]
            return self._listen(fields, shot, "born")

    def migrate(self, shot: Shot, residual: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Apply the adjoint of `born` to ``residual(record)``, on the shot's window."""
        starts: list[np.ndarray] = []
        with self._fields(shot) as fields:
            traces = residual(self._listen(fields, shot, "forward", starts)).astype(np.float32)
            rows = self._along(shot, shot.receiver_x).T @ traces
            for run, steps in reversed(list(enumerate(self._steps()))):
                if run < self.runs - 1:
                    fields["u"][:] = starts.pop()
                    self._emit(fields, shot, steps, "forward")
                np.matmul(self.recording[steps], rows.T, out=fields["drive"])
                fields.run("adjoint")
            if self.mesh.free_surface:
                fields["image"][:, : HALO + 1] = 0  # there the field is only a mirror image
            return EVERY * fields["image"] / fields["courant"]

    def _steps(self) -> list[slice]:
        each = self.pulse.size // self.runs
        return [slice(run * each, (run + 1) * each) for run in range(self.runs)]

    def _listen(
        self, fields: Fields, shot: Shot, kind: str, starts: list[np.ndarray] | None = None
    ) -> np.ndarray:
        rows = np.zeros((self.mesh.width, self.recording.shape[1]), np.float32)
        for run, steps in enumerate(self._steps()):
            if starts is not None and run < self.runs - 1:
                starts.append(fields["u"].copy())
            self._emit(fields, shot, steps, kind)
            rows += fields["heard"].T @ self.recording[steps]
        return self._along(shot, shot.receiver_x) @ rows

    def _emit(self, fields: Fields, shot: Shot, steps: slice, kind: str) -> None:
        profile = self._along(shot, np.array([shot.x])).toarray()
        np.multiply(self.pulse[steps, None], profile, out=fields["drive"])
        fields.run(kind)

    def _along(self, shot: Shot, x: np.ndarray) -> sparse.csr_array:
        mesh = self.mesh
        points, weights = _sinc((x - mesh.x[mesh.window(shot).start]) / mesh.spacing)
        parts = (weights.ravel().astype(np.float32), points.ravel(), TAPS * np.arange(x.size + 1))
        return sparse.csr_array(parts, shape=(x.size, mesh.width))

    def _down(self, z: float) -> tuple[int, np.ndarray]:
        (rows,), (weights,) = _sinc(np.array([(z - self.mesh.z[0]) / self.mesh.spacing]))
        if not self.mesh.free_surface or rows[0] > HALO:
            return int(rows[0]), weights
        # What lies above a free surface is the negative of its image below.
        folded = np.bincount(np.abs(rows - HALO), weights * np.sign(rows - HALO), TAPS + 1)
        return HALO + 1, folded[1:]

    @contextmanager
    def _fields(self, shot: Shot) -> Iterator[Fields]:
        mesh, window = self.mesh, self.mesh.window(shot)
        source, receiver = self._down(shot.z), self._down(float(np.mean(shot.receiver_z)))
        steps = self.pulse.size // self.runs
        with borrow(
            Layout(mesh.width, mesh.z.size, steps, source[0], receiver[0], mesh.free_surface)
        ) as fields:
            for name in ("u", "q", "image"):
                fields[name][:] = 0
            fields["courant"][:], fields["decay"][:] = (
                self.courant[window],
                mesh.decay(mesh.v[window]),
            )
            fields["taps"][:] = np.concatenate([source[1], receiver[1]])
            yield fields
