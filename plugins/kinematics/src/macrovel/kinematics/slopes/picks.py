"""Slope picks."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from macrovel.kinematics.reflections.errors import SIGMA_SLOPE, SIGMA_TIME, SIGMA_X
from macrovel.kinematics.reflections.relief import ReflectionPicks, straight_leg
from macrovel.kinematics.station_pairs import PairPicks

from macrovel.data import Surface


@dataclass(frozen=True, eq=False, kw_only=True)
class SlopePicks(ReflectionPicks, PairPicks):
    """Locally coherent events of prestack data.

    Attributes
    ----------
    xs, xr : array
        The source's and the receiver's position, m.
    t : array
        The time from source to receiver, s.
    ps, pr : array
        dt/dxs and dt/dxr, s/m.
    weight : array or None
        It divides the pick's errors, after scaling to a median of one. Zero leaves the pick out.
    flag : array of str or None
        Why a pick is left out, such as ``multiple``.
    source_elevation, receiver_elevation : array or None
        Of the surface at the stations, m. `ps` and `pr` are then derivatives by x along it.
    sigma_xs, sigma_xr, sigma_t, sigma_ps, sigma_pr : array or None
        Standard errors.

    References
    ----------
    Law, B., and D. Trad, Velocity model building by slope tomography.

    Examples
    --------
    >>> from macrovel.kinematics import SlopePicks
    >>> SlopePicks(xs=[-600], xr=600, t=1, ps=-3e-4, pr=3e-4).rms_velocity.round()
    array([2000.])
    """

    family: ClassVar[str] = "slopes"
    text_columns: ClassVar[tuple[str, ...]] = ("flag",)

    xs: np.ndarray
    xr: np.ndarray
    t: np.ndarray
    ps: np.ndarray
    pr: np.ndarray
    weight: np.ndarray | None = None
    flag: np.ndarray | None = None
    source_elevation: np.ndarray | None = None
    receiver_elevation: np.ndarray | None = None
    sigma_xs: np.ndarray | None = None
    sigma_xr: np.ndarray | None = None
    sigma_t: np.ndarray | None = None
    sigma_ps: np.ndarray | None = None
    sigma_pr: np.ndarray | None = None

    @property
    def rms_velocity(self) -> np.ndarray:
        """The uniform velocity that explains each pick, m/s. With h the half offset::

            V**2 = (4 h / t) (t - h (pr - ps)) / (t (pr - ps) + 4 h ps pr)

        It is NaN at zero offset and where no uniform earth explains the pick, and unstable
        near zero offset.
        """
        half, opening = (self.xr - self.xs) / 2, self.pr - self.ps
        below = self.t * opening + 4 * half * self.ps * self.pr
        square = 4 * half / self.t * (self.t - half * opening) / np.where(below, below, np.nan)
        steepest = np.maximum(self.ps**2, self.pr**2)
        real = (square * steepest < 1) & (square * self.t**2 > 4 * half**2)
        return np.sqrt(np.where(real, square, np.nan))

    def dip_bars(self, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x and z in m, and the dip in radians, of each pick in a uniform `velocity`.

        The pick lies where its isochron, an ellipse, has the dip that its slopes give. That dip
        is positive where depth grows with x. They are NaN if the velocity is too high or low.
        """
        sines = velocity * np.array([self.ps, self.pr])
        major = velocity * self.t / 2
        with np.errstate(invalid="ignore"):
            slope = sines.sum(axis=0) / np.sqrt(1 - sines**2).sum(axis=0)
            minor = np.sqrt(1 - ((self.xr - self.xs) / 2 / major) ** 2)
        norm = np.hypot(minor, slope)
        x = (self.xs + self.xr) / 2 - major * slope / norm
        return x, major * minor**2 / norm, np.arctan(slope)

    def in_uniform_earth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        velocity = self.rms_velocity
        return *self.dip_bars(velocity)[:2], velocity

    def surface(self) -> Surface | None:
        return self._surface_through(self.source_elevation, self.receiver_elevation)

    def standing_on(self, surface: Surface) -> Self:
        sources, receivers = surface.datum - surface.depth(self.stations.T)
        return replace(self, source_elevation=sources, receiver_elevation=receivers)

    def continued(self, old: Surface, new: Surface, velocity: float) -> Self:
        source = straight_leg(self.xs, self.ps, old, new, velocity)
        receiver = straight_leg(self.xr, self.pr, old, new, velocity)
        columns = {"xs": source.x, "xr": receiver.x, "ps": source.p, "pr": receiver.p}
        columns["t"] = self.t - source.time - receiver.time
        return self._replaced("t", columns).standing_on(new)

    def _default_error(self, name: str) -> np.ndarray | float:
        return {"x": SIGMA_X, "t": SIGMA_TIME, "p": SIGMA_SLOPE}[name[0]]
