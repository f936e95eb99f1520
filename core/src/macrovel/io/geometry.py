"""From trace headers to positions along a straight line."""

from dataclasses import dataclass, replace

import numpy as np

from macrovel.context import Context
from macrovel.data import MapFrame
from macrovel.errors import InputError
from macrovel.io.traces import apply_scalar

_ANGULAR_UNITS = (2, 3, 4)
# Sideways scatter of the stations, as a share of the largest offset.
_CROOKED, _THREE_DIMENSIONAL = 0.02, 0.15


@dataclass(frozen=True, eq=False)
class Geometry:
    """Source and receiver positions along the line in m, and where it lies on the map."""

    source_x: np.ndarray
    receiver_x: np.ndarray
    frame: MapFrame
    passive: bool = False


def read_geometry(headers: np.ndarray, unit: float, name: str, context: Context) -> Geometry:
    """Return the geometry of traces whose lengths are in `unit` m, or say why there is none."""
    words = ("source_x", "source_y", "receiver_x", "receiver_y")
    stored = np.stack([headers[word].astype(np.float64) for word in words], axis=1)
    if not stored.any():
        raise InputError(f"{name}: no geometry: the source and receiver coordinates are all zero")
    if _is_passive(stored, headers):
        context.warn(
            f"{name}: no source has a position, so each record is taken as a passive event."
        )
        places = unit * apply_scalar(stored[:, 2:], headers["coordinate_scalar"][:, None])
        return replace(_project(places, places, name, context), passive=True)
    for word, station in (("source", stored[:, :2]), ("receiver", stored[:, 2:])):
        if not station.any() and not _distances_match(stored, headers["offset"]):
            raise InputError(f"{name}: no geometry: the {word} coordinates are all zero")
    coordinates = unit * _scaled(stored, headers, name, context)
    return _project(coordinates[:, :2], coordinates[:, 2:], name, context)


def _is_passive(stored: np.ndarray, headers: np.ndarray) -> bool:
    """Whether the traces are records at many receivers, with no source position or offset."""
    if stored[:, :2].any() or headers["offset"].any():
        return False
    traces = np.unique(np.column_stack([headers["shot"], stored[:, 2:]]), axis=0)
    return len(traces) > 0.9 * len(stored) > 5 * np.unique(headers["shot"]).size


def _distance(coordinates: np.ndarray) -> np.ndarray:
    return np.hypot(*(coordinates[:, 2:] - coordinates[:, :2]).T)


def _distances_match(stored: np.ndarray, offset: np.ndarray) -> bool:
    """Whether the coordinates give the offset header, to within some common factor."""
    usable = offset != 0
    if not usable.any():
        return len(np.unique(stored, axis=0)) == len(stored)
    ratio = _distance(stored)[usable] / np.abs(offset[usable].astype(np.float64))
    return bool(np.percentile(ratio, 90) < 1.2 * np.percentile(ratio, 10))


def _scaled(stored: np.ndarray, headers: np.ndarray, name: str, context: Context) -> np.ndarray:
    """Apply the coordinate scalars, overruling those that the offset header contradicts."""
    scalars, offset = headers["coordinate_scalar"], np.abs(headers["offset"].astype(np.float64))
    coordinates = apply_scalar(stored, scalars[:, None])
    usable = (offset > 0) & (_distance(stored) > 0)
    angular = np.isin(headers["coordinate_units"], _ANGULAR_UNITS).any()
    wrong, agrees = [], bool(usable.any())
    for scalar in np.unique(scalars[usable]):
        group = scalars == scalar
        ratio = float(np.median(offset[group & usable] / _distance(coordinates)[group & usable]))
        power = 10.0 ** round(np.log10(ratio))
        if abs(ratio / power - 1) > 0.1:
            agrees = False
            context.warn(
                f"{name}: the offset header is {ratio:.3g} times the distance between the "
                "coordinates. The coordinates are used; check their scalar and units."
            )
        elif power != 1:
            coordinates[group] *= power
            wrong.append(str(scalar))
    if wrong:
        context.warn(
            f"{name}: the coordinate scalar ({', '.join(wrong)}) is wrong: it contradicts the "
            "offset header. The coordinates were scaled to agree with the offsets."
        )
    if angular and not agrees:
        raise InputError(f"{name}: the coordinates are angles; project them to metres first")
    if angular:
        context.warn(
            f"{name}: the headers call the coordinates angles, but they agree with the offsets "
            "and are taken as lengths."
        )
    if not usable.any() and _distance(stored).any():
        context.assume(f"{name}: the coordinate scalar is trusted; no offset header checks it.")
    return coordinates


def _project(sources: np.ndarray, receivers: np.ndarray, name: str, context: Context) -> Geometry:
    stations = np.unique(np.concatenate([sources, receivers]), axis=0)
    if np.ptp(stations[:, 1]) == 0:
        return Geometry(sources[:, 0], receivers[:, 0], MapFrame((0.0, float(stations[0, 1]))))
    centre = stations.mean(axis=0)
    direction = np.linalg.eigh(np.cov((stations - centre).T, bias=True))[1][:, 1]
    north_south = abs(direction[0]) < 1e-6
    direction *= np.sign(direction[1 if north_south else 0])
    sideways = float(np.std((stations - centre) @ [-direction[1], direction[0]]))
    reach = float(np.hypot(*(receivers - sources).T).max())
    along = (stations - centre) @ direction
    if sideways > _THREE_DIMENSIONAL * (reach or np.ptp(along)):
        raise InputError(
            f"{name}: not a 2-D line: the stations scatter {sideways:.0f} m RMS about the best "
            "straight line. It is a 3-D survey, or too crooked"
        )
    if sideways > _CROOKED * (reach or np.ptp(along)):
        context.warn(f"{name}: the line is crooked, {sideways:.0f} m RMS about a straight one.")
    origin = centre + along.min() * direction
    context.assume(
        f"{name}: x is the distance from ({origin[0]:.1f}, {origin[1]:.1f}) m along the fitted "
        f"line, at an azimuth of {np.degrees(np.arctan2(*direction)):.1f} degrees."
    )
    midpoint = ((sources + receivers) / 2 - origin) @ direction
    # Moveout follows the true distance, which projection would shorten.
    half = np.copysign(np.hypot(*(receivers - sources).T), (receivers - sources) @ direction) / 2
    frame = MapFrame(tuple(origin.tolist()), tuple(direction.tolist()))
    return Geometry(midpoint - half, midpoint + half, frame)
