"""Reverse-time migration into gathers of the offset at the surface.

Each class of offsets is sent back on its own, along one forward field of the shot. So the gathers
are those that Kirchhoff migration would make with exact times, and the same picker serves.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import correlate1d

from macrovel import InputError
from macrovel.data import ConditionedLine, Shot, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.acquisition import datum_depths, records_of, shots_at
from macrovel_acoustic.bands import LEAD, TOP, TimeAxis, make_band, passed
from macrovel_acoustic.domain import make_domain
from macrovel_acoustic.earth import Sampling
from macrovel_acoustic.options import RtmOptions
from macrovel_acoustic.scattering import Scattering
from macrovel_acoustic.stepping import STENCIL, release

# The band's corner, over the line's dominant frequency. The cost grows with its cube.
_CORNER = 1.3
# The adjoint of Born modelling from the band's pulse, and a Laplacian, multiply a reflection's
# wavelet by this power of the frequency and turn its phase by this angle. The traces are given the
# inverse, so that the image has their own wavelet.
_POWER, _PHASE = 3.5, math.pi / 4
_LOBES = 4


@dataclass(frozen=True, eq=False)
class ShotMigration:
    """Migrates `shots`, whose `records` are traces of a `line`.

    Each trace is muted before its `mute`, s, and belongs to one of the `classes` of offset.
    """

    line: ConditionedLine
    shots: list[Shot]
    records: list[np.ndarray]
    mute: np.ndarray
    classes: np.ndarray
    axis: TimeAxis
    waves: Scattering

    @cached_property
    def _transform(self) -> np.ndarray:
        """From the line's samples to those of the band."""
        line, axis = self.line, self.axis
        delays = line.dt * np.arange(line.samples) + LEAD * axis.interval
        relative = np.maximum(axis.frequencies / line.band[0], 1)
        response = np.exp(-1j * _PHASE) * relative**-_POWER
        response *= np.sqrt(passed(axis.frequencies, TOP * axis.corner))  # no edge to ring
        spectra = response * np.exp(-2j * np.pi * np.outer(delays, axis.frequencies))
        return fft.irfft(spectra)[:, : axis.samples].astype(np.float32)

    def __call__(self, number: int) -> tuple[slice, np.ndarray, np.ndarray]:
        """Return a shot's columns, its classes, and their images ``[class, x, z]``."""
        line, shot, traces = self.line, self.shots[number], self.records[number]
        time = line.dt * np.arange(line.samples)
        taper = np.clip((time - self.mute[traces, None]) / line.period, 0, 1).astype(np.float32)
        record = (taper * line.read(traces).real) @ self._transform
        classes = self.classes[traces, None]
        held = np.unique(classes)
        images = self.waves.images(shot, [record * (classes == own) for own in held])[:, 0]

        # Waves that the model itself sends back leave a smooth haze, which the Laplacian removes.
        stencil = [*STENCIL[:0:-1], *STENCIL]
        images = -correlate1d(images, stencil, axis=1) - correlate1d(images, stencil, axis=2)
        domain = self.waves.domain
        columns = domain.window(shot)
        inside = np.maximum(*domain.beyond(images.shape[1])) <= 0
        # This undoes the source's spreading, and the powers of the velocity in the operators.
        path = np.hypot(domain.x[columns, None] - shot.x, domain.z - shot.z)
        images *= inside * np.sqrt(path) * self.waves.earth.courant[columns] ** 1.5
        return columns, held, images


def shot_migration(
    line: ConditionedLine,
    model: VelocityGrid,
    depth: float,
    mute: np.ndarray,
    classes: np.ndarray,
    aperture: float,
    options: RtmOptions,
) -> ShotMigration:
    """Lay out a migration down to `depth`, and to `aperture` beyond each shot's spread, m."""
    corner = options.frequency or min(_CORNER / line.period, line.band[1], 0.49 / line.dt / TOP)
    if TOP * corner > 0.5 / line.dt:
        raise InputError(
            f"rtm.frequency = {corner:g} Hz is aliased at an interval of {line.dt:g} s"
        )
    records = records_of(line, np.ones(len(line.line), bool))
    shots = shots_at(line, records, *datum_depths(line))
    steps = math.ceil(depth / min(model.spacing[1], depth / 100))
    earth = model.resampled(model.x, np.linspace(0, depth, steps + 1))
    axis = TimeAxis.until(corner, line.dt * line.samples)
    domain = make_domain(
        earth, shots, corner, axis.interval, headroom=1.0, margin=aperture, free_surface=False
    )
    band = make_band(axis, domain.substeps)
    waves = Scattering(
        Sampling(earth, domain, None).earth(earth.v), band, False, 1e6 * options.memory
    )
    return ShotMigration(line, shots, records, mute, classes, axis, waves)


def _interpolation(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return Lanczos's weights ``[new, old]``. Linear ones would blur an image."""
    lags = (new[:, None] - old) / (old[1] - old[0])
    return (np.sinc(lags) * np.sinc(lags / _LOBES) * (np.abs(lags) < _LOBES)).astype(np.float32)


def summed(options: RtmOptions, plan: Any, context: Context) -> np.ndarray:
    """Return the gathers ``[x, class, z]`` of a plan of the imager ``kirchhoff``."""
    line = plan.line
    # A shot's own spread holds its reflection points, but not their Fresnel zones.
    aperture = options.aperture or round(plan.z[-1] / 3, -1)
    migration = shot_migration(
        line, plan.model, plan.z[-1], plan.mute, plan.classes, aperture, options
    )
    domain = migration.waves.domain
    context.resolve(
        "rtm", frequency=migration.axis.corner, grid_step=domain.spacing, aperture=aperture
    )

    gathers = np.zeros((plan.classes.max() + 1, domain.x.size, domain.z.size), np.float32)
    numbers = range(len(migration.shots))
    with context.progress("Migrating in reverse time", len(numbers)) as advance:
        for columns, held, images in context.workers.map(migration, numbers, threaded=True):
            gathers[held, columns] += images
            advance()
    release()
    gathers = _interpolation(domain.x, plan.x) @ gathers @ _interpolation(domain.z, plan.z).T
    return np.ascontiguousarray(gathers.swapaxes(0, 1))
