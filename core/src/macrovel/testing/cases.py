"""A known earth with its picks and line. They come from quadrature, not from the package's rays."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from macrovel.data import Line, SlopePicks, VelocityGrid, WavefrontPicks

_DEPTHS = np.arange(200.0, 1401.0, 200.0)
_LENGTH, _FREQUENCY, _DT, _SAMPLES = 3000.0, 12.0, 0.008, 150
_BED, _BED_WIDTH, _BED_CONTRAST, _BACKGROUND = 500.0, 40.0, 0.05, 2000.0


@dataclass(frozen=True, eq=False)
class KnownCase:
    """Exact data, and what they should give.

    Attributes
    ----------
    truth, start : VelocityGrid
        A velocity whose gradient falls with depth, and a constant gradient that is 9 % off.
    wavefronts, slopes : Picks
        Of seven flat reflectors in `truth`.
    line : Line
        A direct wave, and the singly scattered wave of the one bed in `line_truth`.
    line_truth, line_start : VelocityGrid
        A uniform velocity, with and without that bed.
    """

    truth: VelocityGrid
    start: VelocityGrid
    wavefronts: WavefrontPicks
    slopes: SlopePicks
    line: Line
    line_truth: VelocityGrid
    line_start: VelocityGrid


def _velocity(z: np.ndarray) -> np.ndarray:
    return 1800 + 1000 * (1 - np.exp(-z / 900))


def _down_to_beds(values: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.interp(_DEPTHS, z, cumulative_trapezoid(values, z, initial=0))


def _picks() -> tuple[WavefrontPicks, SlopePicks]:
    z, places = np.linspace(0, _DEPTHS[-1], 2801), np.linspace(0, _LENGTH, 31)
    v = _velocity(z)
    x, bed = np.tile(places, _DEPTHS.size), np.repeat(np.arange(_DEPTHS.size), places.size)
    time, curvature = _down_to_beds(1 / v, z)[bed], 1 / _down_to_beds(v, z)[bed]
    wavefronts = WavefrontPicks(x=x, t0=2 * time, p=0 * x, m_nip=curvature, m_n=0 * x, horizon=bed)
    parts = []
    for p in np.array([0.25, 0.4, 0.55]) / v[-1]:
        cosine = np.sqrt(1 - (p * v) ** 2)
        half, time = _down_to_beds(p * v / cosine, z)[bed], _down_to_beds(1 / v / cosine, z)[bed]
        parts.append([x - half, x + half, 2 * time, 0 * x - p, 0 * x + p])
    xs, xr, t, ps, pr = np.hstack(parts)
    return wavefronts, SlopePicks(xs=xs, xr=xr, t=t, ps=ps, pr=pr)


def _bed(z: np.ndarray) -> np.ndarray:
    """It has no mean, which reflections could not show."""
    square = ((z - _BED) / _BED_WIDTH) ** 2
    return _BACKGROUND * (1 + _BED_CONTRAST * (1 - 2 * square) * np.exp(-square))


def _line() -> Line:
    """Each thin slice reflects ``d ln v / (2 cos**2)`` of a line source's far field."""
    offset, z = np.arange(100.0, 801.0, 25.0), _BED + _BED_WIDTH * np.linspace(-4, 4, 81)
    frequency = fft.rfftfreq(4 * _SAMPLES, _DT)[1:]

    def wave(distance: np.ndarray) -> np.ndarray:
        phase = 2 * np.pi * frequency * distance[..., None] / _BACKGROUND
        return np.exp(-1j * phase) / np.sqrt(8j * np.pi * phase)

    path = np.hypot(offset[:, None], 2 * z)
    reflection = np.gradient(np.log(_bed(z))) / 2 * (path / (2 * z)) ** 2
    spectra = wave(offset) + (reflection[..., None] * wave(path)).sum(axis=1)
    spectra *= frequency**2 * np.exp(-((frequency / _FREQUENCY) ** 2))
    record = fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, :_SAMPLES]
    source = np.repeat(np.arange(0, 1601.0, 100.0), offset.size)
    shots = source.size // offset.size
    return Line.from_array(
        np.tile(record, (shots, 1)), source, source + np.tile(offset, shots), _DT
    )


@cache
def known_case() -> KnownCase:
    """Return the case on which the conformance kit tests a method."""

    def grid(ends: tuple[float, float], z: np.ndarray, v: np.ndarray) -> VelocityGrid:
        return VelocityGrid(np.linspace(*ends, 11), z, np.tile(v, (11, 1)))

    z, deep, fine = np.linspace(0, 1300, 53), np.array([0.0, 3000.0]), np.arange(0, 801.0, 5.0)
    return KnownCase(
        grid((500, _LENGTH - 500), z, _velocity(z)),
        grid((0, _LENGTH), deep, 1800 + 0.4 * deep),
        *_picks(),
        _line(),
        grid((700, 1400), fine, _bed(fine)),
        grid((0, 2400), fine, np.full(fine.size, _BACKGROUND)),
    )
