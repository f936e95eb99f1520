"""Recorded shots beside their simulations, in one band."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Workers
from macrovel_acoustic import sources
from macrovel_acoustic.acquisition import Acquisition
from macrovel_acoustic.bands import Band, make_band
from macrovel_acoustic.domain import make_domain
from macrovel_acoustic.earth import Sampling
from macrovel_acoustic.records import Records
from macrovel_acoustic.scattering import Scattering
from macrovel_acoustic.spectrum import Spectrum

# As a share of the model's depth: how far beside its stations a shot is simulated.
_MARGIN = 0.1
# In wavelengths. For the wavelet, traces count less beyond this: the model's errors build up. The
# first figure is for the early arrivals, which come first and so meet the worst model.
_NEAREST, _NEAR = 1.5, 12.0

Comparison = Callable[[np.ndarray, np.ndarray, float], tuple[float, np.ndarray]]
"""A misfit's ``compare`` with its options."""


@dataclass(frozen=True)
class Physics:
    """What the headers cannot say. `WaveformOptions` describes each."""

    free_surface: bool
    density: bool
    point_source: bool
    dipoles: bool


@dataclass(frozen=True, eq=False)
class Experiment:
    """What all bands share. `water` is true at each point of the model's grid that lies in it."""

    acquisition: Acquisition
    spectrum: Spectrum
    water: np.ndarray
    memory: float
    physics: Physics

    def fit(self, grid: VelocityGrid, corner: float, early: bool, headroom: float = 1.0) -> Fit:
        """Lay out a band for a model, and any up to `headroom` times as fast. It has no wavelet."""
        acquisition, physics = self.acquisition, self.physics
        at_sources = np.median([grid(shot.x, shot.z) for shot in acquisition.shots])
        wavelength = float(at_sources) / corner
        records = Records(
            acquisition, self.spectrum, corner, wavelength, early, physics.point_source
        )
        domain = make_domain(
            grid,
            acquisition.shots,
            corner,
            records.axis.interval,
            headroom=headroom,
            margin=max(_MARGIN * grid.z[-1], wavelength),
            free_surface=physics.free_surface,
        )
        sampling = Sampling(grid, domain, self.water if physics.density else None)
        return Fit(self, records, sampling, make_band(records.axis, domain.substeps))


@dataclass(frozen=True, eq=False)
class Fit:
    """One band of an experiment. `wavelet` holds the taps of the line's source."""

    experiment: Experiment
    records: Records
    sampling: Sampling
    band: Band
    wavelet: np.ndarray | None = None

    @cached_property
    def filters(self) -> sources.Filters:
        """Those that a wavelet may be."""
        return sources.Filters.for_source(
            self.records.axis, self.experiment.acquisition.towed, self.records.early
        )

    @cached_property
    def _shaping(self) -> np.ndarray:
        """The records' own filter. Two dipoles have each taken a derivative, which it undoes."""
        records = self.records
        if not self.experiment.physics.dipoles:
            return records.whitening
        frequencies = np.maximum(records.axis.frequencies, records.spectrum.lowest)
        return records.whitening * (records.corner / frequencies) ** 2

    def waves(self, v: np.ndarray) -> Scattering:
        """Return the simulator for a velocity on the model's grid, m/s."""
        experiment = self.experiment
        earth = self.sampling.earth(v)
        return Scattering(earth, self.band, experiment.physics.dipoles, experiment.memory)

    def _normal(
        self, number: int, record: np.ndarray, recorded: np.ndarray, weights: np.ndarray
    ) -> sources.Normal:
        shot = self.experiment.acquisition.shots[number]
        distance = np.abs(shot.receiver_x - shot.x)[:, None]
        reach = (_NEAREST if self.records.early else _NEAR) * self.records.wavelength
        near = np.exp((distance.min() - distance) / reach)
        shaped = sources.balanced(
            self.records.axis.filtered(record, self._shaping), recorded, weights
        )
        return self.filters.normal(shaped, near * recorded, near * weights)

    def _shot_normal(self, waves: Scattering, number: int) -> sources.Normal:
        record = waves.record(self.experiment.acquisition.shots[number])
        return self._normal(number, record, *self.records.read(number))

    def with_wavelet(self, v: np.ndarray, shots: list[int], workers: Workers) -> Fit:
        """Return the band with the wavelet that fits some shots best, in a velocity."""
        normals = list(workers.map(partial(self._shot_normal, self.waves(v)), shots, threaded=True))
        matrices, rights = zip(*normals, strict=True)
        wavelet = sources.solved(
            (np.sum(matrices, axis=0), np.sum(rights, axis=0)), self.records.early
        )
        if not (np.isfinite(wavelet).all() and wavelet.any()):
            raise InputError(f"the records hold nothing to fit below {self.records.corner:g} Hz")
        return replace(self, wavelet=wavelet)

    def source(
        self, number: int, record: np.ndarray, recorded: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Return the response that turns a shot's simulated `record` into its recorded one.

        A gun repeats itself, so at sea only its strength is the shot's own.
        """
        taps = self.wavelet
        assert taps is not None
        if not self.experiment.acquisition.towed:
            normal = self._normal(number, record, recorded, weights)
            taps = sources.solved(normal, self.records.early, taps)
        response = self._shaping * self.filters.response(taps)
        simulated = weights * self.records.axis.filtered(record, response)
        return response * sources.strength(simulated, recorded, self.records.early)

    def simulated(self, waves: Scattering, number: int) -> tuple[np.ndarray, ...]:
        """Return a shot's simulation with its source, its weighted record, and the weights."""
        recorded, weights = self.records.read(number)
        record = waves.record(self.experiment.acquisition.shots[number])
        source = self.source(number, record, recorded, weights)
        return self.records.axis.filtered(record, source), recorded, weights

    def _shot_misfit(self, waves: Scattering, compare: Comparison, number: int) -> float:
        simulated, recorded, weights = self.simulated(waves, number)
        value = compare(weights * simulated, recorded, self.records.axis.interval)[0]
        return value / max(weights.any(axis=1).sum(), 1)

    def misfits(
        self, v: np.ndarray, shots: list[int], compare: Comparison, workers: Workers
    ) -> np.ndarray:
        """Return each shot's misfit for one trace, in a velocity."""
        misfit = partial(self._shot_misfit, self.waves(v), compare)
        return np.array(list(workers.map(misfit, shots, threaded=True)))


def least_squares(
    simulated: np.ndarray, recorded: np.ndarray, dt: float
) -> tuple[float, np.ndarray]:
    """The `Comparison` whose value is half the share of the records' energy that is unexplained."""
    residual = simulated - recorded
    return float(np.vdot(residual, residual)) / 2, residual
