"""The finite-difference grid: its steps, its absorbing edges, and each shot's window on it."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from macrovel import InputError
from macrovel.data import Medium, Shot, Survey, VelocityGrid
from macrovel_acoustic.options import AcousticOptions
from macrovel_acoustic.wavelets import HIGHEST, lead_of

ORDER = 8
HALO = ORDER // 2

_POINTS_PER_WAVELENGTH = 3.5
# The eighth-order scheme is stable up to v dt / h = 0.555.
_COURANT = 0.5
_STEPS_PER_PERIOD = 20
_OVERSAMPLING = 3
# A wave that crosses an edge and returns is weakened by the exponential of this.
_ABSORPTION = 5.0
MOST_POINTS = 40_000_000
# Acoustic waves grow without bound where eta is negative. Tomography cannot tell this from zero.
_LEAST_ETA = -0.02


@dataclass(frozen=True, eq=False)
class Mesh:
    """A square grid under a whole survey, of which each shot uses `width` columns.

    Attributes
    ----------
    x, z : array
        Positions in m, edges included.
    v : array ``[x, z]``
        The model, low-passed to the grid, m/s.
    edge : int
        The absorbing edges' width in points.
    substeps, lead : int
        Time steps to each sample, and samples before time zero.
    medium : Medium
        Epsilon and delta ``[x, z]``, with `v` then the vertical velocity.
    """

    x: np.ndarray
    z: np.ndarray
    v: np.ndarray
    spacing: float
    dt: float
    substeps: int
    lead: int
    edge: int
    width: int
    free_surface: bool
    medium: Medium = field(default_factory=Medium)

    def window(self, shot: Shot) -> slice:
        """Return the columns on which a shot is simulated."""
        left, right = _ends(shot)
        first = round(((left + right) / 2 - self.x[0]) / self.spacing - (self.width - 1) / 2)
        first = min(max(first, 0), self.x.size - self.width)
        return slice(first, first + self.width)

    def decay(self, v: np.ndarray) -> np.ndarray:
        """Return ``exp(-gamma dt)`` for a window; gamma grows quadratically into each edge."""
        across, down = (np.maximum(1 - np.arange(size) / self.edge, 0) ** 2 for size in v.shape)
        down = down[::-1] + (0 if self.free_surface else down)
        peak = 1.5 * _ABSORPTION * v / (self.edge * self.spacing)
        return np.exp(-self.dt * peak * ((across + across[::-1])[:, None] + down))


def _ends(shot: Shot) -> tuple[float, float]:
    return min(shot.x, shot.receiver_x.min()), max(shot.x, shot.receiver_x.max())


def grid_step(slowest: float, highest: float) -> float:
    """Return the step in m that carries `highest` Hz in the `slowest` velocity, m/s."""
    return float(f"{slowest / highest / _POINTS_PER_WAVELENGTH:.3g}")


def make_mesh(earth: VelocityGrid, survey: Survey, options: AcousticOptions) -> Mesh:
    """Choose a grid for the survey's wavelet. Beyond the model, its edges continue."""
    shortest = float(earth.v.min()) / (HIGHEST * survey.frequency)
    spacing = options.spacing or grid_step(earth.v.min(), HIGHEST * survey.frequency)
    if spacing > shortest / 2:
        raise InputError(
            f"acoustic.spacing = {spacing:g} m cannot carry a wavelength of {shortest:.3g} m"
        )
    ends = np.array([_ends(shot) for shot in survey.shots])
    deepest = max(max(shot.z, np.max(shot.receiver_z)) for shot in survey.shots)
    depth = max(float(earth.z[-1]), deepest)
    margin = 0.75 * depth if options.margin is None else options.margin
    left = min(ends.min(), max(earth.x[0], ends.min() - margin))
    right = max(ends.max(), min(earth.x[-1], ends.max() + margin))
    edge = math.ceil(options.absorbing * float(earth.v.mean()) / survey.frequency / spacing)
    pad = edge + HALO
    columns, rows = math.ceil((right - left) / spacing) + 1, math.ceil(depth / spacing) + 1
    if (points := (columns + 2 * pad) * (rows + 2 * pad)) > MOST_POINTS:
        raise InputError(
            f"{survey.frequency:g} Hz in {earth.v.min():.0f} m/s needs a grid of {points:.3g} "
            "points; lower the frequency, or check the model's units"
        )
    x = left + spacing * np.arange(-pad, columns + pad)
    z = spacing * np.arange(-HALO if survey.free_surface else -pad, rows + pad)
    squared = resampling(earth.x, x) @ earth.v**-2.0 @ resampling(earth.z, z).T
    v = np.clip(squared, (1.05 * earth.v.max()) ** -2.0, (0.95 * earth.v.min()) ** -2.0) ** -0.5
    medium = stable_medium(earth, x, z)
    fastest = float((v * np.sqrt(1 + 2 * np.maximum(medium.epsilon, 0))).max())
    longest = min(_COURANT * spacing / fastest, 1 / (_STEPS_PER_PERIOD * survey.frequency))
    substeps = math.ceil(survey.dt / longest)
    width = math.ceil((np.diff(ends).max() + 2 * margin) / spacing) + 2 * pad + 2
    return Mesh(
        x=x,
        z=z,
        v=np.ascontiguousarray(v),
        spacing=spacing,
        dt=survey.dt / substeps,
        substeps=substeps,
        lead=lead_of(survey),
        edge=edge,
        width=min(width, x.size),
        free_surface=survey.free_surface,
        medium=medium,
    )


def stable_medium(earth: VelocityGrid, x: np.ndarray, z: np.ndarray) -> Medium:
    """Return the earth's anisotropy ``[x, z]`` on these axes, with no negative eta."""
    if (given := earth.medium).isotropic:
        return Medium()
    if given.eta.min() < _LEAST_ETA:
        column, row = np.unravel_index(given.eta.argmin(), earth.v.shape)
        raise InputError(
            f"epsilon is less than delta at x = {earth.x[column]:g} m, z = {earth.z[row]:g} m "
            f"(eta = {given.eta.min():.3f}), where the acoustic VTI wave equation is unstable"
        )
    own = earth.medium_at(x[:, None], z)
    return Medium(np.maximum(own.epsilon, own.delta), own.delta)


def resampling(old: np.ndarray, new: np.ndarray, lobes: int = 2) -> sparse.csr_array:
    """A Lanczos filter from one axis to another, so that dipping interfaces have no staircase."""
    step = new[1] - new[0]
    over = _OVERSAMPLING * math.ceil(step / np.diff(old).mean())
    lags = np.arange(-lobes * over, lobes * over + 1) / over
    taps = np.sinc(lags) * np.sinc(lags / lobes)
    place = np.interp(new[:, None] + step * lags, old, np.arange(old.size))
    before = np.minimum(place.astype(np.int64), old.size - 2)
    weights = np.stack([1 - (place - before), place - before]) * taps / taps.sum()
    rows = np.broadcast_to(np.arange(new.size)[:, None], weights.shape)
    where = (rows.ravel(), np.stack([before, before + 1]).ravel())
    return sparse.csr_array((weights.ravel(), where), (new.size, old.size))
