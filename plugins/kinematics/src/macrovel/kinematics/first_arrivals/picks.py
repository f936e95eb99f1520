"""First-arrival picks."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from macrovel.kinematics.first_arrivals.profile import mean_profile
from macrovel.kinematics.station_pairs import PairPicks

from macrovel.data import Geometry, Line, Surface, VelocityGrid
from macrovel.errors import InputError

# Without stated errors or reciprocal pairs, a pick is good to this share of the median time.
_DEFAULT_ERROR = 0.03
# Fewer reciprocal pairs give no usable spread.
_FEWEST_PAIRS = 8
# Places closer than this share of the receiver spacing are one station.
_SAME_STATION = 0.15
# The ground between two receivers may lie this share of their distance below the line joining them.
_BURIED = 0.2
# Sources closer than this share of the longest offset are one shot.
_SAME_SHOT = 0.002
# Reciprocal times that agree better than this share of the median time were made to agree.
_LEAST_ERROR = 0.002
# The median of absolute normal errors is their standard deviation over this.
_MEDIAN_TO_SIGMA = 1.4826
# In a steep gradient a ray is nearly a half circle. The model reaches this share of the longest
# offset, or this many times the depth of the mean profile's last layer.
_DEPTH_PER_OFFSET, _DEPTH_MARGIN = 0.45, 1.3
# So many neighbouring picks of a shot are taken to share their error, as when a cycle is skipped.
_RUN = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class FirstArrivalPicks(PairPicks):
    """The time at which the first wave from a source reaches a receiver.

    Attributes
    ----------
    xs, xr : array
        The source's and the receiver's position along the line, m.
    t : array
        The onset, s. A time of zero or less marks a trace that was not picked.
    source_elevation, receiver_elevation : array or None
        The height of the ground at the source, and of the receiver, m.
    source_depth : array or None
        The depth of the source below the ground, m.
    shot, channel : array or None
        The number of the record, and of the trace in it.
    sigma_t : array or None
        The standard error, s.
    weight : array or None
        It divides the pick's error, after scaling to a median of one. Zero leaves the pick out.
    shot_name : array of str or None
        What a table has called the shot, if that is no number.
    receiver_map_x, receiver_map_y : array or None
        The receiver's easting and northing in m, if a table has given the stations on the map.

    Examples
    --------
    >>> from macrovel.kinematics import FirstArrivalPicks
    >>> FirstArrivalPicks(xs=[0, 0], xr=[5, 10], t=[0.01, 0]).used
    array([ True, False])
    """

    family: ClassVar[str] = "first-arrivals"
    text_columns: ClassVar[tuple[str, ...]] = ("shot_name",)

    xs: np.ndarray
    xr: np.ndarray
    t: np.ndarray
    source_elevation: np.ndarray | None = None
    receiver_elevation: np.ndarray | None = None
    source_depth: np.ndarray | None = None
    shot: np.ndarray | None = None
    channel: np.ndarray | None = None
    sigma_t: np.ndarray | None = None
    weight: np.ndarray | None = None
    shot_name: np.ndarray | None = None
    receiver_map_x: np.ndarray | None = None
    receiver_map_y: np.ndarray | None = None

    @property
    def used(self) -> np.ndarray:
        return super().used & (self.t > 0)

    @property
    def offset(self) -> np.ndarray:
        """``xr - xs``, m."""
        return self.xr - self.xs

    @property
    def geometry(self) -> Geometry:
        """The shots and the stations of the picks."""
        # On a crooked line xs varies a little from trace to trace, which makes no new shot.
        step = _SAME_SHOT * np.abs(self.offset).max(initial=1.0)
        record = np.zeros(len(self)) if self.shot is None else np.nan_to_num(self.shot)
        place = np.unique(np.round(self.xs / step), return_inverse=True)[1]
        shot_x = np.bincount(place, self.xs) / np.bincount(place)
        return Geometry(self.xs, self.xr, shot_x[place], record)

    @property
    def spacing(self) -> float:
        """The usual distance between neighbouring receivers of one shot, m."""
        if (spacing := self.geometry.receiver_spacing) is not None:
            return spacing
        steps = np.diff(np.unique(self.stations))
        return float(np.median(steps)) if steps.any() else 1.0

    @property
    def distance(self) -> np.ndarray:
        """The length of the straight line from the source to the receiver, m."""
        rise = np.zeros(len(self))
        if self.source_elevation is not None and self.receiver_elevation is not None:
            rise = np.nan_to_num(self.receiver_elevation - self.source_elevation)
        if self.source_depth is not None:
            rise = rise + np.nan_to_num(self.source_depth)
        return np.hypot(self.offset, rise)

    def ground(self) -> Surface | None:
        """Return the ground through the stations; None if the table gives no elevation.

        Among the receivers, they alone define it. Sources continue it across gaps and beyond.
        """
        spacing = self.spacing
        x, heights = np.empty(0), np.empty(0)
        for places, own in ((self.xr, self.receiver_elevation), (self.xs, self.source_elevation)):
            if own is not None:
                known = np.concatenate([[-np.inf], np.sort(x), [np.inf]])
                after = np.searchsorted(known, places)
                gap = np.minimum(known[after] - places, places - known[after - 1])
                new = np.isfinite(own) & (gap > spacing / 3)
                x, heights = np.append(x, places[new]), np.append(heights, own[new])
        if not x.size:
            return None
        # On a crooked line a station's x varies from trace to trace.
        station = np.unique(np.round((x - x.min()) * 2 / spacing), return_inverse=True)[1]
        x, heights = (np.bincount(station, part) / np.bincount(station) for part in (x, heights))
        return Surface.through(x, heights, float(heights.max()), smoothing=spacing / 8)

    def standing_on(self, surface: Surface) -> Self:
        """Buried sources stay as deep below the new ground."""
        sources, receivers = surface.datum - surface.depth(self.stations.T)
        depth = self.burial()
        return replace(
            self,
            source_elevation=sources,
            receiver_elevation=receivers,
            source_depth=depth if depth.any() else self.source_depth,
        )

    def burial(self) -> np.ndarray:
        """Return each source's depth below the ground, m.

        Without `source_depth`, a source that is clearly lower than the receivers beside it is
        taken to be in a hole, which is how .sgt files give one.
        """
        if self.source_depth is not None:
            return np.nan_to_num(self.source_depth)
        if self.source_elevation is None or (ground := self.ground()) is None:
            return np.zeros(len(self))
        depth = np.round(ground.datum - ground.depth(self.xs) - self.source_elevation, 2)
        return np.where(depth > _BURIED * self.spacing, depth, 0.0)

    def profile(self) -> tuple[np.ndarray, np.ndarray]:
        """Return depths below the ground in m, as far as rays may reach, and mean velocities."""
        usable = self.used & (self.distance > _SAME_STATION * self.spacing)
        if not usable.any():
            raise InputError("no pick has both a positive time and an offset")
        depth, velocity = mean_profile(self.distance[usable], self.t[usable])
        bottom = max(_DEPTH_PER_OFFSET * self.distance[usable].max(), _DEPTH_MARGIN * depth[-1])
        bottom += float(self.burial().max())
        # Below the deepest ray the velocity goes on rising gently, so that a deeper one can turn.
        return np.append(depth, bottom), np.append(velocity, velocity[-1] * _DEPTH_MARGIN**0.5)

    def start_model(self, v0: float | None) -> VelocityGrid:
        depth, velocity = self.profile()
        x = np.array([self.stations.min() - self.spacing, self.stations.max() + self.spacing])
        z = np.linspace(0, depth[-1], 400)
        return VelocityGrid(x, z, np.tile(np.interp(z, depth, velocity), (2, 1)))

    def folds(self, count: int) -> np.ndarray:
        """A receiver's picks share its delay, which no model should be rewarded for fitting."""
        return np.round((self.xr - self.xr.min()) / self.spacing).astype(np.int64) % count

    def patches(self) -> np.ndarray:
        source = self.xs if self.shot is None else np.nan_to_num(self.shot)
        run = np.round((self.xr - self.xr.min()) / self.spacing) // _RUN
        return np.unique(source + 1j * run, return_inverse=True)[1]

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.xr, self.t

    def reciprocal_pairs(self) -> np.ndarray:
        """Return ``[pair, 2]``: the rows of picks whose source and receiver have changed places.

        Their times are equal in any earth. Buried sources have no such partner.
        """
        reach = _SAME_STATION * self.spacing
        receivers = np.unique(self.xr)
        receivers = receivers[np.diff(receivers, prepend=-np.inf) > reach]
        station = np.searchsorted((receivers[1:] + receivers[:-1]) / 2, self.stations)
        usable = self.used & (np.abs(receivers[station] - self.stations) <= reach).all(axis=1)
        usable &= self.burial() <= reach
        source, receiver = station.T
        forward = np.flatnonzero(usable & (source < receiver))
        reverse = np.flatnonzero(usable & (source > receiver))
        _, first, second = np.intersect1d(
            (source * receivers.size + receiver)[forward],
            (receiver * receivers.size + source)[reverse],
            return_indices=True,
        )
        return np.column_stack([forward[first], reverse[second]])

    def reciprocal_error(self) -> float | None:
        """Return the standard error, in s, that reciprocal pairs show; None if they cannot."""
        pairs = self.reciprocal_pairs()
        if len(pairs) < _FEWEST_PAIRS:
            return None
        gaps = np.abs(np.diff(self.t[pairs], axis=1))
        error = float(_MEDIAN_TO_SIGMA * np.median(gaps) / np.sqrt(2))
        return error if error > _LEAST_ERROR * np.median(self.t[pairs]) else None

    def on_line(self, line: Line) -> Self:
        """Return the picks with the positions and heights of their traces in a line."""
        if self.shot is None or self.channel is None:
            raise InputError("picks without xs and xr need the columns shot and channel")
        keys, wanted = line.shot + 1j * line.channel, self.shot + 1j * self.channel
        known, traces, counts = np.unique(keys, return_index=True, return_counts=True)
        found = np.minimum(np.searchsorted(known, wanted), known.size - 1)
        for wrong, has in ((known[found] != wanted, "no"), (counts[found] > 1, "more than one")):
            if wrong.any():
                row = int(wrong.argmax())
                raise InputError(
                    f"pick {row + 1}: {line.name} has {has} trace of shot {self.shot[row]:g} and "
                    f"channel {self.channel[row]:g}"
                )
        traces = traces[found]
        return replace(
            self,
            xs=line.source_x[traces],
            xr=line.receiver_x[traces],
            source_elevation=line.source_elevation[traces],
            receiver_elevation=line.receiver_elevation[traces],
            source_depth=line.source_depth[traces],
        )

    def _default_error(self, name: str) -> float:
        typical = float(np.median(self.t[self.used])) if self.used.any() else 1.0
        return self.reciprocal_error() or _DEFAULT_ERROR * typical
