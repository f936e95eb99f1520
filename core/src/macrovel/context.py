"""What every stage of a run is handed: known facts, a log, and progress reporting."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from macrovel.checkpoints import Checkpoints
from macrovel.options import AnisotropyOptions
from macrovel.workers import Workers

if TYPE_CHECKING:
    from macrovel.data import Bedding, Surface, VelocityGrid
    from macrovel.options import Options
    from macrovel.registry import Registry
    from macrovel.solvers import Term
    from macrovel_constraints.constraints import Constraints

Advance = Callable[[], None]
Progress = Callable[[str, int], AbstractContextManager[Advance]]


@contextmanager
def _silent(description: str, total: int) -> Iterator[Advance]:
    yield lambda: None


class Estimate(NamedTuple):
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


@dataclass(kw_only=True)
class Context:
    """The state that pickers, methods, simulators and checks share.

    Attributes
    ----------
    v0 : float or None
        Velocity at the surface, m/s.
    v0_error : float
        Relative standard error of `v0`. Zero means that the user gave it: it is held fixed.
    period : float
        The dominant period of the line's wavelet, s; 0 if there is no line.
    start : VelocityGrid or None
        The model to start from. Without it a method derives one from the data.
    surface : Surface or None
        What the stations stand on, for a method that works `on_relief`. With None, z = 0.
    anisotropy : Options
        Those of the section ``anisotropy``, for a method that is `anisotropic`.
    longest_offset : float or None
        That of the line, m, if there is one.
    bedding : Bedding or None
        In the migration loop, the structure that the roughness follows.
    terms : list of Term
        Misfits of further data, which the tomography driver fits beside a method's own.
    amend : callable
        The driver passes each term through it, which may add unknowns.
    constraints : Constraints or None
        Known velocities. `macrovel.solvers.known_velocities` makes a penalty of them.
    workers : Workers
        ``context.workers.map(function, tasks)`` spreads work, on a cluster if there is one.
    checkpoints : Checkpoints
        Where a long stage keeps what it needs to go on after a crash.
    registry : Registry or None
        The plugins of this run, for a method that builds on others.
    member_options : dict
        The options of each method that `Method.members` names.
    progress : callable
        ``with context.progress("Tracing", total) as advance:``, then ``advance()`` per step.
    warnings, assumptions : list of str
        Sentences for the terminal, the report and ``run.json``.
    resolved : dict
        Values that were chosen from the data, by section, for ``run.json``.
    """

    v0: float | None = None
    v0_error: float = 0.0
    period: float = 0.0
    start: VelocityGrid | None = None
    surface: Surface | None = None
    anisotropy: AnisotropyOptions = field(default_factory=AnisotropyOptions)
    longest_offset: float | None = None
    bedding: Bedding | None = None
    terms: list[Term] = field(default_factory=list)
    amend: Callable[[Term], Term] = copy.copy
    constraints: Constraints | None = None
    workers: Workers = field(default_factory=Workers)
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    registry: Registry | None = None
    member_options: dict[str, Options] = field(default_factory=dict)
    progress: Progress = _silent
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    resolved: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    @contextmanager
    def or_warnings(cls, context: Context | None) -> Iterator[Context]:
        """Yield `context`, or a new one whose warnings end up in `warnings.warn`."""
        log = context or cls()
        yield log
        for message in log.warnings if context is None else ():
            warnings.warn(message, stacklevel=4)

    def adopt_v0(self, estimate: Estimate | None) -> None:
        """Take an estimate of the surface velocity, unless one is known already."""
        if estimate is not None and self.v0 is None:
            self.v0, self.v0_error = estimate.value, estimate.error
            self.assume(
                f"The surface velocity, {self.v0:.0f} m/s, is estimated from {estimate.origin}."
            )

    def warn(self, message: str) -> None:
        """Record something that may make the result wrong."""
        if message not in self.warnings:
            self.warnings.append(message)

    def assume(self, message: str) -> None:
        """Record something that was taken to be so, or chosen from the data."""
        if message not in self.assumptions:
            self.assumptions.append(message)

    def resolve(self, section: str, **values: Any) -> None:
        """Record the values that options left open were given."""
        self.resolved.setdefault(section, {}).update(values)
