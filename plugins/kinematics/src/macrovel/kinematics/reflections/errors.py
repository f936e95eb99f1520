"""What a pick is taken to be good to where its table does not say, and what it cannot be."""

import numpy as np

from macrovel.data import Picks
from macrovel.errors import InputError
from macrovel.hooks import RowError

# In m, s and s/m. Only their ratios matter: the solvers measure the common scale.
SIGMA_X = 2.0
SIGMA_TIME = 0.003
SIGMA_SLOPE = 4e-6

_LONGEST_TIME = 30.0
_VELOCITIES = (100.0, 15_000.0)
# With a smaller share of picks that a uniform earth explains, a sign or a unit is wrong.
_LEAST_EXPLAINED = 0.3


def require_plausible(picks: Picks, name: str) -> None:
    """Refuse values that cannot be in s and m. `name` is the column of the times."""
    time, x, velocity = picks.columns()[name], picks.stations, picks.in_uniform_earth()[2]
    if (time <= 0).any():
        raise RowError(int(np.argmax(time <= 0)), name, "a time must be positive")
    if np.median(time) > _LONGEST_TIME:
        raise InputError(
            f"{name} reaches {time.max():g}, too long for seconds; if it is in milliseconds, "
            f"head the column '{name} [ms]'"
        )
    typical = (
        float(np.nanmedian(velocity)) if np.isfinite(velocity).mean() > _LEAST_EXPLAINED else np.inf
    )
    if not _VELOCITIES[0] < typical < _VELOCITIES[1]:
        found = f"velocities near {typical:.3g} m/s" if np.isfinite(typical) else "no real velocity"
        raise InputError(
            f"the picks imply {found}; check their signs, and give units other than s and m in "
            "the headings, as in 'p [s/km]'"
        )
    if len(np.unique(x)) > 5 and np.ptp(x) < typical * np.median(time) / 100:
        raise InputError(
            f"the picks span only {np.ptp(x):g} m; if positions are in kilometres, say so in the "
            "heading, as in 'x [km]'"
        )
