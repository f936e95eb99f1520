"""The waveform methods' figures in docs/accuracy.md.

Usage: python benchmarks/waveforms.py [marmousi] [cost] [cycle_skip]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from pylops import Diagonal
from scipy.ndimage import gaussian_filter

import macrovel
from cases import REFERENCE, median_seconds, simulated
from macrovel.data import Line, Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.interfaces import Observations
from macrovel.io import write_model
from macrovel.solvers import Misfit
from macrovel_acoustic.wavelets import minimum_phase
from macrovel_time_fwi.descent import descend
from macrovel_time_fwi.filters import Filter, frequencies, response_of
from macrovel_time_fwi.kirchhoff import edge_taper
from macrovel_time_fwi.operator import KirchhoffTime, TimeFwiOperator, TimeModel

DT, SAMPLES = 0.008, 300
X = np.arange(0, 3501, 20.0)
SHOTS = tuple(Shot(x, 0.0, x + np.arange(-1000, 1001, 10.0)) for x in np.linspace(1250, 2250, 21))
SOURCE = np.repeat([shot.x for shot in SHOTS], 201)
RECEIVER = np.concatenate([shot.receiver_x for shot in SHOTS])
PEAKS, ITERATIONS = np.linspace(5, 12, 5), 9


def wavelet(peak):
    samples = minimum_phase(0.001 * np.arange(1000), peak) * 0.001 / DT
    return response_of(samples, 0.0, 0.001, frequencies(SAMPLES, DT))


def finite_differences(earth):
    """Return the records at the highest peak frequency."""
    simulator = macrovel.Registry().get("simulator", "acoustic")
    survey = Survey(
        shots=SHOTS, dt=DT, samples=SAMPLES, frequency=PEAKS[-1], wavelet="minimum-phase"
    )
    return np.vstack(list(simulator.shots(earth, survey, simulator.options(), Context())))


def experiment(truth, start, records, published):
    true, first = (TimeModel.from_depth(grid, X, SAMPLES, DT) for grid in (truth, start))
    pair = KirchhoffTime(
        SOURCE, RECEIVER, SAMPLES, DT, X, first.tau, first.rms_velocity, aperture=1200
    )
    # Finite differences have refractions and wide angles, which time migration does not model.
    mute = np.ones(pair.dimsd)
    if records is not None:
        mute = edge_taper(
            (RECEIVER - SOURCE)[:, None] / (first.rms_velocity.mean(axis=0) * first.tau / 2 + 1)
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
        100 * np.sqrt(np.mean((m.interval_velocity / true.interval_velocity - 1)[under] ** 2))
        for m in (first, model)
    )
    fall = 100 * (1 - last.value / misfit(first, PEAKS[-1]).value)
    print(
        "Kirchhoff" if records is None else "Devito", "published" if published else "full", end=": "
    )
    print(f"misfit falls {fall:.0f} %, error goes from {before:.1f} to {after:.1f} %")


def earths():
    truth = macrovel.read_model(REFERENCE / "models/marmousi.npz")
    width = 700 / 2.355 / np.array(truth.spacing)
    return truth, replace(truth, v=gaussian_filter(truth.v, width, mode="nearest"))


def marmousi():
    """The experiment of Khaniani, Bancroft and Margrave."""
    truth, start = earths()
    experiment(truth, start, None, False)
    experiment(truth, start, finite_differences(truth) - finite_differences(start), False)
    experiment(truth, start, None, True)


def cost():
    """One value and gradient of each method, as it lays out that survey for itself."""
    truth, start = earths()
    line = Line.from_array(finite_differences(truth), SOURCE, RECEIVER, DT)
    # time-fwi fits the whole wavelet, to twice its peak frequency; fwi's default stops at the peak.
    tops = (2 * PEAKS[-1], PEAKS[-1])
    problems = [macrovel.problem("time-fwi", line, start=start)] + [
        macrovel.problem("fwi", line, start=start, options={"fwi.frequencies": [top]})
        for top in tops
    ]
    jobs = [
        lambda o=problem.objective: o.with_parameters(1.001 * o.parameters).gradient
        for problem in problems
    ]
    ours, *others = median_seconds(*jobs, repeats=3)
    for top, seconds in zip(tops, others, strict=True):
        print(
            f"time-fwi costs {ours / seconds:.3f} of fwi up to {top:g} Hz "
            f"({ours:.2f} s, {seconds:.2f} s)"
        )


def cycle_skip():
    for seed in (0, 1):
        line, true = simulated("cycle-skip", seed)
        truth, stereo = macrovel.read_model(true), macrovel.run(line, method="stereo")
        flat = stereo.inversion.start
        flat = VelocityGrid(flat.x, flat.z, np.tile(flat.v.mean(axis=0), (flat.x.size, 1)))
        for name, start in (("1-D", flat), ("stereo", stereo.velocity)):
            figures = macrovel.check(line, start, also="waveforms")["waveforms"].figures
            final = macrovel.run(line, method="fwi", start=start).velocity
            write_model(line.with_name(f"{line.stem}-{name}.npz"), start)
            write_model(line.with_name(f"{line.stem}-{name}-fwi.npz"), final)
            print(
                f"seed {seed}, from {name}: misfit {figures['waveform_misfit']:.2f}, "
                f"{100 * figures['cycle_skipped']:.0f} % skipped; "
                f"error {start.error(truth):.2f} to {final.error(truth):.2f}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (marmousi, cost, cycle_skip) if REFERENCE.exists() else (cycle_skip,):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
