"""What tests a model or a method."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from macrovel.data.adapted import Brief, FromArray, Plotted
from macrovel.data.grid import VelocityGrid


@dataclass(frozen=True, eq=False)
class DepthImage(Brief, Plotted, FromArray):
    """``values[x, z]``, or gathers ``values[x, offset, z]``, with `x` and `offsets` in m.

    The samples are `dz` m apart from z = 0, and `title` says in a file's header what they are.
    An imager adds what pickers and the loop need:

    Attributes
    ----------
    mute : array or None
        For each offset, the time in s before which its traces were muted, wholly or in part.
    traveltime : callable or None
        ``traveltime(station_x, x, z)`` gives the one-way times in s that the migration used.
    flatness : float or None
        From 0 to 1. On one line, a better model has more.
    """

    x: np.ndarray
    dz: float
    values: np.ndarray
    offsets: np.ndarray | None = None
    _: KW_ONLY
    mute: np.ndarray | None = None
    traveltime: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray] | None = None
    flatness: float | None = None
    title: str = "depth image"


@dataclass(frozen=True, eq=False)
class Bedding(Brief):
    """The structure that an image shows, as arrays ``[x, z]`` on axes in m.

    `dip` is dz/dx. `continuity` is 1 along unbroken beds and falls to 0 at faults. `contrast` is 0
    in quiet rock and rises to 1 at the strongest reflectors.
    """

    x: np.ndarray
    z: np.ndarray
    dip: np.ndarray
    continuity: np.ndarray
    contrast: np.ndarray


@dataclass(frozen=True, eq=False)
class Evidence(Brief):
    """Named numbers, and named images, which are drawn and written under their names."""

    figures: dict[str, float]
    images: dict[str, DepthImage] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Case(Brief):
    """Exact `data` of the earth `truth`, and a `start` model, for the conformance kit.

    `mirrored` are the same data with the sign of every dip reversed, if they have dips. A method
    that does better on those has a sign wrong.
    """

    data: Any
    truth: VelocityGrid
    start: VelocityGrid
    mirrored: Any = None
