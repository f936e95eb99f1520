"""The start model and the lattice from the picks, and the way through the shared driver."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from macrovel.kinematics import FirstArrivalPicks
from macrovel.kinematics.anisotropy.inversion import in_given_medium, invert_vti
from macrovel.kinematics.first_arrivals.checks import (
    check_reciprocity,
    check_stations,
    require_reversed,
    total_errors,
)
from macrovel.kinematics.first_arrivals.triggers import with_true_triggers

from macrovel import InputError
from macrovel.data import Inversion, Layout, Surface, VelocityGrid
from macrovel.hooks import Context
from macrovel.interfaces import Observations, Problem
from macrovel.models import SplineModel, with_regions
from macrovel.solvers import Misfit, Term, TotalVariation, invert_terms, robust_spread
from macrovel_refraction.lattice import Lattice, graded
from macrovel_refraction.model import GroundModel
from macrovel_refraction.operator import FirstArrivalTimes
from macrovel_refraction.options import RefractionOptions
from macrovel_refraction.penalty import SlopePenalty

_FEWEST_PICKS = 10
_MOST_NODES = 200_000
# Nodes are a receiver spacing apart, unless the longest ray would then cross more cells than this.
# The work grows with the cube of that number, so lines of many spreads make do with the second.
_CELLS_PER_RAY, _SPREADS = (60, 40), (2, 4)
# The top cell's height as a share of the receiver spacing, and the growth from row to row.
_TOP_CELL, _GROWTH = 0.12, 0.16
_ASPECT, _ITERATIONS = 2.0, 6
# Choosing the smoothing costs more than a step does, and the choice changes slowly.
_WEIGH_EVERY = 3
# Velocities span a factor of ten here, so a boundary that hardly moves changes them by per cents.
_TOLERANCE = 4.0
# Errors that run along a shot pass for structure in any cross-validation. At this weight, ln v is
# still expected to change by a tenth or two from node to node.
_LEAST_ROUGHNESS = 5.0
# A station's own delay is in each of its picks, so more of them earn no rougher model.
_LEAST_ROUGHNESS_PER_FOLD = 0.4
# For each regulariser, the change of ln v from row to row up to which it smooths.
_GENTLE = {"smooth": 0.1, "total-variation": 0.02}
_LEVEL = Surface(np.array([0.0, 1.0]), np.zeros(2), 0.0)
# First arrivals at a shorter offset than this have stayed within a macro model's top cells.
_DIRECT_WAVELENGTHS = 1.0
# With regions, the steps are at the interfaces, and splines of so few cells do for the rest.
_SPLINE_CELLS = (24, 10)


def first_model(
    picks: FirstArrivalPicks, options: RefractionOptions, context: Context, stages: int = 1
) -> tuple[GroundModel, Layout]:
    """Return the start on a lattice that is refined ``stages - 1`` times, and the last one."""
    _require_enough(picks)
    surface, spacing = picks.ground() or context.surface or _LEVEL, picks.spacing
    depths, velocities = picks.profile()
    reach = float(np.abs(picks.offset[picks.used]).max())
    cells = float(np.interp(np.ptp(picks.stations) / reach, _SPREADS, _CELLS_PER_RAY))
    width = options.spacing_x or max(spacing, reach / cells)
    height, depth = options.spacing_z or _TOP_CELL * spacing, options.depth or float(depths[-1])
    left = float(picks.stations.min()) if options.left is None else options.left
    right = float(picks.stations.max()) if options.right is None else options.right
    if left >= right:
        raise InputError("the picks, with the options left and right, span no length of line")
    rows = graded(height / 2, _GROWTH / 2, 2 * depth)
    if (length := max(right - left, np.ptp(picks.stations))) / width * rows.size > _MOST_NODES:
        raise InputError(
            f"a line of {length:.0f} m with nodes {width:g} m apart is too large; check the "
            "positions, or widen spacing_x"
        )
    x = np.linspace(left, right, int((right - left) / width) + 2)
    if (given := _start_under(surface, context)) is None:
        values = np.tile(np.interp(rows, depths, velocities), (x.size, 1))
    else:
        places = x[:, None], surface.depth(x)[:, None] + rows
        values = given(*places) * given.medium_at(*places).nmo_ratio
    limits, aspect = (options.minimum_velocity, options.maximum_velocity), options.aspect or _ASPECT
    v0 = context.v0 if options.fix_surface and not context.v0_error else None
    if v0 is not None and not limits[0] <= v0 <= limits[1]:
        raise InputError(f"v0 = {v0:g} m/s is outside the bounds, {limits[0]:g} to {limits[1]:g}")
    start = "the picks' mean profile" if given is None else "given"
    layout = Layout(spacing_x=width, spacing_z=height, depth=depth, aspect=aspect, start=start)
    lattice = Lattice(surface, left, right, depth, width, height, _GROWTH)
    coarse = lattice.scaled(2 ** (stages - 1))
    return GroundModel(coarse, VelocityGrid(x, rows, values), limits, aspect, v0), layout


def _require_enough(picks: FirstArrivalPicks) -> None:
    if (usable := int(picks.used.sum())) < _FEWEST_PICKS:
        raise InputError(
            f"too few picks to fix a model: {usable} are usable, of {_FEWEST_PICKS} needed. "
            "A first arrival needs a positive time, an offset and a weight above zero"
        )


def _start_under(surface: Surface, context: Context) -> VelocityGrid | None:
    """Return the start model, with its z counted from the datum of this ground."""
    if (given := context.start) is None:
        return None
    lift = float(given.arrays.get("datum", surface.datum)) - surface.datum
    return replace(given, z=given.z - lift)


def pose(picks: FirstArrivalPicks, options: RefractionOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, on the final lattice."""
    model: Any = first_model(picks, options, context)[0]
    model = in_given_medium(model, replace(context, start=_start_under(model.surface, context)))
    forward = FirstArrivalTimes(model, picks, model.surface)
    data = Observations(picks.t, total_errors(picks))
    # As in the driver's first step, a pick is an outlier only if it misses by more than most do.
    scale = max(1.0, robust_spread(Misfit(forward, data).residual[picks.used]))
    misfit = Misfit(forward, data, loss=options.loss, scale=scale, used=picks.used)
    return Problem(model, data, forward, misfit)


def misfit_term(
    picks: FirstArrivalPicks,
    options: RefractionOptions,
    context: Context,
    surface: Surface | None = None,
) -> Term:
    """Return the picks' misfit, for stations on `surface` or else on the context's."""
    check_stations(picks, context)
    check_reciprocity(picks, context)
    ground, data = surface or context.surface or _LEVEL, Observations(picks.t, total_errors(picks))

    def forward_at(model: Any) -> FirstArrivalTimes:
        return FirstArrivalTimes(model, picks, ground)

    def finish(result: Inversion) -> Inversion:
        forward = forward_at(result.model)
        misses = (forward.predicted - picks.t)[picks.used]
        figures = {"first_arrival_rms_ms": 1000 * float(np.sqrt(np.mean(misses**2)))}
        if (error := picks.reciprocal_error()) is not None:
            figures["reciprocal_error_ms"] = 1000 * error
        return replace(
            result,
            coverage=forward.coverage(),
            columns={"t_model": forward.predicted},
            figures=result.figures | figures,
        )

    nearest = np.abs(picks.offset[picks.used]).min(initial=np.inf)
    wavelength = (context.v0 or 0.0) * context.period
    return Term(
        forward_at,
        lambda _: data,
        picks,
        loss=options.loss,
        auxiliary=True,
        measures_top=bool(nearest < _DIRECT_WAVELENGTHS * wavelength),
        finish=finish,
    )


def invert(picks: FirstArrivalPicks, options: RefractionOptions, context: Context) -> Inversion:
    """Invert picks that can fix a model, without the errors of their triggers."""
    _require_enough(picks)
    require_reversed(picks)
    picks = with_true_triggers(picks, options.correct_triggers, context)
    further = tuple(term for term in context.terms if not term.auxiliary)
    options = _spanning(picks, further, options)
    return replace(fit(picks, options, context, further), picks=picks)


def _spanning(
    picks: FirstArrivalPicks, further: tuple[Term, ...], options: RefractionOptions
) -> RefractionOptions:
    """Return options with which the model holds the rays of further terms, such as a well's."""
    starts = [own for term in further if (own := term.picks.start_model(None)) is not None]
    if not starts:
        return options
    edges = {
        "left": min(picks.stations.min(), *(own.x[0] for own in starts)),
        "right": max(picks.stations.max(), *(own.x[-1] for own in starts)),
        "depth": max(picks.profile()[0][-1], *(own.z[-1] for own in starts)),
    }
    open_edges = {name: float(own) for name, own in edges.items() if getattr(options, name) is None}
    return options.model_copy(update=open_edges)


def fit(
    picks: FirstArrivalPicks,
    options: RefractionOptions,
    context: Context,
    further: tuple[Term, ...] = (),
) -> Inversion:
    """Invert the picks as they are, under their own ground and with only these `further` terms."""
    model, layout = first_model(picks, options, context, options.stages)
    term = misfit_term(picks, options, context, model.surface)
    fold = picks.used.sum() / np.unique(np.round(picks.xr[picks.used] / picks.spacing)).size
    least = max(_LEAST_ROUGHNESS, _LEAST_ROUGHNESS_PER_FOLD * float(fold))
    term = replace(term, weigh_every=_WEIGH_EVERY, least_roughness=least, tolerance=_TOLERANCE)
    if options.iterations is None and options.solver == "gauss-newton" and not context.regions:
        options = options.model_copy(update={"iterations": _ITERATIONS})
    # The direct wave measures the ground's velocity everywhere, so no estimate is imposed on it.
    start = _start_under(model.surface, context)
    own = replace(context, v0=None, start=start, constraints=None, terms=further, amend=None)
    if context.regions:
        return _fit_in_regions(term, model, options, own)
    solve: Any = invert_terms
    if in_given_medium(model, own) is not model or context.anisotropy.kind == "vti":
        context.assume(
            "First arrivals hardly tell eta from the velocity's gradient, so it stays near the "
            "start's."
        )
        solve = invert_vti
        own = replace(own, constraints=context.constraints and context.constraints.only_wells())
    gentle = _GENTLE.get(options.regulariser, _GENTLE["smooth"])  # a prior would replace it
    regulariser = partial(SlopePenalty, gentle=gentle)
    result = solve([term], options, own, regulariser=regulariser, first_model=model)
    return replace(result, layout=layout)


def _fit_in_regions(
    term: Term, ground: GroundModel, options: RefractionOptions, context: Context
) -> Inversion:
    """Invert for splines within each region, which span what the lattice of `ground` does."""
    start = context.start or ground.grid
    if not start.medium.isotropic or context.anisotropy.kind == "vti":
        raise InputError("a model with horizons or bodies is isotropic; give --anisotropy none")
    left, right, _, depth = ground.extent
    across = options.spacing_x or (right - left) / _SPLINE_CELLS[0]
    down = options.spacing_z or depth / _SPLINE_CELLS[1]
    limits = options.minimum_velocity, options.maximum_velocity
    splines = SplineModel.fit(
        start, (left, right), depth, (across, down), limits=limits, surface=ground.surface
    )
    options = options.model_copy(update={"stages": 1})
    model = with_regions(splines, context.regions, start)
    # Curvature would leave gradients free, and first arrivals hardly tell those from the steps.
    slopes = partial(TotalVariation, trend=0.0)
    term = replace(term, least_roughness=0.0, tolerance=1.0)
    result = invert_terms([term], options, context, regulariser=slopes, first_model=model)
    layout = Layout(
        spacing_x=across, spacing_z=down, depth=depth, aspect=splines.aspect, start="given"
    )
    x = result.model.grid.x
    arrays = {"datum": np.array(ground.surface.datum), "surface": ground.surface.depth(x)}
    return replace(result, layout=layout, arrays=arrays)
