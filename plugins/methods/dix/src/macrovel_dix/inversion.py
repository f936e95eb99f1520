"""The smooth interval velocity that explains the picks' RMS velocities."""

from dataclasses import replace
from functools import partial

import numpy as np
from macrovel.kinematics import WavefrontPicks, with_normal_rays

from macrovel import InputError
from macrovel.data import Inversion
from macrovel.hooks import Context, TomographyOptions
from macrovel.interfaces import Observations, Problem
from macrovel.solvers import Misfit, Term, invert_terms, start_model
from macrovel_dix.operator import DixOperator
from macrovel_dix.options import DixOptions

# Lateral change makes stacking velocities swing by about this share, however well they are
# picked. Dix has to smooth that away, as well as the picks' own errors.
_VELOCITY_ERROR = 0.03
_SMOOTHING_DEPTHS = (2.0, 0.5)
# A model of evenly spread picks is this many times as deep as their median. Late, uncertain picks
# can make it far deeper, and must not smooth away what the others show.
_DEPTH_PER_MEDIAN = 2.4


def _data(picks: WavefrontPicks) -> Observations:
    if picks.of_kind("passive").any():
        raise InputError("dix cannot use passive picks, whose origin times are unknown")
    # A pick with no real velocity is given one so high that the robust loss ignores it.
    velocity = np.nan_to_num(picks.rms_velocity, nan=1e5)
    stated = 0.0 if picks.sigma_m_nip is None else picks.error("m_nip")
    own = velocity**3 * picks.one_way_time * stated / 2
    return Observations(velocity, np.hypot(_VELOCITY_ERROR * np.median(velocity), own))


def _settings(picks: WavefrontPicks, options: DixOptions, context: Context) -> TomographyOptions:
    """Turn the two wavelengths into the aspect and weight of the roughness penalty."""
    left, right, _, bottom = start_model(
        picks, TomographyOptions(depth=options.depth), context
    ).extent
    depths, errors = picks.in_uniform_earth()[1], _data(picks).errors
    known = picks.used & np.isfinite(depths)
    median = np.quantile(depths[known], 0.5, weights=errors[known] ** -2, method="inverted_cdf")
    reach = min(bottom, _DEPTH_PER_MEDIAN * float(median))
    across = options.smoothing_x or _SMOOTHING_DEPTHS[0] * reach
    down = options.smoothing_z or _SMOOTHING_DEPTHS[1] * reach
    context.resolve("dix", smoothing_x=across, smoothing_z=down)
    # An RMS velocity feels a wavenumber k, in 1/km, by 1 / (k z). The weight makes the penalty,
    # k**4, equal to the data's hold at the wavenumber of `down`, halfway to the reach.
    wavenumber, density = 2000 * np.pi / down, 1e6 * len(picks) / ((right - left) * reach)
    hold = density * (1000 / np.median(errors) / (wavenumber * reach / 2000)) ** 2
    return TomographyOptions(
        spacing_x=min(across, right - left) / 5,
        spacing_z=min(down, bottom) / 5,
        depth=options.depth,
        aspect=across / down,
        roughness=hold / wavenumber**4,
        stages=1,
    )


def pose(picks: WavefrontPicks, options: DixOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model."""
    model = start_model(picks, _settings(picks, options, context), context)
    forward, data = DixOperator(model, picks), _data(picks)
    return Problem(model, data, forward, Misfit(forward, data, loss="cauchy"))


def invert(picks: WavefrontPicks, options: DixOptions, context: Context) -> Inversion:
    """Fit the RMS velocities."""
    data, settings = _data(picks), _settings(picks, options, context)
    term = Term(partial(DixOperator, picks=picks), lambda _: data, picks)
    result = invert_terms([term], settings, context)
    # The rays place the reflectors, but have had no say in the model.
    return replace(with_normal_rays(result, picks), coverage=None)
