"""The component that hands macrovel's values to another library."""

from abc import ABC, abstractmethod
from typing import Any

from macrovel.hooks.components import Component


class Adapter(Component, ABC):
    """A bridge to the library of its `name`.

    The methods ``plot``, ``to_pandas`` and ``to_xarray`` of lines, picks, models and results call
    the adapters ``matplotlib``, ``pandas`` and ``xarray``.
    """

    @abstractmethod
    def export(self, value: Any, **settings: Any) -> Any:
        """Return the library's own form of one of macrovel's values."""

    def restore(self, cls: type, foreign: Any) -> Any:
        """Return an instance of `cls` that is made from an object of the library."""
        raise NotImplementedError
