"""Describes what programs can rely on: public names, their arguments, flags and options.

``python tests/released/surface.py > tests/released/N.json`` pins a release, when it is run in an
environment that has that release.
"""

import dataclasses
import enum
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import macrovel
from macrovel.cli.commands import build

ROOT = Path(__file__).parents[2]
KINDS = ("method", "picker", "simulator", "scenario", "check")


def arguments(function):
    """Return ``[name, kind, default]`` of each; a default that is no plain value is "..."."""
    rows = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is parameter.empty:
            default = None
        elif isinstance(default, str | int | float | tuple | None):
            default = repr(default)
        else:
            default = "..."
        rows.append([parameter.name, parameter.kind.name, default])
    return rows


def members(cls):
    """Return the arguments of each public method, and None for any other public attribute."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("macrovel")]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    found = {}
    for name in sorted(names):
        value = getattr(cls, name, None)
        found[name] = arguments(value) if callable(value) else None
    if dataclasses.is_dataclass(cls):
        found |= {field.name: None for field in dataclasses.fields(cls)}
    return found


def describe(value):
    value = getattr(value, "py_func", value)
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        return {"value": repr({member.name: member.value for member in value})}
    if inspect.isclass(value) and not issubclass(value, Exception):
        abstract = sorted(getattr(value, "__abstractmethods__", ()))
        return {"arguments": arguments(value), "members": members(value), "abstract": abstract}
    if inspect.isfunction(value):
        return {"arguments": arguments(value)}
    return {}


def public_names():
    names, module = {}, ""
    for line in (ROOT / "docs/api.md").read_text().splitlines():
        if line.startswith("## "):
            module = line.removeprefix("## ")
        elif match := re.match(r"\| `(\w+)`", line):
            names[f"{module}:{match[1]}"] = describe(getattr(import_module(module), match[1]))
    return names


def command_line():
    """Return each command's flags with their defaults, and the count of its arguments."""
    pending = {"macrovel": build(macrovel.Registry())}
    commands = {}
    while pending:
        name, command = pending.popitem()
        for word, inner in getattr(command, "commands", {}).items():
            pending[f"{name} {word}"] = inner
        flags = {
            flag: str(parameter.default)
            for parameter in command.params
            for flag in parameter.opts
            if flag.startswith("-")
        }
        positions = [p.nargs for p in command.params if p.param_type_name == "argument"]
        commands[name] = {"flags": flags, "arguments": positions}
    return commands


def options():
    """Return the default of each option, by section."""
    sections, names = {}, []
    for line in (ROOT / "docs/options.md").read_text().splitlines():
        if line.startswith("## "):
            names = line.removeprefix("## ").split(", ")
            sections |= {name: {} for name in names}
        elif match := re.match(r"\| `(\w+)` \| (.*?) \|", line):
            for name in names:
                sections[name][match[1]] = match[2]
    return sections


def components():
    registry = macrovel.Registry()
    return {kind: registry.names(kind) for kind in KINDS}


if __name__ == "__main__":
    parts = {
        "names": public_names(),
        "commands": command_line(),
        "options": options(),
        "components": components(),
    }
    blocks = []
    for part, entries in parts.items():
        rows = [f"  {json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries)]
        blocks.append(f' "{part}": {{\n' + ",\n".join(rows) + "\n }")
    print("{\n" + ",\n".join(blocks) + "\n}")
