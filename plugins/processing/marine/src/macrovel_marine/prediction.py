"""Predicting the surface's multiples, from the data or from the water layer."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from macrovel_marine.convolution import banded, convolved
from macrovel_marine.lattice import Lattice, rotation
from macrovel_marine.store import Store

# The sines of the angles in the water between which waves are faded out. Flatter ones are the
# direct and the guided waves, which the stations' spacing aliases.
SINES = (0.75, 0.95)
# Bounces are sought this many wavelengths beyond a trace's ends, or as far as the water is deep.
_APERTURE = 6


def ramp(values: np.ndarray, zero: float, one: float) -> np.ndarray:
    """Return a smooth step from 0 where `values` are `zero` to 1 where they are `one`."""
    share = np.clip((values - zero) / (one - zero), 0, 1).astype(np.float32)
    return share * share * (3 - 2 * share)


def steep(lattice: Lattice, offset: float) -> np.ndarray:
    """Return a weight for each of ``lattice.time``: zero on the direct and the guided waves."""
    water = lattice.water
    path = water.velocity * np.maximum(lattice.time - water.delay, 1e-9)
    return ramp(offset / path, SINES[1], SINES[0])


def after_floor(lattice: Lattice, x: np.ndarray, offset: float) -> np.ndarray:
    """Return ``[midpoint, time]``: the periods by which each sample follows the sea floor."""
    return (lattice.time - lattice.water.floor_time(x, offset)[:, None]) / lattice.line.period


def on_lattice(
    lattice: Lattice, section_of: Callable[[int], np.ndarray], onset: float, shallow_onset: float
) -> Store:
    """Return ``[frequency, section, station]`` of the reflections, with the near offsets filled in.

    `section_of` gives the spectra of each of ``lattice.sections``. They are muted until `onset`
    periods after the sea floor's reflection, or `shallow_onset` where the water is shallow.
    """
    shape = lattice.frequency.size, lattice.width, lattice.stations.size
    store = Store(shape, np.complex64)
    for j in range(lattice.width):
        nearest = int(np.abs(lattice.offsets - j * lattice.spacing).argmin())
        numbers, offset = lattice.sections[nearest], lattice.offsets[nearest]
        x = lattice.line.line.midpoint[numbers]
        late = after_floor(lattice, x, offset)
        weight = ramp(late - onset, -0.5, 0.5)
        if (guide := lattice.water.guide) is not None:
            weight += guide.share(x)[:, None] * (ramp(late - shallow_onset, -0.5, 0.5) - weight)
        weight *= steep(lattice, offset)
        muted = fft.fft(fft.ifft(section_of(nearest)) * weight)
        store[:, j] = lattice.gridded(muted, numbers, j).T
    return store


def from_data(lattice: Lattice, primaries: Store, recorded: Store) -> Store:
    """Predict every surface multiple as the primaries convolved with all that was recorded.

    The result holds the wavelet twice, and lacks the sign of the surface's reflection.
    """
    result, aperture = Store(recorded.shape, np.complex64), _aperture(lattice)
    for index in _in_band(lattice):
        second = banded(recorded[index], aperture)
        first = second if primaries is recorded else banded(primaries[index], aperture)
        result[index] = convolved(first, second, aperture)[:, aperture:].T
    return result


def from_water_layer(lattice: Lattice, recorded: Store, deeper: Store) -> Store:
    """Predict the multiples that bounce on the sea floor next to the source or the receiver.

    With G one trip down to the floor and back where the water is shallow, D what was recorded and
    B the part of it from below the floor, they are ``-(D G + G B + G B G)``.
    """
    result, aperture = Store(recorded.shape, np.complex64), _aperture(lattice)
    water, spacing = lattice.water, lattice.spacing
    assert water.guide is not None
    reach = 2 * np.nanmax(water.guide.depth) * np.tan(np.arcsin(SINES[1]))
    sections = np.arange(min(lattice.width, int(reach / spacing) + 2))
    x = np.array([lattice.midpoints(j) for j in sections])
    distance = np.interp(x, water.x, water.distance)
    path = np.hypot(spacing * sections[:, None], 2 * distance).astype(np.float32)
    sine = (spacing * sections[:, None] / path).astype(np.float32)
    size = spacing * np.sqrt((1 - sine**2) / (2 * np.pi * path)) * ramp(sine, *SINES[::-1])
    size = size * water.guide.share(x) * water.guide.reflection(water.velocity, sine)
    size = size.astype(np.complex64)
    for index in _in_band(lattice):
        k = float(2 * np.pi * lattice.frequency[index] / water.velocity)
        unaliased = ramp(k * spacing * sine, 1.6 * np.pi, np.pi)
        trip = banded(size * unaliased * k**0.5 * rotation(np.pi / 4 - k * path), aperture)
        source_side = convolved(trip, banded(deeper[index], aperture), aperture)
        both = banded(recorded[index], aperture) + source_side
        result[index] = -(source_side + convolved(both, trip, aperture))[:, aperture:].T
    return result


def _aperture(lattice: Lattice) -> int:
    water = lattice.water
    reach = max(_APERTURE * water.velocity * lattice.line.period, water.distance.max())
    return int(np.ceil(reach / lattice.spacing))


def _in_band(lattice: Lattice) -> Iterator[int]:
    return iter(np.flatnonzero(lattice.frequency > lattice.line.band[0] / 3))
