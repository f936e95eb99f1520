"""Normal rays: from wavefront picks down to reflectors, and from reflectors up to picks."""

from dataclasses import replace

import numpy as np
from macrovel.kinematics import Rays, RayState, ray_coverage
from macrovel.kinematics.reflections.emergence import Emergence
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from macrovel.kinematics.wavefronts.picks import WavefrontPicks
from macrovel.kinematics.wavefronts.sources import BLOCK, found_sources
from numpy.typing import ArrayLike

from macrovel.data import Inversion, Reflectors
from macrovel.models import SplineModel

_SURFACE_ITERATIONS = 12


def normal_rays(model: SplineModel, picks: WavefrontPicks) -> Rays:
    """Trace each pick's ray down to its reflection point, for its one-way time.

    Parameters
    ----------
    model : SplineModel
    picks : WavefrontPicks

    Returns
    -------
    Rays
        One for each pick. Its end is the pick's reflection point.
    """
    start = Emergence(model, picks.x, picks.p)
    return Rays(model, picks.x, start.depth, start.angle, picks.one_way_time)


def with_normal_rays(result: Inversion, picks: WavefrontPicks) -> Inversion:
    """Add the reflector elements, sources, ray coverage and counts of failed rays to a result.

    Parameters
    ----------
    result : Inversion
        That of a wavefront method.
    picks : WavefrontPicks
        The picks that it inverted.

    Returns
    -------
    Inversion

    Examples
    --------
    >>> from macrovel.kinematics import WavefrontPicks, with_normal_rays
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> picks = WavefrontPicks(x=[2000], t0=1, p=0, m_nip=5e-7)
    >>> with_normal_rays(macrovel.data.Inversion(model=uniform), picks).reflectors.z.round()
    array([1000.])
    """
    model, passive = result.model, picks.of_kind("passive")
    if BLOCK in model.blocks:
        sources, shift = found_sources(model, picks[passive])
        t0 = picks.t0.copy()
        t0[passive] += shift
        model, picks, result = model.base, replace(picks, t0=t0), replace(result, sources=sources)
    rays = normal_rays(model, picks)
    x, z, angle = np.where(rays.ok, rays.end[:, :3].T, np.nan)
    return replace(
        result,
        reflectors=Reflectors(x, z, np.where(picks.of_kind("reflection"), -angle, np.nan)),
        coverage=ray_coverage(model, rays),
        figures=result.figures | rays.count_statuses(),
    )


def rays_to_surface(
    model: SplineModel, x: np.ndarray, z: np.ndarray, angle: np.ndarray, time: np.ndarray
) -> tuple[Rays, np.ndarray, np.ndarray]:
    """Trace rays up to the surface, from a guess of their times in s that also sets their steps.

    Parameters
    ----------
    model : SplineModel
    x, z : array
        Where each ray starts, m.
    angle : array
        Its direction in radians from straight down, so that pi is straight up.
    time : array
        A guess of its time to the surface, s.

    Returns
    -------
    rays : Rays
    time : array
        The time of each ray, s.
    arrived : array of bool
        True for each ray that reached the surface.
    """
    steps = Rays.count_steps(model, time)
    lost = ~np.isfinite(x + z + angle)
    for _ in range(_SURFACE_ITERATIONS):
        rays = Rays(model, x, z, angle, time, steps=steps)
        end_x, end_z = rays.end[:, :2].T
        below = end_z - model.surface.depth(end_x)
        arrived = rays.ok & (np.abs(below) < 1e-6)
        # A ray that stopped above the surface only ran too long.
        over = ~rays.ok & (below < 0)
        pending = ~arrived & ~lost & (rays.ok | over)
        if not pending.any():
            break
        across, down = rays.rates[:, :2].T
        newton = time - below / (down - model.surface.depth(end_x, 1) * across)
        time = np.where(
            pending, np.where(over, 0.85 * time, np.clip(newton, time / 2, 2 * time)), time
        )
    return rays, time, arrived


def shoot_wavefronts(
    model: SplineModel, x: ArrayLike, z: ArrayLike, dip: ArrayLike
) -> WavefrontPicks:
    """Return the exact picks of reflector elements, by shooting their normal rays up.

    Parameters
    ----------
    model : SplineModel
    x, z : array
        Where the elements lie, m.
    dip : array
        In radians, positive where depth grows with x.

    Returns
    -------
    WavefrontPicks
        An element whose ray does not reach the surface gives no pick.

    Examples
    --------
    >>> from macrovel.kinematics import shoot_wavefronts
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 3000), 1500, (500, 250))
    >>> shoot_wavefronts(uniform, [1500.0], [1000.0], [0.0]).t0.round(3)
    array([1.])
    """
    x, z, dip = (np.array(part, dtype=float).ravel() for part in np.broadcast_arrays(x, z, dip))
    guess = (z - model.surface.depth(x)) / model.velocity(x, z / 2) / np.cos(dip)
    rays, time, arrived = rays_to_surface(model, x, z, np.pi - dip, guess)
    end = rays.end[arrived]
    surface = end[:, RayState.X]
    curvature = end[:, RayState.P2] / end[:, RayState.Q2]
    p, m_nip = SurfaceWaves(model, surface, end[:, RayState.ANGLE], curvature).measured
    picks = WavefrontPicks(x=surface, t0=2 * time[arrived], p=p, m_nip=m_nip)
    return picks[np.isfinite(Emergence(model, surface, p).angle)]
