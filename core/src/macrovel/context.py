"""What every stage of a run is handed: a view of the setting, a log, and services."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from macrovel.checkpoints import Checkpoints
from macrovel.options import Options
from macrovel.setting import Estimate, Setting
from macrovel.workers import Workers

if TYPE_CHECKING:
    from macrovel.data import Cover, Iteration
    from macrovel.registry import Registry

Advance = Callable[[], None]
Progress = Callable[[str, int], AbstractContextManager[Advance]]


@contextmanager
def _silent(description: str, total: int) -> Iterator[Advance]:
    yield lambda: None


def _unheard(iteration: Iteration) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Log:
    """What stages write for the terminal, the report and ``run.json``. It steers none.

    `doubts` are those of the warnings that count against the verdict.
    """

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    resolved: dict[str, dict[str, Any]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def take(self, other: Log) -> None:
        """Add what another log holds."""
        self.warnings[:] = dict.fromkeys([*self.warnings, *other.warnings])
        self.assumptions[:] = dict.fromkeys([*self.assumptions, *other.assumptions])
        self.doubts[:] = dict.fromkeys([*self.doubts, *other.doubts])
        for section, values in other.resolved.items():
            self.resolved.setdefault(section, {}).update(values)

    def explain(self, reason: str) -> None:
        """Add a warning, in place of any that it begins with and goes on to give the cause of."""
        self.warnings[:] = [
            *(own for own in self.warnings if not reason.startswith(own.rstrip("."))),
            reason,
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Context(Setting):
    """A read-only view of the `Setting`, with the services that a stage may use.

    Attributes
    ----------
    v0, v0_error, start, surface, constraints, priors, bedding, regions, anisotropy, needs_eta
        Those of the setting.
    period, longest_offset, terms, amend, origins
        Those of the setting too.
    cover : Cover or None
        For `Method.misfit_term` of a further table: the water or the weathering that its times
        hold, and the model does not.
    workers : Workers
        ``context.workers.map(function, tasks)`` spreads work, on a cluster if there is one.
    checkpoints : Checkpoints
        Where a long stage keeps what it needs to go on after a crash.
    registry : Registry or None
        The plugins of this run, for a method that builds on others.
    member_options : mapping
        The options of each method that `Method.members` names, of each prior, and of its misfits.
    progress : callable
        ``with context.progress("Tracing", total) as advance:``, then ``advance()`` per step.
    callback : callable
        A method calls it with each `Iteration` of its history, as soon as it has one.
    log : Log
        Where `warn`, `assume` and `resolve` write.

    Examples
    --------
    >>> context = macrovel.hooks.Context(v0=1800)
    >>> context.warn("The last shot is late.")
    >>> context.v0, context.warnings
    (1800, ['The last shot is late.'])
    """

    cover: Cover | None = None
    workers: Workers = field(default_factory=Workers)
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    registry: Registry | None = None
    member_options: Mapping[str, Options] = field(default_factory=dict)
    progress: Progress = _silent
    callback: Callable[[Iteration], object] = _unheard
    log: Log = field(default_factory=Log)

    @classmethod
    @contextmanager
    def or_warnings(cls, context: Context | None) -> Iterator[Context]:
        """Yield `context`, or a new one whose warnings end up in `warnings.warn`."""
        if context is not None:
            yield context
            return
        context = cls()
        yield context
        for message in context.warnings:
            warnings.warn(message, stacklevel=4)

    @property
    def warnings(self) -> list[str]:
        """The sentences that `warn` has been given, for whoever made the context."""
        return list(self.log.warnings)

    @property
    def assumptions(self) -> list[str]:
        """The sentences that `assume` has been given, for whoever made the context."""
        return list(self.log.assumptions)

    def aside(self) -> Context:
        """Return the context with an empty log, for work whose notes may not apply in the end."""
        return replace(self, log=Log())

    def with_v0(self, estimate: Estimate | None) -> Context:
        """Return the context with an estimate of the surface velocity, unless it has one."""
        if estimate is not None and self.v0 is None:
            self.assume(
                f"The surface velocity, {estimate.value:.0f} m/s, is estimated from "
                f"{estimate.origin}."
            )
        return super().with_v0(estimate)

    def warn(self, message: str, *, harmless: bool = False) -> None:
        """Record something that may make the result wrong, and so makes its verdict doubtful.

        One that is `harmless` to the model, as a fault of a file that is mended, is only shown.
        """
        self.log.take(Log(warnings=[message], doubts=[] if harmless else [message]))

    def assume(self, message: str) -> None:
        """Record something that was taken to be so, or chosen from the data."""
        self.log.take(Log(assumptions=[message]))

    def resolve(self, section: str, **values: Any) -> None:
        """Record the values that options left open were given."""
        self.log.take(Log(resolved={section: values}))
