"""The grid and the start model from the picks, and the way through the shared driver."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from macrovel.kinematics import BoreholePicks

from macrovel import InputError
from macrovel.data import Inversion, Layout, VelocityGrid
from macrovel.hooks import Context
from macrovel.interfaces import Objective, Observations, Problem
from macrovel.solvers import Course, Term, invert_terms, picks_problem
from macrovel_borehole import anisotropy
from macrovel_borehole.model import PanelModel, SlopePenalty
from macrovel_borehole.operator import BoreholeTimes
from macrovel_borehole.options import BoreholeOptions

_FEWEST_PICKS = 10
# Every ray crosses the panel, so the normal matrix is dense. It has about the first number of
# unknowns at most, and may be asked to have the second.
_USUAL_NODES, _MOST_NODES = 900, 7000
_MOST_ROWS, _FEWEST_CELLS = 100, 4
# Rays run across, so they resolve so many times less in that direction.
_CELL_SHAPE, _ASPECT = 2.0, 2.0
# Choosing the smoothing costs more than a step does, and the choice changes slowly.
_WEIGH_EVERY = 3
# Of the default error: what the grid and the eikonal solver leave of exact times at a step.
_LEAST_ERROR = 0.2
# For each regulariser, the share by which the velocity may change from row to row and be smoothed.
_GENTLE = {"smooth": 0.02, "total-variation": 0.002}


def first_model(
    picks: BoreholePicks, options: BoreholeOptions, context: Context, stages: int = 1
) -> tuple[PanelModel, Layout]:
    """Return the start on a grid that is refined ``stages - 1`` times, and the last one."""
    if (usable := int(picks.used.sum())) < _FEWEST_PICKS:
        raise InputError(f"too few picks to fix a model: {usable} are usable, of {_FEWEST_PICKS}")
    surface = picks.ground() or context.surface
    left, right, top, bottom = picks.panel(surface)
    left = left if options.left is None else options.left
    right = right if options.right is None else options.right
    bottom = options.depth or bottom
    if left >= right or top >= bottom:
        raise InputError("the options left, right and depth leave none of the picks in the model")
    down = options.spacing_z or max(_station_spacing(picks) / 2, (bottom - top) / _MOST_ROWS)
    area = (right - left) * (bottom - top)
    across = options.spacing_x or max(_CELL_SHAPE * down, area / down / _USUAL_NODES)
    if options.spacing_x is None:
        across = min(across, (right - left) / _FEWEST_CELLS)
    if area / across / down > _MOST_NODES:
        raise InputError(
            f"nodes {across:g} by {down:g} m apart are more than {_MOST_NODES}; widen spacing_x "
            "and spacing_z"
        )
    coarser = 2 ** (stages - 1)
    x = np.linspace(left, right, max(round((right - left) / across / coarser), 1) + 1)
    rows = np.arange(math.floor(top / down / coarser), math.ceil(bottom / down / coarser) + 1)
    z = down * coarser * rows
    given = context.start and _under(context.start, surface)
    if given is None:
        v = picks.start_model(None)(x[:, None], z)
    else:
        v = given(x[:, None], z) * given.medium_at(x[:, None], z).nmo_ratio
    limits, aspect = (options.minimum_velocity, options.maximum_velocity), options.aspect or _ASPECT
    v0, gradient = picks.trend()
    layout = Layout(
        spacing_x=float(x[1] - x[0]) / coarser,
        spacing_z=down,
        depth=float(z[-1]),
        aspect=aspect,
        start=f"{v0:.0f} {gradient:+.3f} z" if given is None else "given",
    )
    return PanelModel(VelocityGrid(x, z, v), surface, gradient, limits, aspect), layout


def _station_spacing(picks: BoreholePicks) -> float:
    """Return the usual step in depth between stations, at the end where that is shorter, m."""
    steps = [
        np.diff(np.unique(np.round(end, 2))) for end in (picks.source_depth, picks.receiver_depth)
    ]
    usual = [float(np.median(own)) for own in steps if own.size > 1]
    return float(f"{min(usual, default=0.0):.2g}")


def _under(given: VelocityGrid, surface: Any) -> VelocityGrid:
    """Return a start model, with its z counted from the datum of this ground."""
    if surface is None:
        return given
    return replace(
        given, z=given.z - float(given.arrays.get("datum", surface.datum)) + surface.datum
    )


def _from_sea_level(picks: BoreholePicks) -> BoreholePicks:
    """Return the picks with depths below sea level, which a table with no elevations has."""
    if picks.source_elevation is None or picks.receiver_elevation is None:
        return picks
    return replace(
        picks,
        source_depth=picks.source_depth - np.minimum(np.nan_to_num(picks.source_elevation), 0),
        receiver_depth=picks.receiver_depth
        - np.minimum(np.nan_to_num(picks.receiver_elevation), 0),
        source_elevation=None,
        receiver_elevation=None,
    )


def misfit_term(picks: BoreholePicks, options: BoreholeOptions, context: Context) -> Term:
    """Return the misfit of the times, for any model."""
    at_sea = context.constraints is not None and context.constraints.sea_floor is not None
    if at_sea and context.cover is not None:
        picks = _from_sea_level(picks)
    data = Observations(picks.t, picks.error("t"))

    def finish(result: Inversion) -> Inversion:
        forward = BoreholeTimes(result.model, picks, context.cover)
        misses = (forward.predicted - picks.t)[picks.used]
        figures = {"borehole_rms_ms": 1000 * float(np.sqrt(np.mean(misses**2)))}
        return replace(
            result,
            coverage=forward.coverage(),
            columns={"t_model": forward.predicted},
            figures=result.figures | figures,
        )

    forward_at = partial(BoreholeTimes, picks=picks, cover=context.cover)
    return Term(
        forward_at,
        lambda _: data,
        picks,
        loss=options.loss,
        least_error=_LEAST_ERROR,
        covered=context.cover is not None,
        finish=finish,
    )


def _in_medium(model: PanelModel, layout: Layout, context: Context, free: int) -> Any:
    start, delta = context.start and _under(context.start, model.surface), context.anisotropy.delta
    if not (free or delta or (start is not None and not start.medium.isotropic)):
        return model
    rows = round((model.extent[3] - model.extent[2]) / layout.spacing_z)
    return anisotropy.with_fields(model, rows, start, delta, free)


def _free_fields(context: Context) -> int:
    """Return how many of eta and delta are sought, if any are. A given delta is held."""
    return 2 if context.anisotropy.delta is None else 1


def pose(picks: BoreholePicks, options: BoreholeOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, on the final grid."""
    free = _free_fields(context) if context.anisotropy.kind == "vti" else 0
    model = _in_medium(*first_model(picks, options, context), context, free)
    data = Observations(picks.t, picks.error("t"))
    return picks_problem(BoreholeTimes(model, picks), data, picks, options.loss)


def invert(picks: BoreholePicks, options: BoreholeOptions, context: Context) -> Inversion:
    """Invert the times, with eta and delta if the user or the times ask for them."""
    kind, aperture = context.anisotropy.kind, anisotropy.aperture(picks)
    if kind == "vti" and aperture < anisotropy.LEAST_APERTURE:
        context.warn(
            f"The rays cross over only {aperture:.0f} degrees, which cannot tell anisotropy from "
            "the velocity, so epsilon and delta are little more than the start's."
        )
    if kind == "auto" and aperture >= anisotropy.LEAST_APERTURE:
        first = context.aside()
        fitted = _fit(picks, options, first, 0)
        trial = anisotropy.try_anisotropy(fitted, BoreholeTimes(fitted.model, picks), picks)
        context.resolve("anisotropy", trial_epsilon=trial.epsilon, deviations=trial.deviations)
        if not trial.needed:
            context.log.take(first.log)
            return fitted
        context.assume(
            f"The times ask for anisotropy, by {trial.deviations:.0f} standard errors, so the "
            "model is VTI."
        )
    elif kind != "vti":
        return _fit(picks, options, context, 0)
    context.resolve("anisotropy", kind="vti")
    return _fit(picks, options, context, _free_fields(context))


class _Course(Course):
    """After each coarse grid, it takes the aspect that the model shows, unless one is given."""

    def __init__(self, open_aspect: bool, fields: anisotropy.FieldPrior | None) -> None:
        self._open_aspect, self._fields, self._fitted = open_aspect, fields, False

    def adjusted(self, model: Any, grids_left: int) -> Any:
        if self._open_aspect and self._fitted and grids_left:
            model = model.with_nmo(model.nmo.with_own_aspect())
        self._fitted = True
        return model

    def priors(self, model: Any) -> list[Objective]:
        return [] if self._fields is None else [self._fields(model)]


def _fit(picks: BoreholePicks, options: BoreholeOptions, context: Context, free: int) -> Inversion:
    panel, layout = first_model(picks, options, context, options.stages)
    model = _in_medium(panel, layout, context, free)
    term = replace(misfit_term(picks, options, context), weigh_every=_WEIGH_EVERY)
    speed = float(np.median((picks.distance / np.where(picks.used, picks.t, np.inf))[picks.used]))
    gentle = _GENTLE.get(options.regulariser, _GENTLE["smooth"])  # a prior would replace it
    regulariser = partial(SlopePenalty, gentle=gentle, speed=speed)
    # An estimate of v0 says nothing here, and nor does v0 of a panel that lies deep.
    held = None if context.v0_error or panel.extent[2] > 0 else context.v0
    terms = tuple(own for own in context.terms if not own.auxiliary)
    result = invert_terms(
        [term],
        options,
        replace(context, v0=held, terms=terms, amend=None),
        regulariser=regulariser,
        first_model=model,
        course=_Course(options.aspect is None, anisotropy.FieldPrior(model) if free else None),
    )
    return replace(result, layout=replace(layout, aspect=result.model.nmo.aspect))
