"""Normal rays: from wavefront picks down to reflectors, and from reflectors up to picks."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data import Inversion, Reflectors, WavefrontPicks
from macrovel.kinematics.coverage import ray_coverage
from macrovel.kinematics.rays import Rays, RayState, RayStatus
from macrovel.kinematics.surface import Emergence
from macrovel.models import SplineModel


def normal_rays(model: SplineModel, picks: WavefrontPicks) -> Rays:
    """Trace each pick's ray down to its reflection point, for its one-way time."""
    return Rays(model, picks.x, 0.0, Emergence(model, picks.x, picks.p).angle, picks.one_way_time)


def with_normal_rays(result: Inversion, picks: WavefrontPicks) -> Inversion:
    """Add the reflector elements, ray coverage and counts of failed rays to a result."""
    if not isinstance(result.model, SplineModel):
        raise TypeError("rays need a SplineModel")
    rays = normal_rays(result.model, picks)
    x, z, angle = np.where(rays.ok, rays.end[:, :3].T, np.nan)
    counts = {
        f"rays_{status.name.lower()}": int(sum(rays.status == status)) for status in RayStatus
    }
    return replace(
        result,
        reflectors=Reflectors(x, z, np.where(picks.of_kind("reflection"), -angle, np.nan)),
        coverage=ray_coverage(result.model, rays),
        figures=result.figures | counts,
    )


def rays_to_surface(
    model: SplineModel, x: np.ndarray, z: np.ndarray, angle: np.ndarray
) -> tuple[Rays, np.ndarray, np.ndarray]:
    """Trace rays up to z = 0. Return them, their times in s, and which of them arrived."""
    time = 0.5 * z / model.velocity(x, z)
    steps = 2 * Rays.count_steps(model, 4 * time)
    reached = np.zeros_like(time)
    for _ in range(25):
        rays = Rays(model, x, z, angle, time, steps=steps)
        end_x, end_z, end_angle = rays.end[:, :3].T
        arrived = rays.ok & (np.abs(end_z) < 1e-6)
        if arrived.all():
            break
        reached = np.where(rays.ok, time, reached)
        # Newton's step on the time; after a ray that failed, halfway back to one that did not.
        newton = time - end_z / (model.velocity(end_x, end_z) * np.cos(end_angle))
        moved = np.where(rays.ok, np.minimum(newton, 2 * time), (time + reached) / 2)
        time = np.where(arrived, time, moved)
    return rays, time, arrived


def shoot_wavefronts(
    model: SplineModel, x: ArrayLike, z: ArrayLike, dip: ArrayLike
) -> WavefrontPicks:
    """Return the exact picks of reflector elements, by shooting their normal rays up.

    Elements lie at (`x`, `z`) in m; `dip` is in radians, positive where depth grows with x.
    Those whose ray does not reach the surface give no pick.
    """
    x, z, dip = (np.array(part, dtype=float).ravel() for part in np.broadcast_arrays(x, z, dip))
    rays, time, arrived = rays_to_surface(model, x, z, np.pi - dip)
    end = rays.end[arrived]
    surface = end[:, RayState.X]
    p = np.sin(end[:, RayState.ANGLE]) / model.velocity(surface, 0.0)
    flat = Emergence(model, surface, p)
    m_nip = (end[:, RayState.P2] / end[:, RayState.Q2] - flat.curvature) / flat.curvature_by_m
    picks = WavefrontPicks(x=surface, t0=2 * time[arrived], p=p, m_nip=m_nip)
    return picks[np.isfinite(flat.angle)]
