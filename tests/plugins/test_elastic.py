"""The elastic simulator against closed forms."""

import numpy as np
import pytest
from scipy import fft, optimize, special

import macrovel
from macrovel import InputError
from macrovel.data import VelocityGrid

P, S, DENSITY, FREQUENCY = 2000.0, 1100.0, 2000.0, 15.0


def earth(length, depth, **arrays):
    x, z = np.linspace(0, length, 61), np.arange(0, depth + 1, 2.0)
    fields = {"v": P, "shear_velocity": S, "density": DENSITY} | arrays
    fields = {
        name: own(x, z) if callable(own) else np.full((x.size, z.size), own)
        for name, own in fields.items()
    }
    return VelocityGrid(x, z, fields.pop("v"), arrays=fields)


def record(tmp_path, model, elastic=None, **survey):
    survey = {"spread": "fixed", "last_shot": 0, "frequency": FREQUENCY, "dt": 0.002} | survey
    options = {"survey": {"free_surface": True} | survey, "elastic": elastic or {}}
    macrovel.simulate(model, tmp_path / "shot.sgy", simulator="elastic", options=options)
    line = macrovel.read_line(tmp_path / "shot.sgy")
    return line, line.read(np.arange(len(line)))


def ricker_spectrum(frequency):
    return (
        2 / np.sqrt(np.pi) * frequency**2 / FREQUENCY**3 * np.exp(-((frequency / FREQUENCY) ** 2))
    )


def lamb(offsets, dt, samples):
    """The vertical velocity on a half-space under a vertical line force, by a wavenumber sum."""
    length = 4 * samples
    damping = 4 / (length * dt)
    omega = 2 * np.pi * fft.rfftfreq(length, dt) - 1j * damping
    omega = omega[omega.real < 2 * np.pi * 3.5 * FREQUENCY, None]
    step = 2 * np.pi / (offsets.max() + P * length * dt)
    k = np.arange(step / 2, 2.0, step)
    down_p, down_s = np.sqrt(k**2 - (omega / P) ** 2), np.sqrt(k**2 - (omega / S) ** 2)
    rayleigh = (2 * k**2 - (omega / S) ** 2) ** 2 - 4 * k**2 * down_p * down_s
    displacement = -((omega / S) ** 2) * down_p / (DENSITY * S**2 * rayleigh)
    taper = np.cos(np.pi / 2 * k / k[-1]) ** 2
    summed = (displacement * taper) @ np.cos(np.outer(k, offsets)) * step / np.pi
    spectra = 1j * omega * summed * ricker_spectrum(omega / (2 * np.pi))
    return (
        fft.irfft(spectra.T, length)[:, :samples] * np.exp(damping * dt * np.arange(samples)) / dt
    )


def speed(line, traces, near, far, frequency):
    """The phase velocity at one frequency, from the phase of the traces between two offsets."""
    chosen = (line.offset >= near) & (line.offset <= far)
    phase = traces[chosen] @ np.exp(-2j * np.pi * frequency * line.dt * np.arange(line.samples))
    return (
        -2 * np.pi * frequency / np.polyfit(line.offset[chosen], np.unwrap(np.angle(phase)), 1)[0]
    )


def test_lambs_problem_has_the_closed_form_and_the_rayleigh_speed(tmp_path):
    line, traces = record(tmp_path, earth(600, 250), {"points": 7}, duration=0.75)
    far = line.offset >= 200
    exact = lamb(line.offset[far], line.dt, line.samples)
    assert np.linalg.norm(traces[far] - exact) < 0.06 * np.linalg.norm(exact)

    def rayleigh(c):
        return (2 - c**2 / S**2) ** 2 - 4 * np.sqrt((1 - c**2 / P**2) * (1 - c**2 / S**2))

    expected = optimize.brentq(rayleigh, 0.5 * S, S)
    assert speed(line, traces, 200, 600, FREQUENCY) == pytest.approx(expected, rel=0.003)


def test_rayleigh_waves_run_as_fast_along_a_slope(tmp_path):
    dip = np.radians(12)
    model = earth(600, 350, surface=lambda x, z: 10 + np.tan(dip) * x)
    line, traces = record(tmp_path, model, {"points": 5, "margin": 0}, duration=0.8)
    along = speed(line, traces, 200, 500, FREQUENCY) / np.cos(dip)
    assert along == pytest.approx(0.9248 * S, rel=0.01)


def test_scholte_waves_have_their_speed_under_deep_water(tmp_path):
    water, floor = 1500.0, 201.0

    def layered(above, below):
        return lambda x, z: np.tile(np.where(z < floor, above, below), (x.size, 1))

    fields = {"v": (water, P), "shear_velocity": (0.0, S), "density": (1000.0, DENSITY)}
    model = earth(900, 400, **{name: layered(*own) for name, own in fields.items()})
    depths = {"source_depth": floor + 8, "receiver_depth": floor + 8}
    line, traces = record(
        tmp_path, model, {"refinement": 8}, duration=1.2, free_surface=False, **depths
    )

    def scholte(c):
        p, s, w = (np.sqrt(1 - c**2 / v**2) for v in (P, S, water))
        return (2 - c**2 / S**2) ** 2 - 4 * p * s + 1000 / DENSITY * (c / S) ** 4 * p / w

    expected = optimize.brentq(scholte, 0.5 * S, 0.999 * S)
    assert speed(line, traces, 400, 900, FREQUENCY) == pytest.approx(expected, rel=0.01)


def test_pressure_in_a_lossy_fluid_falls_by_its_quality_factor(tmp_path):
    model = earth(800, 200, shear_velocity=0.0, quality=25.0)
    survey = {"source_depth": 100, "receiver_depth": 100, "free_surface": False, "duration": 0.6}
    line, traces = record(tmp_path, model, {"points": 4, "absorbing": 4}, **survey)
    far, time = line.offset >= 200, line.dt * np.arange(line.samples)
    found = traces[far] @ np.exp(-2j * np.pi * FREQUENCY * time) * line.dt
    wavenumber = 2 * np.pi * FREQUENCY / P * (1 - 0.5j / 25)
    exact = -0.25j * special.hankel2(0, wavenumber * line.offset[far]) * ricker_spectrum(FREQUENCY)
    assert np.abs(found / exact - 1).max() < 0.06


def test_a_shear_velocity_in_another_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="shear_velocity must lie"):
        record(tmp_path, earth(200, 100, shear_velocity=3600.0))
