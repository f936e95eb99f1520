"""A line's shots in one frequency band: what was recorded, and how to simulate it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from macrovel import InputError
from macrovel.data import ConditionedLine, Line, Shot, Survey, VelocityGrid
from macrovel_acoustic.dispersion import disperse
from macrovel_acoustic.mesh import Mesh, make_mesh, resampling
from macrovel_acoustic.options import AcousticOptions, WaveformOptions
from macrovel_acoustic.scattering import Scattering, plan_runs
from macrovel_acoustic.wavelets import HIGHEST

TOP = 1.3
"""The filter is down to 3 % at this multiple of its corner."""

_SAMPLES_PER_PERIOD = 3.2
_ABSORBING, _ABSORPTION, _FRESNEL_ZONES = 2.5, 7.0, 0.8
# With time steps that would do for this multiple of the slowest velocity, snapshots do not alias.
_LEAST_SPEED_RATIO = 1.8
_FEWEST_TRACES = 4
# The gain lifts reflections towards the first arrival, but none fainter than this share of it.
_FAINTEST = 0.1


def _passed(frequency: np.ndarray, corner: float) -> np.ndarray:
    return 0.5 ** ((frequency / corner) ** 6)


@dataclass(frozen=True, eq=False)
class Band:
    """The shots below `corner` Hz, on samples `interval` s apart from before time zero.

    Attributes
    ----------
    traces : list of array
        For each of `shots`, its traces' numbers in `line`.
    shift : array
        The time to add to each trace of `line`, s.
    wavelet, gains : array
        The spectrum that turns simulated records into the source's, and each shot's strength.
    """

    line: Line
    shots: list[Shot]
    traces: list[np.ndarray]
    shift: np.ndarray
    corner: float
    interval: float
    samples: int
    point_source: bool
    waves: Scattering
    wavelet: np.ndarray
    gains: np.ndarray

    @property
    def mesh(self) -> Mesh:
        """The finite-difference grid."""
        return self.waves.mesh

    @property
    def frequencies(self) -> np.ndarray:
        """Those of `wavelet`, Hz."""
        return fft.rfftfreq(2 * (self.wavelet.size - 1), self.interval)

    def at(self, earth: VelocityGrid) -> Band:
        """Return the band in another velocity. Its absorbing edges stay as they are."""
        mesh = self.mesh
        squared = resampling(earth.x, mesh.x) @ earth.v**-2.0 @ resampling(earth.z, mesh.z).T
        courant = (mesh.dt / mesh.spacing) ** 2 / squared
        return replace(self, waves=replace(self.waves, courant=courant))

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        """Return the spectra of ``[trace, sample]`` at `frequencies`."""
        return fft.rfft(traces, 2 * (self.wavelet.size - 1))

    def shaped(self, number: int, traces: np.ndarray, *, adjoint: bool = False) -> np.ndarray:
        """Give a simulated record the source's wavelet and strength."""
        wavelet = self.gains[number] * (self.wavelet.conj() if adjoint else self.wavelet)
        return fft.irfft(self.spectra(traces) * wavelet)[:, : self.samples]

    def observed(self, number: int, *, gained: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return a shot's weighted record, and the weights, which give each trace unit energy."""
        line, traces, at = self.line, self.traces[number], self.frequencies
        raw = line.read(traces)
        raw -= raw.mean(axis=1, keepdims=True)
        time = line.t_start + line.dt * np.arange(line.samples)
        raw = raw * np.sqrt(np.abs(time)) if self.point_source else raw
        basis = 2 * np.pi * np.outer(time, at)
        spectra = (raw @ np.cos(basis) - 1j * (raw @ np.sin(basis))) * _passed(at, self.corner)
        lead = self.mesh.lead * self.interval
        spectra *= np.exp(-2j * np.pi * (self.shift[traces, None] + lead) * at)
        left = time[-1] + lead - self.interval * np.arange(self.samples)
        taper = np.sin(np.pi / 2 * np.clip(left * self.corner / 2 - 0.25, 0, 1)) ** 2
        record = taper * fft.irfft(spectra)[:, : self.samples]
        power = gaussian_filter1d(record**2, 1.5 * _SAMPLES_PER_PERIOD)
        gain = (power + _FAINTEST**2 * power.max(axis=1, keepdims=True) + 1e-300) ** -0.5
        gain /= gain.min(axis=1, keepdims=True)
        if gained:
            record, taper = gain * record, gain * taper
        size = np.linalg.norm(record, axis=1)
        live = size > 0
        floor = 0.2 * np.median(size[live]) if live.any() else 1.0
        scale = (live / np.maximum(size, floor))[:, None]
        return scale * record, scale * taper


def _shots(
    conditioned: ConditionedLine, nearest: float, options: WaveformOptions
) -> tuple[list[Shot], list[np.ndarray]]:
    """Choose shots evenly. Within `nearest` m of a source, the grid is too coarse for its field."""
    line = conditioned.line
    if line.passive:
        raise InputError("waveforms cannot be simulated for passive events, which have no source")
    distance = np.abs(line.offset)
    usable = np.flatnonzero((distance >= nearest) & (distance <= (options.far_offset or np.inf)))
    usable = usable[np.lexsort((line.receiver_x[usable], line.shot_x[usable]))]
    groups = np.split(usable, 1 + np.flatnonzero(np.diff(line.shot_x[usable]) > 1.0))
    groups = [group for group in groups if group.size >= _FEWEST_TRACES]
    if not groups:
        raise InputError(f"no shot has {_FEWEST_TRACES} traces beyond an offset of {nearest:.0f} m")
    chosen = np.unique(np.linspace(0, len(groups) - 1, options.shots).round().astype(int))
    groups = [groups[number] for number in chosen]
    depths = 0.0, 0.0
    if options.free_surface:
        depths = float(np.median(line.source_depth)), -float(np.median(line.receiver_elevation))
        if (water := conditioned.facts.get("water")) is not None:
            depths = water.tow.source, water.tow.receiver
        if min(depths) <= 0:
            raise InputError(
                "a free surface needs a source depth and a negative receiver elevation in the "
                "headers: the pressure on it is zero"
            )
    shots = [
        Shot(line.source_x[g].mean(), depths[0], line.receiver_x[g], depths[1]) for g in groups
    ]
    return shots, groups


def make_band(
    conditioned: ConditionedLine,
    earth: VelocityGrid,
    corner: float,
    fastest: float,
    options: WaveformOptions,
) -> Band:
    """Lay out the simulation of a band for velocities up to `fastest` m/s; its wavelet is one."""
    line, interval = conditioned.line, 1 / (_SAMPLES_PER_PERIOD * corner)
    if TOP * corner > 0.5 / line.dt:
        raise InputError(f"a band up to {corner:g} Hz is aliased at an interval of {line.dt:g} s")
    nearest = min(float(np.median(earth.v[:, 0])) / corner, np.median(np.abs(line.offset)))
    shots, traces = _shots(conditioned, nearest, options)
    samples = math.ceil((line.t_start + line.dt * line.samples) / interval)
    survey = Survey(
        shots=tuple(shots),
        dt=interval,
        samples=samples,
        frequency=TOP * corner / HIGHEST,
        free_surface=options.free_surface,
    )
    # A wave that runs along an edge feels it from as far as its Fresnel zone reaches.
    fresnel = math.sqrt(np.abs(line.offset).max() * survey.frequency / earth.v.mean())
    grid = AcousticOptions(
        absorbing=min(max(_ABSORBING, _FRESNEL_ZONES * fresnel), 20), margin=float(earth.z[-1]) / 3
    )
    mesh = make_mesh(earth, survey, grid, max(fastest, _LEAST_SPEED_RATIO * earth.v.min()))
    mesh = replace(mesh, absorption=_ABSORPTION)
    samples += mesh.lead
    runs, each = plan_runs(mesh, (samples + mesh.lead) * mesh.substeps, 1e6 * options.memory)
    length = 2 * fft.next_fast_len(3 * samples // 4 + 2 * mesh.lead)
    pulse, recording = _filters(mesh, runs * each, fft.rfftfreq(length, interval), corner)
    waves = Scattering(mesh, np.empty(0), pulse, recording[:, :samples].copy(), runs)
    return Band(
        line=line,
        shots=shots,
        traces=traces,
        # Under a free surface the stations stay where they are; else they move to the datum.
        shift=(conditioned.shift + conditioned.delay) * (not options.free_surface),
        corner=corner,
        interval=interval,
        samples=samples,
        point_source=options.point_source,
        waves=waves,
        wavelet=np.ones(length // 2 + 1, complex),
        gains=np.ones(len(shots)),
    ).at(earth)


def _filters(
    mesh: Mesh, steps: int, at: np.ndarray, corner: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pulse and the recording each apply half the filter, and undo the steps' dispersion."""
    time, angular = mesh.dt * np.arange(steps), 2 * np.pi * at
    half, lead = np.sqrt(_passed(at, corner)), mesh.lead * mesh.substeps
    pulse = np.sin(np.outer(time - lead * mesh.dt, angular)) @ (half * at)
    pulse *= np.cos(np.pi / 2 * np.minimum(np.abs(np.arange(steps) / lead - 1), 1) ** 4) ** 2
    pulse = disperse(pulse / np.abs(pulse).max(), mesh.dt, at[-1])
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(steps)[::-1] / lead, 1)) ** 2
    warped = 2 / mesh.dt * np.arcsin(angular * mesh.dt / 2)
    recording = fft.irfft(np.exp(-1j * np.outer(time, warped)) * half) * fade[:, None]
    return pulse.astype(np.float32), (recording / mesh.substeps).astype(np.float32)
