"""Q from the tilt of the spectrum, and its dispersion, on traces of Futterman's closed form."""

from dataclasses import replace

import numpy as np
import pytest
from pylops.utils import dottest

import macrovel
from macrovel.data import Line, Traces
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_conditioning.attenuation import InverseQ

DT, SAMPLES, COUNT = 0.004, 750, 400
FREQUENCY = np.fft.rfftfreq(2 * SAMPLES, DT)[1:]


def absorbed(times, quality, reference=25.0):
    """The spectra of a 25 Hz Ricker wavelet after these times."""
    late = 1 + np.log(reference / FREQUENCY) / (np.pi * quality)
    exponent = -np.pi * np.outer(times, FREQUENCY * (1 / quality + 2j * late))
    return FREQUENCY**2 * np.exp(exponent - (FREQUENCY / 25) ** 2)


def traces_of(spectra):
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, :SAMPLES]


def processed(true, seed=0, **options):
    random, times = np.random.default_rng(seed), np.arange(0.1, 3, 0.008)
    traces = traces_of(random.standard_normal((COUNT, times.size)) @ absorbed(times, true))
    source = 50.0 * (np.arange(COUNT) // 40)
    line = Line.from_array(traces, source, source + 25 * (1 + np.arange(COUNT) % 40), DT)
    names = ("spectrum", "band-pass", "attenuation")
    processors = [macrovel.Registry().get("processor", name) for name in names]
    return process(line, processors, lambda own: own.options(**options), Context())


@pytest.mark.parametrize(("quality", "matters"), [(40, True), (150, False)])
def test_q_is_estimated_and_compensated_where_it_matters(quality, matters):
    line = processed(quality)
    assert line.facts["quality"] == pytest.approx(quality, rel=0.25)
    assert isinstance(line.steps[-1], InverseQ) == matters


@pytest.mark.parametrize("seed", range(3))
def test_an_earth_without_loss_has_no_q(seed):
    assert processed(np.inf, seed).facts.get("quality", np.inf) > 500


def test_the_filter_makes_a_late_wavelet_symmetric_about_its_time():
    line = processed(40, quality=40)
    spectra = absorbed([2.0], 40, 1 / line.period)
    traces = Traces(np.arange(1), traces_of(spectra), DT, np.zeros(1))
    expected = traces_of(np.abs(spectra) * np.exp(-4j * np.pi * FREQUENCY))
    before, after = (own.values - expected for own in (traces, line.steps[-1].apply(traces, line)))
    assert np.linalg.norm(after) < 0.2 * np.linalg.norm(before)
    double = replace(traces, values=np.zeros((2, SAMPLES)))
    assert dottest(line.steps[-1].operator(double, line), rtol=1e-4)
