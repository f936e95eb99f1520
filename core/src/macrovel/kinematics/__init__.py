"""Rays, with the derivatives of the discrete scheme."""

from macrovel.kinematics.coverage import path_coverage, ray_coverage
from macrovel.kinematics.eikonal import Traveltimes
from macrovel.kinematics.pairs import RayPairs, with_ray_pairs
from macrovel.kinematics.rays import Rays, RayState, RayStatus
from macrovel.kinematics.rows import add_rows
from macrovel.kinematics.sources import with_sources
from macrovel.kinematics.surface import Emergence
from macrovel.kinematics.wavefronts import (
    normal_rays,
    rays_to_surface,
    shoot_wavefronts,
    with_normal_rays,
)

__all__ = [
    "Emergence",
    "RayPairs",
    "RayState",
    "RayStatus",
    "Rays",
    "Traveltimes",
    "add_rows",
    "normal_rays",
    "path_coverage",
    "ray_coverage",
    "rays_to_surface",
    "shoot_wavefronts",
    "with_normal_rays",
    "with_ray_pairs",
    "with_sources",
]
