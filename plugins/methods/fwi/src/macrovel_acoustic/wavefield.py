"""One shot's wavefield, stepped only where it can have come and can still be heard."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import i0

from macrovel.data import Shot
from macrovel_acoustic.earth import Earth
from macrovel_acoustic.mesh import HALO
from macrovel_acoustic.stepping import LANES, STENCIL, SURFACE, TAPS, Fields

# Hicks (2002), for a half width of four points.
_KAISER = 6.31
# In grid steps: half the distance between the two poles of a dipole.
_POLES = 0.05
# In points. Eta fades over this distance towards an absorbing layer, which it would make unstable,
# and towards the source, which would emit the false shear wave of acoustic VTI.
_ELLIPTIC = 4


def _weights(lags: np.ndarray) -> np.ndarray:
    taper = i0(_KAISER * np.sqrt(np.maximum(1 - (lags / HALO) ** 2, 0))) / i0(_KAISER)
    return np.sinc(lags) * taper


def _points(places: np.ndarray) -> np.ndarray:
    return np.floor(places).astype(np.int64)[:, None] + np.arange(1 - HALO, HALO + 1)


@dataclass(frozen=True, eq=False)
class Curve:
    """Stations as weights `along` x, ``[station, column]``, and `taps` from each column's `row`."""

    along: sparse.csr_array
    columns: tuple[int, int]
    row: np.ndarray
    taps: np.ndarray


class Window:
    """A shot on its part of an earth, for so many `blocks` of steps.

    With `dipoles`, its stations push and listen vertically. Else they are of pressure.
    """

    def __init__(self, earth: Earth, shot: Shot, blocks: int, dipoles: bool) -> None:
        self.earth = earth
        self.domain = earth.sampling.domain
        self.columns = self.domain.window(shot)
        self.width = self.columns.stop - self.columns.start
        self.source = self._curve(np.array([shot.x]), shot.z, dipoles)
        self.receivers = self._curve(shot.receiver_x, shot.receiver_z, dipoles)
        self.boxes = self._boxes(blocks)
        self.planes = self._planes()

    def _curve(self, x: np.ndarray, z: np.ndarray | float, dipoles: bool) -> Curve:
        domain = self.domain
        own_x = domain.x[self.columns]
        places = (x - own_x[0]) / domain.spacing
        points = _points(places)
        weights = _weights(points - places[:, None]).astype(np.float32)
        parts = weights.ravel(), points.ravel(), TAPS * np.arange(x.size + 1)
        along = sparse.csr_array(parts, shape=(x.size, domain.width))

        order = np.argsort(x)
        depth = np.interp(own_x, x[order], np.broadcast_to(z, x.shape)[order])
        places = (depth - domain.z[0]) / domain.spacing
        rows = _points(places)
        if domain.free_surface:
            rows += np.maximum(SURFACE + 1 - rows[:, :1], 0)

        def taps_at(places: np.ndarray) -> np.ndarray:
            taps = _weights(rows - places[:, None])
            if domain.free_surface:  # a station has a negative image above it
                lags = rows - (2 * SURFACE - places[:, None])
                taps -= _weights(lags) * (lags < HALO)
            return taps

        taps = taps_at(places)
        if dipoles:
            taps = (taps_at(places + _POLES) - taps_at(places - _POLES)) / (2 * _POLES)
        return Curve(along, (int(points.min()), int(points.max())), rows[:, 0], taps)

    def _boxes(self, blocks: int) -> np.ndarray:
        """Return ``[block, Box]``: the points that lie on a path from the source to a receiver.

        No wave is faster than the fastest rock above the depth that it can have reached.
        """
        domain = self.domain
        widest = 1 + 2 * np.maximum(self._of_medium("epsilon"), 0)
        courant = (self.earth.courant[self.columns] * widest).max(axis=0)
        speed = domain.substeps * np.sqrt(np.maximum.accumulate(courant))
        deepest = int(max(self.source.row.max(), self.receivers.row.max())) + TAPS
        reach = np.empty(blocks)
        distance = 0.0
        for block in range(blocks):
            distance += speed[min(deepest + int(distance), speed.size - 1)]
            reach[block] = distance
        outward = np.ceil(reach).astype(np.int64)
        homeward = outward[::-1]

        left, right, top, bottom = domain.stepped(self.width)
        source, receivers = self.source.columns, self.receivers.columns
        first = np.maximum(source[0] - outward, receivers[0] - homeward).clip(left, right)
        last = np.minimum(source[1] + outward, receivers[1] + homeward).clip(first, right)
        lowest = (deepest + np.minimum(outward, homeward)) // LANES * LANES + LANES - 1
        return np.column_stack([first, last, np.full(blocks, top), np.minimum(lowest, bottom)])

    def _of_medium(self, name: str) -> np.ndarray | float:
        values = getattr(self.earth.sampling.medium, name)
        return values[self.columns] if np.ndim(values) else values

    def _planes(self) -> dict[str, np.ndarray]:
        """Return the coefficients. A layer stretches its axis by ``1 + damping / (i w)``."""
        across, down = self.domain.damping(self.width)
        half_across, half_down = self.domain.damping(self.width, 0.5)
        mass = (1 + across) * (1 + down)
        courant = self.earth.courant[self.columns] / mass
        inertia = 2 * (1 - across * down) / mass
        isotropic = self.earth.sampling.medium.isotropic
        central = (2 if isotropic else 1) * STENCIL[0]
        if self.earth.potential is not None:
            central = central - self.earth.potential[self.columns]
        planes = {
            "courant": courant,
            "inertia": inertia,
            "centre": inertia + courant * central,
            "loss": 1 - (1 - across) * (1 - down) / mass,
            "keep_x": (1 - half_across) / (1 + half_across),
            "keep_z": (1 - half_down) / (1 + half_down),
            "gain_x": (down - half_across) / (1 + half_across),
            "gain_z": (across - half_down) / (1 + half_down),
        }
        if not isotropic:
            epsilon, delta = self._of_medium("epsilon"), self._of_medium("delta")
            inside = np.clip(-np.maximum(*self.domain.beyond(self.width)) / _ELLIPTIC, 0, 1)
            inside = inside * np.clip(self._from_source() / _ELLIPTIC - 1, 0, 1)
            planes["coupling"] = np.sqrt(1 + 2 * delta)
            planes["anelliptic"] = inside * np.sqrt(2 * (epsilon - delta))
        return planes

    def _from_source(self) -> np.ndarray:
        """Return each point's distance from the source, in steps."""
        column = sum(self.source.columns) // 2
        across = np.arange(self.width)[:, None] - column
        return np.hypot(across, np.arange(self.domain.z.size) - self.source.row[column] - HALO)

    def load(self, fields: Fields, driven: Curve, heard: Curve | None) -> None:
        """Put the window on a field's arrays, at rest."""
        fields.reset()
        for name, values in self.planes.items():
            fields[name][: self.width] = values
        rows = driven.row[:, None] + np.arange(TAPS)
        courant = np.take_along_axis(self.planes["courant"], rows, axis=1)
        fields["drive_row"][: self.width] = driven.row
        fields["drive_taps"][: self.width] = courant * driven.taps
        fields.span("drive", driven.columns)
        fields.span("heard", (0, -1) if heard is None else heard.columns)
        if heard is not None:
            fields["heard_row"][: self.width] = heard.row
            fields["heard_taps"][: self.width] = heard.taps

    def advance(self, fields: Fields, block: int, drive: np.ndarray | float) -> np.ndarray:
        """Take the steps of a block, forwards or for the adjoint; return what they have heard."""
        box = self.boxes[block].tolist()
        fields.confine(box, self.domain.inner(self.width), self.domain.free_surface)
        return fields.advance(drive)
