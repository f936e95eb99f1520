"""The tomography driver, with eta and delta where the picks need them or the user asks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import Inversion
from macrovel.interfaces import Objective
from macrovel.models import ExtendedModel, SplineModel
from macrovel.models.extended import base_of, nmo_of
from macrovel.options import TomographyOptions
from macrovel.solvers import Term, invert_terms
from macrovel_anisotropy.decision import sample_of, try_eta
from macrovel_anisotropy.fields import FieldPrior, first_fields
from macrovel_anisotropy.tying import Tie
from macrovel_parametrisations.vti import VtiModel, VtiSplines
from macrovel_slope_picks.pairs import RayPairs

# An elliptical model that was stored in single precision has up to so much eta.
_ROUNDING = 1e-6


def invert_slopes(terms: Sequence[Term], options: TomographyOptions, context: Context) -> Inversion:
    """Call `invert_terms`, with eta and delta as ``context.anisotropy`` asks.

    The first term must be one of slope picks, since only their long offsets see eta. ``auto``
    decides once in a run, and takes a start model with eta for a decision.
    """
    if context.anisotropy.kind == "none":
        return invert_terms(terms, options, context)
    return _Course(terms[0].picks, context).invert(terms, options)


def invert_vti(
    terms: Sequence[Term], options: TomographyOptions, context: Context, **settings: Any
) -> Inversion:
    """Call `invert_terms` with these `settings`, for data that say little of eta or of the beds.

    Eta is an unknown that is expected near the start's, and the beds follow the surface.
    """
    return _Course(None, context).invert(terms, options, **settings)


def in_given_medium(model: Any, context: Context) -> Any:
    """Return a model of the NMO velocity with the start's or the user's anisotropy, if any."""
    start, delta = context.start, context.anisotropy.delta
    if not delta and (start is None or start.medium.isotropic):
        return model
    return VtiModel(model, *first_fields(model.extent, start, delta))


class _Course:
    """What becomes of the model between the driver's stages.

    Unless its start has eta, slope `picks` are fitted without any on the first grid. That gives
    the rays for the decision, and the dip of the beds.
    """

    def __init__(self, picks: Any, context: Context) -> None:
        self._picks, self._context, self._fitted = picks, context, False
        self._fields: FieldPrior | None = None
        self._tie: Tie | None = None

    def invert(
        self, terms: Sequence[Term], options: TomographyOptions, **settings: Any
    ) -> Inversion:
        context, known = self._context, self._context.constraints
        try:
            result = invert_terms(
                terms, options, context, prior=self._prior, adjust=self._adjust, **settings
            )
        finally:
            context.constraints = known
        return result if self._tie is None else _with_delta_unknown(result, self._tie)

    def _prior(self, model: Any) -> list[Objective]:
        return [] if self._fields is None else [self._fields(model)]

    def _adjust(self, model: Any, stages_left: int) -> Any:
        if self._fields is None and (self._picks is None or self._needs_eta(model, stages_left)):
            model = self._with_eta(nmo_of(model))
        self._fitted = True
        return model if self._tie is None else self._tie(model)

    def _needs_eta(self, model: SplineModel, stages_left: int) -> bool:
        context = self._context
        if context.start is not None and np.abs(context.start.medium.eta).max() > _ROUNDING:
            return True
        if not self._fitted or context.resolved.get("anisotropy", {}).get("kind") == "none":
            return False
        if context.anisotropy.kind == "vti":
            return True
        for _ in range(stages_left):
            model = model.refined()
        trial = try_eta(model, self._picks)
        context.resolve("anisotropy", kind="none", left_out_gain=trial.gain, trial_eta=trial.eta)
        context.assume(trial.reason())
        return trial.needed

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
        if known is not None and tied:
            # The wells now fix delta, and leave the NMO velocity to the picks.
            self._tie, context.constraints = Tie(context, self._fields), known.without_wells()
        else:
            source = "the start model's" if keeps else f"{given or 0:g}"
            context.assume(f"With no well, delta is {source}, and depths are unscaled.")
        context.resolve("anisotropy", kind="vti", delta_from_wells=tied)
        return model


def _with_delta_unknown(result: Inversion, tie: Tie) -> Inversion:
    """Make delta a block of the result, so that its `std` holds what the wells leave open."""
    fitted: Any = base_of(result.model)
    model = fitted.with_free(2)
    if isinstance(result.model, ExtendedModel):
        model = result.model.with_base(model)
    return replace(result, model=model, prior=result.prior + tie.objective(fitted))
