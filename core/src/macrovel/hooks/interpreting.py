"""The interpreter, which finds layers and bodies on the image, and the bench that it works at."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from macrovel.context import Context
from macrovel.hooks.components import Component

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import (
        ConditionedLine,
        DepthImage,
        Interpretation,
        Inversion,
        Picks,
        Region,
        VelocityGrid,
    )


class Blank(NamedTuple):
    """An event to take out of a line: its `times` on every trace, and its `half_width`, in s."""

    times: np.ndarray
    half_width: float


class Workbench(Protocol):
    """A model of a run, with the run's imager and tomography to improve it. It never changes."""

    @property
    def model(self) -> VelocityGrid:
        """The velocity, as the processed line has seen the earth."""

    @property
    def inversion(self) -> Inversion:
        """What gave the model."""

    @property
    def picks(self) -> Picks:
        """Those that the `inversion` has residuals and reflectors of."""

    @property
    def line(self) -> ConditionedLine | None:
        """The processed line, if there is one with offsets enough to tell models apart."""

    def gathers(
        self, model: VelocityGrid, traces: np.ndarray, duration: float, blank: Blank | None = None
    ) -> DepthImage:
        """Migrate the first `duration` s of the traces with these numbers, with no gain."""

    def inverted(
        self,
        regions: Sequence[Region],
        weights: np.ndarray | None = None,
    ) -> Workbench:
        """Invert the `picks` again with these regions, and with their own weights times these."""


class Interpreter(Component, ABC):
    """Something that puts interfaces into a run's model, after its first tomography.

    A run uses that of the highest `priority`.

    Examples
    --------
    >>> macrovel.Registry().names("interpreter")
    ['top-down']
    """

    def files(self, options: Any) -> list[Path]:
        """Return the files that the options name, which the record lists and no run overwrites."""
        return []

    def read(self, options: Any, units: str | None, context: Context) -> Any:
        """Return the interfaces that the user has given, in any form; or None."""
        return None

    def searches(self, options: Any, by_default: bool) -> bool:
        """Whether to look for interfaces; `by_default` says that the run has chosen its method."""
        return by_default

    @abstractmethod
    def interpret(
        self, bench: Workbench, drawn: Any, search: bool, options: Any, context: Context
    ) -> tuple[Workbench, Interpretation]:
        """Return the bench with the best model, and what was found. `drawn` is that of `read`.

        The run's migration loop follows, and holds the regions of that model.
        """

    def appraise(self, velocity: VelocityGrid, found: Interpretation) -> VelocityGrid:
        """Return a run's last model with the errors that its interfaces add to `std`."""
        return velocity
