"""The waveform methods' figures in docs/methods/fwi.md, time-fwi.md and docs/images.md.

Usage: python benchmarks/waveforms.py [marmousi] [cost] [lines] [marmousi_fwi] [slow_start] [speed]
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from pylops import Diagonal
from scipy import fft
from scipy.ndimage import gaussian_filter

import macrovel
from cases import HERE, REFERENCE, median_seconds, on_truth
from macrovel.data import Line, Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.interfaces import Observations
from macrovel.pipeline.processing import process
from macrovel.solvers import Misfit
from macrovel_acoustic.rtm import shot_migration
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
    # time-fwi fits the whole wavelet, to twice its peak frequency.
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


def error(grid, truth, sigma=0):
    """In per cent over the truth's scored points, with both smoothed in slowness by `sigma` m."""
    found, true = (
        1 / gaussian_filter(1 / v, sigma / np.array(truth.spacing), mode="nearest")
        for v in (on_truth(grid, truth), truth.v)
    )
    return 100 * np.sqrt(np.mean((found / true - 1)[truth.scored] ** 2))


def lines():
    """The default run of each reference line, and fwi after it."""
    for name in ("marine", "land", "shelf"):
        truth = macrovel.read_model(REFERENCE / name / "truth.npz")
        bedded = replace(truth, v=truth.arrays["bedded"])
        start = macrovel.run(REFERENCE / name / "line.sgy").velocity
        result = macrovel.run(REFERENCE / name / "line.sgy", method="fwi", start=start)
        for label, true, sigma in (("with its beds", bedded, 0), ("smoothed by 100 m", truth, 100)):
            before, after = (error(grid, true, sigma) for grid in (start, result.velocity))
            print(f"{name}, {label}: {before:.2f} to {after:.2f} %")
        print(f"{name}: {result.record['seconds']['fwi']:.0f} s; {result.record['verdict']}")


def towed_line(name, earth, shots, frequency, seconds):
    """Simulate pressure under a free surface with Gardner's density, and nothing below 4 Hz.

    The elastic simulator, with no shear, shares no scheme with the inversion.
    """
    file, dt = HERE / f"results/{name}.npy", 0.008
    if not file.exists():
        arrays = {"shear_velocity": 0 * earth.v, "density": 310 * earth.v**0.25}
        survey = Survey(
            shots=shots,
            dt=dt,
            samples=round(seconds / dt),
            frequency=frequency,
            wavelet="minimum-phase",
            free_surface=True,
        )
        simulator = macrovel.Registry().get("simulator", "elastic")
        fluid = replace(earth, arrays=arrays)
        file.parent.mkdir(exist_ok=True)
        np.save(
            file, np.vstack(list(simulator.shots(fluid, survey, simulator.options(), Context())))
        )
    traces = np.load(file)
    samples = traces.shape[1]
    passed = np.sin(np.pi / 2 * np.clip(fft.rfftfreq(4 * samples, dt) - 4, 0, 1)) ** 2
    traces = fft.irfft(fft.rfft(traces, 4 * samples) * passed)[:, :samples]
    source = np.concatenate([np.full(shot.receiver_x.size, shot.x) for shot in shots])
    receiver = np.concatenate([shot.receiver_x for shot in shots])
    return Line.from_array(
        traces, source, receiver, dt, source_depth=10.0, receiver_elevation=-10.0
    )


def marmousi_case():
    """Return a split spread to 4 km over Marmousi, its truth, and that smoothed by 200 m."""
    truth = macrovel.read_model(REFERENCE / "models/marmousi.npz")
    truth = replace(truth, scored=np.outer((truth.x >= 1000) & (truth.x <= 8200), truth.z <= 2500))
    stations = np.arange(0, 9201, 50.0)
    shots = tuple(
        Shot(x, 10.0, stations[np.abs(stations - x) <= 4000], 10.0)
        for x in np.arange(125, 9200, 200.0)
    )
    start = 1 / gaussian_filter(1 / truth.v, 200 / np.array(truth.spacing), mode="nearest")
    return (
        towed_line("marmousi-fwi", truth, shots, 8.0, 4.0),
        truth,
        VelocityGrid(truth.x, truth.z, start),
    )


def slow_case():
    """Return a fixed spread over a gradient with a lens, its truth, and a start 15 % too slow."""
    x, z = np.arange(0, 4001, 20.0), np.arange(0, 1401, 10.0)
    gradient = np.tile(1700 + 1.0 * z, (x.size, 1))
    lens = np.exp(-(((x[:, None] - 2000) / 500) ** 2) - ((z - 400) / 150) ** 2)
    scored = np.outer((x >= 800) & (x <= 3200), z <= 700)
    truth = VelocityGrid(x, z, gradient * (1 + 0.08 * lens), scored=scored)
    stations = np.arange(0, 4001, 50.0)
    shots = tuple(Shot(own, 10.0, stations, 10.0) for own in np.arange(25, 4000, 250.0))
    return (
        towed_line("slow-start", truth, shots, 7.0, 2.8),
        truth,
        VelocityGrid(x, z, 0.85 * gradient),
    )


def inverted(label, line, truth, start, **options):
    result = macrovel.run(line, method="fwi", start=start, options={"fwi": options})
    before, after = (error(grid, truth, 50) for grid in (start, result.velocity))
    figures = result.record["figures"]["fwi"]
    print(
        f"{label}: {before:.2f} to {after:.2f} %; {100 * figures['cycle_skipped']:.0f} % skipped; "
        f"{result.record['seconds']['fwi']:.0f} s; {result.record['verdict']}"
    )


def marmousi_fwi():
    inverted("Marmousi", *marmousi_case())


def slow_start():
    for misfit in ("least-squares", "transport"):
        inverted(f"15 % too slow, {misfit}", *slow_case(), misfit=misfit)


def bare_devito(waves, shots):
    """Return the job of a plain Devito Operator, on the same windows, steps and stations."""
    import devito

    domain = waves.domain
    shape, steps = (domain.width, domain.z.size), waves.band.pulse.size
    grid = devito.Grid(shape, extent=(shape[0] - 1, shape[1] - 1))
    u = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=8)
    courant, damping = (devito.Function(name=name, grid=grid) for name in ("courant", "damping"))
    source = devito.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    count = shots[0].receiver_x.size
    receiver = devito.SparseTimeFunction(name="receiver", grid=grid, npoint=count, nt=steps)
    step = (2 * u - (1 - damping) * u.backward + courant * u.laplace) / (1 + damping)
    equations = [
        devito.Eq(u.forward, step),
        source.inject(u.forward, source),
        receiver.interpolate(u),
    ]
    operator = devito.Operator(equations, subs=grid.spacing_map, language="C")
    source.data[:, 0] = waves.band.pulse
    damping.data[:] = sum(domain.damping(domain.width))

    def job():
        for shot in shots:
            first = min(domain.window(shot).start, domain.x.size - domain.width)
            corner = np.array([domain.x[first], domain.z[0]])
            stations = np.column_stack([shot.receiver_x, shot.receiver_z])
            source.coordinates.data[:] = ([shot.x, shot.z] - corner) / domain.spacing
            receiver.coordinates.data[:] = (stations - corner) / domain.spacing
            courant.data[:] = waves.earth.courant[first : first + domain.width]
            u.data[:] = 0
            with devito.switchconfig(log_level="ERROR"):
                operator.apply(time_M=steps - 2)

    return job


def processor_seconds(*jobs, repeats=2):
    """Time warm jobs in turn. The clock would count the other cores' help."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for row in seconds:
        for number, job in enumerate(jobs):
            before = time.process_time()
            job()
            row[number] = time.process_time() - before
    return seconds[1:].min(axis=0)


def speed():
    """A gradient and migrations of four shots of the line marine, up to 30 Hz."""
    registry = macrovel.Registry()
    truth = macrovel.read_model(REFERENCE / "marine/truth.npz")
    start = VelocityGrid(truth.x, truth.z, truth.v)
    whole = macrovel.read_line(REFERENCE / "marine/line.sgy")
    traces = np.concatenate(whole.geometry.records[100:140:10])
    places = whole.source_x[traces], whole.receiver_x[traces]
    line = Line.from_array(
        whole.read(traces), *places, whole.dt, source_depth=10, receiver_elevation=-10
    )
    physics = {"free_surface": True, "density": True, "point_source": True}
    options = {"fwi": physics | {"frequencies": [30]}, "processing.steps": ["spectrum"]}
    problem = macrovel.problem("fwi", line, start=start, options=options)
    objective, forward = problem.objective, problem.forward
    ours, bare = processor_seconds(
        lambda: objective.with_parameters(objective.parameters).gradient,
        bare_devito(forward.waves, forward.fit.experiment.acquisition.shots),
    )
    print(f"a gradient costs {ours / bare:.2f} bare simulations ({ours:.2f} s, {bare:.2f} s)")

    spectrum = [registry.get("processor", "spectrum")]
    processed = process(line, spectrum, lambda own: own.options(), Context())
    settings = registry.get("imager", "rtm").options(frequency=30)
    for count in (1, settings.offsets):
        classes = np.arange(len(line)) % 120 * count // 120
        migration = shot_migration(processed, start, 3000, processed.mute, classes, 1000, settings)
        ours, bare = processor_seconds(
            lambda own=migration: list(map(own, range(len(own.shots)))),
            bare_devito(migration.waves, migration.shots),
        )
        print(f"rtm into {count} classes costs {ours / bare:.2f} bare simulations ({ours:.2f} s)")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with_data = (marmousi, cost, lines, marmousi_fwi, speed) if REFERENCE.exists() else ()
    for part in (*with_data, slow_start):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
