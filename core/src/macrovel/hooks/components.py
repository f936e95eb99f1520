"""The components that do the work: methods, pickers, simulators, scenarios and checks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from macrovel.context import Context
from macrovel.options import Options

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import (
        ConditionedLine,
        Evidence,
        Experiment,
        Inversion,
        Picking,
        Survey,
        VelocityGrid,
    )
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term

LINE = "line"
"""What a method takes if it inverts the traces themselves."""


class Component:
    """Something with a name on the command line, a one-line summary and typed options.

    Of several that could serve, that of the highest `priority` comes first. Components that name
    one `section` share its options; by default each has a section of its own name.
    """

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    options: ClassVar[type[Options]] = Options
    section: ClassVar[str] = ""
    priority: ClassVar[float] = 0


class ModelUser(Component):
    """A component that is handed a model, and states which of its `fields` it honours.

    It is refused a model with any other field that makes the velocity depend on direction.
    """

    anisotropic: ClassVar[bool] = True

    @property
    def fields(self) -> Collection[str]:
        """``velocity`` and, if it is `anisotropic`, ``epsilon`` and ``delta``.

        Override it to add ``tilt`` or ``density``.
        """
        return ("velocity", "epsilon", "delta") if self.anisotropic else ("velocity",)


class Method(ModelUser, ABC):
    """An inversion method.

    `takes` names the `Kind` of its `data`, or is ``"line"`` for a `ConditionedLine`. With a tuple
    of names, `data` is a tuple in that order. A positive `priority` offers it as a default.
    One that works `on_relief` starts its rays from ``context.surface``, which its start model has
    too. For any other, the data are first moved to the flat datum. It honours only the start's
    velocity, unless it is `anisotropic` or names more `fields`. If it `takes_regions`, its
    operators work on the `RegionModel` that the driver makes of ``context.regions``. One that
    `refines` its start takes and returns the real earth, with what statics have taken out, and
    inherits the start's faults.

    Examples
    --------
    >>> cdr = macrovel.Registry().get("method", "cdr")
    >>> cdr.takes, cdr.anisotropic
    ('slopes', True)
    """

    takes: ClassVar[str | tuple[str, ...]]
    on_relief: ClassVar[bool] = False
    anisotropic: ClassVar[bool] = False
    takes_regions: ClassVar[bool] = False
    refines: ClassVar[bool] = False

    @abstractmethod
    def problem(self, data: Any, options: Any, context: Context) -> Problem:
        """Return the Model, Data, ForwardOperator and Objective at the start model."""

    @abstractmethod
    def invert(self, data: Any, options: Any, context: Context) -> Inversion:
        """Build a velocity model, from ``context.start`` if there is one."""

    def misfit_term(self, data: Any, options: Any, context: Context) -> Term | None:
        """Return the method's share of an inversion of several kinds of data, if it has one."""
        return None

    def members(self, options: Any) -> Sequence[str]:
        """Name the methods that this one builds on; ``context.member_options`` gets theirs."""
        return ()


def kinds_taken(method: Method) -> tuple[str, ...]:
    """Return the names of what a method takes, always as a tuple."""
    if isinstance(method.takes, str):
        return (method.takes,)
    return tuple(method.takes)


class Picker(Component, ABC):
    """A picker. `gives` names the `Kind` of its picks.

    One that `needs_gathers` picks on migrated data. It finds the model in ``context.start`` and
    the gathers in ``line.gathers``, and picks again whenever a chain of methods has a new model.

    Examples
    --------
    >>> macrovel.Registry().get("picker", "crs").gives
    'wavefronts'
    """

    gives: ClassVar[str]
    needs_gathers: ClassVar[bool] = False
    fewest_shots: ClassVar[int] = 5  # fewer cannot tell lateral change from the beds' structure

    @abstractmethod
    def pick(self, line: ConditionedLine, options: Any, context: Context) -> Picking:
        """Measure picks on a conditioned line."""

    def suits(self, line: ConditionedLine, context: Context) -> bool:
        """Whether a run that chooses its own method should try this picker on the line."""
        return True


class Simulator(ModelUser, ABC):
    """A maker of synthetic shot records.

    Examples
    --------
    >>> macrovel.Registry().get("simulator", "acoustic").fields[0]
    'velocity'
    """

    @abstractmethod
    def shots(
        self, earth: VelocityGrid, survey: Survey, options: Any, context: Context
    ) -> Iterator[np.ndarray]:
        """Yield a ``[receiver, sample]`` record for each of ``survey.shots[survey.done:]``."""


class Scenario(Component, ABC):
    """A named earth with its survey.

    The first that names a method as its `baseline` is the one that `macrovel.demo` simulates.

    Examples
    --------
    >>> scenario = macrovel.Registry().get("scenario", "gradient")
    >>> scenario.build(scenario.options(seed=3)).survey.seed
    3
    """

    baseline: ClassVar[str] = ""

    @abstractmethod
    def build(self, options: Any) -> Experiment:
        """Build the earth and survey; the same options give the same result."""


class Check(ModelUser, ABC):
    """A test of a model against its line.

    `run` and `check` apply every installed check, but for those that are `on_request`.
    `headlines` gives a label to each figure that summaries show. `compare` ranks by those of
    the usual checks, the largest first. `on_relief` is as for a `Method`.

    Examples
    --------
    >>> macrovel.Registry().get("check", "waveforms").on_request
    True
    """

    on_request: ClassVar[bool] = False
    on_relief: ClassVar[bool] = False
    headlines: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def check(
        self, line: ConditionedLine, model: VelocityGrid, options: Any, context: Context
    ) -> Evidence:
        """Return figures, and perhaps images. An `InputError` says that it does not apply."""
