"""Finding plugins. One that is broken, duplicate or too new is listed and harms no other."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module, metadata
from types import ModuleType
from typing import Any

import pluggy

from macrovel import hooks
from macrovel.errors import InputError, suggest
from macrovel.options import Options

KINDS: dict[str, type[hooks.Component]] = {
    "method": hooks.Method,
    "picker": hooks.Picker,
    "simulator": hooks.Simulator,
    "scenario": hooks.Scenario,
    "check": hooks.Check,
}
RESERVED = ("survey", "conditioning", "model", "input", "constraints")
_FAMILIES = ("wavefronts", "slopes")


@dataclass(frozen=True)
class _Entry:
    name: str
    kind: str
    status: str
    distribution: str
    reason: str = ""
    component: Any = None


class _TooNewError(Exception):
    pass


class Registry:
    """The installed plugins' methods, pickers, simulators, scenarios and checks.

    Parameters
    ----------
    *plugins
        Modules or objects with hook implementations, beside the installed ones.
    """

    def __init__(self, *plugins: object) -> None:
        self._entries: list[_Entry] = []
        self._plugins = plugins
        found = metadata.entry_points(group="macrovel")
        points = [(point.dist.name if point.dist else "", point) for point in found]
        # The first of a name wins: the bundle's, then that of the distribution named after it.
        points.sort(
            key=lambda p: (p[0] != "macrovel", p[0] != f"macrovel-{p[1].name}", p[0], p[1].name)
        )
        seen = set()
        for distribution, point in points:
            if point.value not in seen:
                self._add(point.name, distribution, point.load)
            seen.add(point.value)
        for plugin in plugins:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._add(name, "", lambda plugin=plugin: plugin)  # type: ignore[misc]

    def __reduce__(self) -> tuple[Any, ...]:
        named = [p.__name__ if isinstance(p, ModuleType) else p for p in self._plugins]
        return _restore, (named,)

    def names(self, kind: str) -> list[str]:
        """Return the usable names of a kind: method, picker, simulator, scenario or check."""
        return sorted(e.name for e in self._entries if (e.kind, e.status) == (kind, "ok"))

    def get(self, kind: str, name: str) -> Any:
        """Return a component, or raise an `InputError` that says why there is none."""
        named = [entry for entry in self._entries if entry.name == name]
        for entry in named:
            if (entry.kind, entry.status) == (kind, "ok"):
                return entry.component
        for entry in named:
            if entry.status != "ok":
                raise InputError(f"'{name}' cannot be used, it is {entry.status}: {entry.reason}")
        other = f"It is a {named[0].kind}. " if named else ""
        raise InputError(f"there is no {kind} '{name}'. {other}{suggest(name, self.names(kind))}")

    def rows(self) -> list[dict[str, str]]:
        """List everything that was found, with its `status` and, if not ``ok``, the `reason`."""
        order = [*KINDS, "plugin"]
        return [
            {
                "name": entry.name,
                "kind": entry.kind,
                "status": entry.status,
                "reason": entry.reason,
                "summary": str(getattr(entry.component, "summary", "")),
                "distribution": entry.distribution,
            }
            for entry in sorted(self._entries, key=lambda e: (order.index(e.kind), e.name))
        ]

    def _add(self, name: str, distribution: str, load: Callable[[], Any]) -> None:
        try:
            # What a plugin prints must not end up in JSON output.
            with contextlib.redirect_stdout(sys.stderr):
                components = _components(load())
        except _TooNewError as error:
            self._entries.append(_Entry(name, "plugin", "too-new", distribution, str(error)))
        except (Exception, SystemExit) as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            self._entries.append(_Entry(name, "plugin", "broken", distribution, reason))
        else:
            for kind, component in components:
                # One name space for all kinds, as the name is also the section of its options.
                owners = [e for e in self._entries if (e.name, e.status) == (component.name, "ok")]
                status, reason = "ok", ""
                if owners:
                    owner = owners[0].distribution or "another plugin"
                    status, reason = "duplicate", f"{owner} has a {owners[0].kind} of this name"
                entry = _Entry(component.name, kind, status, distribution, reason, component)
                self._entries.append(entry)


def _restore(plugins: list[Any]) -> Registry:
    return Registry(*(import_module(p) if isinstance(p, str) else p for p in plugins))


def _components(plugin: Any) -> list[tuple[str, Any]]:
    needed = getattr(plugin, "REQUIRES_API", 1)
    if needed > hooks.API_VERSION:
        raise _TooNewError(
            f"it needs plugin API {needed}, and this macrovel has {hooks.API_VERSION}; upgrade it"
        )
    manager = pluggy.PluginManager("macrovel")
    manager.add_hookspecs(hooks._Specifications)
    manager.register(plugin)
    manager.check_pending()
    components = [
        (kind, component)
        for kind in KINDS
        for answer in getattr(manager.hook, f"macrovel_{kind}s")()
        for component in answer
    ]
    if not components:
        raise ValueError("it registers nothing")
    for kind, component in components:
        _validate(kind, component)
    return components


def _validate(kind: str, component: Any) -> None:
    if not isinstance(component, KINDS[kind]):
        raise TypeError(f"{component!r} is no instance of macrovel.hooks.{KINDS[kind].__name__}")
    if not re.fullmatch(r"[A-Za-z][\w-]*", component.name) or component.name in RESERVED:
        raise ValueError(f"{component.name!r} is reserved, or not letters, digits and hyphens")
    if not issubclass(component.options, Options):
        raise TypeError(f"the options of {component.name} are not a macrovel.hooks.Options")
    if isinstance(component, hooks.Method) and component.takes not in (*_FAMILIES, "both", "line"):
        raise ValueError(f"{component.name} takes {component.takes!r}, which is no kind of input")
    if isinstance(component, hooks.Picker) and component.gives not in _FAMILIES:
        raise ValueError(f"{component.name} gives {component.gives!r}, which is no kind of pick")
