"""A plugin from outside macrovel, with a part on each seam: vertical times to buried geophones."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy import sparse

import macrovel
from macrovel.cli import show
from macrovel.data import Case, DepthImage, Line, Picking, Picks, Step, VelocityGrid
from macrovel.hooks import (
    Command,
    Figure,
    Format,
    Imager,
    Kind,
    Method,
    Options,
    Parametrisation,
    Picker,
    Prior,
    Processor,
    TomographyOptions,
    Verdict,
    hookimpl,
)
from macrovel.interfaces import ForwardOperator, Observations, Problem
from macrovel.models import MappedModel
from macrovel.solvers import Misfit, Penalty, Term, invert_terms, start_model

REQUIRES_PLUGINS = ["tables"]
SIGNATURE = b"CHECKSHOTS\0\0"


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckShots(Picks):
    family = "check-shots"
    x: np.ndarray
    depth: np.ndarray
    time: np.ndarray

    @property
    def stations(self):
        return self.x[:, None]

    def start_model(self, v0):
        x = np.array([self.x.min() - 100, self.x.max() + 100])
        v = np.full((2, 2), v0 or np.median(self.depth / self.time))
        return VelocityGrid(x, np.array([0, self.depth.max()]), v)

    def places(self):
        return self.x, self.time


class CheckShotKind(Kind):
    name, called, table = "check-shots", "check shots", CheckShots
    units: ClassVar = {"x": "m", "depth": "m", "time": "s"}

    def case(self):
        x, z = np.linspace(0, 2000, 9), np.linspace(0, 1000, 21)
        across, depth = (part.ravel() for part in np.meshgrid(x, z[1:]))
        picks = CheckShots(x=across, depth=depth, time=np.log1p(0.6 * depth / 1800) / 0.6)
        truth = VelocityGrid(x, z, np.tile(1800 + 0.6 * z, (x.size, 1)))
        return Case(picks, truth, replace(truth, v=0 * truth.v + 1800))


class VerticalTimes(ForwardOperator):
    POINTS = 40

    def __init__(self, model, picks):
        super().__init__(model, len(picks))
        self.picks, steps = picks, picks.depth[:, None] / self.POINTS
        self.sampling = model.sampling(picks.x[:, None], steps * (np.arange(self.POINTS) + 0.5))
        self.v = self.sampling @ model.parameters
        self.sums = sparse.kron(sparse.diags_array(steps[:, 0]), np.ones((1, self.POINTS)))

    @property
    def predicted(self):
        return self.sums @ (1 / self.v)

    @property
    def matrix(self):
        return sparse.csr_array(self.sums @ sparse.diags_array(-1 / self.v**2) @ self.sampling)

    def at(self, model):
        return VerticalTimes(model, self.picks)


class Vertical(Method):
    name, takes, options = "vertical", "check-shots", TomographyOptions

    def misfit_term(self, data, options, context):
        observed = Observations(data.time, 0.002)
        return Term(partial(VerticalTimes, picks=data), lambda _: observed, data)

    def problem(self, data, options, context):
        forward = VerticalTimes(start_model(data, options, context), data)
        observed = Observations(data.time, 0.002)
        return Problem(forward.model, observed, forward, Misfit(forward, observed))

    def invert(self, data, options, context):
        if "CHECK_SHOTS_CRASH" in os.environ:
            os._exit(9)
        return invert_terms([self.misfit_term(data, options, context)], options, context)


class Records(Format):
    """The signature, then rows of float32: x, the geophone's depth, and 500 samples of 2 ms."""

    name = "check-shot-records"

    def holds(self, path):
        with path.open("rb") as file:
            return "line" if file.read(len(SIGNATURE)) == SIGNATURE else None

    def read_line(self, paths, units, options, context):
        rows = np.fromfile(paths[0], np.float32, offset=len(SIGNATURE)).reshape(-1, 502)
        x, depth = rows[:, :2].T
        return Line.from_array(rows[:, 2:], x, x, 0.002, receiver_elevation=-depth, name="records")


class Reversal(Step):
    domain = "shots"

    def operator(self, traces, line):
        from pylops import Diagonal

        return Diagonal(np.full(traces.values.size, -1.0))


class Polarity(Processor):
    name, priority = "check-shot-polarity", 850

    def applies(self, line, options, context):
        values = line.read(0).real
        return line.line.name == "records" and -values.min() > values.max()

    def design(self, line, options, context):
        context.assume("The records' polarity is reversed.")
        return line.then(Reversal())


class Peaks(Picker):
    name, gives = "peaks", "check-shots"

    def pick(self, line, options, context):
        raw = line.line
        traces, rows = line.read(np.arange(len(raw))).real, np.arange(len(raw))
        before, at, after = (traces[rows, traces.argmax(axis=1) + lag] for lag in (-1, 0, 1))
        time = line.dt * (traces.argmax(axis=1) + (after - before) / (2 * at - before - after) / 2)
        return Picking(CheckShots(x=raw.source_x, depth=-raw.receiver_elevation, time=time))


class TimeAgainstDepth(Figure):
    name = "time-against-depth"

    def panels(self, report):
        from matplotlib.figure import Figure as Canvas

        if isinstance(picks := report.result.picks, CheckShots):
            canvas = Canvas()
            canvas.subplots().plot(picks.time, -picks.depth, ".")
            yield "Check shots", "Time against depth.", canvas


class Shallow(Verdict):
    name = "shallow-wells"

    def findings(self, result):
        if isinstance(result.picks, CheckShots) and result.picks.depth.max() < 2000:
            yield "doubtful", "The wells are shallow."


class SonicOptions(Options):
    velocity: float | None = None


class Sonic(Prior):
    """A velocity at one point, 2 km down, under the reach of the check shots."""

    name = "sonic"
    options = SonicOptions

    def applies(self, options):
        return options.velocity is not None

    def term(self, model, options, context):
        return Penalty(model, model.sampling(2000.0, 2000.0), options.velocity)


class Profile(MappedModel):
    """One profile for the whole line."""

    def from_splines(self, values):
        return values.reshape(self.splines.coefficients.shape).mean(axis=0)

    def to_splines(self, parameters):
        return self.jacobian @ parameters

    @property
    def jacobian(self):
        columns, rows = self.splines.coefficients.shape
        return sparse.kron(np.ones((columns, 1)), sparse.eye_array(rows), "csr")


class LayerCake(Parametrisation):
    name = "layer-cake"

    def model(self, splines, context):
        return Profile(splines)


class Smear(Imager):
    """Hangs each trace's samples under its geophone."""

    name = "smear"
    priority = -1

    def gathers(self, line, model, options, context):
        x = np.unique(line.line.receiver_x)
        traces = line.read(np.searchsorted(line.line.receiver_x, x)).real
        values = np.stack([traces, traces], axis=1)
        return DepthImage(x, 4.0, values, np.array([0.0, 100.0]), flatness=0.75)


class Deepest(Command):
    name = "deepest"
    summary = "Print the depth of the deepest geophone."
    flags = "units quiet"

    def run(self, table: Path, **shared) -> None:
        show(shared, f"{macrovel.read_picks(table, units=shared['units']).depth.max():g} m")


@hookimpl
def macrovel_priors():
    return [Sonic()]


@hookimpl
def macrovel_parametrisations():
    return [LayerCake()]


@hookimpl
def macrovel_imagers():
    return [Smear()]


@hookimpl
def macrovel_commands():
    return [Deepest()]


@hookimpl
def macrovel_kinds():
    return [CheckShotKind()]


@hookimpl
def macrovel_formats():
    return [Records()]


@hookimpl
def macrovel_processors():
    return [Polarity()]


@hookimpl
def macrovel_pickers():
    return [Peaks()]


@hookimpl
def macrovel_methods():
    return [Vertical()]


@hookimpl
def macrovel_figures():
    return [TimeAgainstDepth()]


@hookimpl
def macrovel_verdicts():
    return [Shallow()]
