"""What the field adds to a land record, and an acoustic simulation lacks."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from macrovel.data import Shot, Survey

_AIR = 335.0
# The standard deviation of the natural logarithm of a shot's strength or a geophone's gain.
_GAIN_SCATTER = 0.25
# The quality factor of the ground for surface waves.
_QUALITY = 40.0
# Amplitudes over the usual peak of a record's traces.
_HUM, _NOISY, _BURST, _AIR_WAVE, _CLIP = 0.05, 1.0, 3.0, 0.3, 30.0


@dataclass(frozen=True, eq=False)
class FieldFaults:
    """Call it with a simulated record. A station has the faults of the nearest point of `x`.

    Attributes
    ----------
    x : array
        Positions, m.
    static, gain : array ``[2, x]``
        The delay in s and the factor of a source there, and of a receiver. A reversed geophone
        has a negative factor.
    hum : array ``[x]``
        From zero to one.
    mains : float
        Hz.
    roll_velocity : float
        The phase velocity of ground roll at high frequencies, m/s; at low ones it is half more.
    roll : float
        Its amplitude over the usual peak of a record's traces.
    bad : float
        The share of traces that are dead, as many that are noisy, and as many with a burst.
    """

    x: np.ndarray
    static: np.ndarray
    gain: np.ndarray
    hum: np.ndarray
    mains: float
    roll_velocity: float
    roll: float
    bad: float

    @classmethod
    def drawn(
        cls,
        x: np.ndarray,
        random: np.random.Generator,
        *,
        static: float,
        roll_velocity: float,
        bad: float,
    ) -> "FieldFaults":
        """Draw statics of this RMS in s, gains, a share `bad` of reversed geophones, and hum."""
        gain = np.exp(random.normal(0, _GAIN_SCATTER, (2, x.size)))
        gain[1, random.choice(x.size, round(bad * x.size), replace=False)] *= -1
        cable = x[0] + np.ptp(x) * random.uniform(0.2, 0.8)
        return cls(
            x=x,
            static=random.normal(0, static, (2, x.size)),
            gain=gain,
            hum=np.exp(-(((x - cable) / (0.03 * np.ptp(x))) ** 2)),
            mains=random.choice([50.0, 60.0]) + random.normal(0, 0.03),
            roll_velocity=roll_velocity,
            roll=random.uniform(1, 3),
            bad=bad,
        )

    def station(self, x: np.ndarray | float) -> np.ndarray:
        """Return the index of the nearest point."""
        return np.searchsorted((self.x[1:] + self.x[:-1]) / 2, x)

    def __call__(self, record: np.ndarray, shot: Shot, survey: Survey) -> np.ndarray:
        source, receivers = self.station(shot.x), self.station(shot.receiver_x)
        random = np.random.default_rng([survey.seed, int(source), 1])
        level = float(np.median(np.abs(record).max(axis=1)))
        # The slowest wave must not wrap round, even from the farthest trace.
        distance = np.abs(shot.receiver_x - shot.x)
        late = 2 * distance.max() / min(self.roll_velocity, _AIR)
        length = fft.next_fast_len(2 * survey.samples + round(late / survey.dt), real=True)
        frequency = fft.rfftfreq(length, survey.dt)
        spectra = fft.rfft(record, length)
        for wave, strength in zip(
            self._slow_waves(distance, frequency, survey), (self.roll, _AIR_WAVE), strict=True
        ):
            peak = np.median(np.abs(fft.irfft(wave, length)).max(axis=1))
            spectra = spectra + strength * level / peak * wave
        delay = self.static[0, source] + self.static[1, receivers]
        spectra *= np.exp(-2j * np.pi * np.outer(delay, frequency))
        traces = fft.irfft(spectra, length)[:, : survey.samples]
        traces *= self.gain[0, source] * self.gain[1, receivers, None]

        time = survey.dt * np.arange(survey.samples)
        mains = np.sin(2 * np.pi * (self.mains * time + random.random((distance.size, 1))))
        traces += _HUM * level * self.hum[receivers, None] * mains
        dead, noisy, burst = random.random((3, distance.size, 1)) < self.bad
        middle = random.uniform(0, time[-1], (distance.size, 1))
        envelope = _NOISY * noisy + _BURST * burst * (np.abs(time - middle) < 1 / survey.frequency)
        traces += level * envelope * random.standard_normal(traces.shape)
        return (np.clip(traces, -_CLIP * level, _CLIP * level) * ~dead).astype(np.float32)

    def _slow_waves(
        self, distance: np.ndarray, frequency: np.ndarray, survey: Survey
    ) -> tuple[np.ndarray, np.ndarray]:
        """The spectra of dispersed ground roll and of the air wave, which start after the shot."""
        spectra = []
        dispersed = self.roll_velocity * (1 + 0.5 * np.exp(-2 * frequency / survey.frequency))
        for peak, velocity, quality in ((0.5, dispersed, _QUALITY), (1.3, _AIR, np.inf)):
            ratio = frequency / (peak * survey.frequency)
            cycles = np.outer(distance, frequency / velocity)
            exponent = -(ratio**2) - np.pi * cycles / quality - 2j * np.pi * (cycles + ratio)
            spreading = np.sqrt(distance + _AIR / survey.frequency)
            spectra.append(ratio**2 * np.exp(exponent) / spreading[:, None])
        return spectra[0], spectra[1]
