"""The units of a model file: those that it states, those that are given, or else SI."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, ModelFileOptions
from macrovel.io import FOOT
from macrovel_reading.stored import Stored

_LENGTHS = {None: 1.0, "metres": 1.0, "feet": FOOT, "kilometres": 1000.0}
# No wave is slower than the second in m/s, and none is faster than the first in km/s.
_FASTEST_KM_PER_S, _SLOWEST = 20.0, 30.0
# No rock is faster than the first in m/s, and nothing than the second in any usual unit.
_FASTEST_ROCK, _FASTEST = 9500.0, 35_000.0
# Water and hard sediments have these in ft/s. In m/s they would be a model of the mantle.
_WATER_IN_FEET, _SEDIMENT_IN_FEET = 4500.0, 7000.0
# Axes may be in km only if their depths end before this.
_DEEPEST_KM = 100.0
# In m, no survey needs a step below the first across, nor down where most is as fast as water.
_FINEST_STEP, _WATER = 0.09, 1450.0


def factors_to_si(
    stored: Stored, given: ModelFileOptions, path: Path, context: Context
) -> dict[str, float]:
    """Return the factors of ``x``, ``z`` and ``v``, or refuse a file that leaves them in doubt."""
    unstated = [name for name in "xzv" if not stored.units.get(name)]
    factors = {name: _LENGTHS[given.units] if name in unstated else 1.0 for name in "xzv"}
    if "v" in unstated:
        factors["v"] = FOOT if given.units == "feet" else 1.0
        if stored.v.max() < _FASTEST_KM_PER_S:
            factors["v"] *= 1000
            unit = "kft/s" if given.units == "feet" else "km/s"
            context.warn(f"{path}: the velocities are taken as {unit}.", harmless=True)
    speeds = factors["v"] * stored.v
    _require_velocities(speeds)
    if given.units is None:
        open_names = [name for name in unstated if name == "v" or not given.spacing]
        _require_no_feet(stored, open_names, speeds)
        _require_no_kilometres(stored, open_names, speeds)
    elif given.units != "metres":
        context.assume(
            f"{path}: lengths are taken as {given.units} in {', '.join(unstated)}."
            if unstated
            else f"{path}: the file states its units, and they are used."
        )
    if speeds.max() > _FASTEST_ROCK:
        context.warn(f"{path}: it has {speeds.max():.0f} m/s, which is faster than any rock.")
    return factors


def _require_velocities(speeds: np.ndarray) -> None:
    for extreme in (speeds.argmin(), speeds.argmax()):
        column, row = np.unravel_index(extreme, speeds.shape)
        if not _SLOWEST <= speeds[column, row] <= _FASTEST:
            raise InputError(
                f"v is {speeds[column, row]:g} m/s in column {column + 1}, sample {row + 1}, "
                "which is no seismic velocity; check the file's null value and its unit"
            )


def _require_no_feet(stored: Stored, unstated: list[str], speeds: np.ndarray) -> None:
    # Of the units of length, velocity and slowness, only those of feet have this letter.
    in_feet = [name for name, unit in stored.units.items() if "f" in unit.lower()]
    fast = speeds.max() > _FASTEST_ROCK or (
        speeds.min() > _WATER_IN_FEET and speeds.max() > _SEDIMENT_IN_FEET
    )
    if unstated and stored.doubt:
        cause = stored.doubt
    elif unstated and in_feet:
        cause = f"it gives {' and '.join(in_feet)} in feet, but {' and '.join(unstated)} no unit"
    elif "v" in unstated and fast:
        cause = f"v has no unit, and {speeds.min():.0f} to {speeds.max():.0f} is likely ft/s"
    else:
        return
    raise InputError(
        f"{cause}. Give --set model.units=feet or metres, or in convert and info --units"
    )


def _require_no_kilometres(stored: Stored, unstated: list[str], speeds: np.ndarray) -> None:
    axes = [name for name in unstated if name != "v"]
    if not axes or stored.in_metres or stored.x is None or stored.z is None:
        return
    across, down = (np.ptp(axis) / max(axis.size - 1, 1) for axis in (stored.x, stored.z))
    in_km = [name for name, unit in stored.units.items() if unit.lower().startswith("k")]
    if stored.v.max() < _FASTEST_KM_PER_S:
        in_km.append("v")
    if "z" in axes and np.abs(stored.z).max() > _DEEPEST_KM:
        return
    if in_km:
        cause = f"the unit of {' and '.join(in_km)} has kilometres"
    elif across < _FINEST_STEP or (down < _FINEST_STEP and np.median(speeds) > _WATER):
        cause = f"steps of {across:g} and {down:g} are very fine for metres"
    else:
        return
    raise InputError(
        f"no unit is stated for {' and '.join(axes)}, and {cause}. If the model is in depth, give "
        "--set model.units=kilometres or metres"
    )
