"""From trace headers to the coordinates of sources and receivers."""

from dataclasses import replace

import numpy as np

from macrovel import InputError
from macrovel.data import MapFrame
from macrovel.hooks import Context, InputOptions
from macrovel_reading.headers import apply_scalar
from macrovel_reading.projection import Geometry, project
from macrovel_reading.strays import without_strays

WORDS = ("source_x", "source_y", "receiver_x", "receiver_y")

_ANGULAR_UNITS = (2, 3, 4)
# The largest offset over the record's length, m/s, lies between these on any useful line.
_SPEEDS = (2.0, 6500.0)
# A header's rule holds for a line if it does for this share of the traces; the rest may be faulty.
_NEARLY_ALL = 0.9
# A passive record has more receivers than this. With fewer, the source's words are just missing.
_FEWEST_PASSIVE_RECEIVERS = 5
# Offsets agree with coordinates if their ratio keeps within this factor, as on a crooked line.
_STEADY_RATIO = 1.2
# A wrong scalar gives a power of ten to within this share. Feet for metres give none.
_NEAR_POWER = 0.1
# A trace is misplaced if it misses its offset word by this share of a usual offset, or lies so
# many usual offsets from its source.
_MISPLACED, _WILD = 0.1, 20
# If a larger share of the traces is misplaced, it is the offset word that is wrong.
_MOST_MISPLACED = 0.3
_WAYS_OUT = "--header, --geometry or --cmp-spacing can supply it"


def read_geometry(
    headers: np.ndarray,
    unit: float,
    duration: float,
    options: InputOptions,
    name: str,
    context: Context,
    *,
    active: bool = False,
) -> tuple[Geometry, np.ndarray]:
    """Return the geometry of the traces that have one, and True for each of them.

    The headers' lengths are in `unit` m, and the record is `duration` s long. With `active`,
    the files state where the sources are, even if that is at zero.
    """
    stored = np.stack([headers[word].astype(np.float64) for word in WORDS], axis=1)
    offset, everyone = headers["offset"].astype(np.float64), np.ones(len(headers), bool)
    scalars = headers["coordinate_scalar"]
    if not (np.isfinite(stored).all() and np.isfinite(offset).all()):
        raise InputError(f"{name}: the coordinates are not all numbers; check --header")
    if options.coordinate_scalar is not None:
        scalars = np.full(len(headers), options.coordinate_scalar)
    if options.cmp_spacing is not None:
        return _from_numbers(
            headers["cmp"], unit * offset, unit * options.cmp_spacing, name, context
        ), everyone
    stacked = not (offset.any() or stored[:, 2:].any())
    central = stacked or not stored.any() or (offset.any() and not _distance(stored).any())
    angular = _are_angles(headers)
    located = stored.any() or headers["cmp_x"].any() or headers["cmp_y"].any()
    passive = not active and _is_passive(stored, headers)
    unchecked = options.coordinate_scalar is None and (central or passive)
    if angular and located and unchecked:
        raise InputError(
            f"{name}: the coordinates are angles; project them, and give them by --geometry, or "
            "use --cmp-spacing. If they are lengths, say so with --coordinate-scalar"
        )
    if central:
        geometry = _from_midpoints(headers, stored, scalars, unit, name, context)
        how = f"{name}: the stations are placed by the midpoint's coordinates and the offset."
        if options.coordinate_scalar is None:
            context.warn(
                f"{how} Nothing checks the coordinate scalar; --coordinate-scalar or "
                "--cmp-spacing settles it."
            )
        else:
            context.assume(how)
        return geometry, everyone
    if passive:
        context.warn(
            f"{name}: no source has a position, so each record is taken as a passive event.",
            harmless=True,
        )
        places = unit * apply_scalar(stored[:, 2:], scalars[:, None])
        return replace(project(places, places, name, context), passive=True), everyone
    for word, station in (("source", stored[:, :2]), ("receiver", stored[:, 2:])):
        if not station.any() and not _distances_match(stored, offset):
            raise InputError(
                f"{name}: no geometry: the {word} coordinates are all zero; {_WAYS_OUT}"
            )
    coordinates = apply_scalar(stored, scalars[:, None])
    if options.coordinate_scalar is None:
        coordinates = _checked(stored, coordinates, headers, duration / unit, name, context)
    placed = _placed(coordinates, headers, name, context)
    coordinates, near = without_strays(unit * coordinates[placed], headers[placed], name, context)
    placed[placed] = near
    return project(coordinates[:, :2], coordinates[:, 2:], name, context), placed


def _are_angles(headers: np.ndarray) -> bool:
    """Whether most headers call their coordinates seconds of arc, or degrees."""
    return bool(np.isin(headers["coordinate_units"], _ANGULAR_UNITS).mean() > 0.5)


def _from_numbers(
    cmp: np.ndarray, offset: np.ndarray, spacing: float, name: str, context: Context
) -> Geometry:
    if not np.ptp(cmp):
        raise InputError(f"{name}: --cmp-spacing needs CMP numbers, but all traces have {cmp[0]}")
    context.assume(f"{name}: x is the CMP number times {spacing:g} m.")
    return Geometry(spacing * cmp - offset / 2, spacing * cmp + offset / 2, MapFrame())


def _from_midpoints(
    headers: np.ndarray,
    stored: np.ndarray,
    scalars: np.ndarray,
    unit: float,
    name: str,
    context: Context,
) -> Geometry:
    """Some software puts the midpoint in both stations' words, or in its own alone."""
    places = (
        stored[:, :2] if stored.any() else np.column_stack([headers["cmp_x"], headers["cmp_y"]])
    )
    if not np.ptp(places.astype(float), axis=0).any():
        numbered = np.ptp(headers["cmp"]) and headers["offset"].any()
        way = "it has CMP numbers and offsets, so give --cmp-spacing" if numbered else _WAYS_OUT
        raise InputError(f"{name}: no geometry: the coordinates are all zero or alike; {way}")
    if (
        stored.any()
        and len(np.unique(places, axis=0)) < len(places)
        and not headers["offset"].any()
    ):
        raise InputError(f"{name}: no geometry: the receivers have no coordinates; {_WAYS_OUT}")
    places = unit * apply_scalar(places, scalars[:, None])
    half = unit * headers["offset"].astype(float) / 2
    line = project(places, places, name, context, reach=2 * float(np.abs(half).max()))
    return Geometry(line.source_x - half, line.source_x + half, line.frame)


def _is_passive(stored: np.ndarray, headers: np.ndarray) -> bool:
    """Whether the traces are records at many receivers, with no source position or offset."""
    if stored[:, :2].any() or headers["offset"].any():
        return False
    traces = np.unique(np.column_stack([headers["shot"], stored[:, 2:]]), axis=0)
    records = np.unique(headers["shot"]).size
    return len(traces) > _NEARLY_ALL * len(stored) > _FEWEST_PASSIVE_RECEIVERS * records


def _distance(coordinates: np.ndarray) -> np.ndarray:
    return np.hypot(*(coordinates[:, 2:] - coordinates[:, :2]).T)


def _distances_match(stored: np.ndarray, offset: np.ndarray) -> bool:
    """Whether the coordinates give the offset header, to within some common factor."""
    usable = offset != 0
    if not usable.any():
        return len(np.unique(stored, axis=0)) == len(stored)
    ratio = _distance(stored)[usable] / np.abs(offset[usable])
    return bool(np.percentile(ratio, 90) < _STEADY_RATIO * np.percentile(ratio, 10))


def _power_of_ten(offset: np.ndarray, distance: np.ndarray) -> float | None:
    ratio = float(np.median(offset / distance))
    power = 10.0 ** round(np.log10(ratio))
    return power if abs(ratio / power - 1) < _NEAR_POWER else None


def _checked(
    stored: np.ndarray,
    coordinates: np.ndarray,
    headers: np.ndarray,
    duration: float,
    name: str,
    context: Context,
) -> np.ndarray:
    """Overrule the scalars that the offset header contradicts. `duration` is in s per unit."""

    def plausible(distance: np.ndarray) -> bool:
        return bool(_SPEEDS[0] < np.percentile(distance, 95) / duration < _SPEEDS[1])

    scalars, offset = headers["coordinate_scalar"], np.abs(headers["offset"].astype(np.float64))
    plain, scaled = _distance(stored), _distance(coordinates)
    usable, wrong = (offset > 0) & (plain > 0), []
    angular = _are_angles(headers)
    angles = InputError(
        f"{name}: the coordinates are angles; project them, and give them by --geometry"
    )
    if not usable.any():
        if angular:
            raise angles
        if plain.any() and not plausible(scaled):
            raise InputError(
                f"{name}: offsets of {scaled.max():g} do not suit the record's length; check the "
                "coordinate scalar, and settle it with --coordinate-scalar"
            )
        if plain.any() and np.abs(scalars).max() > 1:
            context.assume(f"{name}: the coordinate scalar is trusted; no offset header checks it.")
        return coordinates
    if plausible(scaled[usable]) and not plausible(offset[usable]) and not angular:
        context.warn(
            f"{name}: the offset header is not in the coordinates' unit, and is not used.",
            harmless=True,
        )
        return coordinates
    for scalar in np.unique(scalars[usable]):
        group = scalars == scalar
        own = group & usable
        if _power_of_ten(offset[own], scaled[own]) == 1:
            continue
        if (power := _power_of_ten(offset[own], plain[own])) is None:
            if angular:
                raise angles
            raise InputError(
                f"{name}: the offset header is {np.median(offset[own] / scaled[own]):.3g} times "
                "the distance between the coordinates. If they are right, say so with "
                f"--coordinate-scalar {scalar}, and give their --units"
            )
        coordinates[group] = power * stored[group]
        wrong.append(str(scalar))
    if wrong:
        context.warn(
            f"{name}: the coordinate scalar ({', '.join(wrong[:8])}) is wrong: it contradicts the "
            "offset header. The coordinates were scaled to agree with the offsets; "
            "--coordinate-scalar overrides that.",
            harmless=True,
        )
    if angular:
        context.warn(
            f"{name}: the headers call the coordinates angles, but they agree with the offsets "
            "and are taken as lengths.",
            harmless=True,
        )
    return coordinates


def _placed(
    coordinates: np.ndarray, headers: np.ndarray, name: str, context: Context
) -> np.ndarray:
    """Find the few traces whose coordinates are missing or wild."""
    distance, offset = _distance(coordinates), np.abs(headers["offset"].astype(np.float64))
    usual = float(np.percentile(distance, 75))
    miss = np.abs(distance - offset) > _MISPLACED * usual + 1  # the offset word holds whole units
    lost = miss & ((offset > 0) | (np.mean(offset > 0) > _NEARLY_ALL))
    if lost.mean() > _MOST_MISPLACED:
        lost[:] = False
    lost |= distance > (_WILD * usual or np.inf)
    blank = ~coordinates.any(axis=1)
    if blank.any() and not blank.all():
        others = coordinates[~blank].reshape(-1, 2)
        lost |= blank & (
            blank.sum() > 1 or np.hypot(*others.T).min() > np.ptp(others, axis=0).max()
        )
    if lost.any():
        first = headers[lost.argmax()]
        context.warn(
            f"{name}: {lost.sum()} traces are left out: their coordinates are missing, or "
            f"contradict their offsets. The first is channel {first['channel']:.0f} of shot "
            f"{first['shot']:.0f}.",
            harmless=True,
        )
    return ~lost
