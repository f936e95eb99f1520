"""Surface-consistent residual statics, from the reflections on neighbouring traces.

Two traces of one shot differ by their receivers' statics, and two of one receiver by their shots'.
Their correlations after moveout are summed over all shots or receivers that a pair of stations
shares, so the line is read once, and no trace is aligned on its own. Structure and errors of the
moveout add lags too, but those change slowly along the line, and are fitted beside the statics:

    lag(i, j) = static(j) - static(i) + smooth(x_j) - smooth(x_i)
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import spsolve

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_land.moveout import Moveout, find_moveout, levelled, reflections
from macrovel_land.options import LandOptions
from macrovel_land.records import record
from macrovel_picking.measures import vertex

# Each station is compared with this many on either side.
_NEIGHBOURS = 3
# Trial lags in dominant periods.
_LAGS = np.linspace(-1, 1, 49)
_SHOTS_IN_TASK = 32
# In wavelengths: the sigma over which traces are mixed. In those sigmas: the length of a run.
_MIXED, _RUN = 0.7, 4
# The longest wavelength of the statics, in wavelengths of the reflections and at least in stations.
# The pickers' windows are shorter, so the model can hold what is longer.
_WAVELENGTHS, _STATIONS = 10, 12
_NODES_IN_WAVELENGTH = 12
# The pull of each static towards zero, beside a usual pair's weight of one.
_DAMPING = 0.01
# A lag that misses by this many periods has half its weight, since it may have skipped a cycle.
_OUTLIER_PERIODS, _REWEIGHTINGS = 0.1, 5
# Statics from two halves of the data must correlate this well, or they are noise.
_LEAST_AGREEMENT, _FEWEST_STATIONS = 0.6, 12
# Statics with a smaller RMS, in periods, do no harm.
_HARMLESS = 0.01


def with_residual_statics(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Add to the line's `shift` the short-wavelength statics that its reflections show."""
    geometry = line.line.geometry
    if not geometry.planted:
        return line
    moveout = find_moveout(levelled(line), context)
    sides = [(geometry.record_x, geometry.shot_rank), (geometry.station_x, geometry.station)]
    sums = [np.zeros((2, x.size, _NEIGHBOURS, _LAGS.size + 1)) for x, _ in sides]
    tasks = range(0, len(geometry.records), _SHOTS_IN_TASK)
    for parts in context.workers.map(_Correlator(moveout), tasks, threaded=True):
        for total, (first, part) in zip(sums, parts, strict=True):
            total[:, first : first + part.shape[1]] += part
    wavelength = options.statics_wavelength or max(
        _WAVELENGTHS * line.period / float(moveout.slowness.max()),
        _STATIONS * geometry.station_spacing,
    )
    scale = line.period / moveout.mean_stretch(line.line.offset[geometry.some_records(1)[0]])
    statics = [
        scale * _confirmed(total, x, wavelength) for total, (x, _) in zip(sums, sides, strict=True)
    ]
    if not any(own.any() for own in statics):
        return line
    shift = -statics[0][geometry.shot_rank] - statics[1][geometry.station]
    context.assume(
        f"Reflections show residual statics of {1000 * statics[0].std():.1f} ms RMS at the shots "
        f"and {1000 * statics[1].std():.1f} ms at the receivers, in wavelengths up to "
        f"{wavelength:.0f} m. They are taken off."
    )
    context.resolve("onshore", statics_wavelength=round(wavelength, 1))
    return replace(line, shift=line.shift + shift, facts={**line.facts, "residual-statics": shift})


@dataclass(frozen=True, eq=False)
class _Correlator:
    """Sums the correlations of a run of shots, as ``[half, left station, gap, lag]``.

    The last lag holds the traces' energy. The halves take turns in runs of the traces shared.
    """

    moveout: Moveout

    def __call__(self, first: int) -> list[tuple[int, np.ndarray]]:
        geometry = self.moveout.line.line.geometry
        before = min(first, _NEIGHBOURS)
        records = geometry.records[first - before : first + _SHOTS_IN_TASK + _NEIGHBOURS]
        stations = [geometry.station[numbers] for numbers in records]
        lowest = min(own.min() for own in stations)
        span = max(own.max() for own in stations) + 1 - lowest
        spectra = np.zeros((len(records), span, self._cycles.size), np.complex64)
        for k, numbers in enumerate(records):
            spectra[k, stations[k] - lowest] = self._spectra(numbers)
        # Slow waves are alike on neighbouring traces too. Mixing shots weakens them and keeps each
        # receiver's static, and the other way round.
        live = spectra.any(axis=2, keepdims=True)
        width = _MIXED * self.moveout.line.period / float(self.moveout.slowness.max())
        spacings = geometry.shot_spacing or np.inf, geometry.station_spacing
        of_shots, of_receivers = (
            (live * gaussian_filter(spectra, width / spacing, axes=axis))[before:]
            for axis, spacing in enumerate(spacings)
        )
        count = min(len(of_shots), _SHOTS_IN_TASK)
        shots, receivers = (np.zeros((2, n, _NEIGHBOURS, _LAGS.size + 1)) for n in (count, span))
        # The halves are runs of traces, long enough that the mixing leaves them independent.
        runs = [max(1, round(_RUN * width / spacing)) for spacing in spacings]
        half = (lowest + np.arange(span)) // runs[1] % 2
        for k, gap in np.ndindex(count, _NEIGHBOURS):
            products = self._correlations(of_shots[k, : -gap - 1], of_shots[k, gap + 1 :])
            receivers[(first + k) // runs[0] % 2, : -gap - 1, gap] += products
            if (other := k + gap + 1) < len(of_receivers):
                products = self._correlations(of_receivers[k], of_receivers[other])
                np.add.at(shots[:, k, gap], half, products)
        return [(first, shots), (lowest, receivers)]

    @cached_property
    def _cycles(self) -> np.ndarray:
        """The frequencies that are compared, in cycles per dominant period."""
        line = self.moveout.line
        frequency = fft.rfftfreq(fft.next_fast_len(line.samples, real=True), line.dt)
        return line.period * frequency[frequency < 1.5 * line.band[1]]

    @cached_property
    def _to_lags(self) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(self._cycles, _LAGS)).astype(np.complex64)

    def _spectra(self, numbers: np.ndarray) -> np.ndarray:
        line = self.moveout.line
        values = reflections(line, record(line, numbers))
        values = self.moveout.corrected(values, line.line.offset[numbers])
        return fft.rfft(values, fft.next_fast_len(line.samples, real=True))[:, : self._cycles.size]

    def _correlations(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        energy = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
        return np.column_stack([((left.conj() * right) @ self._to_lags).real, energy])


def _confirmed(sums: np.ndarray, x: np.ndarray, wavelength: float) -> np.ndarray:
    """Return the delays in periods; zeros if they are harmless, or if the halves disagree."""
    if x.size < _FEWEST_STATIONS:
        return np.zeros(x.size)
    one, other, both = (_delays(own, x, wavelength) for own in (*sums, sums.sum(axis=0)))
    agreed = one @ other > _LEAST_AGREEMENT * np.linalg.norm(one) * np.linalg.norm(other)
    return both if agreed and both.std() > _HARMLESS else np.zeros(x.size)


def _delays(sums: np.ndarray, x: np.ndarray, wavelength: float) -> np.ndarray:
    """Fit the pairs' lags with delays and a smooth curve, which share `wavelength` equally."""
    best = sums[..., :-1].argmax(axis=2)
    left, gap = np.nonzero((best > 0) & (best < _LAGS.size - 1) & (sums[..., -1] > 0))
    if not left.size:
        return np.zeros(x.size)
    best = best[left, gap]
    before, at, after = (sums[left, gap, best + k] for k in (-1, 0, 1))
    lag = _LAGS[best] + (_LAGS[1] - _LAGS[0]) * vertex(before, at, after)
    # A pair counts by how coherent it is, and by how much it is measured on.
    energy = sums[left, gap, -1]
    quality = (at / energy) ** 2 * np.sqrt(energy)
    quality /= quality.mean()

    identity = sparse.eye_array(x.size, format="csr")
    difference = identity[left + gap + 1] - identity[left]
    place = (x - x[0]) * _NODES_IN_WAVELENGTH / wavelength
    node, nodes = place.astype(np.int64), int(place[-1]) + 3
    grid = sparse.eye_array(nodes, format="csr")
    share = sparse.diags_array(place - node)
    design = sparse.hstack(
        [difference, difference @ (grid[node] + share @ (grid[node + 1] - grid[node]))]
    )
    curvature = grid[2:] - 2 * grid[1:-1] + grid[:-2]
    stiffness = x.size / (place[-1] + 1) * (_NODES_IN_WAVELENGTH / (2 * np.pi)) ** 4
    # The faint pull on the curve fixes its level, which no lag sees.
    penalty = _DAMPING * sparse.block_diag(
        [identity, stiffness * curvature.T @ curvature + 1e-6 * grid]
    )
    weight = quality
    for _ in range(_REWEIGHTINGS):
        weighted = design.T @ sparse.diags_array(weight)
        solution = spsolve((weighted @ design + penalty).tocsc(), weighted @ lag)
        weight = quality / (1 + ((design @ solution - lag) / _OUTLIER_PERIODS) ** 2)
    return solution[: x.size]
