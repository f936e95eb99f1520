"""What a plugin registers. Light to import: no PyLops, SciPy or numba.

A plugin is a module named by an entry point of the group ``macrovel``. It implements hooks that
return instances of the classes below, and imports its kernels only inside their methods::

    REQUIRES_API = 1

    @hookimpl
    def macrovel_methods():
        return [MyMethod()]
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import pluggy

from macrovel.checkpoints import Checkpoints
from macrovel.context import Context
from macrovel.options import Options, TomographyOptions
from macrovel.workers import Workers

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

__all__ = [
    "API_VERSION",
    "Check",
    "Checkpoints",
    "Context",
    "Method",
    "Options",
    "Picker",
    "Scenario",
    "Simulator",
    "TomographyOptions",
    "Workers",
    "hookimpl",
]

API_VERSION = 1
"""Raised whenever plugins are offered something new. Older plugins keep working."""

hookimpl = pluggy.HookimplMarker("macrovel")
_hookspec = pluggy.HookspecMarker("macrovel")


class Component:
    """Something with a name on the command line, a one-line summary and typed options."""

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    options: ClassVar[type[Options]] = Options


class Method(Component, ABC):
    """An inversion method.

    `takes` says what its `data` are: ``"wavefronts"`` or ``"slopes"`` for such picks, ``"both"``
    for a pair of them in that order, or ``"line"`` for a `ConditionedLine`.
    """

    takes: ClassVar[str]

    @abstractmethod
    def problem(self, data: Any, options: Any, context: Context) -> Problem:
        """Return the Model, Data, ForwardOperator and Objective at the start model."""

    @abstractmethod
    def invert(self, data: Any, options: Any, context: Context) -> Inversion:
        """Build a velocity model, from ``context.start`` if there is one."""


class Picker(Component, ABC):
    """A picker. `gives` is ``"wavefronts"`` or ``"slopes"``."""

    gives: ClassVar[str]

    @abstractmethod
    def pick(self, line: ConditionedLine, options: Any, context: Context) -> Picking:
        """Measure picks on a conditioned line."""


class Simulator(Component, ABC):
    """A maker of synthetic shot records."""

    @abstractmethod
    def shots(
        self, earth: VelocityGrid, survey: Survey, options: Any, context: Context
    ) -> Iterator[np.ndarray]:
        """Yield a ``[receiver, sample]`` record for each of ``survey.shots[survey.done:]``."""


class Scenario(Component, ABC):
    """A named earth with its survey."""

    @abstractmethod
    def build(self, options: Any) -> Experiment:
        """Build the earth and survey; the same options give the same result."""


class Check(Component, ABC):
    """A test of a model against its line.

    `run` and `check` apply every installed check, but for those that are `on_request`.
    """

    on_request: ClassVar[bool] = False

    @abstractmethod
    def check(
        self, line: ConditionedLine, model: VelocityGrid, options: Any, context: Context
    ) -> Evidence:
        """Return figures, and perhaps images. An `InputError` says that it does not apply."""


class _Specifications:
    @_hookspec
    def macrovel_methods(self) -> Iterable[Method] | None:
        """Return the plugin's inversion methods."""

    @_hookspec
    def macrovel_pickers(self) -> Iterable[Picker] | None:
        """Return the plugin's pickers."""

    @_hookspec
    def macrovel_simulators(self) -> Iterable[Simulator] | None:
        """Return the plugin's simulators."""

    @_hookspec
    def macrovel_scenarios(self) -> Iterable[Scenario] | None:
        """Return the plugin's scenarios."""

    @_hookspec
    def macrovel_checks(self) -> Iterable[Check] | None:
        """Return the plugin's checks."""
