"""Tables of picks."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from macrovel._arrays import frozen
from macrovel.errors import InputError

KINDS = ("reflection", "diffraction", "passive")

# What a pick is taken to be good to where its table does not say. Only their ratios matter:
# the solvers measure the common scale from the residuals.
SIGMA_X = 2.0
SIGMA_TIME = 0.003
SIGMA_SLOPE = 4e-6
_SIGMA_CURVATURE_SHARE = 0.025


@dataclass(frozen=True, eq=False, kw_only=True)
class Picks:
    """Equally long, read-only columns. Index it with a mask or numbers to select picks.

    An optional column is None where it is absent, and NaN in a cell that is empty.
    """

    family: ClassVar[str]

    def __post_init__(self) -> None:
        size = np.size(getattr(self, fields(self)[0].name))
        for name, values in self.columns().items():
            column = frozen(np.atleast_1d(values), str if name == "kind" else float)
            if column.shape == (1,):
                column = frozen(np.broadcast_to(column, size), None)
            if column.shape != (size,):
                raise InputError(f"the column {name} has shape {column.shape}, not ({size},)")
            object.__setattr__(self, name, column)

    @classmethod
    def required(cls) -> list[str]:
        """Return the names of the columns that every table has."""
        return [field.name for field in fields(cls) if field.default is MISSING]

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns that are present, by name."""
        return {name: values for name, values in vars(self).items() if values is not None}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, selection: Any) -> Self:
        return replace(self, **{name: values[selection] for name, values in self.columns().items()})

    @property
    def used(self) -> np.ndarray:
        """False for each pick that the table itself leaves out."""
        return np.ones(len(self), bool)

    def error(self, name: str) -> np.ndarray:
        """Return the standard error of a column: its ``sigma_`` where given, else a default."""
        default = np.broadcast_to(self._default_error(name), len(self))
        given = getattr(self, f"sigma_{name}")
        return default.copy() if given is None else np.where(given > 0, given, default)

    @property
    def stations(self) -> np.ndarray:
        """``[pick, end]``: where each pick's rays meet the surface, m."""
        raise NotImplementedError

    def in_uniform_earth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x and z of each pick's scatter point, m, and the velocity, m/s, that explain it.

        They are NaN for a pick that no uniform earth explains.
        """
        raise NotImplementedError

    def _default_error(self, name: str) -> np.ndarray | float:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class WavefrontPicks(Picks):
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
    sigma_x, sigma_t0, sigma_p, sigma_m_nip, sigma_m_n : array or None
        Standard errors.
    """

    family: ClassVar[str] = "wavefronts"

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
    sigma_x: np.ndarray | None = None
    sigma_t0: np.ndarray | None = None
    sigma_p: np.ndarray | None = None
    sigma_m_nip: np.ndarray | None = None
    sigma_m_n: np.ndarray | None = None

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

    def _default_error(self, name: str) -> np.ndarray | float:
        if name in ("m_nip", "m_n"):
            # From the median of T m_nip, so that a pick that is too low does not gain weight.
            order = np.argsort(self.t0, kind="stable")
            time, scaled = self.one_way_time[order], np.abs(self.one_way_time * self.m_nip)[order]
            groups = np.array_split(np.arange(len(self)), int(np.clip(len(self) // 30, 1, 12)))
            times, values = ([np.median(part[g]) for g in groups] for part in (time, scaled))
            trend = np.interp(self.one_way_time, times, values)
            return _SIGMA_CURVATURE_SHARE * trend / self.one_way_time
        return {"x": SIGMA_X, "t0": SIGMA_TIME, "p": SIGMA_SLOPE}[name]
