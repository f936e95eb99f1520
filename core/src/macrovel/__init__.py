"""Depth velocity models from 2-D prestack seismic lines, with no hand picking.

The names here load on first use, so that importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from macrovel import moved
from macrovel.errors import InputError, MacrovelError

if TYPE_CHECKING:
    from macrovel.data import Result
    from macrovel.interfaces import Data, ForwardOperator, Model, Objective
    from macrovel.io import read_line, read_model, read_picks
    from macrovel.pipeline.checking import check
    from macrovel.pipeline.workflow import pick, problem, run
    from macrovel.registry import Registry
    from macrovel_comparison.comparison import compare
    from macrovel_files.conversion import convert
    from macrovel_files.inspection import info
    from macrovel_repeat.repetition import repeat
    from macrovel_synthetic.simulation import demo, simulate

__version__ = "0.2.0"

__all__ = [
    "Data",
    "ForwardOperator",
    "InputError",
    "MacrovelError",
    "Model",
    "Objective",
    "Registry",
    "Result",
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

moved.install()


def __getattr__(name: str) -> Any:
    if f"macrovel.{name}" in moved.MODULES:
        return import_module(f"macrovel.{name}")
    return moved.forwarder(__name__)(name)


def __dir__() -> list[str]:
    return __all__
