"""Rays and traveltime maps, with the derivatives of the discrete schemes."""

from macrovel_kinematics.coverage import path_coverage, ray_coverage
from macrovel_kinematics.eikonal import Traveltimes
from macrovel_kinematics.rays import Rays, RayState, RayStatus
from macrovel_kinematics.rows import add_rows

__all__ = [
    "RayState",
    "RayStatus",
    "Rays",
    "Traveltimes",
    "add_rows",
    "path_coverage",
    "ray_coverage",
]
