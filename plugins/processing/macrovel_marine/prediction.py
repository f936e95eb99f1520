"""Predicting the surface's multiples, from the data or from the water layer."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from macrovel_marine.convolution import banded, convolved
from macrovel_marine.lattice import Lattice, rotation
from macrovel_marine.water import ramp
from macrovel_picking.store import Store

# The sines of the angles in the water between which waves are faded out. Flatter ones are the
# direct and the guided waves, which the stations' spacing aliases.
_SINES = (0.75, 0.95)
# Bounces are sought this many wavelengths beyond a trace's ends, or as far as the water is deep.
_APERTURE = 6
# The water layer is tabled at this many depths. It is faded out between these shares of the
# critical angle's sine, beyond which it traps its waves.
_DEPTHS, _CRITICAL = 100, (0.85, 1.1)


def steep(lattice: Lattice, offset: float) -> np.ndarray:
    """Return a weight for each of ``lattice.time``: zero on the direct and the guided waves."""
    water = lattice.water
    path = water.velocity * np.maximum(lattice.time - water.delay, 1e-9)
    return ramp(offset / path, _SINES[1], _SINES[0])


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
    store = Store(shape, np.complex64, lattice.line.scratch)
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
    result, aperture = Store(recorded.shape, np.complex64, recorded.folder), _aperture(lattice)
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
    result, aperture = Store(recorded.shape, np.complex64, recorded.folder), _aperture(lattice)
    for index, cells in zip(_in_band(lattice), _trips(lattice, aperture), strict=True):
        trip = banded(cells, aperture)
        source_side = convolved(trip, banded(deeper[index], aperture), aperture)
        both = banded(recorded[index], aperture) + source_side
        result[index] = -(source_side + convolved(both, trip, aperture))[:, aperture:].T
    return result


def _trips(lattice: Lattice, aperture: int) -> Iterator[np.ndarray]:
    """Yield ``[section, station]`` of ``R exp(-2 i kz depth)``, summed over the wavenumbers."""
    water, spacing, guide = lattice.water, lattice.spacing, lattice.water.guide
    assert guide is not None
    sections = np.arange(min(lattice.width, aperture))
    x = np.array([lattice.midpoints(j) for j in range(sections.size)])
    distance = np.minimum(np.interp(x, water.x, water.distance), np.nanmax(guide.depth))
    depths = np.linspace(distance.min(), distance.max() + 1e-3, _DEPTHS)
    nearest = np.round(np.interp(distance, depths, np.arange(_DEPTHS))).astype(int)
    share = guide.share(x) * ramp(sections / sections.size, 1, 0.5)[:, None]
    k = (np.arange(count := 8 * aperture) + 0.5) * np.pi / (count * spacing)
    summation = np.cos(np.outer(k, spacing * sections)) / count
    critical = water.velocity / guide.floor.velocity
    for index in _in_band(lattice):
        total = 2 * np.pi * lattice.frequency[index] / water.velocity
        sine = np.minimum(k / total, 1)
        size = guide.gain * guide.floor.reflection(water.velocity, sine / water.velocity)
        size *= ramp(sine / critical, *_CRITICAL[::-1])
        size *= ramp(k * spacing / np.pi, 1, 0.8)
        table = (size * rotation(-2 * total * np.outer(depths, np.sqrt(1 - sine**2)))) @ summation
        yield (share * table[nearest, sections[:, None]]).astype(np.complex64)


def _aperture(lattice: Lattice) -> int:
    water = lattice.water
    reach = max(_APERTURE * water.velocity * lattice.line.period, water.distance.max())
    return int(np.ceil(reach / lattice.spacing))


def _in_band(lattice: Lattice) -> Iterator[int]:
    return iter(np.flatnonzero(lattice.frequency > lattice.line.band[0] / 3))
