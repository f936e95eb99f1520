"""Time-migration waveform inversion of a line."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from macrovel.kinematics import ROUGH_V0
from pylops import Diagonal
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from macrovel import InputError, Registry
from macrovel.data import ConditionedLine, Inversion, Iteration
from macrovel.hooks import Context
from macrovel.interfaces import Objective, Observations, Problem
from macrovel.solvers import Misfit, Penalty
from macrovel_time_fwi.analysis import analyse
from macrovel_time_fwi.descent import descend
from macrovel_time_fwi.filters import Filter, frequencies, response_of
from macrovel_time_fwi.kirchhoff import KirchhoffTime, edge_taper
from macrovel_time_fwi.misfit import Comparison, TraceMisfit
from macrovel_time_fwi.model import UNIT, TimeModel
from macrovel_time_fwi.operator import TimeFwiOperator
from macrovel_time_fwi.options import TimeFwiOptions

_STEEPEST_DIP = np.radians(45)
# Time migration fails where the RMS velocity changes by more than this over a depth's distance.
_STRONGEST_LATERAL = 0.1
_WAVELET_PERIODS = 2.5
# The solver keeps tens of vectors of the model's size, which is then gigabytes.
_MOST_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class _Setting:
    """The traces to fit, their mute and gain as `weights`, and the wavelet's spectrum."""

    line: ConditionedLine
    traces: np.ndarray
    weights: np.ndarray
    kirchhoff: KirchhoffTime
    wavelet: np.ndarray
    fixed_times: bool
    compare: Comparison | None = None

    def misfit(self, model: TimeModel, highest: float = np.inf) -> Misfit:
        """Return the misfit of the frequencies up to about `highest` Hz."""
        shape = self.traces.shape
        passed = 1 / (1 + (frequencies(shape[1], self.line.dt) / highest) ** 8)
        recording = Diagonal(self.weights) @ Filter(shape, passed * self.wavelet)
        forward = TimeFwiOperator(model, self.kirchhoff, recording, fixed_times=self.fixed_times)
        observed = self.weights * (Filter(shape, passed) @ self.traces)
        data = Observations(observed, np.linalg.norm(observed))
        if self.compare is None:
            return Misfit(forward, data)
        return TraceMisfit(forward, data, self.compare, shape[0])


def _prepare(
    gained: ConditionedLine, options: TimeFwiOptions, context: Context
) -> tuple[_Setting, TimeModel]:
    raw = gained.line
    if raw.passive:
        raise InputError("time-fwi needs shots, not passive events")
    if options.wavelet is not None:  # it holds its own delay
        delay = gained.delay
        gained = replace(gained, shift=gained.shift + delay, mute=gained.mute + delay, delay=0.0)
    line, v0 = replace(gained, gain_window=0.0), context.v0 or ROUGH_V0
    spacing = options.spacing or float(f"{v0 * line.period / 3:.2g}")
    if np.ptp(raw.midpoint) / spacing * line.samples > _MOST_POINTS:
        raise InputError("the model would be too large: widen time-fwi.spacing")
    x = np.arange(raw.midpoint.min(), raw.midpoint.max() + 1.5 * spacing, spacing)
    if context.start is None:
        context.assume("time-fwi starts from a velocity analysis, the same along the whole line.")
        model = TimeModel(np.tile(analyse(gained, v0), (x.size, 1)), x, line.dt)
    else:
        model = TimeModel.from_depth(context.start, x, line.samples, line.dt)
    rms, time = model.rms_velocity, model.tau
    depth = rms.mean(axis=0) * time / 2
    lateral = (
        np.abs(
            np.gradient(
                np.log(gaussian_filter(rms, (depth[-1] / spacing / 20, 0))), spacing, axis=0
            )
        )
        * depth
    )
    if (strongest := float(np.percentile(lateral, 95))) > _STRONGEST_LATERAL:
        context.warn(
            f"The RMS velocity changes by {100 * strongest:.0f} % over a depth's distance. "
            "That is too strong for time migration, which will misplace the beds there."
        )

    usable = np.flatnonzero(np.abs(raw.offset) < options.offset_aperture * depth[-1])
    usable = usable[np.lexsort((raw.offset[usable], raw.midpoint[usable]))]
    # Multiples of the golden ratio are spread evenly, and keep step with no regular geometry.
    chosen = usable[
        np.arange(usable.size) * 0.6180339887 % 1 < options.traces / max(usable.size, 1)
    ]
    if not chosen.size:
        raise InputError(
            "no trace has an offset short enough to fit; check the offsets and their units with "
            "'macrovel info'"
        )
    traces = line.read(chosen).real.astype(float)
    weights = edge_taper(raw.offset[chosen, None] / (options.offset_aperture * depth + 1e-9))
    weights *= np.clip((time - line.mute[chosen, None]) / line.period - 0.5, 0, 1) * np.sqrt(time)
    weights *= traces.any(axis=1, keepdims=True)
    aperture = options.aperture or 0.4 * float(depth[-1])
    context.resolve("time-fwi", spacing=spacing, aperture=aperture, traces=chosen.size)
    stations = raw.source_x[chosen], raw.receiver_x[chosen]
    kirchhoff = KirchhoffTime(
        *stations, line.samples, line.dt, x, time, rms, aperture=aperture, angle=_STEEPEST_DIP
    )
    wavelet = _wavelet(line, weights * traces, options)
    setting = _Setting(line, traces, weights, kirchhoff, wavelet, options.mode == "published")
    setting = _scaled(setting, model, options.contrast, context)
    misfit = (context.registry or Registry()).get("misfit", options.misfit)
    chosen_options = context.member_options.get(misfit.section or misfit.name, misfit.options())
    compare = partial(misfit.compare, dt=line.dt, options=chosen_options)
    return replace(setting, compare=compare), model


def _wavelet(line: ConditionedLine, traces: np.ndarray, options: TimeFwiOptions) -> np.ndarray:
    """The given wavelet after the line's band-pass, or a zero-phase one of the traces' spectrum."""
    at = frequencies(line.samples, line.dt)
    if options.wavelet is not None:
        samples = np.array(options.wavelet)
        return line.response(at) * response_of(samples, options.wavelet_start, line.line.dt, at)
    power = np.mean(np.abs(fft.rfft(traces, 2 * (at.size - 1))) ** 2, axis=0)
    power = gaussian_filter1d(power, 1 / (_WAVELET_PERIODS * line.period * at[1]) / 3)
    return np.sqrt(power * line.response(at))


def _scaled(setting: _Setting, model: TimeModel, contrast: float, context: Context) -> _Setting:
    """Give the wavelet the size at which the beds that explain the data have this contrast."""
    # With so faint a wavelet, the start model predicts nothing and the residual is the data.
    misfit = replace(setting, wavelet=1e-9 * setting.wavelet, fixed_times=True).misfit(model)
    change = -misfit.gradient * model.parameters**2
    change *= -(change @ misfit.gradient) / (change @ misfit.matvec(change))
    shares = (change / model.parameters).reshape(model.interval_velocity.shape)
    size = float(np.sqrt(np.percentile(np.mean(shares**2, axis=1), 75)))
    if not size > 0:
        raise InputError(
            "the traces hold no reflections to fit; check the mute and the band with 'macrovel qc'"
        )
    context.assume(
        f"The source's strength is unknown, so the beds are scaled to change the velocity by about "
        f"{100 * contrast:g} % RMS; time-fwi.contrast sets that."
    )
    return replace(setting, wavelet=1e-9 * size / contrast * setting.wavelet)


def _background(start: TimeModel, line: ConditionedLine, share: float) -> Penalty:
    """Hold what lies below the band. Under lateral change, the fit would bend it."""
    shape = start.interval_velocity.shape
    smoothing = Filter(shape, np.exp(-((frequencies(shape[1], line.dt) / (line.band[0] / 2)) ** 2)))
    operator = smoothing @ Diagonal(
        1 / (share * np.sqrt(start.shape[1]) * start.interval_velocity / UNIT)
    )
    return Penalty(start, operator, operator.matvec(start.parameters))


def pose(line: ConditionedLine, options: TimeFwiOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, for the whole band."""
    setting, model = _prepare(line, options, context)
    misfit = setting.misfit(model)
    return Problem(model, misfit.data, misfit.forward, misfit)


def invert(line: ConditionedLine, options: TimeFwiOptions, context: Context) -> Inversion:
    """Fit the reflections in ever wider bands."""
    setting, start = _prepare(line, options, context)
    first = setting.misfit(start).value
    held = None if context.start is None else _background(start, setting.line, options.background)
    model, history = start, [Iteration(stage=0, residual=np.sqrt(2 * first))]
    limits = [
        *np.geomspace(0.7 / setting.line.period, setting.line.band[1], options.bands)[:-1],
        np.inf,
    ]
    with context.progress("Fitting waveforms", options.bands * options.iterations) as advance:
        for stage, highest in enumerate(limits):

            def record(objective: Objective, stage: int = stage) -> None:
                reached = start.with_parameters(objective.parameters)
                iteration = Iteration(
                    stage=stage,
                    residual=np.sqrt(2 * objective.value),
                    objective=float(objective.value),
                    gradient=float(np.abs(objective.gradient).max()),
                    velocity=reached.grid if options.keep_models else None,
                )
                history.append(iteration)
                context.callback(iteration)
                advance()

            last = descend(
                setting.misfit(model, highest),
                setting.fixed_times,
                options.iterations,
                record,
                held,
            )
            model = model.with_parameters(last.parameters)
    figures = {"iterations": len(history) - 1, "misfit_left": last.value / first}
    return Inversion(model=model, start=start.grid, history=history, figures=figures)
