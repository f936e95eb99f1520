"""What first arrivals cannot be, and what their reciprocal pairs say of them."""

import numpy as np
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

from macrovel.errors import InputError
from macrovel.hooks import Context

# Of distance over time, m/s: from loose dry soil to the mantle.
_VELOCITIES = (50.0, 10_000.0)
# A pair disagrees beyond this many standard errors of its difference; chance gives 0.3 % of those.
_DISAGREEING, _MANY_DISAGREE = 3.0, 0.1
_NAMED_SHOTS = 3
# Shots within this share of the longest offset see a refractor as one shot does.
_ONE_PLACE = 0.1
# Errors that are raised by less than this factor go unmentioned.
_WORTH_A_NOTE = 1.2


def require_plausible(picks: FirstArrivalPicks) -> None:
    """Refuse times and positions that cannot be in s and m."""
    if not (usable := picks.used & (picks.offset != 0)).any():
        raise InputError("no pick has both a positive time and an offset")
    require_speeds(picks.distance[usable], picks.t[usable])


def require_speeds(distance: np.ndarray, t: np.ndarray) -> None:
    """Refuse times over these distances that no ground has."""
    typical = float(np.median(distance / t))
    if not _VELOCITIES[0] < typical < _VELOCITIES[1]:
        raise InputError(
            f"the picks imply velocities near {typical:.3g} m/s; give units other than s and m in "
            "the headings, as in 't [ms]', or 't/ms' in a .sgt file"
        )


def require_reversed(picks: FirstArrivalPicks) -> None:
    """Refuse shots that all look one way from one place.

    A refractor of velocity v that dips by a shows ``v sin(c) / sin(c + a)``, with c the critical
    angle. Only a second view, from the other end or from further along, parts v from a.
    """
    xs, xr = picks.stations[picks.used].T
    reach = float(np.abs(xr - xs).max())
    if min(np.ptp(xs), np.ptp(xr)) < _ONE_PLACE * reach:
        what = "one shot" if np.ptp(xs) < np.ptp(xr) else "one receiver"
        raise InputError(
            f"the picks are those of {what}, or of several at one place, which cannot tell a "
            "dipping layer from a faster one; add a shot from each end of the spread"
        )
    margin = picks.spacing / 2
    if xs.max() < xr.min() + margin or xs.min() > xr.max() - margin:
        raise InputError(
            "all shots lie off one end of the spread, and so cannot tell a dipping layer from a "
            "faster one; add a shot from the other end"
        )


def check_stations(picks: FirstArrivalPicks, context: Context) -> None:
    """Say which stations do not stand on the ground, and what is made of them."""
    if picks.source_depth is None and (depth := picks.burial().max()):
        context.assume(f"Sources below the receivers beside them are buried, by up to {depth:g} m.")
    if picks.receiver_elevation is not None and (ground := picks.ground()) is not None:
        gaps = np.abs(
            np.nan_to_num(ground.datum - ground.depth(picks.xr) - picks.receiver_elevation)
        )
        if gaps.max() > picks.spacing / 2:
            context.warn(
                f"Receivers near x = {picks.xr[gaps.argmax()]:g} m lie up to {gaps.max():.3g} m "
                "off the ground that their neighbours give. They are taken to stand on it."
            )


def total_errors(picks: FirstArrivalPicks) -> np.ndarray:
    """Return the picks' errors in s, with whatever more their reciprocal pairs show.

    A picker knows how sharp an onset is, but not of a late trigger or a badly planted geophone.
    """
    errors, measured = picks.error("t"), picks.reciprocal_error()
    if picks.sigma_t is None or measured is None:
        return errors
    return np.sqrt(errors**2 + max(measured**2 - np.median(errors[picks.used]) ** 2, 0.0))


def check_reciprocity(picks: FirstArrivalPicks, context: Context) -> None:
    """Say where the errors come from, and warn if reciprocal times differ by more than those."""
    pairs, errors = picks.reciprocal_pairs(), total_errors(picks)
    if picks.sigma_t is None:
        measured = picks.reciprocal_error() is not None
        origin = (
            f"from {len(pairs)} reciprocal pairs" if measured else "for want of reciprocal pairs"
        )
        context.assume(
            f"The first arrivals state no error. It is taken as {1000 * np.median(errors):.2g} ms, "
            f"{origin}."
        )
    elif (total := np.median(errors)) > _WORTH_A_NOTE * (stated := np.median(picks.error("t"))):
        context.assume(
            f"The first arrivals state errors near {1000 * stated:.2g} ms, but their reciprocal "
            f"pairs show {1000 * total:.2g} ms, which is used."
        )
    gaps = np.abs(picks.t[pairs[:, 0]] - picks.t[pairs[:, 1]])
    apart = gaps > _DISAGREEING * np.linalg.norm(errors[pairs], axis=1)
    if apart.any():
        places, counts = np.unique(np.round(picks.xs[pairs[apart]], 1), return_counts=True)
        worst = places[np.argsort(-counts, kind="stable")[:_NAMED_SHOTS]]
        note = context.warn if apart.mean() > _MANY_DISAGREE else context.assume
        note(
            f"{apart.sum()} of {apart.size} reciprocal pairs of first arrivals disagree, by up to "
            f"{1000 * gaps.max():.3g} ms. Check the trigger and the picks of the shots at x = "
            f"{', '.join(f'{x:g}' for x in worst)} m."
        )
