"""Print docs/api.md, from the public names and their docstrings."""

import inspect
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = "hooks interfaces models data kinematics solvers io conditioning picking kernels testing"

INTRODUCTION = """# API

These names are kept from release to release, and all others are private. `help(name)` gives the
arguments, units and equations. `make docs` writes this page."""


def table(name: str) -> str:
    module = import_module(name)
    own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == name]
    lines = [f"## {name}", "", "| Name | |", "|---|---|"]
    for key in getattr(module, "__all__", [key for key in own if not key.startswith("_")]):
        value = getattr(module, key)
        described = inspect.isroutine(value) or inspect.isclass(value) or hasattr(value, "py_func")
        summary = (inspect.getdoc(value) or "").split("\n\n")[0] if described else "A constant."
        summary = (
            " ".join(summary.split()).replace("``", "`").replace("|", "\\|").replace("::", ".")
        )
        lines.append(f"| `{key}` | {'Marks a hook.' if key == 'hookimpl' else summary} |")
    return "\n".join(lines)


def page() -> str:
    operators = sorted(
        f"{file.parent.name}.operator" for file in ROOT.glob("plugins/*/*/src/*/operator.py")
    )
    names = ["macrovel", *(f"macrovel.{part}" for part in PARTS.split()), *operators]
    return "\n\n".join([INTRODUCTION, *map(table, names)]) + "\n"


if __name__ == "__main__":
    print(page(), end="")
