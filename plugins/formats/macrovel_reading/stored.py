"""A model as its file holds it, and what a file's labels say of it."""

import re
from dataclasses import dataclass, field

import numpy as np

from macrovel import InputError

MOST_POINTS = 200_000_000

TIME = re.compile(r"time|\b(t|t0|tau|twt|twtt|owt)\b")
UPWARD = re.compile(r"elev|height|altitude")
NUMBERED = re.compile(r"\b(cdp|cmp|trace|station|shot|sp|(in|cross|i|x)?.?line)s?( n\w*)?$|number")
"""Patterns for the `words` of an axis: in time, pointing up, and counting columns."""

_OTHER_QUANTITY = re.compile(
    r"\b(v ?s[vh]?|shear|s wave|s vel\w*|v? ?rms|v? ?nmo|vstk|stacking|v ?avg|average|rho|density"
    r"|impedance|ratio|error|perturbation|anomaly)\b"
)


@dataclass(frozen=True, eq=False)
class Stored:
    """``v[x, z]`` as a file holds it. An axis that the file does not give is None.

    Attributes
    ----------
    units : dict
        What the file states for ``x``, ``z`` and ``v``, which are then in SI already.
    in_metres : bool
        The format has no axes in km.
    doubt : str
        Why lengths with no stated unit may be in feet, if so.
    positive : str
        ``"up"`` or ``"down"``, if the file says where z points.
    others, arrays : dict
        Further attributes of a `VelocityGrid`, and its arrays.
    """

    v: np.ndarray
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    units: dict[str, str] = field(default_factory=dict)
    in_metres: bool = False
    doubt: str = ""
    positive: str = ""
    others: dict[str, np.ndarray] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


SI = {"x": "m", "z": "m", "v": "m/s"}


def require_size(points: int) -> None:
    """Refuse a grid that is too large, before it is allocated."""
    if points > MOST_POINTS:
        raise InputError(f"the model has {points:.3g} points, and the limit is {MOST_POINTS:.3g}")


def words(*labels: object) -> str:
    """Return names and labels as words in lower case, parted by single blanks."""
    return " ".join(re.findall(r"[a-z0-9]+", " ".join(map(str, labels)).lower()))


def is_other_quantity(*labels: object) -> bool:
    """Whether labels name something else than the interval velocity of P waves."""
    return bool(_OTHER_QUANTITY.search(words(*labels)))


def from_western_end(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Return x for columns on the map: their distance from the western, or southern, one."""
    end = np.lexsort((north, east))[0]
    return np.hypot(east - east[end], north - north[end])
