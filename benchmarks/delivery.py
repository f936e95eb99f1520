"""Measure the figures of docs/images.md, and those of the bedrock in docs/near-surface.md.

Name any of ``amplitudes``, ``marine``, ``texas`` and ``bedrock`` to measure only those.
"""

import sys
import warnings

import numpy as np
import segyio
from scipy import signal

import macrovel
from cases import HERE, REFERENCE, simulated
from macrovel.data import Line, Section, VelocityGrid, time_columns
from macrovel.hooks import Context
from macrovel_picking.nmo import corrected
from macrovel_process.processing import process
from macrovel_segy.images import read_image
from macrovel_time_products.synthetics import synthetic_beside, tie

OUT = HERE / "results/delivery"
DEPTHS, VELOCITIES = np.array([800.0, 1200, 1700]), np.array([2000.0, 2200, 2080, 2400])
FILES = ("velocity", "std", "image", "image-time", "time-migration", "stack", "stack-far")
FILES += ("velocity-rms", "velocity-average", "gathers", "angle-gathers")


def coefficient(layer, degrees):
    """The acoustic reflection coefficient of a layer's base, at constant density."""
    upper, lower = VELOCITIES[layer : layer + 2]
    cosine = np.cos(np.radians(degrees))
    refracted = np.sqrt(1 - (lower / upper) ** 2 * (1 - cosine**2))
    return (lower * cosine - upper * refracted) / (lower * cosine + upper * refracted)


def level_line(wavelet):
    """Return a finite-difference line over level layers, and their model. All shots are alike."""
    x, z = np.arange(0, 3001, 10.0), np.arange(2.5, 2100, 5.0)
    earth = VelocityGrid(x, z, np.tile(VELOCITIES[np.searchsorted(DEPTHS, z)], (x.size, 1)))
    survey = {"first_shot": 2750, "last_shot": 2750, "wavelet": wavelet, "frequency": 20}
    survey |= {"duration": 2.3}
    macrovel.simulate(earth, OUT / "shot.sgy", options={"survey": survey}, force=True)
    shot = macrovel.read_line(OUT / "shot.sgy")
    sources = np.arange(2500, 7001, 50.0).repeat(len(shot))
    count = sources.size // len(shot)
    traces = np.tile(shot.read(np.arange(len(shot))), (count, 1))
    line = Line.from_array(traces, sources, sources + np.tile(shot.offset, count), shot.dt)
    return line, VelocityGrid([0, 7000], z, earth.v[:2])


def peaks(values, dz, depth):
    """Return the signed size and the phase in degrees of the event near a depth, on each trace."""
    analytic = signal.hilbert(signal.resample_poly(values, 8, 1, axis=-1))
    near = analytic[..., round(8 * (depth - 40) / dz) : round(8 * (depth + 40) / dz)]
    peak = np.take_along_axis(near, np.abs(near).argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return np.abs(peak) * np.sign(peak.real), np.degrees(np.angle(peak * np.sign(peak.real)))


def amplitudes():
    for wavelet in ("ricker", "minimum-phase"):
        line, model = level_line(wavelet)
        products = macrovel.check(line, model, OUT / "level", force=True).products
        image, gathers = products["image"], products["angle-gathers"]
        print(f"{wavelet}: {image.notes['gain']}; phase {image.notes['phase']}")
        bins = line.geometry.midpoint_bins[1]
        middle, angles = np.abs(image.x - 4200) < 400, gathers.offsets
        scale = None
        for layer, depth in enumerate(DEPTHS):
            size, phase = peaks(image.values, image.dz, depth)
            ratio = np.median(size[middle]) / coefficient(layer, 0)
            scale = scale or ratio
            along, spreads = size / np.median(size[middle]), []
            for reach in (np.inf, 2 * depth * np.tan(np.radians(30))):
                fold = np.bincount(bins, np.abs(line.offset) < reach)
                spreads.append(np.abs(along[fold >= fold.max() / 3] - 1).max())
            live = (angles >= 6) & (angles <= 30)
            by_angle = np.median(peaks(gathers.values[middle], image.dz, depth)[0], axis=0)[live]
            by_angle /= coefficient(layer, angles[live])
            print(
                f"  {depth:.0f} m: strength {ratio / scale:.3f}, "
                f"phase {np.median(phase[middle]):.0f}, uneven by {spreads[0]:.0%} at a third of "
                f"the fold and {spreads[1]:.0%} at a third of that within 30 degrees, "
                f"angles off by {np.abs(by_angle / by_angle[0] - 1).max():.1%}"
            )


def one_grid(name, source, **arguments):
    """Run and process a line; print whether its files agree, and how flat the .par leaves it."""
    folder, gathers = OUT / name, OUT / f"{name}.sgy"
    macrovel.run(source, folder, force=True, **arguments)
    process(source, gathers, force=True, **arguments)
    macrovel.convert(folder / "velocity.npz", folder / "stacking.par", force=True)

    def places(path):
        with segyio.open(path, ignore_geometry=True) as file:
            cdp, scalar, east, north = (file.attributes(byte)[:] for byte in (21, 71, 181, 185))
        return np.unique(np.column_stack([cdp, east / -scalar, north / -scalar]).round(2), axis=0)

    grid = places(folder / "image.sgy")
    files = [*(folder / f"{stem}.sgy" for stem in FILES), gathers]
    found = np.vstack([places(path) for path in files])
    apart = np.abs(found - grid[np.searchsorted(grid[:, 0], found[:, 0])]).max()
    print(
        f"{name}: CDPs {grid[0, 0]:.0f} to {grid[-1, 0]:.0f}; files differ by {apart:.2f} at most"
    )

    rows = [row.split("=")[1].split(",") for row in (folder / "stacking.par").read_text().split()]
    functions = zip(map(int, rows[0]), rows[1:-1:2], rows[2:-1:2], strict=True)
    scales, power = np.arange(0.94, 1.061, 0.005), 0
    with segyio.open(gathers, ignore_geometry=True) as file:
        numbers, offset, t = file.attributes(21)[:], file.attributes(37)[:], file.samples / 1000
        for number, times, velocities in functions:
            own = np.flatnonzero(numbers == number)
            traces = np.array([file.trace[k] for k in own])
            v = np.interp(t, np.array(times, float), np.array(velocities, float))
            # One mute for all trials, or a faster one would gain by the traces that it lets in.
            live = np.abs(offset[own, None]) < 0.6 * v * t
            stacks = [
                (live * corrected(traces, offset[own], t, scale * v, t[1], 9)).sum(axis=0)
                for scale in scales
            ]
            power += np.sum(np.square(stacks), axis=1)
    print(f"  the gathers are flattest at {scales[np.argmax(power)]:.3f} times the .par's velocity")
    return folder


def marine():
    folder = one_grid("marine", REFERENCE / "marine/line.sgy")
    truth = macrovel.read_model(REFERENCE / "marine/truth.npz")
    beds, period = VelocityGrid(truth.x, truth.z, truth.arrays["bedded"]), 0.044
    model = macrovel.read_model(folder / "velocity.npz")
    for name in ("image-time", "time-migration"):
        section = read_image(folder / f"{name}.sgy", True, Context())[0]
        x, z = section.x[section.x.size // 5 : -section.x.size // 5 : 10], np.arange(0, 2900.0)
        columns = time_columns(model.resampled(x, model.z))
        for first, last in ((0.15, 0.6), (0.6, 1.1), (1.1, 1.6), (1.6, 2.1), (0.15, 2.1)):
            t = section.dt * np.arange(round(first / section.dt), round(last / section.dt))
            ties = [
                _tie(section, place, t, column.time_at(z), beds(place, z), period)
                for place, column in zip(x, columns, strict=True)
            ]
            found = {key: float(np.median([own[key] for own in ties])) for key in ties[0]}
            print(f"  {name}, {first} to {last} s, against the true beds: {found}")


def _tie(section: Section, x, t, time, v, period):
    table = synthetic_beside(section, x, t, time, v, period)
    traces = [table[name] * signal.windows.tukey(t.size, 0.3) for name in ("synthetic", "image")]
    return tie(*(own / own.std() for own in traces), section.dt, period)


def texas():
    one_grid("east-texas", REFERENCE / "field/east-texas.sgy", units="feet")


def bedrock():
    for seed in range(15):
        line, truth = simulated("hammer", seed)
        table = macrovel.run(line, method="refraction").products["bedrock"]
        truth = macrovel.read_model(truth)
        true = np.interp(table["x [m]"], truth.x, truth.interfaces[0] - truth.arrays["surface"])
        missed = table["depth [m]"] - true
        print(
            f"hammer {seed}: RMS {np.sqrt(np.mean((missed / true) ** 2)):.1%}, within a tenth "
            f"{np.mean(np.abs(missed) < true / 10):.0%}, within two errors "
            f"{np.mean(np.abs(missed) < 2 * table['depth_std [m]']):.0%}, stated error "
            f"{np.median(table['depth_std [m]'] / true):.1%}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    OUT.mkdir(parents=True, exist_ok=True)
    parts = {part.__name__: part for part in (amplitudes, bedrock, marine, texas)}
    for name in sys.argv[1:] or parts:
        if name in ("marine", "texas") and not REFERENCE.exists():
            print(f"{name}: the reference data are absent")
        else:
            parts[name]()
