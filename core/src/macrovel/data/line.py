"""A prestack line: geometry in memory, samples on demand."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from macrovel._arrays import extremes, frozen
from macrovel.data.adapted import Brief, FromArray, Plotted, Tabular, span
from macrovel.data.cdps import at_columns, thinned
from macrovel.data.geometry import Geometry
from macrovel.data.grid import LABELS, VERDICT, continued
from macrovel.errors import InputError, ReadError

# Statics cover a line if this share of the traces has one, in each of so many parts of it. Headers
# hold whole milliseconds, so some are rightly zero.
_COVERED, _PARTS = 0.5, 10


@dataclass(frozen=True)
class MapFrame:
    """Where the line lies on the map.

    Attributes
    ----------
    origin, direction : (float, float)
        The map coordinates of x = 0 in m, and the unit vector of +x.
    datum, replacement_velocity : float or None
        The elevation of z = 0 in m, and the velocity of the shifts to it in m/s.
    cdp : tuple of (x, number)
        The input's CDP numbers, in order of x.
    binned : bool
        The input has none, and `cdp` numbers the bins of its midpoints from 1.
    floating_datum : tuple of (x, elevation)
        Where the times of sections start, if that is not at the datum.
    line_name, crs, history, verdict : str
        For the headers of files: what the line is called, its coordinate system, what has been
        done to it, and how its model was judged. Each is empty if it is not known.
    """

    origin: tuple[float, float] = (0.0, 0.0)
    direction: tuple[float, float] = (1.0, 0.0)
    datum: float | None = None
    replacement_velocity: float | None = None
    cdp: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    floating_datum: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    binned: bool = field(default=False, repr=False)
    line_name: str = field(default="", repr=False)
    crs: str = field(default="", repr=False)
    history: str = field(default="", repr=False)
    verdict: str = field(default="", repr=False)

    def to_map(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the map coordinates, in m, of positions along the line."""
        return self.origin[0] + x * self.direction[0], self.origin[1] + x * self.direction[1]

    def at_cdps(self, image: Any) -> Any:
        """Return a `Section` or a `DepthImage` interpolated at the CDPs, if there are any."""
        if not self.cdp:
            return image
        x = np.array(self.cdp)[:, 0]
        if image.values.ndim == 3:
            x = thinned(x, image.values[0].size)
        if np.array_equal(x, image.x):
            return image
        return replace(image, x=x, values=at_columns(image.values, image.x, x))

    def arrays(self, x: np.ndarray, own: Mapping[str, np.ndarray] = {}) -> dict[str, np.ndarray]:
        """Return a model's `own` arrays at `x` with this place. Its own datum is kept."""
        known = {"datum": self.datum, "replacement_velocity": self.replacement_velocity}
        arrays = {name: np.array(value) for name, value in known.items() if value is not None}
        arrays |= own
        if (self.origin, self.direction) != (MapFrame.origin, MapFrame.direction):
            arrays["map_x"], arrays["map_y"] = self.to_map(x)
        if self.cdp:
            places, numbers = np.transpose(self.cdp)
            arrays["cdp"] = np.round(continued(x, places, numbers)).astype(np.int64)
        if self.floating_datum and "datum" in arrays:
            elevation = np.interp(x, *np.transpose(self.floating_datum))
            arrays["floating_datum"] = arrays["datum"] - elevation
        for name in (*LABELS, VERDICT):
            if text := getattr(self, name):
                arrays[name] = np.array(text)
        return arrays


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Brief, Plotted, Tabular, FromArray):
    """Traces in any order. `macrovel.read_line` and `Line.from_array` make one.

    Attributes
    ----------
    source_x, receiver_x : array
        For each trace, the position along the line, m.
    source_elevation, receiver_elevation : array
        The height of the ground at the source, and of the receiver, m.
    source_depth, water_depth : array
        The depth of the source below the ground, and of the water there; zero if unknown, m.
    uphole_time : array
        The time from a buried source to the ground above it; zero if unknown, s.
    shot_x : array
        Where each trace's shot lies, m. On a crooked line `source_x` differs a little from it, to
        keep the trace's true offset.
    at_datum : bool
        The headers say that static shifts have been applied.
    static : array
        The time to add to each trace that its header asks for and that is not yet applied, s.
    shot, channel : array
        The number of each trace's record, and its own number in that; zero where unknown.
    passive : bool
        The sources' positions are unknown, and `source_x` only repeats `receiver_x`.
    correlated : bool
        The traces are known to be a vibrator's, correlated with its sweep, and so of zero phase.
    unit_stated : bool
        A header or the user has said what unit the lengths were in.
    dt, t_start : float
        The sample interval and the time of the first sample, s.
    samples : int
    reader : callable
        Returns ``[trace, sample]`` for an array of trace numbers.
    name : str
        What messages call the line.
    frame : MapFrame
    source_y, receiver_y : array
        How far the stations lie to the left of the line, m. Only maps use them.

    Examples
    --------
    >>> line = macrovel.data.Line.from_array(np.zeros((2, 50)), [0, 0], [100, 200], dt=0.004)
    >>> line.offset
    array([100., 200.])
    """

    source_x: np.ndarray
    receiver_x: np.ndarray
    dt: float
    samples: int
    reader: Callable[[np.ndarray], np.ndarray]
    t_start: float = 0.0
    source_elevation: Any = 0.0
    receiver_elevation: Any = 0.0
    source_depth: Any = 0.0
    water_depth: Any = 0.0
    uphole_time: Any = 0.0
    static: Any = 0.0
    shot: Any = 0
    channel: Any = 0
    shot_x: Any = None
    at_datum: bool = False
    passive: bool = False
    correlated: bool = False
    unit_stated: bool = True
    name: str = "the line"
    frame: MapFrame = MapFrame()
    source_y: Any = 0.0
    receiver_y: Any = 0.0

    def __post_init__(self) -> None:
        size = np.size(self.source_x)
        if self.shot_x is None:
            object.__setattr__(self, "shot_x", self.source_x)
        positions = ["source_x", "source_y", "receiver_x", "receiver_y"]
        positions += ["source_elevation", "receiver_elevation"]
        positions += ["source_depth", "water_depth"]
        for name in [*positions, "uphole_time", "static", "shot", "channel", "shot_x"]:
            values = getattr(self, name)
            if np.shape(values) not in ((), (size,)) or not np.isfinite(values).all():
                raise InputError(f"{self.name}: {name} needs one finite value for each trace")
            object.__setattr__(self, name, frozen(np.broadcast_to(values, size)))
        if not self.dt > 0:
            raise InputError(f"{self.name}: the sample interval must be positive, not {self.dt}")

    @classmethod
    def from_array(
        cls, traces: ArrayLike, source_x: ArrayLike, receiver_x: ArrayLike, dt: float, **more: Any
    ) -> Line:
        """Make a line of traces in memory.

        Parameters
        ----------
        traces, source_x, receiver_x, dt
            ``traces[trace, sample]``, the stations of each in m, and the sample interval in s.
        **more
            Other attributes, such as `t_start`.

        Returns
        -------
        Line
        """
        values = np.asarray(traces, dtype=np.float32)
        if values.ndim != 2 or len(values) != np.size(source_x):
            raise InputError("traces must be [trace, sample], with one source_x for each trace")
        return cls(
            source_x=np.asarray(source_x),
            receiver_x=np.asarray(receiver_x),
            dt=dt,
            samples=values.shape[1],
            reader=partial(np.take, values, axis=0),
            **more,
        )

    def _described(self) -> str:
        traces = f"{len(self)} traces of {self.samples} samples at {1000 * self.dt:g} ms"
        where = f"midpoints {span(self.midpoint, 'm')}, offsets {span(self.offset, 'm')}"
        return f"{self.name}, {traces}, {where}"

    def __len__(self) -> int:
        return self.source_x.size

    @cached_property
    def midpoint(self) -> np.ndarray:
        """Halfway between source and receiver, m."""
        return frozen((self.source_x + self.receiver_x) / 2)

    @cached_property
    def offset(self) -> np.ndarray:
        """``receiver_x - source_x``, m."""
        return frozen(self.receiver_x - self.source_x)

    @cached_property
    def elevations(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the ground at the sources and at the receivers, m. One stands in for the other."""
        x = self.source_x, self.receiver_x
        heights = [self.source_elevation, self.receiver_elevation]
        for own, other in ((0, 1), (1, 0)):
            if not heights[own].any():
                order = np.argsort(x[other])
                heights[own] = np.interp(x[own], x[other][order], heights[other][order])
        return frozen(heights[0]), frozen(heights[1])

    @cached_property
    def has_statics(self) -> bool:
        """Whether the headers hold statics to apply, and do so all along the line."""
        given = self.static[np.argsort(self.midpoint)] != 0
        parts = np.array_split(given, min(_PARTS, given.size))
        covered = all(part.mean() >= _COVERED for part in parts)
        return bool(covered and np.abs(self.static).max() >= self.dt / 2)

    @cached_property
    def geometry(self) -> Geometry:
        """Its shots, spacings and midpoint bins."""
        return Geometry(self.source_x, self.receiver_x, self.shot_x, self.shot)

    @property
    def shot_positions(self) -> np.ndarray:
        """The places of the shots in order, m."""
        return self.geometry.shot_positions

    @cached_property
    def gather_of(self) -> dict[str, np.ndarray]:
        """For ``"shots"`` and ``"midpoints"``, the number of each trace's gather."""
        bins = np.unique(self.geometry.midpoint_bins[1], return_inverse=True)[1]
        return {"shots": self.geometry.shot, "midpoints": bins}

    def with_cdps(self) -> Line:
        """Return the line with CDP numbers: its own, or else those of its midpoints' bins."""
        if self.frame.cdp or self.passive:
            return self
        x = self.geometry.midpoint_bins[0]
        cdp = tuple(zip(x.tolist(), (1.0 + np.arange(x.size)).tolist(), strict=True))
        return replace(self, frame=replace(self.frame, cdp=cdp, binned=True))

    def survey_facts(self) -> dict[str, Any]:
        """Return the spacings, the fold and the heights. Lengths are in m."""
        x, bins = self.geometry.midpoint_bins
        fold, channels = np.bincount(bins), np.bincount(self.geometry.shot)
        heights = [own for own in (self.source_elevation, self.receiver_elevation) if own.any()]
        facts: dict[str, Any] = {
            "channels_range": [int(channels.min()), int(channels.max())],
            "shot_spacing": self.geometry.shot_spacing,
            "receiver_spacing": self.geometry.receiver_spacing,
            "midpoint_spacing": float(x[1] - x[0]) if x.size > 1 else None,
            "max_fold": int(fold.max()),
            "median_fold": int(np.median(fold[fold > 0])),
            "elevation_range": extremes(np.array(heights)) if heights else None,
        }
        for name in ("source_depth", "water_depth"):
            if getattr(self, name).any():
                facts[f"{name}_range"] = extremes(getattr(self, name))
        return facts

    def read(self, traces: ArrayLike) -> np.ndarray:
        """Read the samples of some traces.

        Parameters
        ----------
        traces : int or array
            Their places in the line, from zero.

        Returns
        -------
        float32 array ``[trace, sample]``
            A trace that holds NaN or infinity comes as zeros.
        """
        try:
            values = np.array(self.reader(np.atleast_1d(traces)), dtype=np.float32)
        except (InputError, OSError) as error:
            raise ReadError(str(error)) from None
        values[~np.isfinite(values).all(axis=1)] = 0.0
        return values
