"""The staggered grid, whose rows widen with the wavelength, and its coefficients.

Normal stresses lie on the nodes. The horizontal velocity lies half a column to their right, the
vertical one half a row below them, and the shear stress at both.

Above the ground, density and stiffness fade together within two rows. The traction then vanishes on
any relief, with no staircase, while the motion goes on smoothly for the long stencils to read.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit
from scipy.stats import norm

from macrovel import InputError
from macrovel.data import Shot, Survey
from macrovel_acoustic.mesh import MOST_POINTS
from macrovel_acoustic.wavelets import HIGHEST
from macrovel_elastic.options import ElasticOptions
from macrovel_elastic.rock import Rock

STENCIL = (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)
"""The weights of the staggered derivative of the eighth order."""

# A row may be this share thicker than the last, or the change would reflect.
_GROWTH = 0.08
# The rock fades over this share of a row, down to this share of itself.
_FADING, _AIR = 0.3, 1e-4
# In rows: the depth and the width of the swelling that makes up for that.
_SWELLING_DEPTH, _SWELLING_WIDTH = 1.0, 0.5
# The fading lets the shortest waves run so many times faster down a column.
_QUICKENED = 2.0
# Each coefficient is the mean of its cell, from so many points down it.
_SUBSAMPLES = 4
_STABLE_SHARE = 0.92
# The time steps' dispersion is then 0.3 % at the top of the band.
_STEPS_PER_PERIOD = 60
# A wave that crosses an edge and returns is weakened by exp(-_ABSORPTION).
_ABSORPTION = 6.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """A grid under a whole survey. A shot has `width` columns, of which `before` precede it.

    Attributes
    ----------
    x, z : array
        The nodes' positions, m.
    margin, edge : float
        The rock beside a shot's spread, and the width of the absorbing edge beyond it, m.
    coefficients : dict of arrays ``[x, z]``
        Those of `macrovel_elastic.stepping`, with the time step in them.
    down : array
        What the absorbing edges leave of a wave in one step, in each row.
    fastest : float
        The greatest velocity, m/s.
    """

    x: np.ndarray
    z: np.ndarray
    dt: float
    substeps: int
    before: int
    width: int
    margin: float
    edge: float
    coefficients: dict[str, np.ndarray]
    down: np.ndarray
    fastest: float

    @property
    def spacing(self) -> float:
        """Between columns, m."""
        return float(self.x[1] - self.x[0])

    def across(self, shot: Shot, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the like of `down` for a shot's columns from `first`, and those that it needs."""
        x, stations = self.x[first : first + self.width], np.append(shot.receiver_x, shot.x)
        inside = np.maximum(stations.min() - x, x - stations.max()) - self.margin
        return _decay(inside, self.edge, self.fastest * self.dt), np.flatnonzero(inside < self.edge)

    def row(self, z: np.ndarray) -> np.ndarray:
        """Return depths as fractional rows of the nodes."""
        return np.interp(z, self.z, np.arange(self.z.size))


def make_mesh(rock: Rock, survey: Survey, options: ElasticOptions) -> Mesh:
    """Choose the grid and the time step, and average the rock onto the grid."""
    slowest = float(rock.slowest.min())
    spacing = slowest / (HIGHEST * survey.frequency) / options.points
    edge = options.absorbing * float(rock.earth.v.mean()) / survey.frequency
    offsets = np.concatenate([[0.0], *(shot.receiver_x - shot.x for shot in survey.shots)])
    before = math.ceil((edge + options.margin - offsets.min()) / spacing) + len(STENCIL)
    after = math.ceil((edge + options.margin + offsets.max()) / spacing) + len(STENCIL)
    places = [shot.x for shot in survey.shots]
    columns = math.ceil(np.ptp(places) / spacing) + before + after + 1
    z = _rows(rock, survey, spacing / slowest, options.refinement, edge)
    if columns * z.size > MOST_POINTS / 4:
        raise InputError(
            f"{survey.frequency:g} Hz in {slowest:.0f} m/s needs a grid of {columns * z.size:.3g} "
            "points; lower the frequency, or check the model's units"
        )
    x = min(places) + spacing * (np.arange(columns) - before)
    velocity = rock.sampled(rock.earth.v * (1 + rock.loss), x[:, None], z)
    dt = min(_stable_step(rock, survey, x, z, velocity), 1 / (_STEPS_PER_PERIOD * survey.frequency))
    substeps = math.ceil(survey.dt / dt)
    dt = survey.dt / substeps

    down = _decay(z - (z[-1] - edge), edge, float(velocity[:, -1].mean()) * dt)
    if not survey.free_surface:
        down *= _decay(z[0] + edge - z, edge, float(velocity[:, 0].mean()) * dt)
    coefficients = _coefficients(rock, survey, x, z, dt)
    return Mesh(
        x=x,
        z=z,
        dt=dt,
        substeps=substeps,
        before=before,
        width=before + after,
        margin=options.margin,
        edge=edge,
        coefficients=coefficients,
        down=down,
        fastest=float(velocity.max()),
    )


def _decay(inside: np.ndarray, edge: float, stride: float) -> np.ndarray:
    """Return what one step leaves of a wave so far `inside` an `edge`, as it runs `stride` m."""
    return np.exp(-1.5 * _ABSORPTION * stride / edge * np.clip(inside / edge, 0, 1) ** 2)


def _rows(
    rock: Rock, survey: Survey, step_time: float, refinement: float, edge: float
) -> np.ndarray:
    """Return the rows' depths. The slowest wave at a depth crosses its row in `step_time` s."""
    earth, ground = rock.earth, rock.ground(rock.earth.x)
    fluid = rock.shear == 0
    boundary = np.append((fluid[:, 1:] != fluid[:, :-1]).any(axis=0), False)
    if survey.free_surface:
        reach = earth.spacing[1]
        boundary |= (earth.z > ground.min() - reach) & (earth.z < ground.max() + reach)
    slowest = rock.slowest.min(axis=0)
    wanted = step_time * np.where(boundary, slowest.min() / refinement, slowest)
    steps = (wanted + _GROWTH * np.abs(earth.z[:, None] - earth.z)).min(axis=1)
    top = ground.min() - (2 * len(STENCIL) * steps.min() if survey.free_surface else edge)
    deepest = max(max(shot.z, np.max(shot.receiver_z)) for shot in survey.shots)
    z = [top]
    while z[-1] < max(earth.z[-1], deepest) + edge:
        z.append(z[-1] + np.interp(z[-1], earth.z, steps))
    return np.array(z)


def _stable_step(
    rock: Rock, survey: Survey, x: np.ndarray, z: np.ndarray, velocity: np.ndarray
) -> float:
    """Return the longest time step in s with which no part of the grid grows."""
    thickness = np.gradient(z)
    faded = survey.free_surface * (z < rock.ground(x)[:, None] + 2 * thickness)
    rate = velocity * np.hypot(1 / (x[1] - x[0]), np.where(faded, _QUICKENED, 1) / thickness)
    return _STABLE_SHARE / float(np.abs(STENCIL).sum() * rate.max())


def _coefficients(
    rock: Rock, survey: Survey, x: np.ndarray, z: np.ndarray, dt: float
) -> dict[str, np.ndarray]:
    """Average each cell as Backus does thin beds, but for the anisotropy that they bring."""
    thickness, half = np.gradient(z), (x[1] - x[0]) / 2
    lower = z + np.diff(z, append=2 * z[-1] - z[-2]) / 2
    shares = (np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5

    def mean(values: np.ndarray, x: np.ndarray, z: np.ndarray, power: int = 1) -> np.ndarray:
        parts = [rock.sampled(values, x[:, None], z + share * thickness) for share in shares]
        with np.errstate(divide="ignore"):  # a cell that is partly water has no rigidity
            return np.mean(np.power(parts, power), axis=0) ** power

    def solid(x: np.ndarray, z: np.ndarray) -> np.ndarray | float:
        if not survey.free_surface:
            return 1.0
        return _solid_share((z - rock.ground(x)[:, None]) / thickness)

    # A standard linear solid is stiffer by 1 / Q at once than it is at the peak frequency.
    modulus = rock.density * rock.earth.v**2 * (1 + rock.loss)
    rigidity = rock.density * rock.shear**2 * (1 + rock.shear_loss)
    stiffness = dt * solid(x, z) * mean(modulus, x, z, -1)
    loss, shear_loss = mean(rock.loss, x, z), mean(rock.shear_loss, x, z)
    coefficients = {
        "lightness_x": dt / (solid(x + half, z) * mean(rock.density, x + half, z)),
        "lightness_z": dt / (solid(x, lower) * mean(rock.density, x, lower)),
        "modulus": stiffness,
        "rigidity": stiffness * mean(rigidity / modulus, x, z),
        "rigidity_xz": dt * solid(x + half, lower) * mean(rigidity, x + half, lower, -1),
        "relaxing": 2 * loss / (1 + loss),
        "shear_relaxing": 2 * shear_loss / (1 + shear_loss),
    }
    fluid = coefficients["rigidity_xz"] == 0
    if fluid.any() and not fluid.all():
        # Water slips over its floor. A long stencil across that would hang it on weak springs.
        near = maximum_filter1d(1.0 * fluid, 4 * len(STENCIL) - 1, axis=1)
        smooth = uniform_filter1d(uniform_filter1d(near, 3, axis=1), 5, axis=1)
        coefficients["long_share"] = 1 - smooth
    return coefficients


def _solid_share(depth: np.ndarray) -> np.ndarray:
    """Return the factor of density and stiffness at a `depth` below the ground, in rows.

    It has the mass and the first moment of a step at the ground: the fading is lowered a little,
    and the mass that this takes is put just below it. Surface waves are else too fast.
    """
    variance = (np.pi * _FADING) ** 2 / 3
    lowered = _SWELLING_DEPTH - math.sqrt(_SWELLING_DEPTH**2 - variance)
    swelling = norm.pdf(depth, _SWELLING_DEPTH, _SWELLING_WIDTH)
    return _AIR + expit((depth - lowered) / _FADING) + lowered * swelling
