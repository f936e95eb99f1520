"""Depth velocity models from 2-D prestack seismic lines, with no hand picking.

The names here load on first use, so that importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from macrovel.errors import InputError, MacrovelError

if TYPE_CHECKING:
    from macrovel.app.checking import check
    from macrovel.app.comparison import compare
    from macrovel.app.conversion import convert
    from macrovel.app.inspection import info
    from macrovel.app.registry import Registry
    from macrovel.app.repetition import repeat
    from macrovel.app.simulation import demo, simulate
    from macrovel.app.workflow import pick, problem, run
    from macrovel.interfaces import Data, ForwardOperator, Model, Objective
    from macrovel.io import read_line, read_model, read_picks

__version__ = "0.1.0"

_HOMES = {
    "app.checking": ["check"],
    "app.comparison": ["compare"],
    "app.conversion": ["convert"],
    "app.inspection": ["info"],
    "app.registry": ["Registry"],
    "app.repetition": ["repeat"],
    "app.simulation": ["demo", "simulate"],
    "app.workflow": ["pick", "problem", "run"],
    "interfaces": ["Data", "ForwardOperator", "Model", "Objective"],
    "io": ["read_line", "read_model", "read_picks"],
}

__all__ = [
    "Data",
    "ForwardOperator",
    "InputError",
    "MacrovelError",
    "Model",
    "Objective",
    "Registry",
    "check",
    "compare",
    "convert",
    "demo",
    "info",
    "pick",
    "problem",
    "read_line",
    "read_model",
    "read_picks",
    "repeat",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"macrovel.{home}"), name)
    raise AttributeError(f"module 'macrovel' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
