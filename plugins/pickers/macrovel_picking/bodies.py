"""How far picks near a fast body, or beneath it, can be believed."""

import numpy as np

from macrovel.data import VelocityGrid

# In wavelengths of the image. Nearer to a body, picks are its own reflections, whose phase turns at
# the critical angle, which passes for moveout. A ray feels the body within its Fresnel zone.
OWN_REFLECTION, _FRESNEL_ZONE = 0.75, 2.0
# Picks whose rays feel a body scatter 2 to 6 times as much as others do. They share their errors
# too, which come from its outline and from its multiples.
_THROUGH = 0.15
_RAY_POINTS = 32


def straight_rays(
    stations: np.ndarray, ground: np.ndarray, x: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Return ``[(x, z), pick, leg, point]`` from ``stations[pick, leg]`` to each pick's point."""
    starts = np.stack([stations, ground])[..., None]
    ends = np.stack([x, z])[..., None, None]
    return starts + np.linspace(0, 1, _RAY_POINTS) * (ends - starts)


def weights_near_bodies(away: VelocityGrid, rays: np.ndarray, wavelength: float) -> np.ndarray:
    """Return each pick's weight, from its `straight_rays` and how far `away` the bodies are, m."""
    distance = away(*np.nan_to_num(rays))
    weights = np.where(distance.min(axis=(1, 2)) < _FRESNEL_ZONE * wavelength, _THROUGH, 1.0)
    placed = np.isfinite(rays).all(axis=(0, 2, 3))
    return weights * (placed & (distance[:, 0, -1] > OWN_REFLECTION * wavelength))
