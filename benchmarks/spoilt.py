"""Sound and spoilt inputs with a known earth. Each function takes a seed, and returns a `Case`."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from macrovel.kinematics import SlopePicks, shoot_wavefronts
from scipy.ndimage import gaussian_filter1d

import macrovel
from cases import HERE, exact_slopes, simulated, with_noise
from macrovel.data import Line, VelocityGrid
from macrovel.models import SplineModel

FOOT = 0.3048


@dataclass(frozen=True)
class Case:
    """A `source` and further arguments for `run`; with a `model`, for `check`."""

    source: Any
    truth: VelocityGrid
    arguments: dict = field(default_factory=dict)
    model: VelocityGrid | None = None


@cache
def earth(seed):
    scenario = macrovel.Registry().get("scenario", "lenses")
    return scenario.build(scenario.options(seed=seed)).truth


def held(picks, seed, factor=1.0, **arguments):
    """The case of a table whose surface velocity is given, and is off by `factor`."""
    return Case(picks, earth(seed), {"v0": factor * earth(seed).v[:, 0].mean(), **arguments})


def exact_wavefronts(seed):
    truth = earth(seed)
    model = SplineModel.fit(truth, truth.x[[0, -1]], truth.z[-1], (150, 75))
    dip, some = np.arctan(np.gradient(truth.interfaces, truth.x, axis=1)), np.s_[..., 20:-20:12]
    z = truth.interfaces[some]
    return held(shoot_wavefronts(model, truth.x[some] + 0 * z, z, dip[some]), seed)


def noisy_wavefronts(seed, level=1.0):
    """Errors of 2 ms, 3e-6 s/m and 2 % of the curvature; a tenth are 15 to 50 % off."""
    picks, random = exact_wavefronts(seed).source, np.random.default_rng(seed)
    noise = level * random.standard_normal((3, len(picks)))
    gross = random.choice([-1, 0, 1], len(picks), p=[0.05, 0.9, 0.05])
    m_nip = picks.m_nip * (1 + 0.02 * noise[2] + gross * random.uniform(0.15, 0.5, len(picks)))
    picks = replace(picks, t0=picks.t0 + 0.002 * noise[0], p=picks.p + 3e-6 * noise[1], m_nip=m_nip)
    return held(picks, seed)


def clean_slopes(seed):
    return held(exact_slopes(earth(seed), 1200, seed), seed)


def noisy_slopes(seed, level=1.0):
    return held(with_noise(clean_slopes(seed).source, level, seed=seed), seed)


def slopes_without_v0(seed):
    return replace(noisy_slopes(seed), arguments={})


def one_way_times(seed):
    picks = noisy_wavefronts(seed).source
    return held(replace(picks, t0=picks.t0 / 2), seed)


def table_in_feet(seed):
    own = noisy_wavefronts(seed).source
    picks = replace(own, x=own.x / FOOT, p=own.p * FOOT, m_nip=own.m_nip * FOOT**2)
    return Case(picks, earth(seed))


def v0_too_slow(seed):
    return held(noisy_slopes(seed).source, seed, 0.75)


def v0_too_fast(seed):
    return held(noisy_wavefronts(seed).source, seed, 1.25)


def late_times(seed):
    """All times are 150 ms late."""
    picks = noisy_slopes(seed).source
    return held(replace(picks, t=picks.t + 0.15), seed)


def reversed_dips(seed):
    picks = noisy_slopes(seed).source
    return held(replace(picks, ps=-picks.pr, pr=-picks.ps), seed)


def very_noisy(seed):
    return noisy_wavefronts(seed, 8.0)


def multiples(seed, share=0.5):
    """That `share` of the later half of the picks are surface multiples of the earlier half."""
    picks, random = noisy_slopes(seed).source, np.random.default_rng(seed)
    middle = np.median(picks.t)
    early = picks[(picks.t < 0.9 * middle) & (picks.t > middle / 2)]
    lost = (picks.t > middle) & (random.random(len(picks)) < share)
    early = early[random.integers(len(early), size=lost.sum())]
    half = (early.xr - early.xs) / 2
    bounced = replace(early, xs=early.xs - half, xr=early.xr + half, t=2 * early.t).columns()
    kept = picks[~lost].columns()
    return held(SlopePicks(**{name: np.append(kept[name], bounced[name]) for name in kept}), seed)


def only_multiples_at_depth(seed):
    return multiples(seed, 1.0)


def statics(seed, length=150.0):
    """Delays of 10 ms RMS at the stations, which are alike over `length` m."""
    picks, x = noisy_slopes(seed).source, earth(seed).x
    delay = gaussian_filter1d(np.random.default_rng(seed).standard_normal(x.size), length / 10)
    delay *= 0.01 / delay.std()
    late, tilt = (np.interp(picks.stations.T, x, own) for own in (delay, np.gradient(delay, x)))
    picks = replace(picks, t=picks.t + late.sum(0), ps=picks.ps + tilt[0], pr=picks.pr + tilt[1])
    return held(picks, seed)


def long_statics(seed):
    return statics(seed, 500.0)


def one_reflector_on_half_a_line(seed):
    truth = earth(seed)
    picks = exact_slopes(replace(truth, interfaces=truth.interfaces[-2:-1]), 600, seed)
    return held(with_noise(picks[picks.xs < truth.x.mean()], seed=seed), seed)


def deep_reflectors_only(seed):
    truth = earth(seed)
    picks = exact_slopes(replace(truth, interfaces=truth.interfaces[-2:]), 600, seed)
    return held(with_noise(picks, seed=seed), seed)


def with_well(seed, stretch=1.0, factor=1.0):
    z, path = np.arange(100.0, 2400, 25), HERE / "results" / f"well-{seed}-{stretch}-{factor}.csv"
    rows = np.column_stack([4000 + 0 * z, stretch * z, factor * earth(seed)(4000, z)])
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, rows, delimiter=",", header="x,z,v", comments="")
    return held(noisy_wavefronts(seed).source, seed, options={"constraints.wells": path})


def well_in_feet(seed):
    return with_well(seed, stretch=1 / FOOT)


def well_too_fast(seed):
    return with_well(seed, factor=1.15)


def shale(seed, epsilon=0.22, delta=0.08):
    """Flat beds of acoustic VTI rock under an isotropic top, from the slowness surface."""
    random, x, z = np.random.default_rng(seed), earth(seed).x, earth(seed).z
    v, share = earth(seed).v.mean(axis=0), np.clip((z - 200) / 300, 0, 1)
    bed = np.searchsorted(z, random.choice(earth(seed).interfaces.mean(axis=1), 1200))
    p = random.uniform(0.1, 0.8, bed.size) / (v[bed] * np.sqrt(1 + 2 * epsilon))

    def intercept(p):
        sine = (p[:, None] * v) ** 2
        square = (1 - (1 + 2 * epsilon * share) * sine) / (1 - 2 * (epsilon - delta) * share * sine)
        return 2 * z[1] * (np.sqrt(np.abs(square)) / v * (z < z[bed, None])).sum(axis=1)

    offset = (intercept(p - 1e-8) - intercept(p + 1e-8)) / 2e-8
    middle, t = random.uniform(x[0], x[-1], bed.size), intercept(p) + p * offset
    picks = SlopePicks(xs=middle - offset / 2, xr=middle + offset / 2, t=t, ps=-p, pr=p)
    truth = VelocityGrid(x, z, np.tile(v, (x.size, 1)))
    return Case(with_noise(picks[offset < 4000], seed=seed), truth, {"v0": v[0]})


def shale_taken_as_isotropic(seed):
    case = shale(seed)
    return replace(case, arguments=case.arguments | {"options": {"anisotropy.kind": "none"}})


def elliptical_shale(seed):
    return shale(seed, 0.1, 0.1)


def one_way_times_without_v0(seed):
    return replace(one_way_times(seed), arguments={})


@cache
def line(seed):
    path, truth = simulated("demo", seed)
    return Case(macrovel.read_line(path), macrovel.read_model(truth))


def retimed(seed, time_at, echo=0.0):
    """The line with each sample taken from the time ``time_at(line, t)``, or with that added."""
    own = line(seed).source
    time, traces = own.dt * np.arange(own.samples), own.read(np.arange(len(own)))
    times = np.broadcast_to(time_at(own, time), traces.shape)
    moved = np.array([np.interp(t, time, row, 0, 0) for t, row in zip(times, traces, strict=True)])
    moved = traces + echo * moved if echo else moved
    return replace(line(seed), source=Line.from_array(moved, own.source_x, own.receiver_x, own.dt))


def nmo_corrected_line(seed):
    def time_at(own, t0):
        t = np.hypot(t0, own.offset[:, None] / line(seed).truth.rms_velocity(2500, t0))
        return np.where(t < 1.5 * t0, t, -1)

    return retimed(seed, time_at)


def line_with_statics(seed):
    """Random delays of 12 ms at every station."""
    own = line(seed).source
    stations = np.unique([own.source_x, own.receiver_x], return_inverse=True)[1].reshape(2, -1)
    delays = np.random.default_rng(seed).normal(0, 0.012, stations.max() + 1)[stations].sum(axis=0)
    return retimed(seed, lambda _, t: t - delays[:, None])


def line_with_multiples(seed):
    """Every event comes again 350 ms later, reversed and louder."""
    return retimed(seed, lambda _, t: t - 0.35, echo=-1.5)


def line_in_feet(seed):
    own = line(seed).source
    traces, ends = own.read(np.arange(len(own))), (own.source_x / FOOT, own.receiver_x / FOOT)
    return replace(line(seed), source=Line.from_array(traces, *ends, own.dt))


def line_with_wrong_v0(seed):
    return replace(line(seed), arguments={"v0": 1200})


def true_model(seed, factor=1.0, below=0.0):
    truth = line(seed).truth
    return replace(
        line(seed), model=replace(truth, v=truth.v * np.where(truth.z < below, 1, factor))
    )


def model_too_slow(seed):
    return true_model(seed, 0.94)


def model_too_fast_at_depth(seed):
    return true_model(seed, 1.1, below=800)
