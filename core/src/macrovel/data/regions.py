"""Interfaces, and the regions that they bound."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from macrovel.data.adapted import Brief
from macrovel.data.evidence import DepthImage
from macrovel.errors import InputError

REGION = "region"
"""The array ``[x, z]`` of a model that numbers its bodies from 1, and is 0 in the background."""

Law = Literal["splines", "constant", "gradient"]


@dataclass(frozen=True, eq=False)
class Horizon(Brief):
    """A curve with one depth at each x, which continues level beyond its ends.

    Attributes
    ----------
    name : str
    x, z : array
        In m, with x increasing.
    follows : bool
        It was seen at a time, so it moves with the velocity above it. Else its depth is known.

    Examples
    --------
    >>> macrovel.data.Horizon("top", np.array([0, 100]), np.array([500, 600])).depth(50).item()
    550.0
    """

    name: str
    x: np.ndarray
    z: np.ndarray
    follows: bool = False

    def depth(self, x: np.ndarray) -> np.ndarray:
        """Return the depth at any x, m."""
        return np.interp(x, self.x, self.z)


@dataclass(frozen=True, eq=False, kw_only=True)
class Region(Brief):
    """A part of the earth with a velocity law of its own. It hides the regions listed before it.

    Attributes
    ----------
    name : str
    top : Horizon or None
        A layer is all that lies beneath this.
    outline : array ``[point, (x, z)]`` or None
        A body is all that lies within this, m. It may overhang.
    law : "splines", "constant" or "gradient"
        The last is ``v = a z + b``.
    velocity : float or None
        What the law starts from, m/s. With None, that is the start model's in the region.
    error : float or None
        The standard error of `velocity` as a share of it. Zero holds the law, and None frees it.

    Examples
    --------
    >>> corners = np.array([[1000, 500], [3000, 500], [2000, 1200]])
    >>> salt = macrovel.data.Region(name="salt", outline=corners, law="constant", velocity=4500)
    >>> salt.distance(np.array([2000, 2000]), np.array([600, 400]))
    array([ 100., -100.])
    """

    name: str
    top: Horizon | None = None
    outline: np.ndarray | None = None
    law: Law = "splines"
    velocity: float | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        if (self.top is None) == (self.outline is None):
            raise InputError(f"the region {self.name} needs either a top or an outline")

    def distance(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return how far points lie within the region, m; beneath a top, along the vertical."""
        if self.top is not None:
            return z - self.top.depth(x)
        assert self.outline is not None
        x, z = np.broadcast_arrays(x, z)
        square = np.full(x.shape, np.inf)
        inside = np.zeros(x.shape, bool)
        for first, last in zip(self.outline, np.roll(self.outline, -1, axis=0), strict=True):
            across, down = last - first
            if not (across or down):
                continue
            right = x - first[0]
            below = z - first[1]
            along = np.clip((right * across + below * down) / (across**2 + down**2), 0, 1)
            square = np.minimum(square, (right - along * across) ** 2 + (below - along * down) ** 2)
            # A point is inside if an odd number of edges pass above it.
            if across:
                inside ^= ((first[0] > x) != (last[0] > x)) & (below > right * down / across)
        return np.where(inside, 1, -1) * np.sqrt(square)


def outline_between(top: Horizon, base: Horizon) -> np.ndarray:
    """Return the outline ``[point, (x, z)]`` that runs along a top, and back along a base."""
    return np.column_stack([np.append(top.x, base.x[::-1]), np.append(top.z, base.z[::-1])])


@dataclass(frozen=True, eq=False)
class InterpretedImage(Brief):
    """One step of an interpretation: its `title`, its `image`, and the `horizons` found on it.

    `remark` says what the step has decided.
    """

    title: str
    image: DepthImage
    horizons: Sequence[Horizon]
    remark: str


@dataclass(frozen=True, eq=False)
class Interpretation(Brief):
    """What an `Interpreter` has made of a line.

    Attributes
    ----------
    steps : list of InterpretedImage
    horizons : list of Horizon
        The last of each, from which a run can go on.
    suspects : list of Horizon
        The tops of fast bodies that were suspected and not resolved.
    measures : mapping
        Figures for the record.
    """

    steps: Sequence[InterpretedImage] = ()
    horizons: Sequence[Horizon] = ()
    suspects: Sequence[Horizon] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
