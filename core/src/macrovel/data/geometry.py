"""How a survey was shot: its shots, stations, spacings, midpoint bins and fold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrovel._arrays import frozen

# Repeated shots are one if they lie within so many metres, and within this share both of the usual
# step between shots and of that between receivers.
_SAME_SHOT_METRES, _SAME_SHOT_SHARE = 1.0, 0.1
# Receivers closer together than this share of their usual distance are one station.
_SAME_STATION = 0.25
# Midpoints that lie halfway between two bins all go the same way, whatever their rounding.
_HALFWAY = 0.499


@dataclass(frozen=True, eq=False)
class Geometry:
    """What follows from where the sources and receivers of traces or picks stand.

    Attributes
    ----------
    source_x, receiver_x : array
        For each trace, the position along the line, m.
    shot_x : array
        Where each trace's shot lies, m. On a crooked line `source_x` differs a little from it.
    record : array
        The number of each trace's record, which tells shots at one place apart.
    """

    source_x: np.ndarray
    receiver_x: np.ndarray
    shot_x: np.ndarray
    record: np.ndarray

    @cached_property
    def shot(self) -> np.ndarray:
        """The number of each trace's shot gather, from zero."""
        return np.unique(self.record + 1j * self.shot_x, return_inverse=True)[1]

    @cached_property
    def receiver_spacing(self) -> float | None:
        """The median distance between neighbouring receivers of one shot, m."""
        order = np.lexsort((self.receiver_x, self.shot))
        steps = np.diff(self.receiver_x[order])[np.diff(self.shot[order]) == 0]
        return float(np.median(steps[steps > 0])) if steps.any() else None

    @cached_property
    def shot_positions(self) -> np.ndarray:
        """The places of the shots in order, m. Shots that are repeated count once."""
        x = np.unique(self.shot_x)
        if x.size < 2:
            return frozen(x)
        steps = np.sort(np.diff(x))
        usual = steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)]
        near = _SAME_SHOT_SHARE * min(usual, self.receiver_spacing or usual)
        return frozen(x[np.diff(x, prepend=-np.inf) > min(near, _SAME_SHOT_METRES)])

    @cached_property
    def shot_spacing(self) -> float | None:
        """The median distance between neighbouring shots, m."""
        steps = np.diff(self.shot_positions)
        return float(np.median(steps)) if steps.size else None

    @cached_property
    def record_x(self) -> np.ndarray:
        """The place of each of `records`, m."""
        return self.shot_x[[numbers[0] for numbers in self.records]]

    @cached_property
    def records(self) -> list[np.ndarray]:
        """The numbers of each shot's traces. Shots and their traces are in order of position."""
        order = np.lexsort((self.receiver_x, self.shot_rank))
        return np.split(order, np.cumsum(np.bincount(self.shot_rank))[:-1])

    @cached_property
    def shot_rank(self) -> np.ndarray:
        """For each trace, the place of its shot among `records`."""
        return np.unique(self.shot_x + 1j * self.record, return_inverse=True)[1]

    def some_records(self, count: int) -> list[np.ndarray]:
        """Return at most `count` of `records`, from all along the line."""
        chosen = (np.arange(count) + 0.5) * len(self.records) / count
        return [self.records[k] for k in np.unique(chosen.astype(int))]

    def covering(self, times: int) -> list[np.ndarray]:
        """Return enough of `records` that most stations are in this many of them."""
        return self.records[:: max(1, int(np.median(np.bincount(self.station))) // times)]

    @cached_property
    def offset_sections(self) -> list[np.ndarray]:
        """The traces in classes of offset, one station wide, each in order of midpoint."""
        distance = np.abs(self.receiver_x - self.source_x)
        classes = np.round((distance - distance.min()) / self.station_spacing)
        order = np.lexsort((self.source_x + self.receiver_x, classes))
        return np.split(order, 1 + np.flatnonzero(np.diff(classes[order])))

    @property
    def station_spacing(self) -> float:
        """The receivers' spacing or, on a line of one channel, the shots', m. It is never zero."""
        return self.receiver_spacing or self.shot_spacing or 1.0

    @cached_property
    def station(self) -> np.ndarray:
        """For each trace, the number of its receiver station, in order of position.

        Receivers that keep to no stations, as a streamer's, are put in bins of half their spacing.
        """
        if self._clusters is not None:
            return self._clusters
        bins = np.round(2 * (self.receiver_x - self.receiver_x.min()) / self.station_spacing)
        return np.unique(bins, return_inverse=True)[1]

    @cached_property
    def station_x(self) -> np.ndarray:
        """The place of each receiver station, m."""
        return np.bincount(self.station, self.receiver_x) / np.bincount(self.station)

    @property
    def planted(self) -> bool:
        """Whether the receivers stand at stations, and record several shots there."""
        return self._clusters is not None and bool(np.median(np.bincount(self.station)) > 1)

    @cached_property
    def _clusters(self) -> np.ndarray | None:
        """Each trace's cluster of receivers; None if one of them is too wide to be a station."""
        places, which = np.unique(self.receiver_x, return_inverse=True)
        gaps = np.diff(places, prepend=places[0]) > _SAME_STATION * self.station_spacing
        cluster = np.cumsum(gaps)[which]
        centres = np.bincount(cluster, self.receiver_x) / np.bincount(cluster)
        stray = np.abs(self.receiver_x - centres[cluster]).max()
        return cluster if stray < self.station_spacing / 2 else None

    @cached_property
    def midpoint_bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The x in m of even bins, half the receivers' spacing wide, and each trace's bin."""
        midpoint = (self.source_x + self.receiver_x) / 2
        width = self.receiver_spacing / 2 if self.receiver_spacing else self.shot_spacing or 1.0
        bins = np.floor((midpoint - midpoint.min()) / width + _HALFWAY).astype(np.int64)
        return midpoint.min() + width * np.arange(bins.max() + 1), bins
