"""Seeded noise for the lines and picks that a study is given."""

from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import Line, Picks
from macrovel.errors import InputError
from macrovel.hooks import Kind

# So many traces give a line's spectrum and level to a few per cent.
_SAMPLED_TRACES = 500
# In standard errors: from the edge of the noise to about a skipped cycle.
_OUTLIERS = (5.0, 30.0)


def noisy_picks(picks: Picks, kind: Kind, level: float, seed: int, outliers: float = 0.0) -> Picks:
    """Add Gaussian noise of `level` standard errors to each measured column.

    In the share `outliers` of the picks, one of those columns is off by 5 to 30 standard errors.

    Positions are surveyed and not picked, so they stay as they are.
    """
    random, columns = np.random.default_rng([seed, *kind.name.encode()]), {}
    measured = [name for name in picks.required() if kind.units.get(name, "m") != "m"]
    noise = level * random.standard_normal((len(measured), len(picks)))
    wild = np.flatnonzero(random.random(len(picks)) < outliers)
    sizes = random.choice([-1, 1], wild.size) * random.uniform(*_OUTLIERS, wild.size)
    noise[random.integers(max(len(measured), 1), size=wild.size), wild] += sizes
    for name, own in zip(measured, noise, strict=True):
        try:
            errors = picks.error(name)
        except NotImplementedError:
            raise InputError(f"{kind.name} states no error of {name} to scale noise") from None
        columns[name] = getattr(picks, name) + np.where(picks.used, errors * own, 0.0)
    return replace(picks, **columns)


def noisy_line(line: Line, level: float, seed: int) -> Line:
    """Add Gaussian noise with the line's spectrum, and `level` times the RMS of its late samples.

    The later half of each trace is measured, since first arrivals would swamp the reflections.
    """
    traces = line.read(np.unique(np.linspace(0, len(line) - 1, _SAMPLED_TRACES).astype(int)))
    traces = traces[traces.any(axis=1)].astype(float)
    late = np.sqrt(np.mean(traces[:, line.samples // 2 :] ** 2, axis=1))
    if not late.any():
        raise InputError("the later half of the traces is empty, and gives no level for noise")
    power = np.abs(np.fft.rfft(traces)) ** 2
    spectrum = np.sqrt(np.mean(power / power.sum(axis=1, keepdims=True), axis=0))
    # White noise of unit variance leaves a filter with the RMS of the impulse response's norm.
    spectrum /= np.linalg.norm(np.fft.irfft(spectrum, line.samples))
    return replace(line, reader=_NoisyReader(line, level * np.median(late) * spectrum, seed))


@dataclass(frozen=True, eq=False)
class _NoisyReader:
    """Each trace has its own seed, so it gets the same noise whenever it is read."""

    line: Line
    spectrum: np.ndarray
    seed: int

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        traces, samples = self.line.read(numbers), self.line.samples
        white = [np.random.default_rng([self.seed, n]).standard_normal(samples) for n in numbers]
        noise = np.fft.irfft(np.fft.rfft(np.reshape(white, (-1, samples))) * self.spectrum, samples)
        return traces + noise * traces.any(axis=1, keepdims=True)  # a dead trace stays dead
