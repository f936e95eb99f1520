"""The picks of crosshole, VSP and uphole surveys."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from macrovel.kinematics.station_pairs import PairPicks

from macrovel.data import Surface, VelocityGrid
from macrovel.errors import InputError

# Without stated errors, a pick is good to this share of the median time.
_DEFAULT_ERROR = 0.005
# The start model reaches this share of the stations' span beyond them, for rays that bend outwards.
_MARGIN = 0.1
# Beside a single well the model is at least this share of its height wide.
_NARROWEST = 0.2
# The start's velocity may change by this factor from the middle to the top or the bottom.
_STEEPEST = 3.0
# So many neighbouring picks of a source are taken to share their error.
_RUN = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class BoreholePicks(PairPicks):
    """First arrivals between stations anywhere under the ground, or on it.

    Attributes
    ----------
    xs, xr : array
        The source's and the receiver's position along the line, m.
    t : array
        The onset, s. A time of zero or less marks a trace that was not picked.
    source_depth, receiver_depth : array
        Vertically below the ground, m.
    source_elevation, receiver_elevation : array or None
        The height of the ground above each, m.
    shot : array or None
        The number of the record.
    sigma_t : array or None
        The standard error, s.
    weight : array or None
        It divides the pick's error, after scaling to a median of one. Zero leaves the pick out.

    Examples
    --------
    >>> from macrovel.kinematics import BoreholePicks
    >>> picks = BoreholePicks(xs=[0], xr=30, source_depth=10, receiver_depth=50, t=0.025)
    >>> picks.distance / picks.t
    array([2000.])
    """

    family: ClassVar[str] = "borehole-arrivals"

    xs: np.ndarray
    xr: np.ndarray
    t: np.ndarray
    source_depth: np.ndarray
    receiver_depth: np.ndarray
    source_elevation: np.ndarray | None = None
    receiver_elevation: np.ndarray | None = None
    shot: np.ndarray | None = None
    sigma_t: np.ndarray | None = None
    weight: np.ndarray | None = None

    @property
    def used(self) -> np.ndarray:
        return super().used & (self.t > 0) & (self.distance > 0)

    def ground(self) -> Surface | None:
        """Return the ground above the stations; None if the table gives no elevation."""
        if self.source_elevation is None or self.receiver_elevation is None:
            return None
        x, heights = self.stations.T, np.array([self.source_elevation, self.receiver_elevation])
        known = np.isfinite(heights)
        return Surface.through(x[known], heights[known]) if known.any() else None

    def standing_on(self, surface: Surface) -> Self:
        sources, receivers = surface.datum - surface.depth(self.stations.T)
        return replace(self, source_elevation=sources, receiver_elevation=receivers)

    def depths(self, surface: Surface | None = None) -> np.ndarray:
        """Return ``[pick, end]``: z in m under a surface, by default under the table's own."""
        depths = np.column_stack([self.source_depth, self.receiver_depth])
        surface = surface or self.ground()
        return depths if surface is None else depths + surface.depth(self.stations)

    @property
    def distance(self) -> np.ndarray:
        """The length of the straight line from the source to the receiver, m."""
        rise = self.source_depth - self.receiver_depth
        if self.source_elevation is not None and self.receiver_elevation is not None:
            rise = rise + np.nan_to_num(self.receiver_elevation - self.source_elevation)
        return np.hypot(self.xr - self.xs, rise)

    def trend(self) -> tuple[float, float]:
        """Return v0 in m/s and k in 1/s of the ``v0 + k z`` that best explains the times.

        Its rays are arcs, and take ``2 arcsinh(k d / (2 sqrt(v_s v_r))) / k`` over a distance d.
        """
        from scipy.optimize import least_squares

        if not (used := self.used).any():
            raise InputError("no pick has both a positive time and a distance")
        z, distance, t = self.depths()[used], self.distance[used], self.t[used]
        middle, half = (z.min() + z.max()) / 2, max(np.ptp(z), _NARROWEST * distance.max()) / 2

        def line(unknowns: np.ndarray) -> tuple[float, float]:
            top, bottom = np.exp(unknowns[0] - unknowns[1]), np.exp(unknowns[0] + unknowns[1])
            gradient = (bottom - top) / (2 * half) + 1e-12
            return float((top + bottom) / 2 - gradient * middle), float(gradient)

        def misses(unknowns: np.ndarray) -> np.ndarray:
            v0, gradient = line(unknowns)
            speed = np.sqrt((v0 + gradient * z).prod(axis=1))
            return np.log(2 * np.arcsinh(gradient * distance / (2 * speed)) / gradient / t)

        limits = np.array([np.inf, np.log(_STEEPEST)])
        guess = [np.log(np.median(distance / t)), 0.01]
        found = least_squares(
            misses, guess, bounds=(-limits, limits), loss="soft_l1", f_scale=_DEFAULT_ERROR
        )
        return line(found.x)

    def panel(self, surface: Surface | None = None) -> tuple[float, float, float, float]:
        """Return the left, right, top and bottom edges, m, of the ground that rays may cross."""
        x, z = self.stations, self.depths(surface)
        width = max(np.ptp(x), _NARROWEST * np.ptp(z))
        centre, margin = (x.min() + x.max()) / 2, _MARGIN * width
        # A ray between stations at one depth dives by up to the rise of its arc.
        v0, gradient = self.trend()
        height = np.abs(v0 / gradient + z.mean(axis=1))
        dive = z.mean(axis=1) + np.hypot((self.xr - self.xs) / 2, height) - height
        bottom = max(z.max(), dive.max() if gradient > 0 else 0.0) + margin
        top = max(z.min() - margin, min(z.min(), 0.0))  # a hill may rise above a flat datum
        return centre - width / 2, centre + width / 2, float(top), float(bottom)

    def start_model(self, v0: float | None) -> VelocityGrid:
        left, right, top, bottom = self.panel()
        z, (at_datum, gradient) = np.linspace(top, bottom, 50), self.trend()
        held = np.clip(z, self.depths().min(), None if gradient > 0 else self.depths().max())
        return VelocityGrid(np.array([left, right]), z, np.tile(at_datum + gradient * held, (2, 1)))

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.stations.mean(axis=1), self.t

    def _numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """Number the stations at each end, with those at the end that has more of them second."""
        ends = [self.xs + 1j * self.source_depth, self.xr + 1j * self.receiver_depth]
        few, many = sorted((np.unique(end, return_inverse=True)[1] for end in ends), key=np.max)
        return few, many

    def folds(self, count: int) -> np.ndarray:
        """A station's picks share its delay, which no model should be rewarded for fitting."""
        return self._numbers()[1] % count

    def patches(self) -> np.ndarray:
        few, many = self._numbers()
        return np.unique(few + 1j * (many // _RUN), return_inverse=True)[1]

    def _default_error(self, name: str) -> float:
        return _DEFAULT_ERROR * (float(np.median(self.t[self.used])) if self.used.any() else 1.0)
