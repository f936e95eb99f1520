"""Bases of methods. Every command imports them, so they import nothing slow."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Protocol

from macrovel.hooks import Context, Method

if TYPE_CHECKING:
    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Tomography(Method):
    """A tomography of reflection picks. Its problem and its solution follow from its misfit."""

    on_relief = True
    takes_regions = True

    @abstractmethod
    def misfit_term(self, data: Any, options: Any, context: Context) -> Term:
        """Return the misfit of the picks."""

    def problem(self, data: Any, options: Any, context: Context) -> Problem:
        from macrovel.solvers import picks_problem, start_model

        term = self.misfit_term(data, options, context)
        forward = term.forward_at(start_model(term.picks, options, context))
        return picks_problem(forward, term.data_for(forward), term.picks, options.loss)

    def invert(self, data: Any, options: Any, context: Context) -> Inversion:
        from macrovel.kinematics.anisotropy.inversion import invert_slopes

        from macrovel.solvers import invert_terms

        # Only the long offsets of slope picks see eta.
        solve = invert_slopes if self.anisotropic and self.takes == "slopes" else invert_terms
        return solve([self.misfit_term(data, options, context)], options, context)


class Inverter(Protocol):
    """A module with the functions that serve as a method's `problem` and `invert`."""

    def pose(self, data: Any, options: Any, context: Context, /) -> Problem: ...

    def invert(self, data: Any, options: Any, context: Context, /) -> Inversion: ...


class DeferredMethod(Method):
    """A method whose work lies in a module that is imported on first use."""

    @abstractmethod
    def module(self) -> Inverter:
        """Import that module, and return it."""

    def problem(self, data: Any, options: Any, context: Context) -> Problem:
        return self.module().pose(data, options, context)

    def invert(self, data: Any, options: Any, context: Context) -> Inversion:
        return self.module().invert(data, options, context)
