"""Units in the headings of tables, such as ``t0 [ms]`` and ``m_nip [s/km^2]``."""

import math
import re
import unicodedata

import numpy as np

from macrovel import InputError
from macrovel.io import FOOT

Dimension = tuple[int, int]
"""The powers of time and of length."""
TIME, LENGTH, VELOCITY = (1, 0), (0, 1), (-1, 1)

_TIMES = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6}
_LENGTHS = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "ft": FOOT, "feet": FOOT}
_TIMES |= {"second": 1.0, "usec": 1e-6, "μsec": 1e-6}
_LENGTHS |= dict.fromkeys(["metre", "meter"], 1.0) | dict.fromkeys(["f", "foot"], FOOT)
_LENGTHS |= dict.fromkeys(["kilometres", "kilometers", "kilometre", "kilometer"], 1e3)
_LENGTHS |= dict.fromkeys(["usft", "ftus"], 1200 / 3937)  # the US survey foot
_LENGTHS |= {"cm": 0.01, "mm": 0.001, "kft": 1000 * FOOT}
_LENGTHS |= dict.fromkeys(["in", "inch", "inches"], FOOT / 12)
_TIMES |= dict.fromkeys(["millisecond", "milliseconds", "msecs", "millisec"], 1e-3)
_TIMES |= dict.fromkeys(["microsecond", "microseconds"], 1e-6) | {"secs": 1.0}
_SHORT = {"mps": "m/s", "fps": "ft/s", "kmps": "km/s", "uspf": "us/ft", "uspm": "us/m"}
_PLAIN = {"1": 1.0, "-": 1.0, "%": 0.01, "rad": 1.0, "radians": 1.0}
_PLAIN |= dict.fromkeys(["deg", "degrees", "°"], math.pi / 180)
_FACTOR = re.compile(r"(?P<symbol>[^\d^*-]+|1|-)(?:\^|\*\*)?(?P<power>-?\d)?")
# What a height counts from, as in "m a.s.l.", is no part of its unit.
_ABOVE_SEA = re.compile(
    r"(?<=[mt])[\s.,]*(a\.?\s?(m\.?)?s\.?\s?l\.?|msl|above (mean )?sea level"
    r"|n[ag]vd ?\d*|aod|ahd|nh?n)$"
)
# Loggers count depth in tenths of an inch: "0.1in".
_MULTIPLE = re.compile(r"(?P<size>0?\.\d+)\s*(?P<unit>[a-z].*)")


def parse_unit(name: str, unit: str) -> tuple[float, Dimension]:
    """Return the size in SI units, and the dimension, of the unit of the column `name`."""
    factor, powers = 1.0, [0, 0]
    text = unicodedata.normalize("NFKC", unit).lower().replace("\N{MINUS SIGN}", "-")
    text = _ABOVE_SEA.sub("", text.strip()).removeprefix("in ")
    text = re.sub("us survey (ft|feet|foot)", "usft", text)
    if multiple := _MULTIPLE.fullmatch(text):
        factor, text = float(multiple["size"]), multiple["unit"]
    for place, part in enumerate(_SHORT.get(text, text).replace(" per ", "/").split("/")):
        # UDUNITS joins factors by a point or a star, as in "km.s-1".
        for word in re.sub(r"[.·]|(?<!\*)\*(?!\*)", " ", part).split():
            match = _FACTOR.fullmatch(word)
            symbol = match["symbol"] if match else ""
            if match is None or symbol not in _TIMES | _LENGTHS | _PLAIN:
                raise InputError(f"column {name}: the unit {unit[:40]!r} is not known")
            power = int(match["power"] or 1) * (-1 if place else 1)
            factor *= (_TIMES | _LENGTHS | _PLAIN)[symbol] ** power
            powers[0] += power * (symbol in _TIMES)
            powers[1] += power * (symbol in _LENGTHS)
    return factor, (powers[0], powers[1])


def is_unit(text: str) -> bool:
    """Whether `parse_unit` knows a text."""
    try:
        parse_unit("", text)
    except InputError:
        return False
    return True


def to_si(name: str, unit: str, dimension: Dimension) -> float:
    """Return the factor that takes the column `name` from `unit` to SI."""
    factor, found = parse_unit(name, unit)
    if found != dimension:
        raise InputError(f"column {name}: {unit[:40]!r} is not a unit of that quantity")
    return factor


def as_velocity(name: str, unit: str, values: np.ndarray) -> np.ndarray:
    """Return m/s for velocities or slownesses in `unit`."""
    factor, dimension = parse_unit(name, unit)
    if dimension not in ((-1, 1), (1, -1), (2, -2)):
        raise InputError(f"{name}: {unit[:40]!r} is no unit of velocity or of slowness")
    with np.errstate(divide="ignore", invalid="ignore"):
        return (factor * values) ** (1 / dimension[1])
