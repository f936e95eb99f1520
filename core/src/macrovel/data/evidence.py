"""What tests a model or a method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from macrovel.data.adapted import Brief, FromArray, Plotted
from macrovel.data.grid import VelocityGrid


@dataclass(frozen=True, eq=False)
class DepthImage(Brief, Plotted, FromArray):
    """A depth image, or its gathers. An imager adds `mute`, `traveltime` and `flatness`.

    Attributes
    ----------
    values, x, offsets, dz
        ``values[x, z]`` or ``values[x, offset, z]``, with axes in m and samples from z = 0.
    title : str
        What a file's header calls the values.
    notes : mapping
        What it says of them besides, such as their ``polarity``, ``phase`` and ``gain``.
    angles : bool
        The gathers' `offsets` are angles of incidence, in degrees.
    mute : array or None
        For each offset, the time in s before which its traces were muted, wholly or in part.
    traveltime : callable or None
        ``traveltime(station_x, x, z)`` gives the one-way times in s that the migration used.
    flatness : float or None
        From 0 to 1. On one line, a better model has more.

    Examples
    --------
    >>> macrovel.data.DepthImage(np.array([0.0, 25.0]), 5.0, np.zeros((2, 100))).values.shape
    (2, 100)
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
    notes: Mapping[str, str] = field(default_factory=dict)
    angles: bool = False

    def as_evidence(self) -> "Evidence":
        """Return what gathers show of their model: themselves, their sum and their flatness."""
        image = DepthImage(self.x, self.dz, self.values.sum(axis=1))
        figures = {} if self.flatness is None else {"flatness": self.flatness}
        return Evidence(figures, {"image": image, "gathers": self})


@dataclass(frozen=True, eq=False)
class Bedding(Brief):
    """The structure that an image shows, as arrays ``[x, z]`` on axes in m.

    Attributes
    ----------
    x, z : array
    dip, continuity, contrast : array
        `dip` is dz/dx. `continuity` is 1 along unbroken beds and falls to 0 at faults. `contrast`
        is 0 in quiet rock and rises to 1 at the strongest reflectors.
    """

    x: np.ndarray
    z: np.ndarray
    dip: np.ndarray
    continuity: np.ndarray
    contrast: np.ndarray


@dataclass(frozen=True, eq=False)
class Evidence(Brief):
    """What a check has found.

    Attributes
    ----------
    figures, images : dict
        Numbers, and each `DepthImage`, which are shown and written under their names.

    Examples
    --------
    >>> macrovel.data.Evidence({"flatness": 0.8}).figures["flatness"]
    0.8
    """

    figures: dict[str, float]
    images: dict[str, DepthImage] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Appraisal(Brief):
    """How far one model can be trusted. A model that starts from it has none of this.

    Attributes
    ----------
    velocity : VelocityGrid
        The model with its `std`, and with arrays such as ``depth_std`` and ``trusted``.
    measures : mapping
        The figures of the appraisers and the judges, each under a heading of its own.
    findings : tuple of (str, str)
        The grade and the sentence of each fault, the gravest first.

    Examples
    --------
    >>> macrovel.data.Appraisal(macrovel.read_model("model.npz")).verdict
    'good'
    """

    velocity: VelocityGrid
    measures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    findings: Sequence[tuple[str, str]] = ()

    @property
    def verdict(self) -> str:
        """The grade of the gravest finding, or ``good``."""
        return self.findings[0][0] if self.findings else "good"


@dataclass(frozen=True, eq=False)
class Case(Brief):
    """Exact data of a known earth, for the conformance kit.

    Attributes
    ----------
    data, mirrored : Picks or ConditionedLine
        `mirrored` has every dip reversed, or is None. A method that prefers it has a sign wrong.
    truth, start : VelocityGrid

    Examples
    --------
    >>> case = macrovel.Registry().get("data", "borehole-arrivals").case()
    >>> round(case.start.error(case.truth))
    8
    """

    data: Any
    truth: VelocityGrid
    start: VelocityGrid
    mirrored: Any = None
