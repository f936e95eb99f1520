"""Wavefront picks."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from macrovel.kinematics.reflections.errors import SIGMA_SLOPE, SIGMA_TIME, SIGMA_X
from macrovel.kinematics.reflections.relief import ReflectionPicks, straight_leg

from macrovel.data import Surface

KINDS = ("reflection", "diffraction", "passive")
# Of a pick that states no error of its own, as a share of the curvature at its time.
_SIGMA_CURVATURE_SHARE = 0.025
# The trend of the curvature is a median of this many picks or more, at up to so many times.
_TREND_PICKS, _TREND_TIMES = 30, 12


@dataclass(frozen=True, eq=False, kw_only=True)
class WavefrontPicks(ReflectionPicks):
    """Attributes of zero-offset events, with h the half offset::

        t(x + dx, h)**2 = (t0 + 2 p dx)**2 + 2 t0 (m_n dx**2 + m_nip h**2)

    Attributes
    ----------
    x : array
        Where the normal ray emerges, m.
    t0 : array
        Two-way time, s.
    p, m_nip : array
        The first and second derivatives of the NIP wave's one-way time along the surface,
        s/m and s/m^2.
    m_n : array or None
        The second derivative for the normal wave, s/m^2.
    coherence : array or None
        Semblance, from 0 to 1.
    horizon : array or None
        The number of the horizon that the pick lies on.
    kind : array of str or None
        ``reflection``, ``diffraction`` or ``passive``.
    event : array or None
        The number of a passive pick's event. Its `t0` is one-way time.
    excitation : array or None
        The time in a passive pick's record from which its `t0` is counted, s.
    elevation : array or None
        Of the surface at `x`, m. `p` and `m_nip` are then derivatives by x along that surface.
    weight : array or None
        Zero leaves the pick out.
    flag : array of str or None
        Why a pick is left out, such as ``multiple``.
    sigma_x, sigma_t0, sigma_p, sigma_m_nip, sigma_m_n : array or None
        Standard errors.
    horizon_name, event_name : array of str or None
        What a table has called the horizon and the event, if those are no numbers.

    References
    ----------
    Znak, P., B. Kashtan, and D. Gajewski, Velocity model building by geometrical spreading
    focusing.

    Examples
    --------
    >>> from macrovel.kinematics import WavefrontPicks
    >>> WavefrontPicks(x=[0], t0=1, p=0, m_nip=5e-7).rms_velocity.round()
    array([2000.])
    """

    family: ClassVar[str] = "wavefronts"
    text_columns: ClassVar[tuple[str, ...]] = ("kind", "flag", "horizon_name", "event_name")

    x: np.ndarray
    t0: np.ndarray
    p: np.ndarray
    m_nip: np.ndarray
    m_n: np.ndarray | None = None
    coherence: np.ndarray | None = None
    horizon: np.ndarray | None = None
    kind: np.ndarray | None = None
    event: np.ndarray | None = None
    excitation: np.ndarray | None = None
    elevation: np.ndarray | None = None
    weight: np.ndarray | None = None
    flag: np.ndarray | None = None
    sigma_x: np.ndarray | None = None
    sigma_t0: np.ndarray | None = None
    sigma_p: np.ndarray | None = None
    sigma_m_nip: np.ndarray | None = None
    sigma_m_n: np.ndarray | None = None
    horizon_name: np.ndarray | None = None
    event_name: np.ndarray | None = None

    @property
    def used(self) -> np.ndarray:
        return super().used if self.weight is None else self.weight != 0

    def of_kind(self, kind: str) -> np.ndarray:
        """Return True for each pick of this kind."""
        return np.full(len(self), kind == KINDS[0]) if self.kind is None else self.kind == kind

    @property
    def one_way_time(self) -> np.ndarray:
        """The time along the ray, s."""
        return np.where(self.of_kind("passive"), self.t0, self.t0 / 2)

    @property
    def rms_velocity(self) -> np.ndarray:
        """``(T m_nip + p**2)**-0.5`` for one-way time T: the stacking velocity less its dip, m/s.

        It is exact in a uniform earth, and NaN for a pick that no uniform earth explains.
        """
        square = self.one_way_time * self.m_nip + self.p**2
        return np.where(square > 0, square, np.nan) ** -0.5

    @property
    def stations(self) -> np.ndarray:
        return self.x[:, None]

    def in_uniform_earth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        velocity = np.where(self.m_nip > 0, self.rms_velocity, np.nan)
        length, sine = velocity * self.one_way_time, velocity * self.p
        return self.x - length * sine, length * np.sqrt(np.abs(1 - sine**2)), velocity

    def surface(self) -> Surface | None:
        return self._surface_through(self.elevation)

    def standing_on(self, surface: Surface) -> Self:
        return replace(self, elevation=surface.datum - surface.depth(self.x))

    def continued(self, old: Surface, new: Surface, velocity: float) -> Self:
        leg = straight_leg(self.x, self.p, old, new, velocity)
        m_nip, growth = leg.curvatures(self.m_nip)
        t0 = self.t0 - leg.time * self.t0 / self.one_way_time
        columns = {"x": leg.x, "t0": t0, "p": leg.p, "m_nip": m_nip}
        if self.m_n is not None:
            columns["m_n"] = leg.curvatures(self.m_n)[0]
        if self.sigma_m_nip is not None:
            columns["sigma_m_nip"] = growth * self.sigma_m_nip
        return self._replaced("t0", columns).standing_on(new)

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.x, self.t0

    def _default_error(self, name: str) -> np.ndarray | float:
        if name in ("m_nip", "m_n"):
            # From the median of T m_nip, so that a pick that is too low does not gain weight.
            order = np.argsort(self.t0, kind="stable")
            time, scaled = self.one_way_time[order], np.abs(self.one_way_time * self.m_nip)[order]
            groups = np.array_split(
                np.arange(len(self)), int(np.clip(len(self) // _TREND_PICKS, 1, _TREND_TIMES))
            )
            times, values = ([np.median(part[g]) for g in groups] for part in (time, scaled))
            trend = np.interp(self.one_way_time, times, values)
            return _SIGMA_CURVATURE_SHARE * trend / self.one_way_time
        return {"x": SIGMA_X, "t0": SIGMA_TIME, "p": SIGMA_SLOPE}[name]
