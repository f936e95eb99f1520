"""What a plugin registers. Light to import: no PyLops, SciPy or numba.

A plugin is a module named by an entry point of the group ``macrovel``. It implements hooks that
return instances of the classes here, and imports its kernels only inside their methods::

    REQUIRES_PLUGINS = ["another-plugin"]

    @hookimpl
    def macrovel_methods():
        return [MyMethod()]
"""

import pluggy

from macrovel.checkpoints import Checkpoints
from macrovel.context import Context
from macrovel.errors import RowError
from macrovel.hooks.components import LINE as LINE
from macrovel.hooks.components import (
    Check,
    Component,
    Method,
    Picker,
    Scenario,
    Simulator,
)
from macrovel.hooks.components import kinds_taken as kinds_taken
from macrovel.hooks.formats import Format
from macrovel.hooks.interpreting import Blank as Blank
from macrovel.hooks.interpreting import Interpreter, Workbench
from macrovel.hooks.seams import (
    Adapter,
    Appraiser,
    Command,
    Figure,
    Imager,
    Kind,
    Misfit,
    Parametrisation,
    Prior,
    Processor,
    Product,
    Selector,
    Verdict,
)
from macrovel.options import FINEST_SPACING as FINEST_SPACING
from macrovel.options import (
    InputOptions,
    ModelFileOptions,
    Options,
    OutputOptions,
    TomographyOptions,
)
from macrovel.setting import Estimate, Setting
from macrovel.workers import Workers

__all__ = [
    "Adapter",
    "Appraiser",
    "Check",
    "Checkpoints",
    "Command",
    "Component",
    "Context",
    "Estimate",
    "Figure",
    "Format",
    "Imager",
    "InputOptions",
    "Interpreter",
    "Kind",
    "Method",
    "Misfit",
    "ModelFileOptions",
    "Options",
    "OutputOptions",
    "Parametrisation",
    "Picker",
    "Prior",
    "Processor",
    "Product",
    "RowError",
    "Scenario",
    "Selector",
    "Setting",
    "Simulator",
    "TomographyOptions",
    "Verdict",
    "Workbench",
    "Workers",
    "hookimpl",
]

hookimpl = pluggy.HookimplMarker("macrovel")
"""The decorator that marks a plugin's function as a hook.

Examples
--------
>>> class Plugin:
...     @macrovel.hooks.hookimpl
...     def macrovel_selectors(self):
...         return [Everything()]
>>> class Everything(macrovel.hooks.Selector):
...     name, summary = "everything", "Keeps all the data"
>>> "everything" in macrovel.Registry(Plugin()).names("selector")
True
"""
