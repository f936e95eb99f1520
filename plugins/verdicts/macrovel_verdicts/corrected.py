"""Whether a line's gathers have been NMO-corrected already."""

import numpy as np

from macrovel.data import Line

_GATHERS, _FEWEST_TRACES = 24, 4
# In m/s. Only times at which even so fast a rock gives half a period of moveout are compared.
_FAST_ROCK = 4000.0
# Flat events correlate by at least this, and so many times better than at lags beyond two periods.
_LEAST_CORRELATION, _OVER_OTHER_LAGS = 0.2, 2.0
# In periods: how near to zero the best lag lies, and the window of the gain.
_NO_LAG, _GAIN_WINDOW = 0.1, 8


def is_nmo_corrected(line: Line) -> bool:
    """Whether the near and the far traces of midpoint gathers match best with no lag."""
    from scipy.ndimage import uniform_filter1d

    numbers = line.gather_of["midpoints"]
    fold = np.bincount(numbers)
    full = np.flatnonzero(fold >= max(_FEWEST_TRACES, fold.max() / 2))
    if line.passive or not full.size:
        return False
    time = line.t_start + line.dt * np.arange(1, line.samples)
    products, energies, periods = np.zeros(2 * time.size), np.zeros(2), []
    for number in full[:: 1 + full.size // _GATHERS]:
        members = np.flatnonzero(numbers == number)
        members = members[np.argsort(np.abs(line.offset[members]))]
        traces = np.diff(line.read(members).astype(float))  # a bias would match at any lag
        if not (bends := (np.diff(traces) ** 2).sum()):
            continue
        periods.append(2 * np.pi * np.sqrt((traces**2).sum() / bends))
        power = uniform_filter1d(traces**2, round(_GAIN_WINDOW * periods[-1]) + 1)
        traces /= np.sqrt(np.abs(power) + np.median(power) + 1e-6 * power.max())
        halves = np.array_split(np.arange(members.size), 2)
        near, far = (
            np.hypot(time, np.abs(line.offset[members[own]]).mean() / _FAST_ROCK) for own in halves
        )
        # A time break or crosstalk at the shot is on all traces at once.
        telling = (far - near > periods[-1] * line.dt / 2) & (time > 2 * periods[-1] * line.dt)
        stacks = telling * np.array([traces[own].sum(axis=0) for own in halves])
        spectra = np.fft.rfft(stacks, products.size)
        products += np.fft.irfft(spectra[0].conj() * spectra[1], products.size)
        energies += (stacks**2).sum(axis=1)
    if not energies.all():
        return False
    lag = np.abs(np.fft.fftfreq(products.size, 1 / products.size)) / np.median(periods)
    peak = products.max()
    return bool(
        lag[products.argmax()] <= _NO_LAG
        and peak > _LEAST_CORRELATION * np.sqrt(energies.prod())
        and peak > _OVER_OTHER_LAGS * np.abs(products[lag > 2]).max(initial=0)  # else it is hum
    )
