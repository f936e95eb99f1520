"""From map coordinates to positions along a straight line."""

from dataclasses import dataclass

import numpy as np

from macrovel import InputError
from macrovel.data import MapFrame
from macrovel.hooks import Context

# Sideways scatter of the stations, as a share of the largest offset.
_CROOKED, _THREE_DIMENSIONAL = 0.02, 0.15
_NORTH_SOUTH = 1e-4


@dataclass(frozen=True, eq=False)
class Geometry:
    """Source and receiver positions along the line in m, and where it lies on the map.

    `shot_x` is given where the traces of one shot differ in `source_x`. The stations lie
    `source_y` and `receiver_y` to the left of the line.
    """

    source_x: np.ndarray
    receiver_x: np.ndarray
    frame: MapFrame
    passive: bool = False
    shot_x: np.ndarray | None = None
    source_y: np.ndarray | float = 0.0
    receiver_y: np.ndarray | float = 0.0


def _distinct(points: np.ndarray) -> np.ndarray:
    places = np.unique(points[:, 0] + 1j * points[:, 1])
    return np.column_stack([places.real, places.imag])


def _side_by_side(points: np.ndarray, axes: np.ndarray, reach: float) -> bool:
    """Whether stations that follow each other along the line mostly lie on different lines."""
    places = _distinct(points) @ axes
    if len(places) < 8:
        return False
    along, across = np.median(np.abs(np.diff(places[np.argsort(places[:, 0])], axis=0)), axis=0)
    return bool(across > max(1.5 * along, 0.005 * reach))


def project(
    sources: np.ndarray,
    receivers: np.ndarray,
    name: str,
    context: Context,
    *,
    reach: float | None = None,
) -> Geometry:
    """Fit a line to ``[trace, (east, north)]`` in m. For midpoints, `reach` is the offset."""
    stations = _distinct(np.concatenate([sources, receivers]))
    if np.ptp(stations[:, 1]) == 0:
        return Geometry(sources[:, 0], receivers[:, 0], MapFrame((0.0, float(stations[0, 1]))))
    centre = stations.mean(axis=0)
    direction = np.linalg.eigh(np.cov((stations - centre).T, bias=True))[1][:, 1]
    direction *= np.sign(direction[1 if abs(direction[0]) < _NORTH_SOUTH else 0])
    axes = np.column_stack([direction, [-direction[1], direction[0]]])
    along, across = ((stations - centre) @ axes).T
    distance = np.hypot(*(receivers - sources).T)
    sideways, scale = float(across.std()), reach or float(distance.max()) or float(np.ptp(along))
    middle = sources[np.argsort(sources @ direction)[len(sources) // 2]]
    spread = receivers[(sources == middle).all(axis=1)]
    # Midpoints scatter about a crooked line, and so are not judged one by one.
    lines = () if reach else (sources, spread)
    if sideways > _THREE_DIMENSIONAL * scale or any(
        _side_by_side(own, axes, scale) for own in lines
    ):
        raise InputError(
            f"{name}: not a 2-D line: the stations scatter {sideways:.0f} m RMS about the best "
            "straight line. It is a 3-D survey, or too crooked"
        )
    if sideways > _CROOKED * scale:
        context.warn(
            f"{name}: the line is crooked, {sideways:.0f} m RMS about a straight one.",
            harmless=True,
        )
    origin = centre + along.min() * direction
    context.assume(
        f"{name}: x is the distance from ({origin[0]:.1f}, {origin[1]:.1f}) m along the fitted "
        f"line, at an azimuth of {np.degrees(np.arctan2(*direction)):.1f} degrees."
    )
    midpoint = ((sources + receivers) / 2 - origin) @ direction
    # Moveout follows the true distance, which projection would shorten.
    half = np.copysign(distance, (receivers - sources) @ direction) / 2
    frame = MapFrame(tuple(origin.tolist()), tuple(direction.tolist()))
    (shot_x, source_y), receiver_y = (
        ((sources - origin) @ axes).T,
        (receivers - origin) @ axes[:, 1],
    )
    return Geometry(midpoint - half, midpoint + half, frame, False, shot_x, source_y, receiver_y)
