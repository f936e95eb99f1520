"""The tomography driver, with eta and delta where the picks need them or the user asks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from macrovel.kinematics.anisotropy.decision import sample_of, try_eta
from macrovel.kinematics.anisotropy.fields import FieldPrior, first_fields
from macrovel.kinematics.anisotropy.tying import Tie
from macrovel.kinematics.slopes.pairs import RayPairs

from macrovel.context import Context
from macrovel.data import Constraints, Inversion
from macrovel.interfaces import Objective
from macrovel.models import SplineModel
from macrovel.models.vti import VtiModel, VtiSplines
from macrovel.options import TomographyOptions
from macrovel.solvers import Course, Term, invert_terms

# An elliptical model that was stored in single precision has up to so much eta.
_ROUNDING = 1e-6


def invert_slopes(terms: Sequence[Term], options: TomographyOptions, context: Context) -> Inversion:
    """Call `invert_terms`, with eta and delta as ``context.anisotropy`` asks.

    The first term must be one of slope picks, since only their long offsets see eta. ``auto``
    decides once in a run, and takes a start model with eta for a decision.
    """
    if context.anisotropy.kind == "none" or context.regions:
        return invert_terms(terms, options, context)
    return _AnisotropicCourse(terms[0].picks, context).invert(terms, options)


def invert_vti(
    terms: Sequence[Term], options: TomographyOptions, context: Context, **settings: Any
) -> Inversion:
    """Call `invert_terms` with these `settings`, for data that say little of eta or of the beds.

    Eta is an unknown that is expected near the start's, and the beds follow the surface.
    """
    return _AnisotropicCourse(None, context).invert(terms, options, **settings)


def in_given_medium(model: Any, context: Context) -> Any:
    """Return a model of the NMO velocity with the start's or the user's anisotropy, if any."""
    start, delta = context.start, context.anisotropy.delta
    if not delta and (start is None or start.medium.isotropic):
        return model
    return VtiModel(model, *first_fields(model.extent, start, delta))


class _AnisotropicCourse(Course):
    """Adds eta to the model when it is due, and ties delta to the wells after each grid.

    Unless its start has eta, slope `picks` are fitted without any on the first grid. That gives
    the rays for the decision, and the dip of the beds.
    """

    def __init__(self, picks: Any, context: Context) -> None:
        self._picks, self._context = picks, context
        self._fitted = False
        self._needs_eta = context.needs_eta
        self._fields: FieldPrior | None = None
        self._tie: Tie | None = None

    def invert(
        self, terms: Sequence[Term], options: TomographyOptions, **settings: Any
    ) -> Inversion:
        result = invert_terms(terms, options, self._context, course=self, **settings)
        result = replace(result, needs_eta=self._needs_eta)
        return result if self._tie is None else _with_delta_unknown(result, self._tie)

    def adjusted(self, model: Any, grids_left: int) -> Any:
        if self._fields is None and self._eta_is_due(model, grids_left):
            model = self._with_eta(model.nmo)
        self._fitted = True
        return model if self._tie is None else self._tie(model)

    def priors(self, model: Any) -> list[Objective]:
        return [] if self._fields is None else [self._fields(model)]

    def constraints(self, given: Constraints | None) -> Constraints | None:
        # Wells that fix delta leave the NMO velocity to the picks.
        return given.without_wells() if given is not None and self._tie is not None else given

    def _eta_is_due(self, model: SplineModel, grids_left: int) -> bool:
        context = self._context
        start_eta = 0.0 if context.start is None else np.abs(context.start.medium.eta).max()
        if self._picks is None or start_eta > _ROUNDING:
            return True
        if not self._fitted:
            return False
        if context.anisotropy.kind == "vti":
            return True
        if self._needs_eta is None:
            for _ in range(grids_left):
                model = model.refined()
            trial = try_eta(model, self._picks)
            context.resolve(
                "anisotropy", kind="none", left_out_gain=trial.gain, trial_eta=trial.eta
            )
            context.assume(trial.reason())
            self._needs_eta = bool(trial.needed)
        return self._needs_eta

    def _with_eta(self, nmo: Any) -> VtiModel:
        context, given = self._context, self._context.anisotropy.delta
        known, start = context.constraints, context.start
        tied = known is not None and known.has_wells
        # A start that has delta may be tied already, and then keeps it.
        keeps = start is not None and bool(np.any(start.medium.delta)) and (tied or given is None)
        fields = first_fields(nmo.extent, start, None if keeps else given)
        if self._picks is None:
            model = VtiModel(nmo, *fields, free=1)
            self._fields = FieldPrior(model, None, model.eta.parameters, given or 0.0)
        else:
            model = splines = VtiSplines(nmo, *fields, free=1)
            beds = RayPairs(splines, sample_of(self._picks, splines)).reflectors()
            self._fields = FieldPrior(model, beds, 0.0, given or 0.0)
        if tied:
            self._tie = Tie(context, self._fields)
        else:
            source = "the start model's" if keeps else f"{given or 0:g}"
            context.assume(f"With no well, delta is {source}, and depths are unscaled.")
        context.resolve("anisotropy", kind="vti", delta_from_wells=tied)
        return model


def _with_delta_unknown(result: Inversion, tie: Tie) -> Inversion:
    """Make delta a block of the result, so that its `std` holds what the wells leave open."""
    fitted: Any = result.model.base
    model = result.model.with_base(fitted.with_free(2))
    return replace(result, model=model, prior=result.prior + tie.objective(fitted))
