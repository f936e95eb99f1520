"""What is known of the earth and the survey before a method runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from macrovel.options import AnisotropyOptions

if TYPE_CHECKING:
    from macrovel.data import Bedding, Constraints, Region, Surface, VelocityGrid
    from macrovel.interfaces import Objective
    from macrovel.solvers import Term


@dataclass(frozen=True)
class Estimate:
    """A velocity that was estimated from the data.

    Attributes
    ----------
    value, error : float
        The velocity in m/s, and its standard error as a share of it.
    origin : str
        What it is estimated from, in words.
    """

    value: float
    error: float
    origin: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """What the stages have learnt so far. A stage that learns more returns a new one.

    Attributes
    ----------
    v0 : float or None
        Velocity at the surface, m/s.
    v0_error : float
        Relative standard error of `v0`. Zero means that the user gave it: it is held fixed.
    start : VelocityGrid or None
        The model to start from. Without it a method derives one from the data.
    surface : Surface or None
        What the stations stand on, for a method that works `on_relief`. With None, z = 0.
    constraints : Constraints or None
        The wells and the water of all priors.
    priors : mapping
        By the name of each `Prior` that has one, its term as a function of a model and a context.
    bedding : Bedding or None
        In the migration loop, the structure that the roughness follows.
    regions : tuple of Region
        The layers and the bodies, for a method that `takes_regions`.
    anisotropy : Options
        Those of the section ``anisotropy``, for a method that is `anisotropic`.
    needs_eta : bool or None
        Whether the picks ask for anisotropy; None until a method has tested that.
    period : float
        The dominant period of the line's wavelet, s; 0 if there is no line.
    longest_offset : float or None
        That of the line, m, if there is one.
    terms : tuple of Term
        Misfits of further data, which the tomography driver fits beside a method's own.
    amend : callable or None
        The driver passes each term through it, which may add unknowns.
    origins : mapping
        Where each of these came from, in words.
    """

    v0: float | None = None
    v0_error: float = 0.0
    start: VelocityGrid | None = None
    surface: Surface | None = None
    constraints: Constraints | None = None
    priors: Mapping[str, Callable[..., Objective]] = field(default_factory=dict)
    bedding: Bedding | None = None
    regions: tuple[Region, ...] = ()
    anisotropy: AnisotropyOptions = field(default_factory=AnisotropyOptions)
    needs_eta: bool | None = None
    period: float = 0.0
    longest_offset: float | None = None
    terms: tuple[Term, ...] = ()
    amend: Callable[[Term], Term] | None = None
    origins: Mapping[str, str] = field(default_factory=dict)

    def knowing(self, origin: str, **values: Any) -> Self:
        """Return the setting with those of these values that are not None, and their `origin`."""
        known = {name: value for name, value in values.items() if value is not None}
        return replace(self, **known, origins={**self.origins, **dict.fromkeys(known, origin)})

    def with_v0(self, estimate: Estimate | None) -> Self:
        """Return the setting with an estimate of the surface velocity, unless it has one."""
        if estimate is None or self.v0 is not None:
            return self
        return replace(self.knowing(estimate.origin, v0=estimate.value), v0_error=estimate.error)
