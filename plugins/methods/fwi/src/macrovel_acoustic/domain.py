"""The grid on which a line's shots are simulated in one band, and each shot's window on it."""

import math
from dataclasses import dataclass

import numpy as np

from macrovel import InputError
from macrovel.data import Shot, VelocityGrid
from macrovel_acoustic.mesh import HALO, MOST_POINTS
from macrovel_acoustic.stepping import LANES, SURFACE, Box

# At the band's corner, in the slowest velocity. The stencil's phase is right to 0.02 % there.
_POINTS_PER_WAVELENGTH = 3.8
# In per cent of the line. Slower pockets are crossed too soon to disperse a wave.
_POCKETS = 20
# An image has half the waves' length. With fewer points than this it is aliased, which is allowed
# only in the slowest so many per cent of the model, such as its water.
_POINTS_FOR_BEDS, _COVER = 5.2, 25
# The scheme is stable up to v dt / h = 0.53.
_COURANT = 0.5
# The absorbing layers, in points: about one wavelength at the band's middle, in rock.
_SIDE_LAYER, _LEVEL_LAYER = 12, 2 * LANES
# A layer's innermost points do not absorb. They take up the memory of their neighbours.
_CLEAR = 1
# The damping at a layer's far side, as a share of the fastest wave's rate of passing points.
_DAMPING = 0.9


def spacing_for(earth: VelocityGrid, corner: float) -> float:
    """Return the grid step in m for a band up to `corner` Hz."""
    slowest = np.percentile(earth.v.min(axis=1), _POCKETS)
    rock = np.percentile(earth.v, _COVER)
    step = min(slowest / _POINTS_PER_WAVELENGTH, rock / _POINTS_FOR_BEDS) / corner
    return float(f"{step:.3g}")


@dataclass(frozen=True, eq=False)
class Domain:
    """A square grid under a whole line.

    Attributes
    ----------
    x, z : array
        Positions in m, absorbing layers included.
    spacing, dt : float
        In m and s.
    substeps : int
        Time steps to each sample of the records.
    fastest : float
        The highest velocity, in any direction, for which the steps are stable, m/s.
    margin : int
        The columns of a shot's window on each side of its stations.
    width : int
        Those of the widest window.
    """

    x: np.ndarray
    z: np.ndarray
    spacing: float
    dt: float
    substeps: int
    fastest: float
    margin: int
    width: int
    free_surface: bool

    def column(self, x: float) -> int:
        """Return the column at `x`, or just before it."""
        return int((x - self.x[0]) // self.spacing)

    def window(self, shot: Shot) -> slice:
        """Return the columns on which a shot is simulated."""
        ends = np.append(shot.receiver_x, shot.x)
        first = max(self.column(ends.min()) - self.margin, 0)
        return slice(first, min(self.column(ends.max()) + self.margin + 2, self.x.size))

    def stepped(self, columns: int) -> Box:
        """Return the points of a window that are stepped. The others are at rest."""
        return HALO, columns - HALO - 1, LANES, self.z.size - LANES - 1

    def inner(self, columns: int) -> Box:
        """Return the points of a window that lie inside its absorbing layers."""
        left, right, top, bottom = self.stepped(columns)
        top += 0 if self.free_surface else _LEVEL_LAYER
        return left + _SIDE_LAYER, right - _SIDE_LAYER, top, bottom - _LEVEL_LAYER

    def beyond(self, columns: int, shift: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return how many steps each column and row lies outside `inner`; negative inside it.

        The places are `shift` steps further right and further down.
        """
        left, right, top, bottom = self.inner(columns)
        x = np.arange(columns) + shift
        z = np.arange(self.z.size) + shift
        above = -np.inf if self.free_surface else top - z
        return np.maximum(left - x, x - right)[:, None], np.maximum(above, z - bottom)

    def damping(self, columns: int, shift: float = 0.0) -> list[np.ndarray]:
        """Return half of each step's damping across and down, at the places of `beyond`."""
        peak = _DAMPING * self.fastest * self.dt / self.spacing / 2
        layers = zip(self.beyond(columns, shift), (_SIDE_LAYER, _LEVEL_LAYER), strict=True)
        shares = [np.clip((steps - _CLEAR) / (layer - _CLEAR), 0, 1) for steps, layer in layers]
        return [(peak * share**2).astype(np.float32) for share in shares]


def make_domain(
    earth: VelocityGrid,
    shots: list[Shot],
    corner: float,
    interval: float,
    *,
    headroom: float,
    margin: float,
    free_surface: bool,
) -> Domain:
    """Lay out a grid down to the earth's bottom, for a band up to `corner` Hz.

    The records have samples `interval` s apart. The velocity may grow by the factor `headroom`.
    Each window reaches `margin` m beyond its stations.
    """
    spacing = spacing_for(earth, corner)
    ends = [np.append(shot.receiver_x, shot.x) for shot in shots]
    depths = np.concatenate([np.append(shot.receiver_z, shot.z) for shot in shots])
    beside = max(math.ceil(margin / spacing), HALO) + _SIDE_LAYER + HALO
    left = min(own.min() for own in ends)
    columns = math.ceil((max(own.max() for own in ends) - left) / spacing) + 2 * beside + 2
    width = math.ceil(max(np.ptp(own) for own in ends) / spacing) + 2 * beside + 3

    top = -SURFACE * spacing
    if not free_surface:
        # Eta fades towards a layer, and waves that run level must not feel that.
        clearance = HALO if earth.medium.isotropic else 3 * HALO
        top = depths.min() - (LANES + _LEVEL_LAYER + clearance) * spacing
    bottom = max(earth.z[-1], depths.max() + HALO * spacing)
    rows = LANES * math.ceil(((bottom - top) / spacing + _LEVEL_LAYER + LANES) / LANES)
    if columns * rows > MOST_POINTS:
        raise InputError(
            f"{corner:g} Hz in {earth.v.min():.0f} m/s needs a grid of {columns * rows:.3g} "
            "points; lower the frequency, or check the model's units"
        )

    widest = np.sqrt(1 + 2 * np.maximum(np.maximum(earth.medium.epsilon, earth.medium.delta), 0))
    fastest = headroom * float((earth.v * widest).max())
    substeps = math.ceil(interval * fastest / (_COURANT * spacing))
    dt = interval / substeps
    return Domain(
        x=left + spacing * (np.arange(columns) - beside),
        z=top + spacing * np.arange(rows),
        spacing=spacing,
        dt=dt,
        substeps=substeps,
        fastest=_COURANT * spacing / dt,
        margin=beside,
        width=width,
        free_surface=free_surface,
    )
