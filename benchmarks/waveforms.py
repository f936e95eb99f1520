"""The Marmousi experiment of Khaniani, Bancroft and Margrave, for docs/accuracy.md."""

import sys
from dataclasses import replace

import numpy as np
from pylops import Diagonal
from scipy.ndimage import gaussian_filter

import macrovel
from cases import REFERENCE
from macrovel.data import Shot, Survey
from macrovel.hooks import Context
from macrovel.interfaces import Observations
from macrovel.solvers import Misfit
from macrovel_acoustic.wavelets import minimum_phase
from macrovel_time_fwi.descent import descend
from macrovel_time_fwi.filters import Filter, frequencies, response_of
from macrovel_time_fwi.kirchhoff import edge_taper
from macrovel_time_fwi.operator import KirchhoffTime, TimeFwiOperator, TimeModel

DT, SAMPLES = 0.008, 300
X = np.arange(0, 3501, 20.0)
SHOTS = tuple(Shot(x, 0.0, x + np.arange(-1000, 1001, 10.0)) for x in np.linspace(1250, 2250, 21))
PEAKS, ITERATIONS = np.linspace(5, 12, 5), 9


def wavelet(peak):
    samples = minimum_phase(0.001 * np.arange(1000), peak) * 0.001 / DT
    return response_of(samples, 0.0, 0.001, frequencies(SAMPLES, DT))


def finite_differences(truth, start):
    """Return the truth's records less the start's, at the highest peak frequency."""
    simulator = macrovel.Registry().get("simulator", "acoustic")
    survey = Survey(
        shots=SHOTS, dt=DT, samples=SAMPLES, frequency=PEAKS[-1], wavelet="minimum-phase"
    )
    whole, smooth = (
        np.vstack(list(simulator.shots(earth, survey, simulator.options(), Context())))
        for earth in (truth, start)
    )
    return whole - smooth


def experiment(truth, start, records, published):
    true, first = (TimeModel.from_depth(grid, X, SAMPLES, DT) for grid in (truth, start))
    source = np.repeat([shot.x for shot in SHOTS], 201)
    receiver = np.concatenate([shot.receiver_x for shot in SHOTS])
    pair = KirchhoffTime(
        source, receiver, SAMPLES, DT, X, first.tau, first.rms_velocity, aperture=1200
    )
    # Finite differences have refractions and wide angles, which time migration does not model.
    mute = np.ones(pair.dimsd)
    if records is not None:
        mute = edge_taper(
            (receiver - source)[:, None] / (first.rms_velocity.mean(axis=0) * first.tau / 2 + 1)
        )

    def misfit(model, peak):
        response, top = wavelet(peak), wavelet(PEAKS[-1])
        if records is None:
            recording = Filter(pair.dimsd, response)
            observed = TimeFwiOperator(true, pair, recording).predicted
        else:
            # A line source's far field is its wavelet times 1 / sqrt(8 pi i w t).
            far = (16j * np.pi**2 * frequencies(SAMPLES, DT) + 1e-3) ** -0.5
            recording = Diagonal(mute) @ Filter(pair.dimsd, response * far)
            shaping = response * top.conj() / (np.abs(top) ** 2 + 1e-4 * np.abs(top).max() ** 2)
            observed = mute * (Filter(pair.dimsd, shaping) @ records)
        forward = TimeFwiOperator(model, pair, recording, fixed_times=published)
        return Misfit(forward, Observations(observed, np.linalg.norm(observed)))

    model = first
    for peak in PEAKS:
        last = descend(misfit(model, peak), published, ITERATIONS, lambda _: None)
        model = model.with_parameters(last.parameters)
    under = (X >= 1250) & (X <= 2250)
    before, after = (
        100 * np.sqrt(np.mean((m.velocity / true.velocity - 1)[under] ** 2)) for m in (first, model)
    )
    fall = 100 * (1 - last.value / misfit(first, PEAKS[-1]).value)
    print(
        "Kirchhoff" if records is None else "Devito", "published" if published else "full", end=": "
    )
    print(f"misfit falls {fall:.0f} %, error goes from {before:.1f} to {after:.1f} %")


if __name__ == "__main__":
    path = REFERENCE / "models/marmousi.npz"
    if not path.exists():
        sys.exit(f"{path} is absent")
    truth = macrovel.read_model(path)
    start = replace(
        truth, v=gaussian_filter(truth.v, 700 / 2.355 / np.array(truth.spacing), mode="nearest")
    )
    experiment(truth, start, None, False)
    experiment(truth, start, finite_differences(truth, start), False)
    experiment(truth, start, None, True)
