"""The misfit of CDR tomography, without the picks that no velocity explains."""

from dataclasses import replace
from functools import partial

import numpy as np
from macrovel.kinematics import SlopePicks, with_ray_pairs
from scipy.ndimage import median_filter

from macrovel.data import Inversion
from macrovel.hooks import Context
from macrovel.interfaces import Observations
from macrovel.solvers import Term
from macrovel_cdr.operator import CdrOperator
from macrovel_cdr.options import CdrOptions

_TREND_PICKS = 101


def _checked(picks: SlopePicks, tolerance: float, context: Context) -> SlopePicks:
    """Give no weight to picks whose closed-form velocity is far from that of others at their time.

    Near zero offset that velocity is unstable, so a pick fails only if its errors cannot excuse it.
    """
    velocity = picks.rms_velocity
    real = np.flatnonzero(np.isfinite(velocity))
    if not real.size:
        return picks
    real = real[np.argsort(picks.t[real])]
    trend = np.interp(
        picks.t, picks.t[real], median_filter(velocity[real], _TREND_PICKS, mode="mirror")
    )
    # V**2 is about offset / (t (pr - ps) / 2), so this over the offset is its relative error.
    spread = np.hypot(picks.error("ps"), picks.error("pr")) * picks.t * trend**2
    stable = 6 * spread < np.abs(picks.xr - picks.xs)
    failed = stable & ~(np.abs(np.log(velocity / trend)) < np.log1p(tolerance))
    if failed.any():
        context.assume(
            f"{failed.sum()} picks are left out: no velocity near the trend explains them."
        )
    return replace(
        picks, weight=np.where(failed, 0.0, 1.0 if picks.weight is None else picks.weight)
    )


def misfit_term(picks: SlopePicks, options: CdrOptions, context: Context) -> Term:
    """Return the miss of the rays. The dip bars come back as further columns."""
    picks = _checked(picks, options.tolerance, context)
    forward_at = partial(CdrOperator, picks=picks, normalised=options.weighted)
    data_for = CdrOperator.data if options.weighted else _with_equal_errors
    return Term(forward_at, data_for, picks, finish=partial(_with_dip_bars, picks=picks))


def _with_equal_errors(forward: CdrOperator) -> Observations:
    """Give every miss the median error, so that all count alike."""
    data = forward.data()
    return Observations(data.observed, np.median(data.errors[forward.valid]))


def _with_dip_bars(result: Inversion, picks: SlopePicks) -> Inversion:
    names = ("bar_velocity", "bar_x", "bar_z", "bar_dip")
    bars = (picks.rms_velocity, *picks.dip_bars(picks.rms_velocity))
    return replace(with_ray_pairs(result, picks), columns=dict(zip(names, bars, strict=True)))
