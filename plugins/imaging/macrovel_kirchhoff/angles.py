"""From migrated offset classes to angles: residual flattening, illumination and stacks."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from macrovel.data import TimeColumn
from macrovel.kernels import each, kernel
from macrovel_kirchhoff.fold import Fold

# A windowed sinc of so many taps, at so many fractions of a row, loses under 1 % of a wavelet.
_TAPS, _FRACTIONS = 8, 32
_LAGS = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_SINC = (np.sinc(_LAGS) * np.sinc(_LAGS / (_TAPS // 2))).astype(np.float32)
# Residual moveout at the farthest live offset, in periods. Beyond half of one, it could turn a
# change of sign with angle into a flat event.
_TRIALS = np.linspace(-0.5, 0.5, 9)
# The sigmas of the window in which it is measured: in periods, and in wavelengths at the surface.
_WINDOW_DOWN, _WINDOW_ACROSS = 1.5, 2.0
# The largest trial must raise the stack's power by this share to be preferred to none.
_RELUCTANCE = 0.1
# The image of a level reflector rises at the end of a section as a Gaussian's integral does, whose
# sigma is this many times the root of the wavelength and the depth.
_FRESNEL = 0.4
_WIDTHS = 6
# The stack's mute begins to close at this share of its angle.
_TAPER = 2 / 3
# Amplitudes are restored from no less than these shares of the full fold, in a stack and at one
# angle. What is lit more poorly is mostly the swings of migration.
_LEAST_STACKED, _LEAST_LIT = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Rays:
    """The specular rays of level beds, at ``[x, row]``.

    Attributes
    ----------
    time : array
        The two-way vertical time from the stations, s; 0 above them.
    interval, rms : array
        The velocity, and its RMS from the stations, m/s.
    """

    time: np.ndarray
    interval: np.ndarray
    rms: np.ndarray

    @classmethod
    def of(cls, columns: list[TimeColumn], time: np.ndarray) -> "Rays":
        """Sample a model's columns at times ``[x, row]``, which may be negative in the air."""
        time = np.maximum(time, 0)
        interval = [column.interval(t) for column, t in zip(columns, time, strict=True)]
        rms = [column.rms(t) for column, t in zip(columns, time, strict=True)]
        return cls(*(np.array(own, np.float32) for own in (time, interval, rms)))

    def offset(self, angle: float) -> np.ndarray:
        """Return the offset in m of this angle of incidence in degrees.

        On the hyperbola, ``sin(angle) = v offset / (rms**2 t)``. An angle that no
        offset reaches, in a slow layer, gets one far beyond any spread.
        """
        sine = np.float32(np.sin(np.radians(angle)))
        rest = np.maximum(self.interval**2 - (sine * self.rms) ** 2, (0.05 * self.interval) ** 2)
        return sine * self.rms**2 * self.time / np.sqrt(rest)


@dataclass(frozen=True, eq=False)
class AngleSums:
    """Integrals over the offsets of each angle, ``[x, angle, row]``.

    `sums` is that of the amplitude, `lit` that of the illumination, and `spans` that of one over
    the offsets which the survey has. `edges` are the angles between the bins, in degrees.
    """

    edges: np.ndarray
    sums: np.ndarray
    lit: np.ndarray
    spans: np.ndarray
    class_width: float

    def at_angle(self, number: int) -> np.ndarray:
        """Return the amplitude ``[x, row]`` in one bin, and zero where that is hardly lit."""
        sums, lit, spans = self.sums[:, number], self.lit[:, number], self.spans[:, number]
        live = lit > _LEAST_STACKED * spans
        return np.divide(sums, np.maximum(lit, _LEAST_LIT * spans), np.zeros_like(sums), where=live)

    def stack_between(self, low: float, high: float) -> np.ndarray:
        """Return the mean amplitude ``[x, row]`` between two angles."""
        return self._stack(np.diff(np.clip(self.edges, low, high)) / np.diff(self.edges))

    def muted_stack(self, mute: float) -> np.ndarray:
        """Return the mean amplitude ``[x, row]`` under a tapered mute at this angle."""
        centres = (self.edges[:-1] + self.edges[1:]) / 2
        taper = np.clip((self.edges[-1] - centres) / (self.edges[-1] - _TAPER * mute), 0, 1)
        # A wide angle spans more offsets than a narrow one, but is to count no more.
        return self._stack(taper * np.cos(np.radians(centres)) ** 2)

    def _stack(self, weights: np.ndarray) -> np.ndarray:
        """Return the mean amplitude ``[x, row]`` over the offsets, with a weight for each angle."""
        sums, lit, spans = (
            np.einsum("xak,a->xk", own, weights.astype(np.float32))
            for own in (self.sums, self.lit, self.spans)
        )
        return sums / np.maximum(lit, _LEAST_STACKED * np.maximum(spans, self.class_width))


@kernel(inline=True, allocates=False)
def _at(trace: np.ndarray, place: float) -> float:
    """Return a trace between its rows. Near its ends, that is the nearest row."""
    fine = int(place * _FRACTIONS + 0.5)
    first = fine // _FRACTIONS - (_TAPS // 2 - 1)
    if first < 0 or first + _TAPS > trace.size:
        return trace[min(max(int(place + 0.5), 0), trace.size - 1)]
    total = np.float32(0)
    for tap in range(_TAPS):
        total += _SINC[fine % _FRACTIONS, tap] * trace[first + tap]
    return float(total)


@kernel(allocates=False)
def _scan(
    column: int,
    gathers: np.ndarray,
    weights: np.ndarray,
    centres: np.ndarray,
    farthest: np.ndarray,
    shifts: np.ndarray,
    power: np.ndarray,
) -> None:
    """Fill ``power[x, trial, row]`` of stacks along parabolas, of `shifts` rows at `farthest`."""
    for k in range(gathers.shape[2]):
        live = np.searchsorted(centres, farthest[column, k])
        for trial in range(shifts.size):
            total = 0.0
            for group in range(live):
                shift = shifts[trial] * (centres[group] / farthest[column, k]) ** 2
                total += weights[group, k] * _at(gathers[column, group], k + shift)
            power[column, trial, k] = total**2


def residual_moveout(
    gathers: np.ndarray,
    weights: np.ndarray,
    fold: Fold,
    farthest: np.ndarray,
    period: float,
    wavelength: float,
) -> np.ndarray:
    """Return ``[x, row]`` how many rows later events lie at the offset `farthest` than at zero.

    `weights` are ``[class, row]``. `period` is in rows, and `wavelength` in columns.
    """
    centres = (fold.edges[:-1] + fold.edges[1:]) / 2
    power = np.zeros((len(gathers), _TRIALS.size, gathers.shape[2]), np.float32)
    each(_scan, len(gathers), gathers, weights, centres, farthest, period * _TRIALS, power)
    across, down = _WINDOW_ACROSS * wavelength, _WINDOW_DOWN * period
    power = gaussian_filter(power, (across, 0, down), truncate=2.5)
    power *= (1 - _RELUCTANCE * (_TRIALS / _TRIALS[-1]) ** 2)[:, None].astype(np.float32)
    best = np.clip(power.argmax(axis=1), 1, _TRIALS.size - 2)[:, None]
    before, at, after = (np.take_along_axis(power, best + n, axis=1)[:, 0] for n in (-1, 0, 1))
    bend = np.minimum(before - 2 * at + after, -np.finfo(np.float32).tiny)
    summit = best[:, 0] + np.clip((before - after) / 2, bend, -bend) / bend
    shift = period * np.interp(summit, np.arange(_TRIALS.size), _TRIALS)
    # Between events the best trial is chance, so the strong ones speak for their surroundings.
    total = gaussian_filter(at * shift, (across, down), truncate=2.5)
    weight = gaussian_filter(at, (across, down), truncate=2.5)
    return np.divide(total, weight, np.zeros_like(total), where=weight > 0).astype(np.float32)


@kernel(allocates=False)
def _integrate(
    column: int,
    gathers: np.ndarray,
    edges: np.ndarray,
    bounds: np.ndarray,
    curvature: np.ndarray,
    coverage: np.ndarray,
    widths: np.ndarray,
    time: np.ndarray,
    rms: np.ndarray,
    window: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
    lit: np.ndarray,
    spans: np.ndarray,
) -> None:
    """Add each class to the bins of angle whose offsets ``bounds[x, edge, row]`` it overlaps.

    `widths` is the place of each row among those of ``coverage[x, class, width]``. The rows of
    `window` are for each class the times at which its mute opens and is open, and its end.
    """
    for k in range(gathers.shape[2]):
        width, share = int(widths[column, k]), widths[column, k] % 1
        angle = 0
        for group in range(gathers.shape[1]):
            near, far = edges[group], edges[group + 1]
            if near >= bounds[column, -1, k]:
                break
            centre = (near + far) / 2
            value = _at(gathers[column, group], k + curvature[column, k] * centre**2)
            arrival = np.hypot(time[column, k], centre / rms[column, k])
            opens, open, ends = window[0, group], window[1, group], window[2, group]
            light = min(max(min(arrival - opens, ends - arrival) / (open - opens), 0.0), 1.0)
            own = coverage[column, group]
            light *= own[width] + share * (own[width + 1] - own[width])
            while angle < sums.shape[1]:
                overlap = min(far, bounds[column, angle + 1, k]) - max(
                    near, bounds[column, angle, k]
                )
                if overlap > 0:
                    overlap *= weights[group, k]
                    spans[column, angle, k] += overlap
                    sums[column, angle, k] += overlap * value
                    lit[column, angle, k] += overlap * light
                if bounds[column, angle + 1, k] > far:
                    break
                angle += 1


def by_angle(
    gathers: np.ndarray,
    x: np.ndarray,
    fold: Fold,
    rays: Rays,
    edges: np.ndarray,
    curvature: np.ndarray,
    window: np.ndarray,
    weights: np.ndarray,
    period: float,
) -> AngleSums:
    """Sum ``gathers[x, class, row]`` in bins of angle, along ``curvature[x, row] offset**2`` rows.

    `window` is as for `_integrate`, `weights` are ``[class, row]``, and the `period` is in s.
    """
    bounds = np.stack([rays.offset(angle) for angle in edges], axis=1)
    fresnel = _FRESNEL * rays.rms * np.sqrt(period * np.maximum(rays.time, period) / 2)
    sigmas = np.geomspace(fresnel.min(), 1.01 * fresnel.max(), _WIDTHS)
    widths = np.interp(fresnel, sigmas, np.arange(_WIDTHS)).astype(np.float32)
    sums, lit, spans = np.zeros((3, x.size, edges.size - 1, gathers.shape[2]), np.float32)
    coverage = fold.coverage(x, sigmas)
    arguments = (
        gathers,
        fold.edges,
        bounds,
        curvature,
        coverage,
        widths,
        rays.time,
        rays.rms,
        window,
    )
    each(_integrate, x.size, *arguments, weights, sums, lit, spans)
    return AngleSums(edges, sums, lit, spans, float(np.diff(fold.edges).max()))
